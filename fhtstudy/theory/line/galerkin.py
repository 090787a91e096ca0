"""The potential of a density that is expanded in Jacobi modes, and the chances of hitting.

Seen from afar the masses at the nodes act as points. Next to their own interval the singular
part is integrated exactly.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from fhtstudy.model.geometry import ROUNDING, Array, Indices, preceding, separation
from fhtstudy.theory.line.systems import PIECE, Intervals, System, log_ellipse

__all__ = ["Expansion", "Intervals", "log_ellipse"]


class Expansion(System):
    """The system of one problem, with what follows from its masses."""

    def _point_power(self, distance: Array) -> Array:
        """The singular part between point masses; none for a mass and itself."""
        return self._power(distance, distance > 0)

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
                yield rows, block, exact - self._point_power(np.abs(offset - self.offsets[block]))

    def potential(self, masses: Array, x: Array, as_points: bool = False) -> Array:
        """At positions in [-1, 1] off the intervals."""
        values = np.empty(len(x))
        height = max(1, 64 * PIECE // max(self.size, 1024))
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

        for group, potentials in self._own_potentials():
            for nodes, exact in zip(group, potentials, strict=True):
                block, offsets = slice(nodes[0], nodes[-1] + 1), self.offsets[nodes]
                correction = exact - self._point_power(np.abs(offsets[:, None] - offsets))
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
        rises = np.diff(self._point_power(distance) + self.kernel.images(distance), axis=0)
        steps = separation(node_centers[1:], node_centers[:-1]) + np.diff(node_offsets)
        row, column = np.nonzero(np.abs(steps)[:, None] < 1e-3 * distance[:-1])
        rises[row, column] = self.kernel.rise(way[row, column], steps[row])
        return rises

    def _add_rises(self, equations: Array, block: slice, values: Array) -> None:
        """Add the differences of `values`, which are zero off `block`. The last row is no rise."""
        first, stop = block.start, min(block.stop, self.size - 1)
        equations[first:stop] -= values[: stop - first]
        equations[max(first - 1, 0) : block.stop - 1] += values[0 if first else 1 :]
