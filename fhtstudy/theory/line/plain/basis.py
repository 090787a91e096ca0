"""The density of hits on a target, as a sum of exponentials that decay from its two edges.

The true density is a mixture of such exponentials. Rates of decay in a nearly geometric series
therefore resolve the edges, and layers of any thinness beside them, with a few dozen terms.
Lengths here are in widths of the target.
"""

import math

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.theory.law.search import Complex

# The exponents are evenly spaced below this one, and geometrically above it.
_BEND = 3.0
_SERIES = [1 / math.factorial(n) for n in range(16, 1, -1)]


def exponents(s: float, accuracy: float, feature: float, layer: float) -> Array:
    """Rates of decay, from 0 up, that give about the relative `accuracy`.

    `feature` is minus the logarithm of the shortest length in the geometry, and `layer` that of
    the distance which the flight covers in the shortest time.
    """
    digits = -math.log(accuracy)
    fading = max(1 - 2 * s, 0)
    depth = max(layer - feature, 0)
    if fading * depth > digits:
        depth = digits / fading
    u = np.linspace(0, feature + depth + digits - fading * depth, 400)
    # The logarithm of the share that lengths near exp(-u) can have in a result.
    share = -fading * np.clip(u - feature, 0, depth) - np.maximum(u - feature - depth, 0)
    # A spacing h in u leaves an error of exp(-π² / h).
    counts = np.append(0, ((digits + share[1:] + 2) * np.diff(u)).cumsum()) / math.pi**2
    return _BEND * np.sinh(np.interp(np.linspace(0, counts[-1], int(counts[-1]) + 2), counts, u))


def overlaps(p: Array | float, q: Complex) -> tuple[Complex, Complex]:
    """The integrals over 0 < x < 1 of exp(-p x - q (1 - x)), and of x times that."""
    at_one = np.broadcast_to(np.exp(-p), np.broadcast_shapes(np.shape(p), q.shape))
    difference = p - q
    close = np.abs(difference) < 0.7
    inverse = 1 / np.where(close, 1, difference)
    plain = (np.exp(-q) - at_one) * inverse
    weighted = (plain - at_one) * inverse
    series = np.polyval(_SERIES, difference[close])
    weighted[close] = at_one[close] * series
    plain[close] = at_one[close] * (1 + difference[close] * series)
    return plain, weighted


class Basis:
    """The even and odd densities on each target: half the sum and difference of two unit masses.

    Arrays have the axes target, parity, exponent and node, or those of them that apply.
    """

    def __init__(self, exponents: Array, scaled_nodes: Complex) -> None:
        a, y = exponents[:, None], scaled_nodes[:, None, :]
        heights = np.append(1, exponents[1:] / -np.expm1(-exponents[1:]))
        ends = np.exp(-exponents)
        near, near_weighted = overlaps(0.0, a + y)
        far, far_weighted = overlaps(a, y)
        # The field of each density at the left edge. At the right, the odd ones change sign.
        self.sent = np.stack((near + far, near - far), axis=1) * (heights[:, None] / 2)
        self._tables = np.stack((near, far, far_weighted + ends[:, None] * near_weighted), axis=2)

        # Each double integral is a divided difference of the single ones, `near` and `far`. A
        # matrix is a half plus its transpose, and row k of the half needs only exponent k's tables.
        signs = np.array([1.0, -1.0])[:, None, None]
        sums, differences = a + exponents, exponents - a
        sums[0, 0] = np.inf
        np.fill_diagonal(differences, np.inf)
        of_near = 1 / sums - signs * ends / differences
        of_far = signs / differences - ends / sums
        of_diagonal = signs * np.eye(len(exponents)) / 2
        of_diagonal[:, 0, 0] = 1, 0
        self._rows = np.stack((of_near, of_far, of_diagonal), axis=-2) * heights / 2
        self._rows *= heights[:, None, None]

    def _integrals(self, weights: Complex) -> Complex:
        """By rate, target, exponent and kind."""
        flat = weights @ self._tables.reshape(-1, weights.shape[1]).T
        return flat.reshape(len(weights), *self._tables.shape[:-1])

    def diagonals(self, weights: Complex) -> Complex:
        """The energy of each single exponential, by rate, target and exponent."""
        return 2 * (self._integrals(weights) * np.einsum("pkjk->kj", self._rows)).sum(axis=-1)

    def energies(self, weights: Complex, ridge: Array) -> Complex:
        """The Galerkin matrices of each target alone on the line, for each rate.

        The exponentials are nearly dependent. The coefficients that we want are not large, so
        raising the diagonal by each target's `ridge` changes results by about the same fraction.
        """
        integrals = self._integrals(weights)
        rates, targets, size, _ = integrals.shape
        half = np.empty((rates * targets, 2, size, size), complex)
        by_row = integrals.reshape(-1, size, 3).swapaxes(0, 1)
        np.matmul(by_row, self._rows, out=np.moveaxis(half, 0, 2))
        matrices = (half + half.swapaxes(-1, -2)).reshape(rates, targets, 2, size, size)
        diagonals = np.einsum("...ii->...i", matrices)
        diagonals += ridge[:, None, None] * diagonals.sum(axis=2, keepdims=True)
        return matrices
