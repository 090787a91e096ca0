"""Simulation on the torus: a path at multiples of dt, until it is seen in a disc."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.mc.method import SteppedMethod
from fhtstudy.methods.mc.stepper import Stepper
from fhtstudy.methods.wos.torus import WalkOnCircles
from fhtstudy.model.geometry import PERIOD, Array, Indices, separation
from fhtstudy.model.problem import Problem
from fhtstudy.model.torus import Discs
from fhtstudy.theory.flight import Ticks
from fhtstudy.theory.torus import estimates, flight
from fhtstudy.theory.torus.nearest import Neighbours

# A table of 2^9 by 2^9 cells rules out most positions before the exact hit test.
_CELL_BITS = 9


class PlaneStepper(Stepper[Discs]):
    def flight(self, rng: np.random.Generator) -> flight.PlaneFlight:
        return flight.PlaneFlight(rng, self.s, self.dt)

    def increments(self, rng: np.random.Generator, spans: Array) -> Array:
        return flight.increments(rng, self.s, spans)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.targets.centers, self.targets.radii)

    def targets_at(self, x: Ticks) -> Indices:
        discs, clearances = self._neighbours.nearest(*(x.T * 2.0**-63))
        return np.where(clearances <= 0, discs, -1)

    @cached_property
    def _touched_cells(self) -> NDArray[np.bool_]:
        """Whether the square round a disc touches each cell."""
        side = 1 << _CELL_BITS
        middles = (np.arange(side) + 0.5) * PERIOD / side
        touched = np.zeros((side, side), dtype=bool)
        for center, radius in zip(self.targets.centers, self.targets.radii, strict=True):
            near = np.abs(separation(middles, center[:, None])) <= radius + 0.51 * PERIOD / side
            touched[np.ix_(*near)] = True
        return touched.ravel()

    def near_targets(self, x: Ticks, scratch: Ticks) -> Indices:
        np.right_shift(x.view(np.uint64), 64 - _CELL_BITS, out=scratch.view(np.uint64))
        return self._touched_cells.take((scratch[:, 0] << _CELL_BITS) + scratch[:, 1]).nonzero()[0]

    def recession(self) -> Array:
        return estimates.recession(self.s, self.dt, self.targets.radii)

    def delay(self, recession: Array) -> Array:
        return estimates.delay(self.s, self.targets.radii, recession)

    def rough_mean(self) -> float:
        return estimates.rough_mean(self.problem)

    def step_effort(self) -> float:
        long_share = min(1, self.dt * 4**self.s)
        return 6e-8 + 1e-7 * long_share + 6e-8 * self.targets.covered


@dataclass(frozen=True)
class PlaneStepping(SteppedMethod):
    """Choose this for the law of the hitting time, for samples of it, or for paths."""

    stepless = WalkOnCircles()

    def stepper(self, problem: Problem) -> PlaneStepper:
        return PlaneStepper(problem, self.dt)
