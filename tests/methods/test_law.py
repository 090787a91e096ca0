"""The exact law, against reference values, closed forms and its limits."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import zeta

from fhtstudy.model.layouts.layout import Layout
from fhtstudy.results.times import ALL_TIMES
from fhtstudy.theory.line.plain import transform
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references

QUANTITIES = ("moments", "survival", "pdf", "quantiles", "laplace", "reset", "fastest")
PROBABILITIES = ("survival", "laplace")
NEARLY_ONE = 1 - 2e-16


def exact(layout, s, eps, **options):
    return Point("spectral", layout, s, eps, **options)


def assert_matches(case):
    point = exact(layout_of(case), case["s"], case["eps"])
    start = None if case["start"] == "uniform" else case["start"]
    grids = {name: case[name] for name in ("t", "rate", "level", "searchers")}
    for name in QUANTITIES:
        allowed = 1e-7 + case["accuracy"][name]
        margins = {"abs": allowed} if name in PROBABILITIES else {"rel": allowed, "abs": 0}
        assert point(name, start, **grids).value == pytest.approx(case[name], **margins), name
    assert not point.reason


@pytest.mark.parametrize("case", references("law"), ids=label)
def test_reference_values(case):
    assert_matches(case)


def test_a_kernel_that_is_one_percent_wrong_fails(monkeypatch):
    right = transform.mixture

    def wrong(*arguments):
        found = right(*arguments)
        return found._replace(weights=1.01 * found.weights)

    monkeypatch.setattr(transform, "mixture", wrong)
    with pytest.raises(AssertionError, match="moments"):
        assert_matches(references("law")[4])


@pytest.mark.parametrize("case", references("reset"), ids=label)
def test_the_best_reset_rate(case):
    point = exact(layout_of(case), case["s"], case["eps"])
    for name, digits in (("best_reset_rate", 4e-4), ("best_reset_mfht", 1e-7)):
        assert point(name, case["start"]).value == pytest.approx(case[name], rel=digits)
    assert not point.reason


def direct_rate(s, eps, x):
    """The jump kernel, summed over the images of one target at 0."""
    scale = 4**s * s * math.gamma(s + 0.5) / (math.sqrt(math.pi) * math.gamma(1 - s))

    def kernel(y):
        return mpmath.zeta(1 + 2 * s, (x - y) / 2) + mpmath.zeta(1 + 2 * s, 1 - (x - y) / 2)

    return (
        scale * 2 ** (-1 - 2 * s) * float(mpmath.fp.quad(lambda y: float(kernel(y)), [-eps, eps]))
    )


def test_the_best_reset_next_to_a_tiny_target_scales_with_its_size():
    # At the smaller size the mean without resetting is lost in rounding.
    small, tiny = (exact(SINGLE, 0.9, eps) for eps in (1e-6, 1e-20))
    mean = small("best_reset_mfht", 3e-6).value * 1e-14**1.8
    assert tiny("best_reset_mfht", 3e-20).value == pytest.approx(mean, rel=1e-7, abs=0)
    assert not tiny.reason


def test_the_best_reset_rate_can_be_zero_or_infinite():
    point = exact(SINGLE, 0.1, 0.01)
    assert point("best_reset_rate", 0.8) == (0, 0)
    assert point("best_reset_mfht", 0.8).value == pytest.approx(point("profile", x=[0.8]).value[0])
    assert point("best_reset_rate", 0.05) == (math.inf, 0)
    assert point("best_reset_mfht", 0.05).value == pytest.approx(1 / direct_rate(0.1, 0.01, 0.05))
    assert (point("best_reset_rate").value, point("best_reset_mfht").value) == (math.inf, 0)
    # A flight that forgets its start gains nothing, and no rate is better than another.
    assert exact(SINGLE, 1e-15, 0.01)("best_reset_rate", 0.05) == (0, math.inf)
    assert not point.reason


@pytest.mark.parametrize("s", [1.0, NEARLY_ONE])
def test_resetting_next_to_a_lone_brownian_edge(s):
    point, distance = exact(SINGLE, s, 0.1), 0.01
    rate = np.array([1e3, 1e4, 1e5])
    # Evans and Majumdar, arXiv:1102.2704.
    means = np.expm1(distance * np.sqrt(rate)) / rate
    assert point("reset", 0.11, rate=rate).value == pytest.approx(means, rel=1e-7)
    assert point("best_reset_rate", 0.11).value * distance**2 == pytest.approx(2.53964, rel=3e-6)
    assert point("best_reset_mfht", 0.11).value / distance**2 == pytest.approx(1.544139, rel=1e-6)


@pytest.mark.parametrize("s", [1.0, NEARLY_ONE])
@pytest.mark.parametrize("start", [None, 0.55])
def test_brownian_motion_follows_its_sine_series(s, start):
    point, t = exact(THREE, s, 0.02), np.geomspace(2e-4, 0.1, 12)
    gaps, n = point.problem.targets.gaps[:, None], np.arange(1.0, 400, 2)
    weights = 4 * gaps / (np.pi * n) ** 2
    if start:
        gaps = gaps[1:2]
        weights = 4 / (np.pi * n) * np.sin(np.pi * n * (start - 0.425) / gaps)
    rates, weights = ((np.pi * n / gaps) ** 2).ravel(), weights.ravel()
    decays = np.exp(-np.outer(t, rates))
    for name, truth in (("survival", decays @ weights), ("pdf", decays @ (weights * rates))):
        value, error = point(name, start, t=t)
        assert (abs(value - truth) <= error + 1e-13 * truth.max()).all()
    moments = [math.factorial(m) * weights @ rates**-m for m in (2, 3)]
    assert point("moments", start, orders=[2, 3]).value == pytest.approx(moments, rel=1e-7)


def test_brownian_motion_keeps_its_digits_at_early_times():
    point, t = exact(SINGLE, 1.0, 0.1), np.array([1e-4, 1e-3])
    pdf = 0.3 / np.sqrt(4 * np.pi * t**3) * np.exp(-0.09 / (4 * t))
    assert point("pdf", 0.4, t=t).value == pytest.approx(pdf, rel=1e-11, abs=0)
    level = math.erfc(0.3 / (2 * math.sqrt(1e-4)))
    assert point("quantiles", 0.4, level=[level]).value == pytest.approx(1e-4, rel=1e-8)
    first = mpmath.quad(
        lambda t: mpmath.exp(1e15 * mpmath.log1p(-mpmath.erfc(0.15 / mpmath.sqrt(t)))),
        mpmath.linspace(0, 1e-3, 21),
    )
    assert point("fastest", 0.4, searchers=[1e15]).value == pytest.approx(float(first), rel=1e-7)
    assert not point.reason


@pytest.mark.parametrize("s", [1e-15, 5e-324])
@pytest.mark.parametrize(("start", "eps"), [(None, 0.1), (0.1, 1e-12)])
def test_the_law_is_exponential_as_s_tends_to_zero(s, start, eps):
    point, covered = exact(THREE, s, eps), 3.75 * eps
    outside = 1 if start else 1 - covered
    t, rate = np.array([0, 1e-9, 1, 20]) / covered, covered * np.array([0, 1, 1e6])
    level, searchers = np.array([0.5, 1 - 1e-9]), np.array([1, 30])
    success = 1 - outside * rate / (rate + covered)
    truths = {
        "moments": outside * np.array([1, 2, 6]) / covered ** np.arange(1, 4),
        "survival": outside * np.exp(-covered * t),
        "pdf": outside * covered * np.exp(-covered * t),
        "quantiles": np.log(outside / (1 - level)) / covered,
        "laplace": success,
        "reset": outside / (rate + covered) / success,
        "fastest": outside**searchers / (covered * searchers),
    }
    for name, truth in truths.items():
        found = point(name, start, t=t, rate=rate, level=level, searchers=searchers).value
        assert found == pytest.approx(truth, rel=1e-7, abs=0), name
    assert not point.reason


@pytest.mark.parametrize(
    ("s", "rate"),
    [
        (0.25, 0.0956431),
        pytest.param(0.5, 0.158384, marks=pytest.mark.slow),
        pytest.param(0.75, 0.189437, marks=pytest.mark.slow),
    ],
)
def test_the_earliest_hits_are_direct_jumps(s, rate):
    point, kappa = exact(SINGLE, s, 0.05), direct_rate(s, 0.05, 0.5)
    assert kappa == pytest.approx(rate, rel=4e-6)
    found = [
        *point("pdf", 0.5, t=[0, 5e-324, 1e-14]).value,
        *1 / point("reset", 0.5, rate=[1e14, 1e300]).value,
        *1e-200 / point("quantiles", 0.5, level=[1e-200]).value,
        *1e-15 / point("fastest", 0.5, searchers=[1e15]).value,
    ]
    assert found == pytest.approx([kappa] * 7, rel=1e-7)
    assert not point.reason


def test_the_earliest_hits_from_a_uniform_start():
    # Above 1/2 each edge takes what lies within the flight's running maximum, whose mean is known.
    s, t = 0.8, np.array([1e-25, 1e-200])
    pdf = math.gamma(1 - 0.5 / s) / math.pi * t ** (0.5 / s - 1)
    assert exact(SINGLE, s, 0.05)("pdf", t=[0, *t]).value == pytest.approx([math.inf, *pdf], 1e-7)
    # Below, the rate is the energy of the target's indicator.
    s, n = 0.1, np.arange(1, 400_001)
    terms = 2 * np.sin(0.05 * np.pi * n) ** 2 * (np.pi * n) ** (2 * s - 2)
    energy = terms.sum() + np.pi ** (2 * s - 2) * zeta(2 - 2 * s, n[-1] + 0.5)
    assert exact(SINGLE, s, 0.05)("pdf", t=[0, 1e-14]).value == pytest.approx(energy, rel=1e-7)


@pytest.mark.parametrize("s", [0.2, 0.5, 0.9])
def test_a_start_next_to_an_edge_obeys_sparre_andersen(s):
    distance = 2.0**-50
    t = (2.0**-25) ** (2 * s)
    survival = exact(SINGLE, s, 0.25)("survival", 0.25 + distance, t=[t]).value
    # The next term is smaller by the time that the flight takes to leave the start, or the edge.
    leading = distance**s / (math.gamma(1 + s) * math.sqrt(math.pi * t))
    assert survival == pytest.approx(leading, rel=3 * max(t, 1e-4))


# The rate at s = 1/2 is from Kulczycki, Kwaśnicki, Małecki and Stós, arXiv:0906.3113.
@pytest.mark.parametrize(
    ("s", "slowest"), [(0.25, 0.9701654187), (0.5, 1.1577738837), (0.75, 1.5975035457)]
)
def test_the_tail_in_a_lone_gap(s, slowest):
    half = 2.0**-20
    point, t = exact(SINGLE, s, 1 - half), [16 / slowest * half ** (2 * s)]
    hazard = point("pdf", t=t).value / point("survival", t=t).value
    assert hazard * half ** (2 * s) == pytest.approx(slowest, rel=1e-7)
    assert not point.reason


@pytest.mark.parametrize(("s", "start"), [(0.01, 0.06), (0.3, None), (0.5, None), (0.99, 0.5)])
def test_the_default_times_are_in_order_and_give_no_warning(s, start):
    point = exact(SINGLE, s, 0.05)
    survival, pdf = (point(name, start, t=ALL_TIMES).value for name in ("survival", "pdf"))
    assert (survival[0], survival[-1]) == (1 if start else 0.95, 0)
    assert (np.diff(survival) <= 0).all()
    assert (pdf >= 0).all()
    t = ALL_TIMES[1:]
    assert (t * pdf[1:]).sum() * math.log(10) / 20 == pytest.approx(survival[0], abs=1e-7)
    assert not point.reason


def test_a_value_does_not_depend_on_the_rest_of_its_grid():
    grid = np.array([30, 1e-9, 0, 0.2, 1e-4, 1e7, 0.2])
    for name in ("survival", "pdf", "reset"):
        together = exact(SINGLE, 0.7, 0.01)(name, 0.3, t=grid, rate=grid)
        for value, error, one in zip(*together, grid, strict=True):
            alone = exact(SINGLE, 0.7, 0.01)(name, 0.3, t=[one], rate=[one])
            assert abs(alone.value[0] - value) <= error


def test_the_atom_of_a_uniform_start():
    point = exact(SINGLE, 0.6, 0.25)
    assert point("quantiles", level=[0.1, 0.25]).value.tolist() == [0, 0]
    assert point("laplace", rate=[0, 1e308]).value.tolist() == [1, 0.25]
    assert point("fastest", searchers=[1e15]).value == 0
    assert point("survival", t=[0, 1e308]).value.tolist() == [0.75, 0]
    assert not point.reason


def test_the_law_is_smooth_across_one_half():
    medians = [
        exact(SINGLE, 0.5 + step, 1e-12)("quantiles", 1e-6, level=[0.5]).value[0]
        for step in (-1e-6, 0, 1e-15, 1e-6)
    ]
    assert medians[1:3] == pytest.approx([(medians[0] + medians[3]) / 2] * 2, rel=1e-7)


@pytest.mark.parametrize(
    ("layout", "s", "eps", "start"),
    [
        (SINGLE, 0.45, 1 - 1e-14, 1.0),
        (THREE, 0.9, THREE.max_eps * (1 - 1e-12), 0.0),
        (THREE, 0.02, 1e-59, 0.0),
        (Layout([0, 1e-9, 3e-9, 0.5]), 0.45, 1e-12, 2e-9),
        (Layout([0, 0.5, -0.6], [1, 1e-11, 1e-3]), 0.9, 0.1, 0.49),
    ],
    ids=["covered", "touching", "tiny", "cluster", "unequal"],
)
def test_extreme_layouts_have_the_exact_mean(layout, s, eps, start):
    point = exact(layout, s, eps)
    value, error = point("moments", start, orders=[1])
    assert not point.reason
    assert abs(value - point("profile", x=[start]).value) < error


def test_short_of_the_tolerance_the_error_and_a_warning_say_so():
    # The mean is 1e-10 of that from afar, and is lost in rounding to that degree.
    point, distance = exact(SINGLE, NEARLY_ONE, 0.25), 2.0**-33
    value, error = point("moments", 0.25 + distance, orders=[1])
    assert abs(value - distance * (1.5 - distance) / 2) < error < 1e-2 * value
    assert "raise method.spectral.law_tolerance" in point.reason

    with pytest.raises(ArithmeticError, match=r"raise grid\.eps"):
        exact(SINGLE, 0.5, 1e-70)("moments")


@pytest.mark.parametrize("count", [12, pytest.param(100, marks=pytest.mark.slow)])
def test_equally_spaced_targets_are_one_target_on_a_shorter_period(count):
    s, t = 0.7, np.array([0.3, 3])
    many = exact(Layout(np.arange(count) * 2 / count), s, 0.01 / count)
    found = many("survival", 0.4 / count, t=t / count ** (2 * s)).value
    assert found == pytest.approx(exact(SINGLE, s, 0.01)("survival", 0.4, t=t).value, abs=1e-8)
    assert not many.reason


@pytest.mark.parametrize(("s", "start"), [(0.1, 0.1), (0.25, 0.02), (0.5, 0.4), (0.9, 0.0101)])
def test_no_rate_on_a_fine_scan_beats_the_best(s, start):
    point = exact(SINGLE, s, 0.01)
    best = point("best_reset_mfht", start).value
    scan = point("reset", start, rate=np.geomspace(1e-3, 1e9, 121)).value
    assert best * (1 - 1e-7) <= scan.min() <= best * 1.01
