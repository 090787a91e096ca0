"""Each target's response, as a few outer products.

A target sees only a few combinations of the waves that cross to it, its ports, and the fewer the
farther off its neighbours are. Many different widths are interpolated between a few.
"""

import math
from collections.abc import Iterator

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array, Indices
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.waves import LOADS, Scatterer, Waves

_MOST_NODES = 20


def _angles(count: int) -> Array:
    return math.pi * (np.arange(count) + 0.5) / count


def _eliminated(responses: Complex, faded: Array, threshold: float) -> tuple[Complex, Complex]:
    """Rows and columns by Gaussian elimination, until what is left is below the threshold.

    All is by width and rate. The pivots are those of the first width, with each wave `faded`.
    """
    inner, rates = responses[..., :-LOADS, :-LOADS], np.arange(len(faded))
    # The mass that a constant field induces comes first. It can outweigh the rest by far.
    rows = responses[..., -1:, :-LOADS]
    columns = responses[..., None, :-LOADS, -1] / responses[..., -1:, -1:]
    rest = inner[0] * faded[:, :, None] * faded[:, None]
    noise = 64 * ROUNDING * np.abs(rest)
    for _ in range(faded.shape[1]):
        rest -= (columns[0, :, -1] * faded)[:, :, None] * (rows[0, :, -1] * faded)[:, None]
        sizes = (np.abs(rest) - noise).reshape(len(rates), -1)
        best = sizes.argmax(axis=1)
        if not (sizes[rates, best] > threshold).any():
            break
        i, j = np.divmod(best, faded.shape[1])
        row = inner[:, rates, i, None] - columns.swapaxes(2, 3)[:, rates, i, None] @ rows
        column = inner.swapaxes(2, 3)[:, rates, j, None]
        column -= rows.swapaxes(2, 3)[:, rates, j, None] @ columns
        # A rate that needs no more ports gets an empty one.
        pivots = row[:, rates, 0, j]
        pivots = np.where((sizes[rates, best] > threshold / 100) & (pivots != 0), pivots, np.inf)
        rows = np.concatenate((rows, row), axis=2)
        columns = np.concatenate((columns, column / pivots[..., None, None]), axis=2)
    return rows, columns


class _PortTable:
    """The ports at one clearance, for one width or for Chebyshev points in the log of the width.

    `vectors` is by width, what is taken in or sent out, row, rate, direction and wave. The first
    rows are the mean and the mass as they take in, and the loads as they send out. Ports follow.
    """

    def __init__(self, widths: Array, responses: Complex, faded: Array, threshold: float) -> None:
        self.widths, self.corners = widths, responses[..., -LOADS:, -LOADS:].copy()
        rows, columns = _eliminated(responses, faded, threshold)
        self.rank = rows.shape[2]
        taken = np.concatenate((responses[..., -LOADS:, :-LOADS], rows), axis=2)
        sent = np.concatenate((responses[..., :-LOADS, -LOADS:].swapaxes(2, 3), columns), axis=2)
        vectors = np.stack((taken, sent), axis=1).swapaxes(2, 3)
        self.vectors = vectors.reshape(*vectors.shape[:-1], 2, -1).copy()

    def misfit(self, width: float, response: Complex, faded: Array) -> float:
        """The error of interpolation, against the `response` at one more width."""
        vectors = self.at(np.array([width]))[0]
        taken, sent = vectors.reshape(*vectors.shape[:3], -1).swapaxes(1, 2)
        whole = response[:, :-LOADS, :-LOADS]
        errors = np.abs(sent[:, LOADS:].swapaxes(1, 2) @ taken[:, LOADS:] - whole)
        errors -= 256 * ROUNDING * np.abs(whole)
        worst = (errors * faded[:, :, None] * faded[:, None]).max()
        # The loads and the sums count by their own sizes.
        exact = np.stack((response[:, -LOADS:, :-LOADS], response[:, :-LOADS, -LOADS:].mT))
        errors = np.abs(np.stack((taken[:, :LOADS], sent[:, :LOADS])) - exact).max(axis=-1)
        return float(max(worst, (errors / (np.abs(exact).max(axis=-1) + 1e-300)).max()))

    def at(self, widths: Array) -> tuple[Complex, Complex]:
        """The vectors of some targets, whose rows follow one another, and their corners."""
        if len(self.widths) == 1:
            return np.tile(self.vectors[0], (1, len(widths), 1, 1, 1)), self.corners
        # The barycentric formula.
        signs = (-1.0) ** np.arange(len(self.widths)) * np.sin(_angles(len(self.widths)))
        shares = signs / (np.log(widths[:, None] / self.widths) + 1e-100)
        shares /= shares.sum(axis=1, keepdims=True)
        vectors = np.tensordot(shares, self.vectors, 1).swapaxes(0, 1)
        return vectors.reshape(2, -1, *vectors.shape[3:]), np.tensordot(shares, self.corners, 1)


