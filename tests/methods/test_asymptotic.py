import math
from dataclasses import replace

import numpy as np
import pytest

from fhtstudy.methods.asymptotic.line import Asymptotic
from fhtstudy.methods.base import Points
from fhtstudy.methods.reference import Check
from fhtstudy.model.layouts.layout import Layout
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references
from tests.methods.oracle import principal_result


@pytest.mark.parametrize("case", references("mfht"), ids=label)
def test_matches_the_references(case):
    point, expected = (
        Point("asymptotic", layout_of(case), case["s"], case["eps"]),
        case["asymptotic"],
    )
    assert point("mean").value == pytest.approx(expected["mean"], rel=1e-12)
    assert point("profile", x=case["x"][:2]).value == pytest.approx(expected["profile"], rel=1e-12)


@pytest.mark.parametrize("s", [0.5 - 1e-12, 0.5 + 1e-12, 0.5 + 2.0**-53, 1e-15, 1 - 1e-15])
@pytest.mark.parametrize("layout", [SINGLE, THREE])
@pytest.mark.parametrize("eps", [0.05, 1e-60, 1e-300])
def test_loses_no_digits_next_to_the_poles(layout, s, eps):
    point, (mean, splitting) = Point("asymptotic", layout, s, eps), principal_result(layout, s, eps)
    assert point("mean").value == pytest.approx(mean, rel=1e-12)
    assert point("splitting").value == pytest.approx(splitting, abs=1e-12)


@pytest.mark.parametrize("s", [0.1, 0.3, 0.5, 0.7, 0.9])
def test_the_error_falls_like_eps_squared_or_slower_above_one_half(s):
    """Above 1/2, the masses lean into each other's field, which costs eps^(3 - 2s)."""
    sizes = np.array([1e-3, 1e-4, 1e-5])
    errors = [
        abs(
            Point("asymptotic", THREE, s, eps)("mean").value
            - Point("spectral", THREE, s, eps)("mean").value
        )
        for eps in sizes
    ]
    rate = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    assert rate == pytest.approx(min(2, 3 - 2 * s), abs=0.1)


@pytest.mark.parametrize("s", [1e-15, 0.05, 0.3, 0.5, 0.7, 0.95, 1])
@pytest.mark.parametrize("layout", [SINGLE, THREE, Layout([0.9995, -0.4], [1, 3])])
def test_the_composite_profile_holds_up_to_the_edge(layout, s):
    eps = 1e-3
    radii = np.array([-1, 1])[:, None] * eps * np.array(layout.sizes)
    x = np.ravel([layout.centers + radii * (1 + depth) for depth in (1e-9, 1e-4, 0.1, 3, 50)])
    exact = Point("spectral", layout, s, eps)
    true = exact("profile", x=x).value
    composite = Point("asymptotic", layout, s, eps, profile="composite")("profile", x=x).value
    assert composite == pytest.approx(true, abs=5e-3 * exact("mean").value)
    assert (composite > 0).all()
    if s <= 0.5 or s == 1:
        assert composite == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("start", [None, 0.5])
def test_the_law_is_exponential(start):
    point = Point("asymptotic", SINGLE, 0.2, 1e-4)
    mean = point("mean").value if start is None else point("profile", x=[start]).value[0]
    t, rate = mean * np.array([0.1, 1, 4]), np.array([0, 0.5, 3]) / mean
    expected = {
        "moments": [mean, 2 * mean**2, 6 * mean**3],
        "survival": np.exp(-t / mean),
        "pdf": np.exp(-t / mean) / mean,
        "quantiles": mean * np.log([2, 10]),
        "laplace": [1, 1 / 1.5, 1 / 4],
        "reset": [mean] * 3,
        "fastest": [mean, mean / 5],
    }
    for quantity, values in expected.items():
        found = point(quantity, start, t=t, rate=rate, level=[0.5, 0.9], searchers=[1, 5])
        assert found.value == pytest.approx(values)
        assert (found.error < 0.01 * found.value).all()
    assert point("best_reset_rate", start, rate=rate).value == 0
    assert point("best_reset_mfht", start, rate=rate).value == mean
    assert not point.reason


@pytest.mark.parametrize("layout", [SINGLE, THREE, Layout(np.arange(40) ** 1.1 / 30)])
def test_a_stack_settles_what_each_point_alone_would_call_ok(layout):
    orders, fills = [0.01, 0.3, 0.45, 0.5, 0.7, 0.999], [1e-100, 1e-4, 0.05, 0.3, 0.7, 1.1]
    s, eps = (grid.ravel() for grid in np.meshgrid(orders, layout.max_eps * np.array(fills)))
    (found,) = Asymptotic().means([Points(layout, s, eps)])
    assert not found.settled[eps > layout.max_eps].any()
    for i in np.flatnonzero(eps < layout.max_eps):
        point = Point("asymptotic", layout, s[i], eps[i])
        value, error = point("mean")
        assert found.settled[i] == (not point.reason)
        assert found.value[i] == pytest.approx(value, rel=1e-11)
        assert found.error[i] == pytest.approx(error, rel=1e-8)


def test_the_exact_law_checks_many_targets_where_that_is_affordable():
    """A lattice is a rescaled single target, so that gives the true value."""
    few, many = (Layout(np.arange(count) * 2 / count) for count in (64, 100_000))
    true = Point("spectral", SINGLE, 0.5, 1e-4)("reset", 0.25, rate=[20]).value / 64
    point = Point("asymptotic", few, 0.5, 1e-4 / 64)
    value, error = point("reset", 0.25 / 64, rate=[20 * 64])
    assert error == pytest.approx(abs(value - true), rel=1e-3)
    assert not Check(point.method, replace(point.problem, targets=many.targets(1e-9))).has_law


def test_the_law_is_offered_up_to_one_half():
    method = Point("asymptotic", SINGLE, 0.3, 0.02).method
    assert method.offers_at("survival", 0.5)
    assert not method.offers_at("moments", math.nextafter(0.5, 1))


@pytest.mark.parametrize(
    ("layout", "s", "eps", "quantity", "start", "words"),
    [
        (SINGLE, 0.3, 0.3, "mean", None, "cover over 25%"),
        (Layout([0, 0.03]), 0.3, 0.01, "mean", None, "gap is narrower"),
        (THREE, 0.95, 0.06, "mean", None, "next term"),
        (THREE, 0.9, 0.01, "profile", None, "profile=composite"),
        (THREE, 1, 0.02, "splitting", 0.0, "splitting probability"),
        (SINGLE, 0.4, 0.01, "survival", 0.012, "far from exponential"),
        (SINGLE, 0.3, 0.01, "fastest", None, "far from exponential"),
        (SINGLE, 0.01, 1e-200, "moments", None, "too large for a floating-point"),
    ],
)
def test_warns_outside_its_range(layout, s, eps, quantity, start, words):
    point = Point("asymptotic", layout, s, eps)
    point(quantity, start, x=[0.41251, 0.38749, 0.73499, 0.76501], t=[1], searchers=[100])
    assert words in point.reason
