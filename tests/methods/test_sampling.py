"""What mc and wos share."""

from dataclasses import dataclass

import numpy as np
import pytest

from fhtstudy.methods import sampling
from fhtstudy.methods.registry import METHODS
from fhtstudy.methods.sampling import SamplingMethod, SamplingSolver, Strategy
from fhtstudy.methods.solve import solve
from fhtstudy.methods.tally import Tally
from fhtstudy.model.errors import InputError
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.problem import Request
from tests.methods.cases import SINGLE, THREE, Point

QUICK = {"mc": {"trials": 300, "dt": 1e-3}, "wos": {"trials": 40_000}}
both = pytest.mark.parametrize("kind", QUICK)


@both
def test_numbers_depend_on_the_seed_and_the_point_alone(kind, monkeypatch):
    monkeypatch.setattr(sampling, "_PART_EFFORT", 1e-3)

    def point(layout=THREE, seed=0):
        return Point(kind, layout, 0.4, 0.05, seed, **QUICK[kind])

    spread, alone = point(), point()
    parts = spread.solver.missing_parts([Strategy(None), Strategy(0.0)])
    assert len(parts) >= 4
    for part in parts[::-1]:
        spread.solver.finished[part] = point().solver.run(part)
    assert spread("mean") == alone("mean")
    assert spread("profile", x=[0]).value[0] == alone("profile", x=[-0.3, 0]).value[1]
    assert point(Layout(THREE.centers[::-1], THREE.sizes[::-1]))("mean") == alone("mean")
    assert point(seed=1)("mean") != alone("mean")
    assert len({outcome.tobytes() for outcome in spread.solver.finished.values()}) == len(parts)


def test_pooled_tallies_are_the_tally_of_all_trials():
    times, hit = 1e6 + np.random.default_rng(0).random(100), np.arange(100) % 3
    pooled = Tally.pooled([Tally.of(times[:7], hit[:7], 3), Tally.of(times[7:], hit[7:], 3)])
    assert pooled.mean == pytest.approx(times.mean(), rel=1e-15)
    assert pooled.standard_error == pytest.approx(times.std(ddof=1) / 10, rel=1e-9)
    assert pooled.hits.tolist() == [34, 33, 33]


@pytest.mark.parametrize(("kind", "wanted"), [("mc", 0.02), ("wos", 0.003)])
def test_runs_until_the_relative_error_is_met_and_not_much_longer(kind, wanted):
    point = Point(kind, THREE, 0.3, 0.05, **QUICK[kind], relative_error=wanted)
    exact = Point("spectral", THREE, 0.3, 0.05)
    for quantity in ("mean", "profile"):
        value, error = point(quantity, x=[0])
        assert 0.7 * wanted < error / value <= wanted
        assert abs(value - exact(quantity, x=[0]).value) < 4 * error
    assert not point.reason


@both
def test_the_error_falls_like_the_root_of_the_trials(kind):
    trials = np.array([1000, 4000, 16_000])
    options = [QUICK[kind] | {"trials": n} for n in trials]
    errors = [Point(kind, THREE, 0.5, 0.05, **each)("mean").error for each in options]
    assert np.polyfit(np.log(trials), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.05)


@both
@pytest.mark.parametrize(
    ("layout", "eps", "options", "words"),
    [
        (THREE, 0.05, {"trials": 100, "relative_error": 1e-3, "max_trials": 200}, "max_trials"),
        (THREE, 0.05, {"trials": 10}, "too few trials"),
        (SINGLE, 0.99, {"trials": 300}, "too few trials"),
        (Layout([0, 1], [1e-15, 0.1]), 1, {"trials": 100}, "too small"),
    ],
)
def test_warns_when_the_standard_error_cannot_be_trusted(kind, layout, eps, options, words):
    point = Point(kind, layout, 0.5, eps, **QUICK[kind] | options)
    point("mean")
    assert words in point.reason


@both
@pytest.mark.parametrize("s", [0.5, 0.9])
def test_a_start_next_to_an_edge_is_right_or_warned_of(kind, s):
    for clearance in (1e-15, 1e-12, 1e-9, 1e-6, 1e-3):
        x = [0.05 + clearance]
        point = Point(kind, SINGLE, s, 0.05, **QUICK[kind])
        value, error = point("profile", x=x)
        exact = Point("spectral", SINGLE, s, 0.05)("profile", x=x).value
        assert point.reason or abs(value - exact) < 4 * error


@both
def test_endless_work_is_refused_with_a_method_that_would_do_it(kind):
    with pytest.raises(InputError, match=r"limits\.point_seconds.*Use method=spectral"):
        solve(SINGLE, 0.05, 1e-12, kind)


def test_mc_points_to_wos_where_that_is_quick():
    with pytest.raises(InputError, match="or method=wos"):
        solve(SINGLE, 0.6, 1e-12, "mc")


@both
def test_the_limit_on_time_can_be_moved(kind):
    with pytest.raises(InputError, match="point_seconds=1e-05"):
        solve(THREE, 0.3, 0.05, kind, limits={"point_seconds": 1e-5}, **QUICK[kind])
    assert solve(THREE, 0.3, 0.05, kind, limits={"point_seconds": 1}, **QUICK[kind]).status == 0


def test_a_stochastic_method_written_for_version_0_1_still_runs(monkeypatch):
    class WaitingSolver(SamplingSolver):
        def _simulate(self, rng, x):
            off = self.targets.locate(x).target < 0
            return off * rng.exponential(1 / self.targets.covered, len(x))

        def _tally(self, outcome):
            return sampling.Tally.of(outcome, np.zeros(len(outcome)), 1)

    @dataclass(frozen=True)
    class Waiting(SamplingMethod):
        kind, offers, largest_part = "waiting", frozenset({"mean", "profile"}), 300

        def solver(self, problem, seed):
            return WaitingSolver(problem, self, seed)

        def trial_seconds(self, problem):
            return 1e-7

    monkeypatch.setitem(METHODS, "waiting", Waiting)
    solution = solve(SINGLE, 1e-6, 0.1, "waiting")
    assert abs(solution.mean - 9) < 4 * solution.mean_error
    assert abs(solution.profile(0.5) - 10) < 4 * solution.profile_error(0.5)


def test_starts_leave_out_targets_and_repeats():
    point = Point("wos", SINGLE, 0.3, 0.05)
    request = Request(("profile", "splitting"), 2.5, {"x": np.array([-0.5, 0, 0.5])})
    assert point.method.strategies(point.problem, request) == [
        Strategy(None),
        Strategy(-0.5),
        Strategy(0.5),
    ]
