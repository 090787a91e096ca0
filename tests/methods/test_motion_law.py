"""The exact law for any motion, against reference values, closed forms and its limits."""

import math

import numpy as np
import pytest
import scipy

from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.motion import Motion
from tests.methods.cases import SINGLE, Point, label, layout_of, references
from tests.methods.motion_oracle import by_waves, relocated, symbol

CASES = [
    case if case["s"] == 1 else pytest.param(case, marks=pytest.mark.slow)
    for case in references("motions")
]


def exact(layout, s, eps, law_tolerance=1e-7, **settings):
    return Point("spectral", layout, Motion(s, **settings), eps, law_tolerance=law_tolerance)


@pytest.mark.parametrize("case", CASES, ids=label)
def test_reference_values(case):
    settings = {**case["motion"], "reactivity": case["reactivity"] or math.inf}
    point = exact(layout_of(case), case["s"], case["eps"], **settings)
    for row, start in enumerate((None, case["start"])):
        moments = point("moments", start, orders=[1, 2]).value
        assert moments == pytest.approx(case["moments"][row], rel=1e-7)
        laplace = point("laplace", start, rate=[case["rate"]]).value
        assert laplace == pytest.approx(case["laplace"][row], abs=1e-7)
        # The later time from a uniform start, and the earlier from the other, since each is slow.
        value, error = point("survival", start, t=[case["t"][1 - row]])
        assert abs(value - case["survival"][row][1 - row]) < error + case["survival_accuracy"]
    assert not point.reason


@pytest.mark.parametrize(
    ("s", "settings", "start"),
    [
        (0.3, {"skew": 0.7}, 0.2),
        (0.8, {"skew": 0.7, "drift": 1.0}, 0.2),
        (0.6, {"cutoff": 0.2}, 0.5),
        (0.05, {"cutoff": 50.0, "diffusion": 0.1}, -0.5),
        (0.1, {"drift": -2.0, "cutoff": 0.5}, None),
        (0.2, {"skew": 0.5}, None),
        (0.4, {"reactivity": 7.0}, None),
        (0.4, {"reactivity": 7.0}, 0.1),
        (0.7, {"reactivity": 7.0, "skew": 0.5}, 0.125),
        (0.5, {"reactivity": 7.0, "skew": 0.5, "drift": 0.4}, -0.125),
        (0.1, {"reactivity": 7.0, "drift": 1.0}, -0.125),
        (0.2, {"reactivity": 7.0, "drift": 1.0, "diffusion": 1.0}, 0.125),
    ],
)
def test_the_density_at_time_zero_is_the_limit_of_the_transform(s, settings, start):
    point = exact(SINGLE, s, 0.125, 1e-4, **settings)
    success = point("laplace", start, rate=[1e8]).value
    atom = 0.125 if start is None and "reactivity" not in settings else 0
    assert point("pdf", start, t=[0]).value == pytest.approx(1e8 * (success - atom), rel=2e-3)


@pytest.mark.parametrize("settings", [{"drift": 1e-10}, {"skew": 0.3}], ids="-".join)
def test_the_law_is_exponential_as_s_tends_to_zero(settings):
    point = exact(SINGLE, 1e-15, 0.01, **settings)
    assert point("quantiles", level=[0.5]).value == pytest.approx(100 * math.log(1.98), rel=1e-7)
    assert not point.reason


def test_partial_absorption_leaves_no_atom():
    point = exact(SINGLE, 1.0, 0.25, reactivity=8.0)
    for start, density in ((None, 2), (0.1, 8), (0.5, 0)):
        assert point("survival", start, t=[0]).value == 1
        assert point("pdf", start, t=[0]).value == density
    assert point("quantiles", level=[1e-12]).value == pytest.approx(1e-12 / 2, rel=1e-6, abs=0)
    assert point("fastest", 0.1, searchers=[1e6]).value == pytest.approx(1e-6 / 8, rel=1e-7, abs=0)
    assert not point.reason


