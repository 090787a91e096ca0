"""The paper's simulation: a path at multiples of dt, until it is seen inside a target."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.methods.base import Estimate
from fhtstudy.methods.sampling import SamplingMethod, SamplingSolver, Tally, proportion
from fhtstudy.methods.spectral import Spectral
from fhtstudy.methods.wos import WalkOnSpheres
from fhtstudy.model import checks
from fhtstudy.model.geometry import Array, Indices, wrap
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import Problem, Request, Start
from fhtstudy.theory import stable
from fhtstudy.theory.closed_forms import rough_mean

# Steps drawn at once; their arrays stay in the processor's cache.
_BLOCK = 1 << 13
# Cells in the table that rules out most positions before the exact hit test.
_CELLS = 1 << 14


@dataclass(frozen=True)
class TimeStepping(SamplingMethod):
    """Choose this for samples of the hitting time, or to repeat the paper's simulations."""

    kind = "mc"
    offers = frozenset(
        {"mean", "profile", "splitting", "moments", "survival", "samples", "path", "optimum"}
    )
    largest_part = 1 << 16

    dt: float = 1e-5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(dt=checks.number("dt", self.dt, checks.POSITIVE))

    def check(self, limits: Limits) -> None:
        size = 16 * self.expected_trials
        limits.require("result_bytes", size, f"method.mc would keep {size:.1e} bytes of trials")

    @property
    def sample_count(self) -> int:
        return self.trials

    def solver(self, problem: Problem, seed: int) -> "SteppingSolver":
        return SteppingSolver(problem, self, seed)

    def steps(self, problem: Problem) -> float:
        """Predicted, a trial. A coarse step sees a target only by landing in it."""
        return rough_mean(problem) / self.dt + 1 / problem.targets.covered

    def trial_seconds(self, problem: Problem) -> float:
        return 2e-7 + 2e-8 * self.steps(problem)

    def alternative(self, problem: Problem, limits: Limits) -> str:
        advice = "Use method=spectral, whose cost does not depend on eps"
        if WalkOnSpheres().cost(problem, Request()) < min(limits.point_seconds, 3600):
            advice += ", or method=wos"
        return advice


