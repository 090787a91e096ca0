import math
from fractions import Fraction

import numpy as np
import pytest
import scipy

from fhtstudy.methods.spectral import Spectral
from fhtstudy.methods.spectral.line.fits import Fit, converge
from fhtstudy.methods.spectral.line.sides import Side
from fhtstudy.model.geometry import wrap
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Problem
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references
from tests.methods.oracle import Collocation

ORDERS = [0.001, 0.3, 0.5 - 1e-12, 0.5, 0.62, 0.9, 1 - 1e-9]


@pytest.mark.parametrize("case", references("mfht"), ids=label)
def test_matches_the_references(case):
    point, exact = Point("spectral", layout_of(case), case["s"], case["eps"]), case["exact"]
    assert point("mean").value == pytest.approx(exact["mean"], rel=1e-10)
    assert point("splitting").value == pytest.approx(exact["splitting"], rel=1e-10)
    profile = point("profile", x=case["x"]).value
    assert profile == pytest.approx(exact["profile"], rel=0, abs=1e-8 * exact["mean"])
    assert not point.reason


# A layout, its eps, the modes that the oracle needs, and starts far from and next to an edge.
HARD = {
    "thirtyfold": (
        Layout([0, 0.4, 0.75], [1, 30, 1.5]),
        1e-12,
        2,
        [-0.5, 1e-12 + 1e-26, 0.4 + 3.1e-11],
    ),
    "tiny_and_huge": (Layout([0, 0.9], [1e-12, 0.1]), 1, 10, [0.1, 2e-12, 0.8 - 1e-5]),
    "cluster_on_the_seam": (Layout([1 - 9e-12, -1 + 9e-12, -0.5], [1, 2, 1.5]), 1e-12, 9, [0, 1]),
    "tiniest_cluster": (Layout([0, 2e-29], [1, 2]), 1e-30, 9, [0.1, 5e-30, -1.1e-30]),
}


@pytest.mark.parametrize("s", [0.001, 0.5 + 1e-12, 0.6, 0.99])
@pytest.mark.parametrize("name", HARD)
def test_matches_a_collocation_in_sixty_digits(name, s):
    layout, eps, modes, x = HARD[name]
    point, exact = Point("spectral", layout, s, eps), Collocation(layout, s, eps, modes)
    assert point("mean").value == pytest.approx(exact.mean, rel=1e-10)
    assert point("profile", x=x).value == pytest.approx(exact.profile(x), abs=1e-8 * exact.mean)
    for start in (None, *x[:2]):
        assert point("splitting", start).value == pytest.approx(exact.splitting(start), abs=1e-10)
    assert not point.reason


CROWDED = {
    "gap_of_a_hundredth": (Layout([0.9, -0.899], [1, 1]), 0.1),
    "thirtyfold_neighbours": (Layout([0, 0.313], [0.3, 0.01]), 1),
    "mostly_covered": (Layout([0, 0.98], [0.6, 0.3]), 1),
    "wide": (SINGLE, 0.8),
}


@pytest.mark.parametrize("s", ORDERS)
@pytest.mark.parametrize("name", CROWDED)
def test_the_targets_and_the_gaps_give_one_answer(name, s):
    """The two sides solve different equations, so the one that is not chosen is a check."""
    point = Point("spectral", CROWDED[name][0], s, CROWDED[name][1])
    targets, mean = point.problem.targets, point("mean").value
    shares = np.array([1e-4, 0.02, 0.5, 1 - 1e-4])[:, None]
    x = wrap(targets.centers + targets.radii + shares * targets.gaps).ravel()
    other = Side(point.problem, Spectral(1e-13), not point.solver._mean_fit.side.on_gaps)
    check = Fit(other, other.first_counts(pointwise=True))
    assert mean == pytest.approx(check.mean, rel=1e-10, abs=0)
    assert point("profile", x=x).value == pytest.approx(check.profile(x), rel=0, abs=1e-8 * mean)
    assert not point.reason


@pytest.mark.parametrize("s", [0.1, 0.5, 0.9])
def test_splitting_between_nearly_touching_targets(s):
    """Against more modes, and against the masses of the system for the mean."""
    point = Point("spectral", Layout([0, 0.151], [0.1, 0.05]), s, 1)
    fine = Point("spectral", Layout([0, 0.151], [0.1, 0.05]), s, 1, tolerance=1e-15)
    for start in (None, 0.1003, -0.5):
        values = point("splitting", start).value
        assert values == pytest.approx(fine("splitting", start).value, rel=0, abs=1e-10)
    masses = converge(Side(point.problem, Spectral(1e-14), on_gaps=False), pointwise=True)
    expected = masses.expansion.by_interval(masses.masses) / 2
    assert point("splitting").value == pytest.approx(expected, rel=0, abs=1e-10)
    assert not point.reason


