"""Matched asymptotics for small discs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.methods.asymptotic.shared import AsymptoticMethod, ExponentialSolver
from fhtstudy.model.geometry import PERIOD, Array, wrap
from fhtstudy.model.problem import Estimate, Problem, Start
from fhtstudy.model.torus import TORUS, Discs
from fhtstudy.theory.torus.galerkin import DiscExpansion
from fhtstudy.theory.torus.kernel import displacement, kernel
from fhtstudy.theory.torus.matching import PointMasses
from fhtstudy.theory.torus.nearest import Neighbours
from fhtstudy.theory.torus.potential import hitting_times, mode_potentials


@dataclass(frozen=True)
class DiscAsymptotic(AsymptoticMethod):
    """Choose this for the exponential law, or for thousands of small, separated discs."""

    def solver(self, problem: Problem[Discs], seed: int = 0) -> "SmallDiscSolver":
        return SmallDiscSolver(problem, self)

    def matching_seconds(self, problem: Problem[Discs]) -> float:
        return 2e-4 + 2e-6 * len(problem.targets) ** 2


class SmallDiscSolver(ExponentialSolver[Discs]):
    def __init__(self, problem: Problem[Discs], method: DiscAsymptotic) -> None:
        super().__init__(problem, method)
        self.matched = PointMasses(kernel(self.s), self.targets.centers, self.targets.radii)
        self._check_range(self.matched.crowded)

    def mean(self) -> Estimate:
        return Estimate(self.matched.mean, self.matched.mean_error)

    @cached_property
    def _expansion(self) -> DiscExpansion:
        """One mode a disc is the electrified disc."""
        discs = self.targets
        return DiscExpansion(
            kernel(self.s), discs.centers, discs.radii, np.zeros(len(discs), np.intp)
        )

    def _profile(self, x: Array) -> Array:
        matched = self.matched
        if not self.composite:
            return matched.outer(x)
        coefficients = matched.masses / self._expansion.unit_masses
        return hitting_times(self._expansion, coefficients, matched.mean, x, matched.gaps / 2)

    def _splitting(self, start: Start) -> Array:
        if start is None:
            return self.matched.masses / TORUS.volume
        if self.composite:
            return self.matched.swept(mode_potentials(self._expansion, np.array(start)))
        ways = displacement(np.array(start), self.targets.centers)
        return self.matched.swept(kernel(self.s)(ways))

    def _quadrature(self) -> tuple[Array, Array]:
        """Rings round each disc, out to half way to the nearest, and a square grid elsewhere."""
        discs, layers = self.targets, self.matched.gaps / 2
        side, rings, rays = (48, 16, 8) if len(discs) < 30 else (64, 4, 3)
        row = (np.arange(side) + 0.5) * PERIOD / side - 1
        grid = TORUS.positions(*np.meshgrid(row, row)).reshape(-1, 2)
        disc, clearance = Neighbours(discs.centers, discs.radii).nearest(*grid.T)
        grid = grid[clearance >= layers[disc]]

        # The logarithm of the radius is crowded towards the rim, where v varies.
        points, weights = np.polynomial.legendre.leggauss(rings)
        spans = np.log1p(layers / discs.radii)[:, None]
        rho = discs.radii[:, None] * np.exp(spans * (1 + points) ** 2 / 4)
        areas = (math.pi * rho**2 * spans * (1 + points) * weights / rays).repeat(rays)
        angles = 2 * math.pi * (np.arange(rays) + 0.5) / rays
        offsets = rho[..., None, None] * TORUS.positions(np.cos(angles), np.sin(angles))
        near = wrap(discs.centers[:, None, None] + offsets).reshape(-1, 2)
        rest = TORUS.volume * (1 - discs.covered) - areas.sum()
        return np.vstack((near, grid)), np.append(areas, np.full(len(grid), rest / len(grid)))
