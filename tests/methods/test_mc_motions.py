"""The simulation of a drift, a Brownian part, skewed and cut-off jumps, and partial absorption."""

import math

import numpy as np
import pytest

from fhtstudy.methods.sampling import Strategy
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.increments import exponent
from tests.methods.cases import SINGLE, THREE, Point
from tests.methods.motion_oracle import by_waves, stepped_times, symbol

MOTIONS = [
    Motion(0.3, drift=1.0),
    Motion(0.1, diffusion=0.02),
    Motion(0.8, skew=0.5),
    Motion(0.5, cutoff=0.3),
    Motion(0.6, reactivity=20.0),
    Motion(0.35, drift=-0.5, diffusion=0.01, skew=-0.6, reactivity=50.0),
]


def named(motion):
    return "-".join([f"s{motion.s}", *motion.changed])


@pytest.mark.parametrize("s", [0.01, 0.3, 0.5, 0.9, 1])
@pytest.mark.parametrize(
    "settings",
    [{"skew": 0.8}, {"cutoff": 0.05}, {"cutoff": 3.0, "drift": -0.7}, {"diffusion": 0.2}],
    ids="-".join,
)
def test_a_path_has_the_characteristic_function_of_its_motion(s, settings):
    motion, k, spans = Motion(s, **settings), np.pi * np.array([1, 3, 10, 100]), (3e-3, 0.4)
    assert exponent(motion, k) == pytest.approx(symbol(motion, k), rel=1e-4)
    t = np.append(0, np.tile(spans, 5000).cumsum())
    moves = np.diff(Point("mc", SINGLE, motion, 0.05)("path", 0.5, t=t).value).reshape(-1, 2)
    for span, found in zip(spans, moves.T, strict=True):
        waves = np.exp(1j * np.outer(k, found))
        miss = abs(waves.mean(axis=1) - np.exp(-span * symbol(motion, k)))
        assert (miss < 4 * waves.std(axis=1) / math.sqrt(len(found)) + 1e-3).all()


@pytest.mark.parametrize("motion", MOTIONS, ids=named)
def test_is_exactly_the_walk_with_its_step(motion):
    layout, dt = Layout([0.98, -0.5], [1, 2]), 0.02
    x, times = stepped_times(layout.targets(0.04), motion, dt, 4000)
    point = Point("mc", layout, motion, 0.04, trials=10_000, dt=dt)
    value, error = point("mean")
    assert abs(value - times.mean()) < 4 * error < 0.06 * value
    value, error = point("profile", x=[-0.3, -0.48])
    assert (abs(value - np.interp([-0.3, -0.48], x, times)) <= 4 * error + 1e-6).all()


def test_a_searcher_that_stays_in_its_target_lasts_an_exponential_time():
    point = Point("mc", SINGLE, Motion(1.0, reactivity=4000.0), 0.9, trials=20_000, dt=2e-4)
    t = np.array([1e-4, 3e-4, 7e-4])
    value, error = point("survival", 0.0, t=t)
    assert (abs(value - np.exp(-4000 * t)) < 4 * error).all()
    # Nor can resetting change that, however coarse the step.
    value, error = point("reset", 0.0, rate=[1e4])
    assert abs(value - 1 / 4000) < 4 * error


@pytest.mark.parametrize(
    "start", [None, *(pytest.param(x, marks=pytest.mark.slow) for x in (0.1, 0.41))]
)
def test_the_whole_law_with_all_the_settings_at_once(start):
    motion = MOTIONS[-1]
    point = Point("mc", THREE, motion, 0.05, trials=2000, dt=5e-4)
    oracle = by_waves(point.problem.targets, motion, start, 256, 16)
    grids = {
        "moments": ("orders", [1, 2]),
        "survival": ("t", [0.05, 0.5]),
        "quantiles": ("level", [0.3, 0.9]),
        "fastest": ("searchers", [3]),
        "reset": ("rate", [4.0]),
    }
    for name, (axis, grid) in grids.items():
        value, error = point(name, start, **{axis: grid})
        assert (abs(value - getattr(oracle, name)(np.array(grid))) < 4 * error).all(), name


@pytest.mark.parametrize("motion", MOTIONS, ids=named)
def test_the_predicted_bias_is_the_true_one(motion):
    """For steps of 0.1 and 3 times the time that it takes to cross a radius."""
    exact, ratios = Point("spectral", SINGLE, motion, 0.04), []
    starts = [0.2] if motion.reactivity == math.inf else [0.2, 0.01]
    means = [exact("mean").value, *exact("profile", x=starts).value]
    for coarseness in (0.1, 3):
        dt = coarseness / abs(symbol(motion, 1 / 0.04))
        x, times = stepped_times(exact.problem.targets, motion, dt, 4000)
        solver = Point("mc", SINGLE, motion, 0.04, dt=dt).solver
        true = np.array([times.mean(), *np.interp(starts, x, times)]) - means
        ratios += list([solver.bias(start) for start in (None, *starts)] / true)
    print(f"predicted over true bias, {named(motion)}: {min(ratios):.2f} to {max(ratios):.2f}")
    assert min(ratios) > 0.7
    assert max(ratios) < 2.2


@pytest.mark.parametrize("motion", MOTIONS[::5], ids=named)
def test_warns_of_a_coarse_step_alone(motion):
    fine, coarse = (Point("mc", THREE, motion, 0.05, trials=500, dt=dt) for dt in (2e-4, 0.2))
    for point in (fine, coarse):
        point("mean"), point("splitting", 0.1)
    assert not fine.reason
    assert "too coarse for the target" in coarse.reason
    assert "use method=spectral" in coarse.reason


@pytest.mark.parametrize("motion", MOTIONS, ids=named)
def test_the_predicted_effort_follows_the_exact_law(motion):
    exact = Point("spectral", THREE, motion, 0.02, law_tolerance=1e-3)
    stepper, rates = Point("mc", THREE, motion, 0.02).solver.stepper, np.array([10, 300])
    assert 1 / 3 < stepper.rough_mean() / exact("mean").value < 3
    predicted = [stepper.attempts(Strategy(-0.1, rate)) for rate in rates]
    ratios = predicted * exact("laplace", -0.1, rate=rates).value
    assert ratios.min() > 1 / 4
    assert ratios.max() < 30


def test_trials_are_cut_into_the_same_parts_in_every_release():
    strategies = [Strategy(None), Strategy(0.1, 3.0), Strategy(0.41, 30.0)]
    solvers = [Point("mc", THREE, motion, 0.05, trials=10**4, dt=1e-4).solver for motion in MOTIONS]
    sizes = [[one.missing_parts([each])[0].trials for each in strategies] for one in solvers]
    assert sizes == [
        [541, 407, 2376],
        [123, 40, 1846],
        [1099, 878, 2005],
        [46, 22, 559],
        [1731, 1435, 4852],
        [304, 120, 1297],
    ]


def test_a_seed_gives_the_same_numbers_in_every_release():
    points = [Point("mc", THREE, motion, 0.05, seed=3, trials=40, dt=0.01) for motion in MOTIONS]
    means = [point("mean").value for point in points]
    assert means == pytest.approx([0.21625, 0.8275, 0.162, 0.53925, 0.557714, 0.477849], rel=1e-3)
