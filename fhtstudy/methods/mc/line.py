"""The paper's simulation on the line: a path at multiples of dt, until it is seen in a target."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.mc.method import SteppedMethod
from fhtstudy.methods.mc.stepper import Stepper
from fhtstudy.methods.wos.line import WalkOnSpheres, share_in_wide_gaps
from fhtstudy.model.geometry import Array, Indices, following
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem
from fhtstudy.theory import stable
from fhtstudy.theory.flight import RESOLUTION, Flight, Ticks, redrawn_share, to_ticks
from fhtstudy.theory.line import stepping
from fhtstudy.theory.line.closed_forms import rough_mean

# A table of 2^14 cells rules out most positions before the exact hit test.
_CELL_BITS = 14
_CELL_SHIFT = 64 - _CELL_BITS


def _longest_single(problem: Problem) -> float:
    """Single precision then misplaces no step by more than about 1e-5 of a radius."""
    return 8 * max(float(problem.targets.radii.min()), RESOLUTION)


class LineStepper(Stepper[Segments]):
    def useful_share(self) -> float:
        return share_in_wide_gaps(self.problem)

    def flight(self, rng: np.random.Generator) -> Flight:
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


@dataclass(frozen=True)
class TimeStepping(SteppedMethod):
    """Choose this for samples of the hitting time, or to repeat the paper's simulations."""

    stepper = LineStepper
    stepless = WalkOnSpheres()
