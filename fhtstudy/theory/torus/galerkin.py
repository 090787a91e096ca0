"""A density on disjoint discs, expanded in their modes, and the system for its equilibrium.

Coefficients are scaled so that the matrix is the identity but for the couplings and the masses.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from fhtstudy.model.geometry import Array, Indices
from fhtstudy.theory.torus.coupling import Pairs, couplings
from fhtstudy.theory.torus.kernel import IMAGES, PlaneKernel, displacement
from fhtstudy.theory.torus.modes import DiscModes, modes

AREA = 4.0
_PAIRS_AT_ONCE = 1 << 16
# So few pairs are quicker to work on together than each with a series of its own length.
_FEW_TERMS = 250


def disc_modes(degree: int, discs: int) -> DiscModes:
    """A lone disc has the symmetry of the square."""
    return modes(degree, 4 if discs == 1 else 1)


def groups(*keys: Indices) -> Iterator[Indices]:
    """The positions at which all of the keys, each below 2048, are the same."""
    combined = np.ravel_multi_index(keys, (2048,) * len(keys))
    order = combined.argsort(kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(combined[order])) + 1)


class DiscExpansion:
    """Modes up to `degrees[j]` on disc j."""

    def __init__(self, g: PlaneKernel, centers: Array, radii: Array, degrees: Indices) -> None:
        self.kernel = g
        self.centers, self.radii, self.degrees = centers, radii, degrees
        self.modes = [disc_modes(degree, len(radii)) for degree in degrees.tolist()]
        self.counts = np.array([len(kept.a) for kept in self.modes])
        self.starts = self.counts.cumsum() - self.counts
        self.size = int(self.counts.sum())
        # The mass that a first coefficient of 1 stands for.
        self.unit_masses = radii**g.sigma / g.stiffness**0.5
        self.norms = np.concatenate([kept.norms(g.sigma) for kept in self.modes])

    def masses(self, coefficients: Array) -> Array:
        return coefficients[self.starts] * self.unit_masses

    def amplitudes(self, coefficients: Array) -> Array:
        """The factor of each mode as `modes.py` defines it."""
        return coefficients * self.norms * self.unit_masses.repeat(self.counts)

    def matrix(self) -> Array:
        """The energy between each two modes. Only the lower triangle is filled."""
        matrix = np.zeros((self.size, self.size))
        count = len(self.radii)
        height = max(1, _PAIRS_AT_ONCE // count)
        for top in range(0, count, height):
            first, second = np.nonzero(np.tri(min(height, count - top), count, top, dtype=bool))
            self._fill(matrix, first + top, second)
        own = np.ones(self.size)
        own[self.starts] = self.kernel.own_potential(self.radii) * self.unit_masses**2
        matrix.ravel()[:: self.size + 1] += own
        return matrix

    def _fill(self, matrix: Array, first: Indices, second: Indices) -> None:
        weights = (self.unit_masses[first] * self.unit_masses[second])[:, None]
        weights = weights.repeat(len(IMAGES) + 1, axis=1)
        weights[first == second, 0] = 0
        ways = displacement(self.centers[first], self.centers[second])
        pairs = Pairs(ways, self.radii[first], self.radii[second], weights)
        orders = pairs.orders()
        if orders.max() * len(orders) < _FEW_TERMS:
            orders[:] = orders.max()
        for group in groups(self.degrees[first], self.degrees[second], orders):
            i, j, order = first[group], second[group], int(orders[group[0]])
            kept = self.modes[i[0]], self.modes[j[0]]
            for some, part, block in couplings(self.kernel, pairs.take(group), *kept, order):
                rows = self.starts[i[some], None, None] + np.arange(block.shape[1])[:, None]
                columns = self.starts[j[some], None, None] + np.arange(part.start, part.stop)
                block *= self.norms[rows[0]] * self.norms[columns[0]]
                matrix[rows, columns] = block


class Equilibrium:
    """The density of mass 4 whose potential is the same on every disc: the mean hitting time."""

    def __init__(self, expansion: DiscExpansion) -> None:
        self.expansion = expansion
        # LAPACK sees the transpose, and factors it in place.
        self._factor, info = scipy.linalg.lapack.dpotrf(
            expansion.matrix().T, overwrite_a=True, clean=False
        )
        if info:
            raise ArithmeticError("the Galerkin system is singular")
        right = np.zeros(expansion.size)
        right[expansion.starts] = expansion.unit_masses
        at_one = self._solve(right)
        self.mean = AREA / float(right @ at_one)
        self.coefficients = self.mean * at_one
        self.shares = expansion.masses(self.coefficients) / AREA

    def _solve(self, right: Array) -> Array:
        return scipy.linalg.lapack.dpotrs(self._factor, right)[0]

    def swept(self, potentials: Array) -> Array:
        """The share of each disc in the unit mass with these potentials, but for a constant.

        For the potentials of the modes at a start, these are the splitting probabilities.
        """
        masses = self.expansion.masses(self._solve(self.expansion.amplitudes(potentials)))
        return masses + (1 - masses.sum()) * self.shares

    def indicators(self, discs: Indices) -> Array:
        """A column for each of `discs`: no net mass, and a potential higher by 1 on that disc."""
        expansion = self.expansion
        right = np.zeros((expansion.size, len(discs)), order="F")
        right[expansion.starts[discs], np.arange(len(discs))] = expansion.unit_masses[discs]
        return self._solve(right) - np.outer(self.coefficients / self.mean, self.shares[discs])
