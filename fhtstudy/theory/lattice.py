"""Huang and Oberman's fractional Laplacian on a periodic lattice, through its symbol."""

import math

import numpy as np
import scipy

from fhtstudy.model.geometry import Array
from fhtstudy.theory.green import even_polynomial, image_series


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
    for first in range(1, len(values), 1 << 14):
        x = np.arange(first, min(first + (1 << 14), len(values)), dtype=np.float64) * (2 / points)
        total = (math.pi * x) ** -exponent + even_polynomial(series, x) + constant
        values[first : first + len(x)] = 4 * np.sin(math.pi / 2 * x) ** 2 * total
    return values * (points / 2) ** (2 * s)


def convolve(multiplier: Array, values: Array) -> Array:
    spectrum = scipy.fft.rfft(values)
    spectrum *= multiplier
    return scipy.fft.irfft(spectrum, len(values), overwrite_x=True)
