"""The energy between the modes of two discs, from the kernel's Taylor series between their centres.

There is no quadrature, so the entries keep their relative accuracy however small the discs are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fhtstudy.model.geometry import Array, Indices
from fhtstudy.theory.torus.kernel import DIGITS, IMAGES, Complex, PlaneKernel
from fhtstudy.theory.torus.modes import SUBDIVISION, DiscModes, moments

# The orders at which series are cut: few, so that pairs can be worked on together.
ORDERS = np.array([3, 5, 7, 11, 15, 23, 31, 47, 63, 95, 127, 191, 255, 383, 511, 767, 1023, 1399])
# Arrays are filled in pieces of about this many entries.
PIECE = 1 << 19


class Pairs(NamedTuple):
    """Pairs of discs. The first of a pair may be a point, of radius 0."""

    # From the second centre to the first.
    ways: Complex
    first_radii: Array
    second_radii: Array
    # As `PlaneKernel.derivatives` takes them.
    weights: Array

    def take(self, index: Indices | slice) -> "Pairs":
        return Pairs._make(field[index] for field in self)

    def orders(self) -> Indices:
        """Where each pair's series can be cut."""
        distances = np.where(self.weights[:, :-1] > 0, np.abs(self.ways[:, None] - IMAGES), 2)
        return order_for(distances.min(axis=1) / (self.first_radii + self.second_radii))


def order_for(ratio: Array) -> Indices:
    """The order at which to cut a series whose terms fall by `ratio` with each order."""
    wanted = DIGITS / np.maximum(np.log(ratio), 1e-9)
    return ORDERS[ORDERS[:-1].searchsorted(wanted)]


def couplings(
    g: PlaneKernel, pairs: Pairs, first: DiscModes, second: DiscModes, order: int
) -> Iterator[tuple[slice, slice, Array]]:
    """Pieces of the array [pair, first mode, second mode], with their pairs and second modes.

    DiscModes of a degree over `order` have no entries, and are left off the end.
    """
    first, second = first.up_to(order), second.up_to(order)
    rows, columns = int(first.degrees[-1]) + 1, int(second.degrees[-1]) + 1
    terms, turns = order // 2 + 1, rows + columns - 1
    per_column = max(terms * terms, 2 * rows * max(terms, turns), len(first.a) * columns // 2)
    width = max(1, PIECE // per_column)
    per_pair = max(per_column * columns, 8 * (terms + turns // 2) * (terms + turns // 2 + 40))
    height = max(1, PIECE // per_pair)
    for top in range(0, len(pairs.ways), height):
        some = slice(top, top + height)
        ways, first_radii, second_radii, weights = pairs.take(some)
        spans = first_radii + second_radii
        units = spans / SUBDIVISION
        reach = float((np.abs(ways) + spans).max())
        tables = g.derivatives(ways, units, terms + turns // 2, weights, reach)
        # At [pair, j, L], the derivative of order 2j + L % 2 whose two orders differ by L.
        j, turn = np.arange(terms)[:, None], np.arange(turns)
        diagonals = tables[:, j + (turn + 1) // 2, np.maximum(j - turn // 2, 0)]
        diagonals = np.ascontiguousarray(diagonals).view(float)
        left = moments(g.sigma, first_radii / units, rows - 1, terms)
        right = moments(g.sigma, second_radii / units, columns - 1, terms)
        right[:, 1::2] *= -1
        for low in range(0, columns, width):
            products = _convolve(left, right[:, low : low + width], low)
            sums = products.reshape(len(ways), -1, terms) @ diagonals
            begin, end = second.degrees.searchsorted([low, low + width])
            place = first.degrees[:, None] * products.shape[2] + second.degrees[begin:end] - low
            place *= 2 * turns
            difference = first.orders[:, None] - second.orders[begin:end]
            total = first.orders[:, None] + second.orders[begin:end]
            sums = sums.reshape(len(ways), -1)
            block = sums.take(place + 2 * np.abs(total) + 1, axis=1) * np.sign(total)
            block += sums.take(place + 2 * np.abs(difference), axis=1)
            yield some, slice(begin, end), block


def _convolve(left: Array, right: Array, lowest: int) -> Array:
    """The `moments` of both discs at once, at [pair, N, N' - lowest, j]."""
    pairs, columns, terms = right.shape
    padded = np.zeros((pairs, columns, 2 * terms))
    padded[..., terms:] = right
    across, down, along = padded.strides
    toeplitz = as_strided(
        padded[..., terms:], (pairs, terms, columns, terms), (across, -along, down, along)
    )
    products = (left @ toeplitz.reshape(pairs, terms, -1)).reshape(pairs, -1, columns, terms)
    # Two odd orders add up to one more pair of derivatives.
    odd = products[:, 1::2, 1 - lowest % 2 :: 2]
    odd[..., 1:] = odd[..., :-1]
    odd[..., 0] = 0
    return products