def test_the_best_reset_with_partial_absorption():
    point = exact(SINGLE, 1.0, 0.25, reactivity=8.0, drift=-1.0)
    # Ever faster resetting keeps a searcher in its target, or makes it be everywhere at once.
    for start, mean in ((0.1, 1 / 8), (None, 1 / 2)):
        assert point("best_reset_rate", start).value == math.inf
        assert point("best_reset_mfht", start).value == pytest.approx(mean, rel=1e-12)
        assert point("reset", start, rate=[1e12]).value == pytest.approx(mean, rel=1e-5)
    oracle = by_waves(point.problem.targets, point.problem.motion, 0.35, 1024, 24)
    best = scipy.optimize.minimize_scalar(oracle.reset, bounds=(0.1, 300))
    assert point("best_reset_rate", 0.35).value == pytest.approx(best.x, rel=1e-4)
    assert point("best_reset_mfht", 0.35).value == pytest.approx(best.fun, rel=1e-7)
    assert not point.reason


@pytest.mark.slow
def test_a_strong_wind_gives_the_inverse_gaussian_law():
    """The poles are as far from the real axis as a sheer delay would put them."""
    point, law = exact(SINGLE, 1.0, 0.1, drift=400.0), scipy.stats.invgauss(1 / 200, scale=1 / 2)
    t, level = np.array([1e-4, 2e-3, 2.5e-3, 3e-3, 0.1]), np.array([0.01, 0.5, 0.99])
    assert point("survival", 0.9, t=t).value == pytest.approx(law.sf(t), abs=1e-7)
    assert point("quantiles", 0.9, level=level).value == pytest.approx(law.ppf(level), rel=1e-7)
    fastest = scipy.integrate.quad(lambda t: law.sf(t) ** 20, 0, 4e-3, epsabs=1e-14)[0]
    assert point("fastest", 0.9, searchers=[20]).value == pytest.approx(fastest, rel=1e-7)
    assert not point.reason


@pytest.mark.parametrize(("drift", "warns"), [(30.0, False), (60.0, False), (3000.0, True)])
def test_the_pulses_of_a_searcher_that_laps_the_ring_are_seen_or_warned_of(drift, warns):
    point, t = exact(SINGLE, 1.0, 0.2, drift=drift, reactivity=2.0), np.array([0.5, 0.8])
    n = np.arange(-150, 151)
    killing = 2.0 * 0.2 * np.sinc(0.2 * (n[:, None] - n))
    generator = np.diag(symbol(point.problem.motion, np.pi * n)) + killing
    waves = np.exp(1j * np.pi * n * 0.5)
    decays, modes = np.linalg.eig(generator)
    weights = waves @ modes * np.linalg.solve(modes, n == 0)
    pdf = (np.exp(-np.outer(t, decays)) @ (weights * decays)).real
    value, error = point("pdf", 0.5, t=t)
    assert (abs(value - pdf) < error + 2e-8).all()
    assert bool(point.reason) == warns


@pytest.mark.slow
def test_a_step_in_survival_costs_digits_only_close_to_it():
    # A quarter of the searchers jump before the wind has taken them to the target.
    point, t = exact(SINGLE, 1e-15, 0.1, drift=2.0), np.array([0.2, 0.33, 0.3 - 1e-5])
    truth = relocated(1.8, 2.0, 0.6, t)
    assert point("survival", -0.7, t=t[:2]).value == pytest.approx(truth[:2], abs=1e-7)
    assert not point.reason
    value, error = point("survival", -0.7, t=t[2:])
    assert 1e-3 < abs(value - truth[2]) < 3 * error
    assert "the drift puts kinks into the law" in point.reason
    # A poor value beside the step must not drag down the later ones.
    t = 0.3 * np.array([0.998, 1.002, 1.02])
    value, error = point("survival", -0.7, t=t)
    assert (abs(value - relocated(1.8, 2.0, 0.6, t)) < 3 * error).all()
    value, error = point("quantiles", -0.7, level=[0.5])
    assert abs(value - 0.3) < error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{}, {"drift": 0.5, "reactivity": 30.0}], ids=["plain", "wind"]
)
def test_many_equally_spaced_targets_have_the_law_of_one(settings):
    count, s, level = 200, 0.7, [0.5]
    unit = count ** (-2 * s)
    scaled = Motion(s, **settings).at_density(1 / count).changed
    many = exact(Layout(np.arange(count) * 2 / count), s, 0.01 / count, **scaled)
    one = exact(SINGLE, s, 0.01, **settings)
    for name, power in (("quantiles", 1), ("moments", 2)):
        found = many(name, 0.4 / count, level=level, orders=[2]).value / unit**power
        assert found == pytest.approx(one(name, 0.4, level=level, orders=[2]).value, rel=1e-7)
    assert not many.reason
