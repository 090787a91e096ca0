"""The search at one density and the transitions, on times whose minima are known."""

import numpy as np
import pytest

from fhtstudy.analysis.optimum.section import Section
from fhtstudy.analysis.optimum.transitions import find_transitions
from fhtstudy.model.problem import Estimate


def section(log, noise=1e-12, kinked=False):
    rng = np.random.default_rng(0)

    def time(s):
        value = np.exp(log(max(s, 1e-15)))
        return Estimate(value * (1 + noise * rng.uniform(-1, 1)), noise * value)

    return Section(time, 20, kinked)


def two_wells(s, lead):
    """The narrow one is lower by `lead`, and lies between two orders of the scan."""
    return min((s - 0.2) ** 2, 30 * (s - 0.825) ** 2 - lead)


@pytest.mark.parametrize(
    ("log", "best"),
    [
        (lambda s: np.cosh(8 * (s - 0.337)), 0.337),
        (lambda s: (s - 0.002) ** 2, 0.002),
        (lambda s: (s - 0.9995) ** 2, 0.9995),
        (lambda s: -((s - 0.499) ** 2), 1),
        (lambda s: 90 * s - np.log(s), 1 / 90),
        (lambda s: abs(s - 0.4321) + s / 2, 0.4321),
        (lambda s: two_wells(s, 1e-4), 0.825),
        (lambda s: two_wells(s, -1e-4), 0.2),
    ],
)
def test_the_global_minimum_is_within_its_error(log, best):
    s, rho = section(log).least(5e-5)
    assert abs(s.value - best) <= s.error + 1e-9 < 1e-4
    assert abs(rho.value - np.exp(log(best) - log(1))) <= rho.error + 1e-9 * rho.value


def test_a_minimum_at_the_kink_of_a_skew_is_exact():
    s, rho = section(lambda s: abs(s - 0.5) + s**2 / 2, kinked=True).least(5e-5)
    assert s.value == 0.5
    assert rho.value == pytest.approx(np.exp(-0.875), rel=1e-10)


def test_the_error_reaches_every_order_that_may_be_the_best():
    assert section(lambda s: two_wells(s, 0)).least(5e-5)[0].error > 0.6
    s, _ = section(lambda s: 1e-3 * (s - 0.3) ** 2, noise=1e-5).least(5e-5)
    assert 1e-4 < abs(s.value - 0.3) < s.error


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        (lambda s, u: 2 * s**2 - 2 * s * (u + 3), [-3, -2, -1]),
        # A jump from 0 to 1, and a rest at 1/2.
        (lambda s, u: s * (1 - s) - s * (u + 3), [-3, -3, -3]),
        (lambda s, u: abs(s - 0.5) + s**2 - s * (u + 5), [-6, -3, -2]),
        # Never 0; and past 1/2 upwards, downwards and upwards again.
        (lambda s, u: -np.log(s) - s * (u + 1), [np.nan, -3, -2]),
        (lambda s, u: (s - 0.5 - 0.2 * np.sin(u + 1.5)) ** 2, [np.nan] * 3),
    ],
)
def test_transitions(log, expected):
    def at(density):
        return section(lambda s: log(s, np.log(density)), kinked=True)

    found, error = find_transitions(at, np.logspace(-5, 0, 6))
    np.testing.assert_allclose(found, np.exp(expected), rtol=3e-4)
    assert not (np.abs(found - np.exp(expected)) > error + 1e-12).any()