@pytest.mark.parametrize("s", [0.05, 0.5, 0.95])
def test_a_narrow_gap_has_getoors_exit_time(s):
    half = 2.0**-14
    x = 1 - half * np.array([0, 0.5, 1 - 2.0**-20])
    expected = (half**2 - (1 - x) ** 2) ** s / math.gamma(1 + 2 * s)
    # The gap's images act on it as a constant, times the integral of the time over the gap.
    images = math.sin(math.pi * s) / math.pi * scipy.special.zeta(1 + 2 * s) / 4**s
    expected /= 1 - images * half ** (1 + 2 * s) * scipy.special.beta(0.5, 1 + s)
    profile = Point("spectral", SINGLE, s, 1 - half)("profile", x=x).value
    assert profile == pytest.approx(expected, rel=5e-13, abs=0)


@pytest.mark.slow
def test_a_thousand_targets_are_a_rescaled_pair():
    """Binary fractions keep the pattern exactly periodic."""
    s, pairs, pattern = 0.6, 512, np.array([0, 0.75])
    centers = (2 * np.arange(pairs)[:, None] + pattern).ravel() / pairs
    many = Point("spectral", Layout(centers, [1, 2] * pairs), s, 1e-3 / pairs)
    pair = Point("spectral", Layout(pattern, [1, 2]), s, 1e-3)
    mean = pair("mean").value
    assert many("mean").value * pairs ** (2 * s) == pytest.approx(mean, rel=1e-10)
    splitting = many("splitting").value * pairs
    assert splitting == pytest.approx(np.tile(pair("splitting").value, pairs), abs=1e-10 * pairs)
    x = np.array([0.0011, 1.5])
    profile = many("profile", x=x / pairs).value * pairs ** (2 * s)
    assert profile == pytest.approx(pair("profile", x=x).value, abs=1e-8 * mean)
    assert not many.reason


@pytest.mark.parametrize(
    ("count", "s", "eps"),
    [
        (32, 0.7, 1e-12),
        (64, 0.713, 1e-12),
        (128, 0.6, 1e-12),
        (128, 1 - 1e-7, 1e-12),
        (400, 0.9, 1e-17),
        (400, 0.99, 1e-9),
    ],
)
def test_the_error_allows_for_rounding_where_many_targets_make_the_mean_tiny(count, s, eps):
    """Equal targets, evenly spaced, are one target on a shorter period."""
    exact = Collocation(SINGLE, s, eps, 2).mean / count ** (2 * s)
    point = Point("spectral", Layout((2 * np.arange(count) + 1) / count - 1), s, eps / count)
    value, error = point("mean")
    assert value == pytest.approx(exact, rel=0, abs=2 * error)
    assert error < 1.5e-10 * exact


def test_the_brownian_error_allows_for_the_rounding_of_a_narrow_gap():
    size, eps = 3.0, 0.3333
    value, error = Point("spectral", Layout([0], [size]), 1, eps)("mean")
    exact = (2 - 2 * Fraction(size) * Fraction(eps)) ** 3 / 24
    assert 1e-13 < abs(value - exact) / exact < error / exact < 1e-10


@pytest.mark.parametrize("on_gaps", [False, True])
def test_converges_geometrically_at_the_rate_of_the_nearest_singularity(on_gaps):
    problem = Problem(Layout([0, 1], [1, 1]).targets(0.06 if on_gaps else 0.44), Motion(0.4))
    side, counts = Side(problem, Spectral(), on_gaps), np.arange(4, 12)
    exact = Point("spectral", SINGLE, 0.4, 2 * problem.targets.radii[0])("mean").value / 2**0.8
    errors = [abs(Fit(side, np.array([n, n])).mean - exact) for n in counts]
    rate = 2 * math.acosh(1 + 0.12 / 0.44)
    assert -np.polyfit(counts, np.log(errors), 1)[0] == pytest.approx(rate, rel=0.15)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-12])
def test_meets_the_tolerance_asked_for(tolerance):
    for case in references("mfht")[18:24]:
        point = Point("spectral", THREE, case["s"], case["eps"], tolerance=tolerance)
        assert point("mean").value == pytest.approx(case["exact"]["mean"], rel=tolerance, abs=0)
        assert not point.reason


@pytest.mark.parametrize("quantity", ["mean", "profile", "splitting"])
def test_warns_when_short_of_modes(quantity):
    point = Point("spectral", Layout([0, 0.2001]), 0.6, 0.1, max_unknowns=8)
    point(quantity, x=[0.5])
    assert f"in the {quantity}" in point.reason
    assert "raise method.spectral.max_unknowns" in point.reason


def test_warns_when_rounding_is_the_limit():
    point = Point("spectral", THREE, 0.3, 0.05, tolerance=1e-17)
    point("mean")
    assert "rounding allows no better" in point.reason