class SteppingSolver(SamplingSolver):
    method: TimeStepping

    @cached_property
    def _edges(self) -> Array:
        """The ends of the targets and of their images on either side, in order."""
        centers = np.concatenate([self.targets.centers + shift for shift in (-2, 0, 2)])
        radii = np.tile(self.targets.radii, 3)
        return np.column_stack((centers - radii, np.nextafter(centers + radii, 4))).ravel()

    @cached_property
    def _suspect_cells(self) -> Array:
        """Whether a target touches each cell, or its neighbour, of the period from 0 to 2."""
        cells = wrap((np.arange(_CELLS) + 0.5) * (2 / _CELLS))
        before = np.searchsorted(self._edges, cells - 2 / _CELLS)
        return (before % 2 == 1) | (before != np.searchsorted(self._edges, cells + 2 / _CELLS))

    def _targets_at(self, x: Array) -> Indices:
        """The target that holds each position, or -1."""
        slots = np.searchsorted(self._edges, wrap(x), side="right")
        return np.where(slots & 1, slots // 2 % len(self.targets), -1)

    def _first_hits(self, paths: Array) -> tuple[Indices, Indices, Indices]:
        """The rows that enter a target, the column where each first does, and the target."""
        scaled = paths * (_CELLS / 2)
        cells = np.floor(scaled, out=scaled).astype(np.intp).ravel()
        cells &= _CELLS - 1
        suspects = np.flatnonzero(self._suspect_cells.take(cells))
        if not len(suspects):
            return suspects, suspects, suspects
        targets = self._targets_at(paths.ravel()[suspects])
        inside = targets >= 0
        rows, columns = np.divmod(suspects[inside], paths.shape[1])
        first = np.ones(len(rows), dtype=bool)
        first[1:] = rows[1:] != rows[:-1]
        return rows[first], columns[first], targets[inside][first]

    def _simulate(self, rng: np.random.Generator, x: Array) -> Array:
        steps, hit = np.zeros(len(x)), self._targets_at(x)
        # What a trial draws after its hit is wasted, so blocks stay short beside a trial.
        longest = max(4, math.ceil(self.method.steps(self.problem) / 4))
        waiting = np.flatnonzero(hit < 0)
        for first in range(0, len(waiting), _BLOCK // 4):
            active = waiting[first : first + _BLOCK // 4]
            position, taken = x[active], 0
            while len(active):
                length = min(_BLOCK // len(active), max(longest, taken // 4))
                jumps = stable.increments(rng, self.s, self.method.dt, len(active) * length)
                paths = stable.fold_long_jumps(rng, jumps).reshape(len(active), length)
                paths[:, 0] += position
                np.cumsum(paths, axis=1, out=paths)
                rows, columns, targets = self._first_hits(paths)
                position = wrap(paths[:, -1])
                if len(rows):
                    steps[active[rows]], hit[active[rows]] = taken + columns + 1, targets
                    going = hit[active] < 0
                    active, position = active[going], position[going]
                taken += length
        return np.concatenate((steps * self.method.dt, hit))

    def _tally(self, outcome: Array) -> Tally:
        times, hit = outcome.reshape(2, -1)
        return Tally.of(times, hit, len(self.targets))

    @cached_property
    def _log_step_length(self) -> float:
        return math.log(self.method.dt) / (2 * self.s)

    @cached_property
    def _bias(self) -> float:
        """How much the hits that fall between steps add to the mean; see docs/methods.md."""
        s, radii = self.s, self.targets.radii
        shares = np.ones(1)
        if len(radii) > 1:
            shares = Spectral(1e-3, 4000).solver(self.problem).splitting(None).value
        scales = np.clip(np.log(radii) - self._log_step_length, 0, 600)
        growth = np.expm1((2 * s - 1) * scales) / (2 * s - 1) if s != 0.5 else scales
        edges = s**2.5 * growth
        return self.method.dt * float(shares**2 / radii @ (1 + 1.5 * edges))

    def tally(self, start: Start) -> Tally:
        tally, bias = super().tally(start), self._bias
        if start is not None:
            place = self.targets.locate(np.array([start]))
            clearance = min(place.from_left[0], place.from_right[0])
            # Seen from close by, the edge seems to have receded by about a step.
            receded = math.exp(min(self._log_step_length - math.log(clearance), 0))
            bias = bias * min(1, tally.mean / rough_mean(self.problem))
            bias += self.s * receded * tally.mean * 0.8
        if bias > min(1.5 * tally.standard_error, 0.2 * tally.mean):
            self.warn(
                f"the step dt={self.method.dt:g} is too coarse for the target"
                + ("" if start is None else " as seen from a start this close to it")
                + ", so mc misses hits and is biased by more than its standard error shows: "
                "lower method.mc.dt, or use method=wos"
            )
        return tally

    def _times(self, start: Start) -> Array:
        self.tally(start)
        return np.concatenate([self.finished[p][: p.trials] for p in self._completed(start)])

    def samples(self, start: Start) -> Array:
        return self._times(start)[: self.method.trials]

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        powers = self._times(start) ** np.array(orders)[:, None]
        errors = powers.std(axis=1, ddof=1) / math.sqrt(powers.shape[1])
        return Estimate(powers.mean(axis=1), errors)

    def survival(self, start: Start, t: Array) -> Estimate:
        times = np.sort(self._times(start))
        # A time that is a whole number of steps must not fall short of itself by rounding.
        ended = np.searchsorted(times, t * (1 + 1e-14), side="right")
        return proportion((len(times) - ended).astype(float), len(times))

    def path(self, start: Start, t: Array) -> Array:
        """One flight at the times t, which is exact for any spacing and ignores the targets."""
        rng = self._stream(start, -1)
        origin = rng.uniform(-1, 1) if start is None else start
        spans = np.diff(t, prepend=0.0)
        jumps = stable.increments(rng, self.s, np.where(spans > 0, spans, 1), len(t))
        return wrap(origin + np.cumsum(stable.fold_long_jumps(rng, jumps) * (spans > 0)))
