"""Huang and Oberman's fractional Laplacian on a periodic lattice, through its symbol."""

import math

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.theory.line.green import even_polynomial, image_series

# Long arrays are worked through in pieces of this size, which stay in the processor's cache.
_PIECE = 1 << 14


def symbol(s: float, points: int) -> Array:
    """The eigenvalues of the operator on `points` nodes, in the order of a real FFT.

    An FFT of the weights would lose the small eigenvalues to cancellation. The weights are
    second differences of a power, so by Poisson summation the symbol at θ = πx is
    sin²(θ/2) times [the sum over n of |x + 2n|^(2s - 2), plus a constant], and the constant
    follows from the known sum of the weights, which is the symbol's mean.
    """
    exponent = 2 - 2 * s
    series = exponent * image_series(exponent + 1) if exponent else np.zeros(1)
    series *= math.pi**-exponent

    # The means over (0, 1) of 4 sin²(πx/2) x^p, from the Taylor series of the cosine.
    powers = np.append(-exponent, 2.0 * np.arange(1, len(series) + 1))
    even = 2.0 * np.arange(1, 18)
    taylor = -2 * np.cumprod(-(math.pi**2) / (even * (even - 1)))
    means = (1 / (powers[:, None] + even + 1)) @ taylor
    weight_sum = 4**s * math.gamma(s + 0.5) / (math.sqrt(math.pi) * math.gamma(2 - s))
    constant = (weight_sum - math.pi**-exponent * means[0] - series @ means[1:]) / 2

    values = np.zeros(points // 2 + 1)
    for first in range(1, len(values), _PIECE):
        x = np.arange(first, min(first + _PIECE, len(values)), dtype=np.float64) * (2 / points)
        total = (math.pi * x) ** -exponent + even_polynomial(series, x) + constant
        values[first : first + len(x)] = 4 * np.sin(math.pi / 2 * x) ** 2 * total
    return values * (points / 2) ** (2 * s)


class Convolver:
    """Applies circulant operators to arrays of `points` values.

    One long FFT falls out of the processor's cache and allocates as much again. So the values
    are folded into a table and transformed down its columns, and then along its rows a band at
    a time.
    """

    def __init__(self, points: int) -> None:
        rows = next(n for n in range(math.isqrt(points), 0, -1) if points % n == 0)
        columns, kept = points // rows, rows // 2 + 1
        self._points, self._shape = points, (rows, columns)
        self._spectrum = np.empty((kept, columns), dtype=complex)
        height = min(max(1, _PIECE // columns), kept)
        self._bands = [slice(top, top + height) for top in range(0, kept, height)]
        # A row's phase factors are those of its place in the band times those of the band.
        turn = np.arange(columns) * (-2j * math.pi / points)
        self._within = np.exp(np.arange(height)[:, None] * turn)
        self._of_band = np.exp(np.arange(0, kept, height)[:, None] * turn)
        self._twist = np.empty_like(self._within)

    def arrange(self, eigenvalues: Array) -> Array:
        """The multiplier for eigenvalues that are in the order of a real FFT."""
        rows, columns = self._shape
        every = np.concatenate((eigenvalues, eigenvalues[(self._points - 1) // 2 : 0 : -1]))
        return every.reshape(columns, rows).T[: len(self._spectrum)].copy()

    def __call__(self, multiplier: Array, values: Array, out: Array) -> Array:
        np.fft.rfft(values.reshape(self._shape), axis=0, out=self._spectrum)
        for band, phases in zip(self._bands, self._of_band, strict=True):
            part = self._spectrum[band]
            twist = np.multiply(self._within[: len(part)], phases, out=self._twist[: len(part)])
            part *= twist
            np.fft.fft(part, out=part)
            part *= multiplier[band]
            np.fft.ifft(part, out=part)
            part *= np.conjugate(twist, out=twist)
        np.fft.irfft(self._spectrum, self._shape[0], axis=0, out=out.reshape(self._shape))
        return out
