import numpy as np
import pytest
import scipy

from fhtstudy.model.layouts.layout import Layout
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references
from tests.methods.oracle import stepped_times


@pytest.mark.parametrize("s", [pytest.param(0.3, marks=pytest.mark.slow), 0.5, 0.7])
def test_the_papers_settings_are_within_range(s):
    point, exact = Point("mc", THREE, s, 0.05), Point("spectral", THREE, s, 0.05)
    for quantity in ("mean", "splitting"):
        value, error = point(quantity)
        assert np.all(np.abs(value - exact(quantity).value) < 4 * error)
    assert not point.reason


@pytest.mark.parametrize("s", [0.01, 0.02])
def test_is_right_where_jumps_overflow(s):
    value, error = Point("mc", SINGLE, s, 0.05, trials=10_000, dt=0.02)("mean")
    assert abs(value - Point("spectral", SINGLE, s, 0.05)("mean").value) < 4 * error < 0.05 * value


@pytest.mark.parametrize(
    ("s", "dt"), [(0.01, 0.3), (0.3, 0.02), (0.5, 0.01), (0.8, 3e-3), (1, 1e-3)]
)
def test_is_exactly_the_walk_with_its_step(s, dt):
    layout = Layout([0.98, -0.5], [1, 2])
    x, times = stepped_times(layout, s, 0.04, dt, 20_000)
    point = Point("mc", layout, s, 0.04, trials=100_000, dt=dt)
    value, error = point("mean")
    assert abs(value - times.mean()) < 4 * error
    value, error = point("profile", x=[0.1])
    assert abs(value - np.interp(0.1, x, times)) < 4 * error


def test_a_huge_step_relocates_uniformly():
    point = Point("mc", THREE, 0.7, 0.05, trials=20_000, dt=1e6)
    value, error = point("mean")
    assert abs(value - 1e6 * (1 - 0.1875) / 0.1875) < 4 * error
    assert "too coarse" in point.reason


@pytest.mark.parametrize("case", references("distribution"), ids=label)
def test_the_law_matches_the_references(case):
    point = Point(
        "mc", layout_of(case), case["s"], case["eps"], trials=5000, dt=case["moments"][0] / 2000
    )
    for quantity in ("moments", "survival"):
        value, error = point(quantity, t=case["t"])
        assert (np.abs(value - case[quantity]) < 4 * error).all()
    samples = point("samples").value
    assert len(samples) == 5000
    assert samples.mean() == pytest.approx(point("mean").value)
    assert not point.reason


def test_survival_counts_a_hit_at_exactly_t():
    point = Point("mc", SINGLE, 0.3, 0.5, dt=0.1)
    steps = np.rint(point("samples").value / 0.1)
    assert point("survival", t=[0, 0.3]).value.tolist() == [(steps > 0).mean(), (steps > 3).mean()]


def test_a_path_is_exact_at_uneven_times():
    t = np.append(0, np.tile([1e-4, 3e-3], 1000).cumsum())
    path = Point("mc", SINGLE, 1, 0.05)("path", 0.5, t=t).value
    assert path[0] == 0.5
    moves = (np.diff(path) + 1) % 2 - 1
    assert scipy.stats.kstest(moves / np.sqrt(2 * np.diff(t)), "norm").pvalue > 1e-3


BIAS_LAYOUTS = {
    "single": (SINGLE, 0.02, 0.04),
    "three": (THREE, 0.04, -0.52),
    "cluster": (Layout([0, 0.06, 0.12]), 0.02, 0.16),
    "unequal": (Layout([0, 1], [0.1, 4]), 0.05, 0.5),
}


@pytest.mark.parametrize("s", [0.01, 0.3, 0.5, 0.7, 0.9, 1])
@pytest.mark.parametrize("name", BIAS_LAYOUTS)
def test_the_predicted_bias_is_the_true_one(name, s):
    """For steps of 0.03 to 3 times the time that it takes to cross the smallest radius."""
    layout, eps, start = BIAS_LAYOUTS[name]
    exact, ratios = Point("spectral", layout, s, eps), []
    for coarseness in (0.03, 0.3, 3):
        dt = coarseness * (eps * min(layout.sizes)) ** (2 * s)
        x, times = stepped_times(layout, s, eps, dt, 16_000)
        solver = Point("mc", layout, s, eps, dt=dt).solver
        ratios.append(solver.bias(None) / (times.mean() - exact("mean").value))
        there = np.interp(start, x, times) - exact("profile", x=[start]).value[0]
        ratios.append(solver.bias(start) / there)
    print(f"predicted over true bias, {name}, s={s}: {min(ratios):.2f} to {max(ratios):.2f}")
    assert min(ratios) > 0.7
    assert max(ratios) < 2.2


@pytest.mark.parametrize(
    ("layout", "s", "eps", "dt", "quantity", "words"),
    [
        (SINGLE, 0.7, 2e-4, 1e-3, "mean", "too coarse for the target, so"),
        (THREE, 1, 0.05, 1e-3, "mean", "lower method.mc.dt"),
        (SINGLE, 1, 0.05, 1e-4, "profile", "as seen from a fixed start"),
        (SINGLE, 0.3, 0.1, 0.01, "moments", "moment of order 6"),
    ],
)
def test_warns_outside_its_range(layout, s, eps, dt, quantity, words):
    point = Point("mc", layout, s, eps, dt=dt)
    point(quantity, x=[0.055], orders=(1, 6))
    assert words in point.reason


def test_warns_of_a_bias_that_only_the_splitting_shows():
    point = Point("mc", Layout([0, 1], [1e-6, 0.1]), 0.25, 1, trials=10_000, dt=2e-3)
    point("mean")
    assert not point.reason
    point("splitting")
    assert "too coarse" in point.reason
