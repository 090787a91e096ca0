"""The Galerkin system for a density on disjoint intervals, or a stack of such systems.

The unknowns are masses at each interval's Gauss nodes. Between intervals they act as point
masses; on their own interval the singular part is integrated exactly.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from fhtstudy.model.geometry import ROUNDING, Array, Indices, separation, wrap
from fhtstudy.theory.line.green import kernel
from fhtstudy.theory.line.jacobi import modes
from fhtstudy.theory.stacks import Each, anywhere, plain, raised, shared, total

# Matrices are filled in pieces of this many entries, which stay in the processor's cache.
PIECE = 1 << 14
# A system with more unknowns is solved alone and in place, by its symmetry.
LARGEST_STACKED = 128
# Against the rest of the matrix, an interval's higher modes are faint below this energy.
_FAINT = 1e-11

Mask = NDArray[np.bool_]


class Intervals(NamedTuple):
    centers: Array
    radii: Array


class Alike(NamedTuple):
    """The intervals that have one count of modes, and a row of their nodes for each."""

    modes: int
    intervals: Indices | slice
    nodes: Indices


class Numbering:
    """Which unknowns belong to which interval."""

    def __init__(self, counts: tuple[int, ...]) -> None:
        each = np.array(counts)
        ends = each.cumsum()
        self.starts, self.size = ends - each, int(ends[-1])
        self.blocks = list(map(slice, self.starts.tolist(), ends.tolist()))
        self.owners = np.arange(len(counts)).repeat(each)
        self.groups = []
        for count in set(counts):
            chosen = slice(None) if (each == count).all() else np.flatnonzero(each == count)
            self.groups.append(Alike(count, chosen, self.starts[chosen, None] + np.arange(count)))


_numbering = lru_cache(maxsize=64)(Numbering)


def log_ellipse(clearance: Array) -> Array:
    """The rate at which modes decay, for a singularity `clearance` radii past an end."""
    return 2 * np.arcsinh(np.sqrt(clearance / 2))


class System:
    """The systems of a stack differ in order and intervals, and share the counts of modes."""

    def __init__(self, order: Each, intervals: Intervals, counts: Indices) -> None:
        self.centers, self.radii = intervals
        self.kernel = kernel(order).for_radii(self.radii)
        self.counts, listed = counts, tuple(counts.tolist())
        self.numbering = numbering = _numbering(listed)
        self.blocks, self.size = numbering.blocks, numbering.size
        self.bases = {group.modes: modes(order, group.modes) for group in numbering.groups}
        self.modes = [self.bases[count] for count in listed]
        # How the singular potential of an interval's higher modes scales with its radius.
        self.scales = raised(self.radii, -self.kernel.z)
        self.floors = self._floors()
        # A node is a centre plus an offset, since the sum would round a tiny target away.
        self.node_centers = self.centers[numbering.owners]
        self.offsets = np.concatenate([basis.nodes for basis in self.modes])
        self.offsets *= self.radii[numbering.owners]

    def by_interval(self, masses: Array) -> Array:
        return np.add.reduceat(masses, self.numbering.starts)

    def pieces(self, rows: int) -> Iterator[slice]:
        height = max(1, PIECE // self.offsets.size)
        return (slice(top, min(top + height, rows)) for top in range(0, rows, height))

    def _displacements(self, centers: Array, offsets: Array, first: int = 0) -> Array:
        """The shortest signed way to some points, one a row, from the nodes `first` onwards."""
        way = offsets[:, None] - self.offsets[first:]
        way += separation(centers[:, None], self.node_centers[first:])
        return wrap(way)

    def _power(self, distance: Array, counted: Mask) -> Array:
        """The singular part between point masses, or 0 where it is not counted."""
        return self.kernel.power(np.where(counted, distance, 1.0)) * counted

    def _own_potentials(self) -> Iterator[tuple[Indices, Array]]:
        """For each group of intervals: their nodes, and the exact singular part among those."""
        first_mode = self.kernel.own_potential(self.radii)
        for count, intervals, nodes in self.numbering.groups:
            exact = self.bases[count].higher_potentials * self.scales[intervals, None, None]
            exact += first_mode[intervals, None, None]
            yield nodes, exact

    def solve(self, mass: float | None) -> tuple[Array, Each]:
        """Masses whose potential is the same on every interval, and that potential.

        Either their total `mass` is given, or with None the potential is 1.
        """
        size = self.size
        matrix = self._bordered_matrix()
        if self.floors is not None:
            nodes, added = np.arange(size), self.floors[self.numbering.owners]
            matrix[nodes, nodes] += added
        right = np.zeros(size + 1)
        if mass is None:
            matrix[size, size], right[:size] = 1, 1
        else:
            matrix[:size, size], matrix[size, :size], right[size] = 1, 1, mass
        solution = _solution(matrix, right)
        masses = solution[:size]
        if mass is None:
            return masses, 1.0
        potential = -solution[size]
        # Elimination leaves errors of 1e-16 in the potential, and of 1e-15 in a large system's.
        inexact = potential < (1e-3 if size <= LARGEST_STACKED else 1)
        if anywhere(inexact):
            potential = np.array(potential)
            for index in map(tuple, np.argwhere(inexact)):
                energy = _energy(matrix[:size, :size, *index], masses[:, *index])
                potential[index] = energy / mass
        if self.floors is not None:
            potential = potential - total(added * masses**2) / mass
        return masses, plain(potential) + mass * self.kernel.constant_remainder

    def _bordered_matrix(self) -> Array:
        """The potential of each mass at each node, with a spare last row and column."""
        size, owners = self.size, shared(self.numbering.owners, self.kernel.z)
        matrix = np.zeros((size + 1, size + 1, *self.offsets.shape[1:]))
        for rows in self.pieces(size):
            way = self._displacements(self.node_centers[rows], self.offsets[rows], rows.start)
            distance = np.abs(way, out=way)
            entries = self._power(distance, owners[rows, None] != owners[rows.start :])
            entries += self.kernel.images(distance)
            entries += self.kernel.constant
            matrix[rows, rows.start : size] = entries
            matrix[rows.stop : size, rows] = entries[:, len(entries) :].swapaxes(0, 1)
        wide = anywhere(self.radii > 0.5)
        for nodes, exact in self._own_potentials():
            if wide:
                exact += self._wrapping(nodes)
            matrix[nodes[:, :, None], nodes[:, None]] += exact
        return matrix

    def _floors(self) -> Array | None:
        """What is added to the diagonal on each interval, if on any.

        For z < 0 the higher modes of a tiny target hold less energy than the rounding errors of
        the matrix, which can add up along a row. Unchecked, those modes would blow up.
        """
        counts = shared(self.counts, self.kernel.z)
        faint = self.scales < _FAINT * counts
        return ROUNDING * (counts + self.size / 2) * faint if anywhere(faint) else None

    def _wrapping(self, nodes: Indices) -> Array:
        """Two nodes of a wide interval can be closer the other way round the period.

        Their images were taken at that distance, so their singular part changes places too.
        """
        offsets = self.offsets[nodes]
        distance = np.abs(offsets[:, :, None] - offsets[:, None])
        return self._power(2 - distance, distance > 1) - self._power(distance, distance > 1)


def _solution(matrix: Array, right: Array) -> Array:
    """It keeps the diagonal of the matrix, and what lies below."""
    size = len(right)
    if size - 1 <= LARGEST_STACKED:
        try:
            return np.ascontiguousarray(np.linalg.solve(matrix.T, right).T)
        except np.linalg.LinAlgError:
            if matrix.ndim == 2:
                raise ArithmeticError("the Galerkin system is singular") from None
        # In a stack, only the singular systems are lost.
        solution = np.full(matrix.shape[1:], np.nan)
        for k in range(matrix.shape[-1]):
            with suppress(ArithmeticError):
                solution[:, k] = _solution(matrix[..., k], right)
        return solution
    diagonal = matrix.diagonal().copy()
    # LAPACK sees the transpose, and overwrites what is the upper triangle here.
    *_, solution, info = scipy.linalg.lapack.dsysv(
        matrix.T, right, lwork=64 * size, lower=True, overwrite_a=True
    )
    if info:
        raise ArithmeticError("the Galerkin system is singular")
    np.fill_diagonal(matrix, diagonal)
    return solution


def _energy(matrix: Array, masses: Array) -> float:
    """From the lower triangle. It is stationary, so the errors of the masses do not reach it.

    The rows' terms cancel, and are added exactly. Their own roundings average out.
    """
    terms = [masses**2 * matrix.diagonal()]
    height = max(1, PIECE // len(masses))
    for top in range(0, len(masses), height):
        rows = slice(top, top + height)
        below = np.tril(matrix[rows, : rows.stop] * masses[: rows.stop], top - 1)
        terms.append(2 * masses[rows] * below.sum(axis=1))
    return math.fsum(np.concatenate(terms).tolist())
