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


class _Table:
    """The ports of targets with one width, or at the Chebyshev points of a range of log widths.

    `vectors` is by width, what is taken in or sent out, row, rate, direction and wave. The first
    rows are the mean and the mass as they take in, and the loads as they send out. Ports follow.
    """

    def __init__(self, waves: Waves, widths: Array, clearances: Array, accuracy: float) -> None:
        self.widths = widths
        responses = np.array([Scatterer(waves, width).response() for width in widths])
        self.corners = responses[..., -LOADS:, -LOADS:]
        rows = [
            (responses[..., row, :-LOADS], responses[..., :-LOADS, row]) for row in range(-LOADS, 0)
        ]
        # The mass that a constant field induces comes first. It can outweigh the rest by far.
        mass = self.corners[..., -1, -1, None]
        rows.append((rows[-1][0], rows[-1][1] / mass))
        rest = responses[..., :-LOADS, :-LOADS]
        noise = 64 * ROUNDING * np.abs(rest).max(axis=0)
        self._strengths = [1.0] * len(rows)
        decays = waves.decays[..., : waves.crossing].real.reshape(len(waves.rates), -1)
        gains = np.sqrt(waves.excess[..., : waves.crossing]).reshape(decays.shape)
        rates, threshold = np.arange(len(decays)), accuracy / 20

        # Gaussian elimination with full pivoting, for ever closer neighbours.
        octaves, octave_of = np.unique(np.frexp(clearances + 1e-300)[1], return_inverse=True)
        ranks, sizes = [], None
        for octave in octaves[::-1]:
            faded = gains * np.exp(-np.maximum(decays, 0) * 2.0 ** (octave - 1))
            weights = faded[:, :, None] * faded[:, None]
            while len(rows) <= LOADS + decays.shape[1]:
                if sizes is None:
                    rest = rest - rows[-1][1][..., None] * rows[-1][0][..., None, :]
                    sizes = np.abs(rest).max(axis=0) - noise
                weighted = (sizes * weights).reshape(len(rates), -1)
                best = weighted.argmax(axis=1)
                strength = weighted[rates, best]
                if not (strength > threshold).any():
                    break
                i, j = np.divmod(best, decays.shape[1])
                pivots = np.where(strength > threshold / 100, rest[:, rates, i, j], np.inf)
                taken = rest[:, rates, i] * (strength > threshold / 100)[:, None]
                rows.append((taken, rest.swapaxes(2, 3)[:, rates, j] / pivots[..., None]))
                self._strengths.append(min(float(strength.max()), 1))
                sizes = None
            ranks.append(len(rows) - LOADS)
        self.ranks = np.array(ranks[::-1])[octave_of]
        vectors = np.array(rows).swapaxes(0, 2)
        self.vectors = vectors.reshape(*vectors.shape[:-1], 2, -1).copy()

    def roughness(self) -> float:
        """The relative error of interpolation, from the last Chebyshev coefficient."""
        signs = (-1.0) ** np.arange(len(self.widths)) / len(self.widths)
        last = signs * np.sin(_angles(len(signs)))
        tails = np.abs(np.tensordot(last, self.vectors, 1)).max(axis=(-2, -1))
        sizes = np.abs(self.vectors).max(axis=(0, -2, -1))
        relative = (tails / np.where(sizes > 0, sizes, 1)).max(axis=(0, 2))
        return float((relative * self._strengths).max())

    def at(self, widths: Array, counts: Indices) -> tuple[Complex, Complex]:
        """So many rows of each target, one after the other, and their corners."""
        target, row = np.nonzero(np.arange(counts.max()) < counts[:, None])
        if len(self.widths) == 1:
            return self.vectors[0].take(row, axis=1), self.corners
        # The barycentric formula.
        signs = (-1.0) ** np.arange(len(self.widths)) * np.sin(_angles(len(self.widths)))
        shares = signs / (np.log(widths[:, None] / self.widths) + 1e-100)
        shares /= shares.sum(axis=1, keepdims=True)
        vectors = np.tensordot(shares, self.vectors[:, :, : counts.max()], 1).swapaxes(0, 1)
        return vectors[:, target, row], np.tensordot(shares, self.corners, 1)


def _angles(count: int) -> Array:
    return math.pi * (np.arange(count) + 0.5) / count


def _tables(
    waves: Waves, widths: Array, clearances: Array, members: Indices, accuracy: float
) -> Iterator[tuple[Indices, _Table]]:
    """For the `members`, which are in order of width."""
    own = widths[members]
    middle, spread = math.sqrt(own[0] * own[-1]), math.log(own[-1] / own[0]) / 2
    steps = np.flatnonzero(np.diff(own)) + 1
    # A response is analytic within π / 2 of the real line of log widths, unless waves oscillate.
    count = 2 + math.ceil(-math.log(accuracy) / math.asinh(1.5 / max(spread, 1e-9)))
    if len(steps) < min(count, 24):
        for same in np.split(members, steps):
            yield same, _Table(waves, widths[same[:1]], clearances[same], accuracy)
        return
    if count <= 24:
        nodes = middle * np.exp(spread * np.cos(_angles(count)))
        table = _Table(waves, nodes, clearances[members], accuracy)
        if table.roughness() < max(accuracy, 1e-12):
            yield members, table
            return
    for half in np.split(members, [max(int(own.searchsorted(middle)), steps[0])]):
        yield from _tables(waves, widths, clearances, half, accuracy)


class Responses:
    """Of all the targets, to the relative `accuracy` at their `clearances` from any other."""

    def __init__(self, waves: Waves, widths: Array, clearances: Array, accuracy: float) -> None:
        self.widths = widths
        self._tables: list[_Table] = []
        self._table_of, self.ranks = np.empty((2, len(widths)), np.intp)
        for members, table in _tables(waves, widths, clearances, widths.argsort(), accuracy):
            self._table_of[members], self.ranks[members] = len(self._tables), table.ranks
            self._tables.append(table)

    def of(self, targets: slice) -> tuple[Complex, Complex, Complex]:
        """What the rows of some targets take in and send out, and the targets' corners."""
        table_of, counts = self._table_of[targets], LOADS + self.ranks[targets]
        first, of_row = self._tables[0], table_of.repeat(counts)
        vectors = np.empty((2, len(of_row), *first.vectors.shape[3:]), first.vectors.dtype)
        corners = np.empty((len(table_of), *first.corners.shape[1:]), first.corners.dtype)
        for number in set(table_of.tolist()):
            table, here = self._tables[number], table_of == number
            found = table.at(self.widths[targets][here], counts[here])
            vectors[:, of_row == number], corners[here] = found
        return vectors[0], vectors[1], corners
