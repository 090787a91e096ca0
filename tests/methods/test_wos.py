import numpy as np
import pytest

from fhtstudy.methods.sampling import Strategy
from fhtstudy.methods.wos.line import IntervalSolver
from fhtstudy.model.layouts.layout import Layout
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references


@pytest.mark.parametrize("case", [c for c in references("mfht") if c["eps"] == 0.05], ids=label)
def test_matches_the_references(case):
    point = Point("wos", layout_of(case), case["s"], case["eps"], trials=30_000)
    for quantity, expected in case["exact"].items():
        value, error = point(quantity, x=case["x"])
        assert np.all(np.abs(value - expected) <= 4 * error + 1e-12)
    assert not point.reason


@pytest.mark.parametrize("s", [0.01, 0.5, 0.9, 0.999, 1])
@pytest.mark.parametrize("start", [0.1003, 0.25, -0.9])
def test_checks_spectral_from_a_fixed_start_among_close_targets(s, start):
    layout = Layout([0, 0.151, 0.95], [0.1, 0.05, 0.1])
    point, exact = Point("wos", layout, s, 1, trials=50_000), Point("spectral", layout, s, 1)
    value, error = point("splitting", start)
    assert (np.abs(value - exact("splitting", start).value) < 4 * error).all()


@pytest.mark.parametrize("s", [0.7, 0.95])
def test_checks_spectral_in_a_tiny_cluster(s):
    layout = Layout([1 - 3e-10, -1 + 3e-10, 0.2], [1, 2, 1])
    point, exact = (
        Point("wos", layout, s, 1e-10, trials=40_000),
        Point("spectral", layout, s, 1e-10),
    )
    for quantity, start in (("mean", None), ("splitting", None), ("splitting", 1.0)):
        value, error = point(quantity, start)
        assert np.all(np.abs(value - exact(quantity, start).value) < 4 * error)


def test_reaches_a_lone_target_of_any_size():
    point = Point("wos", SINGLE, 0.9, 1e-300, trials=5000)
    value, error = point("mean")
    assert abs(value - Point("asymptotic", SINGLE, 0.9, 1e-300)("mean").value) < 4 * error
    assert not point.reason


def test_warns_when_no_trial_escapes_from_an_edge():
    point = Point("wos", SINGLE, 0.9, 0.05, trials=2000)
    point("profile", x=[0.05 + 1e-10])
    assert "few trials escape" in point.reason


@pytest.mark.parametrize("s", [0.1, 0.3, 0.5, 0.7, 0.99])
def test_the_predicted_cost_follows_the_number_of_jumps(s, monkeypatch):
    sizes, clearance = [], IntervalSolver._clearance
    monkeypatch.setattr(
        IntervalSolver, "_clearance", lambda self, x: sizes.append(len(x)) or clearance(self, x)
    )
    seconds_a_jump = []
    for eps in (0.1, 0.005, 1e-3 if s < 0.5 else 1e-10):
        sizes.clear()
        point = Point("wos", THREE, s, eps, trials=2000)
        point("mean")
        seconds_a_jump.append(
            point.method.seconds(point.problem, Strategy(None), 2000) / sum(sizes)
        )
    assert max(seconds_a_jump) < 3 * min(seconds_a_jump)
