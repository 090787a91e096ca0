"""The paper's simulation on the line: a path at multiples of dt, until it is seen in a target."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.mc.method import SteppedMethod
from fhtstudy.methods.mc.stepper import Stepper
from fhtstudy.methods.sampling import Strategy
from fhtstudy.methods.wos.line import WalkOnSpheres, share_in_wide_gaps
from fhtstudy.model.geometry import Array, Indices, following
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Start
from fhtstudy.theory import stable
from fhtstudy.theory.flight import RESOLUTION, EndlessFlight, Ticks, to_ticks
from fhtstudy.theory.line import rough, stepping
from fhtstudy.theory.line.closed_forms import rough_mean
from fhtstudy.theory.line.flight import Flight, MotionFlight, redrawn_share
from fhtstudy.theory.line.increments import increments

# A table of 2^14 cells rules out most positions before the exact hit test.
_CELL_BITS = 14
_CELL_SHIFT = 64 - _CELL_BITS
# With a cutoff, so many jumps between two times of a path are drawn one by one.
_JUMPS_ON_A_PATH = 64


def _longest_single(problem: Problem) -> float:
    """Single precision then misplaces no step by more than about 1e-5 of a radius."""
    return 8 * max(float(problem.targets.radii.min()), RESOLUTION)


class LineStepper(Stepper[Segments]):
    def useful_share(self) -> float:
        return share_in_wide_gaps(self.problem)

    def flight(self, rng: np.random.Generator) -> EndlessFlight:
        return Flight(rng, self.s, self.dt, _longest_single(self.problem))

    def increments(self, rng: np.random.Generator, spans: Array) -> Array:
        return stable.increments(rng, self.s, spans, len(spans))

    @cached_property
    def _ends(self) -> tuple[Ticks, Indices]:
        """Where each target begins and just after it ends, in order, and what each slot holds."""
        centers, radii = to_ticks(self.targets.centers), to_ticks(self.targets.radii)
        ends = np.column_stack((centers - radii, centers + radii + 1)).ravel()
        holds = np.column_stack((np.arange(len(radii)), np.full(len(radii), -1))).ravel()
        order = np.argsort(ends, kind="stable")
        return ends[order], holds[order]

    def targets_at(self, x: Ticks) -> Indices:
        ends, holds = self._ends
        return holds[ends.searchsorted(x, side="right") - 1]

    @cached_property
    def _touched_cells(self) -> NDArray[np.bool_]:
        """Whether a target touches each cell."""
        touched = self.targets_at(np.arange(1 << _CELL_BITS) << _CELL_SHIFT) >= 0
        touched[self._ends[0] >> _CELL_SHIFT] = True
        return touched

    def near_targets(self, x: Ticks, scratch: Ticks) -> Indices:
        np.right_shift(x.view(np.uint64), _CELL_SHIFT, out=scratch.view(np.uint64))
        return self._touched_cells.take(scratch).nonzero()[0]

    def recession(self) -> Array:
        return stepping.recession(self.s, self.dt, self.targets.radii)

    def delay(self, recession: Array) -> Array:
        return stepping.delay(self.s, self.targets.radii, recession)

    def shrunk(self, lost: Array) -> Segments:
        gaps = self.targets.gaps + lost + following(lost)
        return replace(self.targets, radii=self.targets.radii - lost, gaps=gaps)

    def rough_mean(self) -> float:
        return rough_mean(self.problem)

    def step_effort(self) -> float:
        return 1.3e-8 + 7e-8 * redrawn_share(self.s, self.dt, _longest_single(self.problem))


class MotionStepper(LineStepper):
    """For all but the plain flight, whose steps are quicker and whose seeded values are older."""

    def flight(self, rng: np.random.Generator) -> EndlessFlight:
        if not self._moves_otherwise:
            return super().flight(rng)
        return MotionFlight(rng, self.problem.motion, self.dt)

    @property
    def _moves_otherwise(self) -> bool:
        return bool(self.problem.motion.changed.keys() - {"reactivity"})

    def increments(self, rng: np.random.Generator, spans: Array) -> Array:
        return increments(rng, self.problem.motion, spans, _JUMPS_ON_A_PATH)

    @cached_property
    def _waits(self) -> tuple[float, float]:
        return stepping.waits(self.problem.motion, self.dt, self.targets.radii)

    def as_seen(self) -> tuple[Problem[Segments], Array]:
        motion = replace(self.problem.motion, reactivity=1 / sum(self._waits))
        return replace(self.problem, motion=motion), np.zeros(len(self.targets))

    def stepped_mean(self, start: Start, seen: float) -> float:
        spared, missed = self._waits
        if start is None:
            seen -= missed
        elif self.targets.holding(np.array([start]))[0] >= 0:
            seen *= spared / (spared + missed)
        # The part of its last step for which the searcher lasts.
        return seen + 1 / self.problem.motion.reactivity - spared

    @property
    def _absorbing_time(self) -> float:
        """The mean for a searcher that is everywhere at once."""
        return 1 / self.problem.motion.reactivity / self.targets.covered

    def useful_share(self) -> float:
        return min(super().useful_share() + self._absorbing_time / self.rough_mean(), 1)

    def rough_mean(self) -> float:
        return rough.time_to_find(self.targets, self.problem.motion) + self._absorbing_time

    def attempts(self, strategy: Strategy) -> float:
        start, rate = strategy
        mean = self.dt * self.steps
        success = rough.chance_to_hit(self.targets, self.problem.motion, start, rate, mean)
        if start is not None and self.targets.holding(np.array([start]))[0] < 0:
            # One that is reset before its first step sees nothing.
            success *= (1 + rate * self.dt) * math.exp(-rate * self.dt)
        return 1 / min(max(success, 1e-200), 1)

    def step_effort(self) -> float:
        if not self._moves_otherwise:
            return super().step_effort()
        return 4e-7 if self.problem.motion.cutoff < math.inf and self.s < 1 else 1.2e-7


@dataclass(frozen=True)
class TimeStepping(SteppedMethod):
    """Choose this for samples of the hitting time, or to repeat the paper's simulations."""

    supports = frozenset({"drift", "diffusion", "skew", "cutoff", "reactivity"})
    stepless = WalkOnSpheres()
    linear = True

    def stepper(self, problem: Problem) -> LineStepper:
        return (MotionStepper if problem.motion.changed else LineStepper)(problem, self.dt)
