"""A density on disjoint intervals, expanded in Jacobi modes, and the potential it has.

The unknowns are masses at each interval's Gauss nodes. Seen from afar they act as point
masses; on and next to their own interval the singular part is integrated exactly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from fhtstudy.model.geometry import ROUNDING, Array, Indices, preceding, separation, wrap
from fhtstudy.theory.green import kernel
from fhtstudy.theory.jacobi import modes

# Matrices are filled in pieces of this many entries, which stay in the processor's cache.
_PIECE = 1 << 14


class Intervals(NamedTuple):
    centers: Array
    radii: Array


def log_ellipse(clearance: Array) -> Array:
    """The rate at which modes decay, for a singularity `clearance` radii past an end."""
    return 2 * np.arcsinh(np.sqrt(clearance / 2))


class Expansion:
    def __init__(self, order: float, intervals: Intervals, counts: Indices) -> None:
        self.kernel = kernel(order)
        self.centers, self.radii = intervals
        if self.kernel.paired and self.radii.min() ** -self.kernel.z < 0.01:
            # Pairing subtracts 1 from each power, which would swamp so small a one.
            self.kernel = kernel(order, may_pair=False)
        self.counts = counts
        self.modes = [modes(order, count) for count in counts.tolist()]
        ends = counts.cumsum()
        self.starts = ends - counts
        self.blocks = list(map(slice, self.starts.tolist(), ends.tolist()))
        self.size = int(ends[-1])
        # A node is a centre plus an offset, since the sum would round a tiny target away.
        self.node_centers = self.centers.repeat(counts)
        self.offsets = np.concatenate([m.nodes for m in self.modes]) * self.radii.repeat(counts)

    def by_interval(self, masses: Array) -> Array:
        return np.add.reduceat(masses, self.starts)

    def pieces(self, rows: int) -> Iterator[slice]:
        height = max(1, _PIECE // self.size)
        return (slice(top, min(top + height, rows)) for top in range(0, rows, height))

    def _displacements(self, centers: Array, offsets: Array, first: int = 0) -> Array:
        """The shortest signed way to some points, one a row, from the nodes `first` onwards."""
        way = separation(centers[:, None], self.node_centers[first:])
        way += offsets[:, None] - self.offsets[first:]
        return wrap(way)

    def _power(self, distance: Array) -> Array:
        """The singular part between point masses; none for a mass and itself."""
        apart = distance > 0
        return self.kernel.power(np.where(apart, distance, 1.0)) * apart

    def _own_corrections(self) -> Iterator[tuple[slice, Array]]:
        """For each interval, its exact singular part less that of its point masses."""
        mean_potentials = self.kernel.own_potential(self.radii).tolist()
        for block, basis, radius, mean in zip(
            self.blocks, self.modes, self.radii.tolist(), mean_potentials, strict=True
        ):
            higher = basis.at_nodes[1:]
            exact = (higher.T * (basis.eigenvalues * radius**-self.kernel.z)) @ higher + mean
            offsets = self.offsets[block]
            yield block, exact - self._power(np.abs(offsets[:, None] - offsets))

    def solve(self, total: float | None) -> tuple[Array, float]:
        """Masses whose potential is the same on every interval, and that potential.

        Either their `total` is given, or with None the potential is 1.
        """
        size = self.size
        matrix = self._bordered_matrix()
        right = np.zeros(size + 1)
        if total is None:
            matrix[size, size], right[:size] = 1, 1
        else:
            matrix[:size, size], right[size] = 1, total
        diagonal = matrix.diagonal().copy()
        # LAPACK sees the transpose, and overwrites what is the upper triangle here.
        *_, solution, info = scipy.linalg.lapack.dsysv(
            matrix.T, right, lwork=64 * (size + 1), lower=True, overwrite_a=True
        )
        if info:
            raise ArithmeticError("the Galerkin system is singular")
        masses = solution[:size]
        if total is None:
            return masses, 1.0
        potential = -float(solution[size])
        if potential < 1e-3:
            # Elimination leaves errors of 1e-16 in it. The energy is stationary, so it does not.
            wide = masses.astype(np.longdouble)
            below = sum(wide[i] * (matrix[i, :i] @ wide[:i]) for i in range(1, size))
            potential = float((2 * below + diagonal[:size] @ wide**2) / total)
        return masses, potential + total * self.kernel.constant_remainder

    def _bordered_matrix(self) -> Array:
        """The potential of each mass at each node, with a spare last row and column."""
        size = self.size
        matrix = np.zeros((size + 1, size + 1))
        for rows in self.pieces(size):
            way = self._displacements(self.node_centers[rows], self.offsets[rows], rows.start)
            distance = np.abs(way, out=way)
            entries = self._power(distance) + self.kernel.images(distance) + self.kernel.constant
            matrix[rows, rows.start : size] = entries
            matrix[rows.start : size, rows] = entries.T
        for block, correction in self._own_corrections():
            matrix[block, block] += correction
        if self.kernel.z < 0:
            # The higher modes of a tiny target hold less energy than rounding, and would make
            # the matrix singular.
            floor = ROUNDING * self.counts * (self.radii**-self.kernel.z < 1e-11 * self.counts)
            matrix.ravel()[: -1 : size + 2] += floor.repeat(self.counts)
        return matrix

    def _beside(self, j: int, clearance: Array) -> Array:
        """The singular potential of each of interval j's masses, `clearance` radii to its right."""
        g, radius = self.kernel, self.radii[j]
        unscaled = self.modes[j].integrate(lambda depth: g.power(clearance + depth))
        return unscaled * radius**-g.z + (g.power(radius) if g.paired else 0)

    def _near_corrections(self, x: Array) -> Iterator[tuple[Indices, slice, Array]]:
        """Where x is too close to an interval for point masses: the exact part less theirs."""
        way = separation(x[:, None], self.centers)
        # A wide interval can be near both ways round.
        return self._corrections(way, way - np.copysign(2, way))

    def _corrections(self, *ways: Array) -> Iterator[tuple[Indices, slice, Array]]:
        """The same, for positions that are given by their ways from each centre."""
        reach = np.cosh(19 / self.counts) * self.radii
        for image in ways:
            near = np.abs(image) < reach
            for j in np.flatnonzero(near.any(axis=0)).tolist():
                rows, radius, block = np.flatnonzero(near[:, j]), self.radii[j], self.blocks[j]
                offset = image[rows, j, None]
                exact = self._beside(j, np.maximum((np.abs(offset) - radius) / radius, ROUNDING))
                exact = np.where(offset > 0, exact, exact[:, ::-1])
                yield rows, block, exact - self._power(np.abs(offset - self.offsets[block]))

    def potential(self, masses: Array, x: Array, as_points: bool = False) -> Array:
        """At positions in [-1, 1] off the intervals."""
        values = np.empty(len(x))
        height = max(1, 64 * _PIECE // max(self.size, 1024))
        for top in range(0, len(x), height):
            part, into = x[top : top + height], values[top : top + height]
            distance = np.abs(self._displacements(part, np.zeros(len(part))))
            into[:] = self.kernel(distance) @ masses
            if not as_points:
                for rows, block, correction in self._near_corrections(part):
                    into[rows] += correction @ masses[block]
        return values

    def edge_potentials(self, masses: Array) -> Array:
        """With one mode an interval: at the left ends, and at the right ends."""
        values = np.empty((2, self.size))
        own = self.kernel.own_potential(self.radii) - self.kernel.power(self.radii)
        for row, sign in zip(values, (-1, 1), strict=True):
            way = self._displacements(self.centers, sign * self.radii)
            row[:] = self.kernel(np.abs(way)) @ masses + own * masses
            other_way = way - np.copysign(2, way)
            np.fill_diagonal(way, np.inf)
            for rows, block, correction in self._corrections(way, other_way):
                row[rows] += correction @ masses[block]
        return values

    def hitting_probabilities(self, start: float | None, as_points: bool = False) -> Array:
        """The chance that each interval is hit first, from `start` or from anywhere.

        This is the unit mass whose potential differs from the start's by a constant. The
        equations are differences between neighbouring nodes, formed without cancellation: in a
        tight cluster at s > 1/2 the potentials themselves agree to ten digits or more.
        """
        # No equation links the last interval to the first, so no cluster may be cut there.
        first = int(((self.centers - preceding(self.centers)) % 2).argmax())
        order = np.roll(np.arange(len(self.centers)), -first)
        intervals = Intervals(self.centers[order], self.radii[order])
        turned = Expansion(self.kernel.order, intervals, self.counts[order])
        return np.roll(turned._chained_probabilities(start, as_points), first)

    def _chained_probabilities(self, start: float | None, as_points: bool) -> Array:
        size = self.size
        sources = self.node_centers, self.offsets
        if start is not None:
            sources = np.append(self.node_centers, start), np.append(self.offsets, 0.0)
        matrix, right = np.ones((size, size)), np.zeros(size)
        for rows in self.pieces(size - 1):
            rises = self._rises(rows, *sources)
            matrix[rows] = rises[:, :size]
            if start is not None:
                right[rows] = rises[:, size]

        for block, correction in self._own_corrections():
            self._add_rises(matrix[:, block], block, correction)
        if start is not None and not as_points:
            for _, block, correction in self._near_corrections(np.array([start])):
                self._add_rises(right, block, correction[0])
        right[-1] = 1
        scales = np.maximum(matrix.max(axis=1), -matrix.min(axis=1))
        matrix /= scales[:, None]
        factors = scipy.linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        return self.by_interval(scipy.linalg.lu_solve(factors, right / scales, trans=1))

    def _rises(self, rows: slice, centers: Array, offsets: Array) -> Array:
        """How the potential of each point source changes from each node to the next."""
        nodes = slice(rows.start, rows.stop + 1)
        node_centers, node_offsets = self.node_centers[nodes], self.offsets[nodes]
        way = separation(node_centers[:, None], centers) + (node_offsets[:, None] - offsets)
        way -= 2 * np.rint(way / 2)
        distance = np.abs(way)
        rises = np.diff(self._power(distance) + self.kernel.images(distance), axis=0)
        steps = separation(node_centers[1:], node_centers[:-1]) + np.diff(node_offsets)
        row, column = np.nonzero(np.abs(steps)[:, None] < 1e-3 * distance[:-1])
        rises[row, column] = self.kernel.rise(way[row, column], steps[row])
        return rises

    def _add_rises(self, equations: Array, block: slice, values: Array) -> None:
        """Add the differences of `values`, which are zero off `block`. The last row is no rise."""
        first, stop = block.start, min(block.stop, self.size - 1)
        equations[first:stop] -= values[: stop - first]
        equations[max(first - 1, 0) : block.stop - 1] += values[0 if first else 1 :]
