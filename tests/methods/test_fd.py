import numpy as np
import pytest
import scipy

from fhtstudy.methods import fd
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.theory.line import lattice
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references


@pytest.mark.parametrize("case", [c for c in references("mfht") if c["eps"] >= 0.005], ids=label)
def test_matches_the_references(case):
    point, exact = Point("fd", layout_of(case), case["s"], case["eps"]), case["exact"]
    assert point("mean").value == pytest.approx(exact["mean"], rel=5e-3)
    profile = point("profile", x=case["x"]).value
    assert profile == pytest.approx(exact["profile"], abs=5e-3 * exact["mean"])
    assert point("splitting").value == pytest.approx(exact["splitting"], abs=2e-3)
    assert not point.reason


@pytest.mark.parametrize("case", references("distribution"), ids=label)
def test_the_law_matches_the_references(case):
    point = Point("fd", layout_of(case), case["s"], case["eps"])
    moments, survival = point("moments"), point("survival", t=case["t"])
    assert moments.value == pytest.approx(case["moments"], rel=3e-3)
    assert survival.value == pytest.approx(case["survival"], rel=3e-3)
    assert (
        np.abs(moments.value - case["moments"]) < 3 * moments.error + 5e-4 * moments.value
    ).all()
    assert (np.abs(survival.value - case["survival"]) < 3 * survival.error + 2e-4).all()


@pytest.mark.parametrize("s", [0.05, 0.5, 0.9, 1])
def test_every_quantity_is_that_of_the_dense_system(s):
    points, start, node = 400, 0.1, 220
    point = Point("fd", THREE, s, 0.05, points=points)
    x = np.arange(points) * 2 / points - 1
    owners = np.abs(x[:, None] - THREE.centers) <= 0.05 * np.array(THREE.sizes) + 1e-12
    free = ~owners.any(axis=1)
    operator = scipy.linalg.circulant(np.fft.irfft(lattice.symbol(s, points)))
    rates, modes = np.linalg.eigh(operator[np.ix_(free, free)])
    row = modes[free[:node].sum()]
    weights = row * modes.sum(axis=0)

    times = modes @ (modes.sum(axis=0) / rates)
    assert point("profile", x=x[free]).value == pytest.approx(times, abs=1e-7 * times.max())
    moments = [factor * weights @ rates**-m for m, factor in ((1, 1), (2, 2), (3, 6))]
    assert point("moments", start).value == pytest.approx(moments, rel=1e-7)
    t = times.mean() * np.array([0, 0.01, 0.3, 1, 5])
    survival = np.exp(-np.outer(t, rates)) @ weights
    assert point("survival", start, t=t).value == pytest.approx(survival, abs=5e-5)
    splitting = -(modes @ (row / rates)) @ operator[free] @ owners
    assert point("splitting", start).value == pytest.approx(splitting, abs=1e-7)


@pytest.mark.parametrize("start", [None, 0.06, 0.9])
def test_brownian_survival_is_the_sine_series_within_its_error(start):
    width, n = 1.9, np.arange(1, 4000, 2) * np.pi
    t = np.array([1e-5, 1e-3, 0.05, 0.5, 3])
    weights = 4 * width / n**2 if start is None else 4 / n * np.sin(n * (start - 0.05) / width)
    expected = np.exp(-np.outer(t, (n / width) ** 2)) @ weights
    survival = Point("fd", SINGLE, 1, 0.05, points=4001)("survival", start, t=t)
    assert (np.abs(survival.value - expected) < 3 * survival.error).all()
    assert survival.error.max() < 0.1


@pytest.mark.parametrize(("s", "order"), [(0.1, 1), (0.3, 1), (0.8, 0.4)])
def test_converges_at_the_slower_of_its_two_orders(s, order):
    points, exact = np.array([20_000, 40_000, 80_000]), Point("spectral", SINGLE, s, 0.05)
    errors = [
        abs(Point("fd", SINGLE, s, 0.05, points=n)("mean").value - exact("mean").value)
        for n in points
    ]
    assert -np.polyfit(np.log(points), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("center", [0, 0.1, 0.3, -0.7, 0.97, 1])
def test_a_node_on_an_edge_is_in_the_target_however_it_rounds(center):
    point = Point("fd", Layout([center]), 0.3, 0.07, points=200)
    assert point.solver.free.sum() == 200 - 15
    assert point("mean").value == pytest.approx(
        Point("fd", SINGLE, 0.3, 0.07, points=200)("mean").value
    )


@pytest.mark.parametrize(
    ("layout", "s", "eps", "points", "words"),
    [
        (SINGLE, 0.3, 1e-6, 1000, "holds 1 nodes: raise method.fd.points to 1.01e+07"),
        (Layout([1e-4]), 0.3, 1e-6, 1000, "holds 0 nodes"),
        (THREE, 0.3, 0.05, 8, "does not resolve a target"),
        (Layout([0, 0.2001]), 0.3, 0.1, 1000, "does not resolve a gap"),
        (SINGLE, 0.3, 1 - 1e-12, 1000, "does not resolve a gap"),
        (SINGLE, 0.1, 0.012, 1000, "fd is off by"),
    ],
)
def test_warns_of_a_coarse_grid(layout, s, eps, points, words):
    point = Point("fd", layout, s, eps, points=points)
    point("mean")
    assert words in point.reason


def test_warns_of_a_start_that_the_grid_sees_inside_a_target():
    point = Point("fd", SINGLE, 0.3, 0.125 - 1e-12, points=1024)
    assert point("moments", 0.125).value.tolist() == [0, 0, 0]
    assert "sees the start as inside" in point.reason


def test_warns_when_the_true_residual_stays_large(monkeypatch):
    monkeypatch.setattr(fd, "_MAX_ITERATIONS", 3)
    point = Point("fd", THREE, 0.7, 0.05, points=4000)
    point("mean")
    assert "stopped at a residual" in point.reason
