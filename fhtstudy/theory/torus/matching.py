"""Matched asymptotics for small discs, as one system for every s.

Each disc is a point mass m_j, and the masses add up to 4. The outer solution is
v = mean - Σ m_j g(x - x_j), and matching says that it vanishes on each disc.
"""

import numpy as np
import scipy

from fhtstudy.model.geometry import PERIOD, ROUNDING, Array
from fhtstudy.theory.torus.galerkin import AREA
from fhtstudy.theory.torus.kernel import IMAGES, PlaneKernel, displacement

_PAIRS_AT_ONCE = 1 << 12


class PointMasses:
    """The mean's error is estimated by the next terms of the expansion."""

    def __init__(self, g: PlaneKernel, centers: Array, radii: Array) -> None:
        self.kernel, self.centers, self.radii = g, centers, radii
        count = len(radii)
        # g, and its gradient and a quarter of its Laplacian in radii of the first disc.
        values, curvatures = np.empty((2, count, count))
        slopes, nearness = np.empty((count, count), dtype=complex), 0.0
        # From each disc to the nearest, and whether a gap is less than its two radii together.
        self.gaps, self.crowded = np.empty(count), False
        height = max(1, _PAIRS_AT_ONCE // count)
        for top in range(0, count, height):
            rows = slice(top, top + height)
            ways = displacement(centers[rows, None], centers).ravel()
            weights = np.ones((len(ways), len(IMAGES) + 1))
            weights[:, 0] = ways != 0
            units = radii[rows].repeat(count)
            tables = g.derivatives(ways, units, 2, weights, float(np.abs(ways).max()) + 1e-3)
            tables = tables.reshape(-1, count, 2, 2)
            values[rows], curvatures[rows] = tables[..., 0, 0].real, tables[..., 1, 1].real
            slopes[rows] = tables[..., 1, 0]
            distances = np.where(ways != 0, np.abs(ways), PERIOD).reshape(-1, count)
            spans = radii[rows, None] + radii
            self.gaps[rows] = (distances - spans).min(axis=1)
            self.crowded |= bool((distances < 2 * spans).any())
            nearness = max(nearness, (radii[rows, None] / distances).max())

        system = np.zeros((count + 1, count + 1))
        system[:count, :count] = values + np.diag(g.own_potential(radii))
        # Ones would be lost beside the potentials of tiny discs.
        self._border = float(g.stiffness * radii.max() ** (-2 * g.sigma))
        system[count, :count] = system[:count, count] = self._border
        *self._factors, info = scipy.linalg.lapack.dgetrf(system.T, overwrite_a=True)
        if info:
            raise ArithmeticError("the matching conditions are singular")
        self.masses, self.mean = self._balance(np.zeros(count), AREA)

        # Spreading the masses raises the mean, and letting each lean into the field lowers it.
        spread = 2 / (AREA * (1 + g.sigma))
        raised = spread * float(self.masses @ curvatures @ self.masses)
        fields = np.abs(slopes @ self.masses) * radii**g.sigma
        lowered = spread * float(fields @ fields) / g.stiffness
        later = min(0.05 + 8 * nearness**2, 1) * (abs(raised) + lowered)
        rounding = ROUNDING * (abs(self.mean) * (16 - 2 * np.log(radii.min())) + 24)
        self.mean_error = float(abs(raised - lowered) + later + rounding)

    def _balance(self, potentials: Array, total: float) -> tuple[Array, float]:
        """Masses with this total that have these potentials plus a constant, and the constant."""
        right = np.append(potentials, total * self._border)
        solution = scipy.linalg.lapack.dgetrs(*self._factors, right)[0]
        return solution[:-1], -float(solution[-1]) * self._border

    def outer(self, points: Array) -> Array:
        values = np.full(len(points), self.mean)
        for top in range(0, len(points), _PAIRS_AT_ONCE):
            some = slice(top, top + _PAIRS_AT_ONCE)
            for center, mass in zip(self.centers, self.masses.tolist(), strict=True):
                values[some] -= mass * self.kernel(displacement(points[some], center))
        return values

    def swept(self, potentials: Array) -> Array:
        """The splitting probabilities from a start at which the unit masses have `potentials`."""
        return self._balance(potentials, 1)[0]
