"""The minimum of curves whose tangents are known."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from fhtstudy.analysis.optimum.curve import Curve, Piece, minimise


def piece(function, low=0.0, high=1.0):
    return Piece(low, high, Chebyshev.interpolate(function, 24, [low, high]).coef)


def minimum(pieces, slopes, unit=None):
    return minimise(Curve.from_pieces(pieces), np.exp(np.array(slopes) / 2), unit)


def test_a_convex_curve_at_more_densities_than_are_taken_at_once():
    slopes = np.linspace(1, 70, 5000)
    found = minimum([piece(lambda s: np.exp(3 * s))], slopes)
    s = np.clip(np.log(slopes / 3) / 3, 0, 1)
    assert found.s == pytest.approx(s, abs=1e-10)
    assert found.rho == pytest.approx(
        np.exp(np.exp(3 * s) - np.exp(3) + (1 - s) * slopes), rel=1e-11
    )
    assert (found.s[0], found.s[-1], found.rho[-1]) == (0, 1, 1)
    assert 2 * np.log(found.transitions) == pytest.approx(3 * np.exp([0, 1.5, 3]), rel=1e-9)


def test_the_minimum_jumps_across_a_hump():
    """Two wells, at 0.3 and 0.8, on a slope of 1."""
    wells = piece(lambda s: s + 20 * (s - 0.3) ** 2 * (s - 0.8) ** 2)
    found = minimum([wells], [1 - 1e-3, 1 + 1e-3], unit=1.0)
    assert found.s == pytest.approx([0.3 - 1e-4, 0.8 + 1e-4], abs=1e-7)
    assert 2 * np.log(found.transitions[1]) == pytest.approx(1, abs=1e-5)


def test_the_minimum_rests_at_a_kink():
    pieces = [piece(lambda s: (s - 1) ** 2, 0, 0.375), piece(lambda s: (s + 0.25) ** 2, 0.375, 1)]
    found = minimum(pieces, [-1.5, -1, 0, 1, 1.5], unit=1.0)
    assert found.s == pytest.approx([0.25, 0.375, 0.375, 0.375, 0.5], abs=1e-6)
    assert found.rho[2] == pytest.approx(np.exp(0.625**2), rel=2e-6)
