"""The law of the hitting time by simulation, and resetting."""

import math

import numpy as np
import pytest

import fhtstudy as fht
from fhtstudy.methods import sampling
from fhtstudy.methods.sampling import Strategy
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.results.times import ALL_TIMES
from tests.methods.cases import LAW, SINGLE, THREE, Point, label, layout_of, references

QUICK_ROWS = [row for row in references("law") if row["eps"] == 0.05 and row["s"] <= 0.5]


@pytest.mark.parametrize("case", QUICK_ROWS[2::3], ids=label)
def test_matches_the_references(case):
    start = None if case["start"] == "uniform" else case["start"]
    grids = {name: case[name] for name in ("t", "rate", "level", "searchers")}
    point = Point("mc", layout_of(case), case["s"], 0.05, trials=2000, dt=case["moments"][0] / 3000)
    for quantity in LAW:
        value, error = point(quantity, start, **grids)
        assert (np.abs(value - case[quantity]) < 4 * error).all(), quantity


@pytest.mark.parametrize("start", [None, 0.7])
def test_resetting_is_exactly_that_of_a_walk_that_relocates(start):
    """Every step lands uniformly, and an attempt has room for a geometric number of them."""
    dt, covered, rate = 1e6, 0.2, np.array([1e-8, 3e-7, 2e-6])
    steps_on = np.exp(-rate * dt)
    success = covered * steps_on / (1 - (1 - covered) * steps_on)
    if start is None:
        success = covered + (1 - covered) * success
    point = Point("mc", SINGLE, 0.7, covered, trials=30_000, dt=dt)
    value, error = point("reset", start, rate=rate)
    assert (np.abs(value - (1 - success) / (rate * success)) < 4 * error).all()
    assert (error < 0.01 * value).all()


@pytest.mark.slow
def test_brownian_resetting_beside_a_lone_edge():
    """Evans and Majumdar's mean, (exp(d √r) - 1) / r, is least at r d² = 2.54."""
    distance, rate = 0.1, np.array([30, 254, 1500])
    point = Point("mc", SINGLE, 1, 0.05, trials=600, dt=3e-6)
    value, error = point("reset", 0.05 + distance, rate=rate)
    assert (np.abs(value - np.expm1(distance * np.sqrt(rate)) / rate) < 4 * error).all()
    assert point("best_reset_rate", 0.05 + distance, rate=rate).value == 254
    best, error = point("best_reset_mfht", 0.05 + distance, rate=rate)
    assert abs(best - 1.544139 * distance**2) < 4 * error


def test_the_best_rate_from_a_uniform_start_may_be_any_higher():
    point = Point("mc", SINGLE, 0.3, 0.2, dt=1e-3)
    assert point("best_reset_rate", rate=[1, 10]) == (10, math.inf)
    value, error = point("best_reset_mfht", rate=[1, 10])
    assert value == error == point("reset", rate=[10]).value[0]
    assert point("reset", rate=[0]).value[0] == point("mean").value
    assert not point.reason


def test_resetting_depends_on_the_seed_and_the_rate_alone(monkeypatch):
    monkeypatch.setattr(sampling, "_PART_EFFORT", 1e-3)

    def point():
        return Point("mc", THREE, 0.4, 0.05, trials=300, dt=1e-3)

    spread = point()
    parts = spread.solver.missing_parts([Strategy(0.0, 2.0)])
    assert len(parts) > 1
    spread.solver.finished.update((part, point().solver.run(part)) for part in parts[::-1])
    assert spread("reset", 0.0, rate=[2]).value[0] == point()("reset", 0.0, rate=[5, 2]).value[1]


@pytest.mark.parametrize(("s", "rate"), [(1, 1e4), (0.3, 1e5), (0.3, 1e300)])
def test_endless_resetting_is_refused(s, rate):
    solution = fht.solve(SINGLE, s, 0.05, "mc", trials=100, dt=1e-3 if s < 1 else 1e-5)
    with pytest.raises(fht.InputError, match=r"point_seconds.*lower (grid\.)?rate"):
        solution.reset(rate, 0.9)


@pytest.mark.parametrize("s", [0.05, 0.3, 0.6, 0.9, 1])
def test_the_predicted_attempts_follow_the_chance_of_success(s):
    exact, stepper = (
        Point("spectral", THREE, s, 0.02, law_tolerance=1e-4),
        Point("mc", THREE, s, 0.02).solver.stepper,
    )
    rates = np.array([0.1, 10, 300])
    for start in (None, -0.55, -0.1):
        predicted = [stepper.attempts(Strategy(start, rate)) for rate in rates]
        ratios = predicted * exact("laplace", start, rate=rates).value
        assert ratios.min() > 1 / 4
        assert ratios.max() < 30


def test_warns_where_resetting_magnifies_the_missed_hits():
    """The mean from the start is within its error, but with resetting it is far too long."""
    point = Point("mc", SINGLE, 1, 0.1, exact_law=False, trials=400, dt=6e-4)
    point("moments", 0.5, orders=[1])
    assert not point.reason
    value, error = point("reset", 0.5, rate=[225])
    assert value - (math.cosh(13.5) / math.cosh(7.5) - 1) / 225 > 3 * error
    assert "too coarse for resetting" in point.reason


def test_warns_where_steps_jump_a_shielded_target():
    point = Point("mc", Layout([0, 0.052], [1, 0.01]), 1, 0.05)
    point("splitting")
    assert "lower method.mc.dt" in point.reason


@pytest.mark.parametrize("exact_law", [True, False])
@pytest.mark.parametrize(
    ("s", "options", "quantity", "start", "grids", "words"),
    [
        (1, {"trials": 500}, "survival", 0.065, {"t": [5e-5]}, "lower method.mc.dt"),
        (0.3, {"dt": 0.01}, "reset", 0.5, {"rate": [50]}, "too coarse for resetting"),
        (0.3, {"dt": 0.01}, "quantiles", None, {"level": [0.999]}, "too few trials for a quantile"),
        (0.3, {"dt": 0.01}, "fastest", 0.5, {"searchers": [10**6]}, "the fastest of 1000000"),
    ],
)
def test_warns_outside_its_range(s, options, quantity, start, grids, words, exact_law):
    point = Point("mc", SINGLE, s, 0.05, exact_law=exact_law, **options)
    point(quantity, start, **grids)
    assert words in point.reason


@pytest.mark.parametrize(
    ("kind", "s", "eps", "options"),
    [
        ("asymptotic", 0.3, 0.01, {}),
        ("fd", 1, 0.05, {"points": 10_000}),
        ("mc", 0.5, 0.05, {"dt": 1e-4}),
    ],
)
def test_the_default_times_raise_no_warning(kind, s, eps, options):
    point = Point(kind, SINGLE, s, eps, **options)
    for quantity in point.method.offers & {"survival", "pdf"}:
        for start in (None, 0.5):
            assert not np.isnan(point(quantity, start, t=ALL_TIMES)).any()
    assert not point.reason
