"""The pieces of the Laplace transform, against plain sums over wave numbers."""

import mpmath
import numpy as np
import pytest
from scipy.special import gamma, jv

from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.plain.basis import overlaps
from fhtstudy.theory.line.plain.mixture import mixture
from fhtstudy.theory.line.plain.transform import transform
from fhtstudy.theory.line.ring import Ring, Starts
from fhtstudy.theory.line.search import LineSearch


@pytest.mark.parametrize("s", [1e-15, 0.01, 0.1, 0.25, 0.5, 0.9, 1 - 1e-12])
def test_the_mixture_has_the_symbol_of_the_resolvent(s):
    # The last angle puts a pole of the weight on the real line.
    angles = np.array([0, 1, 2.4, 3.1, min(np.pi * (1 - s), 3)])
    rates = np.outer([1e-9, 0.5, 40, 1e9], np.exp(1j * angles)).ravel()
    k = np.pi * np.array([0, 1, 2, 7, 1e3, 1e6])
    y, weights, constant = mixture(s, rates, 1e12)
    symbol = weights @ (2 / (y[:, None] + k**2 / y[:, None])) + 2 * np.outer(constant, k == 0)
    assert abs(symbol * (rates[:, None] + k ** (2 * s)) - 1).max() < 1e-9


def test_overlaps_where_the_exponents_meet():
    q = 3 + np.array([0, 1e-9, 0.69j, -0.71, 40 + 90j])
    pieces = np.linspace(0, 1, 9)
    for power, found in enumerate(overlaps(3.0, q)):
        truth = [
            mpmath.quad(lambda x, q=q, n=power: x**n * mpmath.exp(-3 * x - q * (1 - x)), pieces)
            for q in q
        ]
        assert found == pytest.approx(np.array(truth, complex), rel=1e-13, abs=0)


def by_wave_numbers(centers, radii, s, rate, x, modes=20, waves=20_000):
    """Galerkin's method in Jacobi modes, whose Fourier transforms are Bessel functions."""
    k, n, order = np.pi * np.arange(1, waves + 1), np.arange(modes)[:, None], 0.5 - s
    shapes = [1j**n * jv(n + order, k * r) / (k * r) ** order for r in radii]
    shapes = np.vstack(
        [shape * np.exp(1j * k * c) for shape, c in zip(shapes, centers, strict=True)]
    )
    masses = np.tile((n[:, 0] == 0) * 2**-order / gamma(1 + order), len(radii))
    # The terms fall like 1 / k², so twice the whole sum less its first half has the tail too.
    symbol = np.where(k > k[waves // 2 - 1], 2, 1) / (rate + k ** (2 * s))
    matrix = (shapes.real * symbol) @ shapes.real.T + (shapes.imag * symbol) @ shapes.imag.T
    density = np.linalg.solve(matrix + np.outer(masses, masses) / (2 * rate), masses)
    window = np.exp(-((6 * k / k[-1]) ** 4)) / (rate + k ** (2 * s))
    at_x = (shapes * np.exp(-1j * k * x)).real @ window + masses / (2 * rate)
    return density @ masses / (2 * rate), density @ at_x


@pytest.mark.slow
@pytest.mark.parametrize(("s", "rate"), [(0.3, 2.0), (0.6, -3 + 4j), (0.9, -1 + 0.1j)])
def test_the_transform_against_a_plain_sum(s, rate):
    ring = Ring(np.array([0.4, 0.6]), np.array([0.3, 0.7]))
    start = Starts(np.array([1]), np.array([0.2]), np.array([0.5]), np.array([False]))
    rates = np.array([rate + 0j])
    truths = by_wave_numbers([-0.5, 0.3], [0.2, 0.3], s, rate, 0.8)
    for where, atom, truth in zip((None, start), (0.5, 0), truths, strict=True):
        found = transform(ring, s, where, rates, 1e-9)
        assert atom + found.density.item() == pytest.approx(truth, rel=2e-5)
        assert 1 - rate * found.survival.item() == pytest.approx(truth, rel=2e-5)


@pytest.mark.parametrize("s", [1e-15, 0.2, 0.55, 0.99])
def test_the_bound_on_the_slowest_decay(s):
    # A target that the flight hardly sees lies where the mean time is longest.
    ring = Ring(np.array([1e-12, 0.4]), np.array([0.8, 0.8 - 1e-12]))
    search = LineSearch(ring, Motion(s), None)
    angles = np.pi * (np.arange(40) + 0.5) / 40
    circle = search.transform(-0.7 * search.decay * np.exp(1j * angles), 1e-9).survival
    before, last = ((circle * np.exp(-1j * power * angles)).real.mean() for power in (14, 15))
    assert 1.2 < 0.7 * before / last < 1.7