class Responses:
    """Of all the targets, to the relative `accuracy` at their `clearances` from any other."""

    def __init__(self, waves: Waves, widths: Array, clearances: Array, accuracy: float) -> None:
        self.waves, self.widths, self.accuracy = waves, widths, accuracy
        # Rounded down to a power of 4.
        self._clearances = 4.0 ** np.floor(np.log(clearances + 1e-300) / math.log(4))
        self._tables: list[_PortTable] = []
        self._table_of, self.ranks = np.empty((2, len(widths)), np.intp)
        for members, table in self._tables_for(widths.argsort()):
            self._table_of[members], self.ranks[members] = len(self._tables), table.rank
            self._tables.append(table)

    def _tables_for(self, members: Indices) -> Iterator[tuple[Indices, _PortTable]]:
        """The `members` are in order of width. Their range is halved until it is smooth."""
        own = self.widths[members]
        middle, spread = math.sqrt(own[0] * own[-1]), math.log(own[-1] / own[0]) / 2
        steps = np.flatnonzero(np.diff(own)) + 1
        # A response is analytic within π / 2 of the real log widths, unless waves oscillate.
        count = 2 + math.ceil(-math.log(self.accuracy) / math.asinh(1.5 / max(spread, 1e-9)))
        if len(steps) < min(count + 2, _MOST_NODES):
            for same in np.split(members, steps):
                yield from self._by_clearance(same, self.widths[same[:1]], own[:0])
            return
        if count <= _MOST_NODES:
            nodes = middle * np.exp(spread * np.cos(_angles(count)))
            for served, table in self._by_clearance(members, nodes, own[[0, -1]]):
                members = members[self._clearances[members] != self._clearances[served[0]]]
                yield served, table
        narrow = self.widths[members] < max(middle, own[steps[0]])
        for half in (members[narrow], members[~narrow]):
            if len(half):
                yield from self._tables_for(half)

    def _by_clearance(
        self, members: Indices, widths: Array, checked: Array
    ) -> Iterator[tuple[Indices, _PortTable]]:
        """The tables of those members for which they hold at the `checked` widths too."""
        waves, count = self.waves, self.waves.crossing
        responses = np.array([Scatterer(waves, w).response() for w in (*widths, *checked)])
        decays = np.maximum(waves.decays[..., :count].real, 0).reshape(len(waves.rates), -1)
        gains = np.sqrt(waves.excess[..., :count]).reshape(decays.shape)
        clearances = self._clearances[members]
        for clearance in np.unique(clearances):
            faded = gains * np.exp(-decays * clearance)
            table = _PortTable(widths, responses[: len(widths)], faded, self.accuracy / 20)
            checks = zip(checked, responses[len(widths) :], strict=True)
            if all(table.misfit(*check, faded) < max(self.accuracy, 1e-12) for check in checks):
                yield members[clearances == clearance], table

    def of(self, targets: slice) -> tuple[Complex, Complex, Complex]:
        """What the rows of some targets take in and send out, and the targets' corners."""
        table_of, first = self._table_of[targets], self._tables[0]
        of_row = table_of.repeat(LOADS + self.ranks[targets])
        vectors = np.empty((2, len(of_row), *first.vectors.shape[3:]), first.vectors.dtype)
        corners = np.empty((len(table_of), *first.corners.shape[1:]), first.corners.dtype)
        for number in set(table_of.tolist()):
            here = table_of == number
            found = self._tables[number].at(self.widths[targets][here])
            vectors[:, of_row == number], corners[here] = found
        return vectors[0], vectors[1], corners
