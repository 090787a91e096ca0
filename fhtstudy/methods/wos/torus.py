"""Walk on spheres on the torus, where a sphere is a circle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.methods.sampling import Strategy
from fhtstudy.methods.wos.shared import SpheresMethod, SpheresSolver
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.problem import Problem
from fhtstudy.model.torus import Discs
from fhtstudy.theory.torus import flight
from fhtstudy.theory.torus.estimates import sphere_jumps
from fhtstudy.theory.torus.nearest import Neighbours


@dataclass(frozen=True)
class WalkOnCircles(SpheresMethod):
    """Choose this for an unbiased check that shares no formula with `spectral`."""

    def solver(self, problem: Problem[Discs], seed: int) -> "CircleSolver":
        return CircleSolver(problem, self, seed)

    def effort(self, problem: Problem[Discs], strategy: Strategy) -> float:
        # The last walkers of a part pay for whole array operations.
        crowd = min(self.expected_trials, self.smallest_part)
        stragglers = 4e-5 * math.log(crowd) / crowd
        return sphere_jumps(problem) * (8e-8 + 1e-8 * min(len(problem.targets), 8) + stragglers)


class CircleSolver(SpheresSolver[Discs]):
    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.targets.centers, self.targets.radii)

    def _clearance(self, x: Array) -> Array:
        return self._neighbours.clearance(*x.T)

    def _nearest(self, x: Array) -> Indices:
        return self._neighbours.nearest(*x.T)[0]

    def _exit_points(self, rng: np.random.Generator, count: int) -> Array:
        return flight.exit_points(rng, self.s, count)

    @property
    def _exit_rate(self) -> float:
        return flight.exit_rate(self.s)
