import numpy as np
import pytest
from scipy import stats

import fhtstudy as fht
from fhtstudy.model.geometry import separation
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Problem
from fhtstudy.model.torus import TORUS
from fhtstudy.theory.flight import BLOCK
from fhtstudy.theory.torus import estimates, flight
from tests.methods.cases import Point
from tests.torus.cases import CLOSE, SINGLE, THREE, discs

MANY = discs(TORUS.scatter(np.random.default_rng(0), 20, 0.6), np.linspace(1, 2, 20))


def stepped(s, dt):
    ticks = flight.PlaneFlight(np.random.default_rng(0), s, dt).take(BLOCK)
    return np.diff(ticks, axis=0) * 2.0**-63


def along_a_path(s, dt):
    path = Point("mc", SINGLE, s, 0.1).solver.path(None, dt * np.arange(BLOCK + 1))
    return separation(path[1:], path[:-1])


@pytest.mark.parametrize("draw", [stepped, along_a_path])
@pytest.mark.parametrize("s", [1e-15, 0.02, 0.3, 0.5, 0.9, 1 - 1e-9, 1])
def test_the_flight_is_isotropic_and_stable(draw, s):
    """Waves of one length decay alike, along the axes or across them."""
    dt = (25 * np.pi) ** (-2 * s)
    waves = np.array([(25, 0), (0, 25), (15, 20), (-20, 15), (7, 24), (5, 0), (3, -4), (60, 80)])
    phases = np.exp(1j * np.pi * draw(s, dt) @ waves.T).mean(axis=0)
    expected = np.exp(-dt * (np.pi * np.hypot(*waves.T)) ** (2 * s))
    np.testing.assert_allclose(phases, expected, rtol=0, atol=4 / np.sqrt(BLOCK))


def test_long_steps_favour_no_direction():
    steps = stepped(0.4, 1e-3)
    lengths = np.hypot(*steps.T)
    angles = np.arctan2(*steps[(lengths > 0.003) & (lengths < 0.1)].T)
    assert len(angles) > 3000
    assert stats.kstest(angles % (np.pi / 2) / (np.pi / 2), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("layout", "s", "eps"),
    [
        (THREE, 0.02, 0.13),
        (MANY, 0.5, 0.04),
        (CLOSE["across_a_corner"], 0.8, 0.1),
        (THREE, 1, 1e-3),
    ],
)
def test_walk_on_spheres_agrees_with_the_exact_solution(layout, s, eps):
    walk, exact = Point("wos", layout, s, eps, trials=8000), Point("spectral", layout, s, eps)
    for request in [("mean",), ("splitting",), ("splitting", (0.7, 0.55)), ("profile",)]:
        value, error = walk(*request, x=[0.7], y=[0.55])
        assert (np.abs(value - exact(*request, x=[0.7], y=[0.55]).value) < 4 * error).all()
    assert not walk.reason


@pytest.mark.slow
@pytest.mark.parametrize("s", [0.5, 1])
def test_walk_on_spheres_would_show_a_fault_of_one_percent(s):
    value, error = Point("wos", SINGLE, s, 0.4, trials=700_000)("mean")
    exact = fht.solve(SINGLE, s, 0.4).mean
    assert abs(value - exact) < 4 * error < abs(1.01 * value - exact)


@pytest.mark.slow
def test_time_stepping_would_show_a_fault_of_one_percent():
    """At the lowest order a step either stays or lands uniformly, so its bias is known."""
    point = Point("mc", SINGLE, 1e-15, 0.4, trials=900_000, dt=1)
    (value, error), covered = point("mean"), point.problem.targets.covered
    exact = (1 - covered) / covered / -np.expm1(-1)
    assert abs(value - exact) < 4 * error < abs(1.01 * value - exact)


@pytest.mark.parametrize(("s", "dt"), [(0.2, 0.2), (0.5, 0.05), (0.8, 0.01), (1, 0.002)])
def test_a_coarse_step_gets_a_warning_and_has_the_predicted_bias(s, dt):
    point = Point("mc", SINGLE, s, 0.3, trials=6000, dt=dt)
    value, error = point("mean")
    assert "too coarse" in point.reason
    bias = value - fht.solve(SINGLE, s, 0.3).mean
    assert bias == pytest.approx(point.solver.bias(None), abs=0.2 * bias + 3 * error)


def test_the_law_at_the_lowest_order_is_that_of_uniform_landings():
    point = Point("mc", THREE, 1e-15, 0.13, trials=2000, dt=0.1)
    covered, t = point.problem.targets.covered, np.array([0, 1, 10, 40])
    value, error = point("survival", t=t)
    assert (np.abs(value - (1 - covered) * np.exp(-covered * t)) < 4 * error).all()
    assert point("samples").value.mean() == pytest.approx(point("mean").value)


@pytest.mark.parametrize("s", [0.8, 1])
@pytest.mark.parametrize("clearance", [1e-7, 1e-11, 1e-14])
@pytest.mark.parametrize("kind", ["wos", "mc"])
def test_a_start_next_to_a_rim_is_right_or_gets_a_warning(kind, s, clearance):
    point = Point(kind, THREE, s, 0.1, trials=200, **({"dt": 1e-3} if kind == "mc" else {}))
    grids = {"x": [-0.5 + clearance], "y": [0.1]}
    value, error = point("profile", **grids)
    exact = Point("spectral", THREE, s, 0.1)("profile", **grids).value
    assert exact > 0
    assert point.reason or abs(value - exact) < 4 * error


def test_a_disc_as_small_as_the_stopping_layer_gets_a_warning():
    point = Point("wos", discs([(0.5, 0.5)]), 1, 1e-15, trials=100)
    point("mean")
    assert "too small" in point.reason


@pytest.mark.parametrize("kind", ["wos", "mc"])
def test_a_seed_gives_the_same_numbers_and_another_does_not(kind):
    options = {"trials": 50, **({"dt": 0.01} if kind == "mc" else {})}
    means = [Point(kind, THREE, 0.5, 0.1, seed, **options)("mean") for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]


@pytest.mark.parametrize("kind", ["wos", "mc"])
def test_an_endless_simulation_is_refused(kind):
    with pytest.raises(fht.InputError, match=r"point_seconds.*spectral"):
        fht.solve(SINGLE, 0.2, 1e-8, kind)


@pytest.mark.parametrize(("layout", "eps"), [(SINGLE, 0.85), (THREE, 1e-9), (MANY, 0.03)])
@pytest.mark.parametrize("s", [0.01, 0.6, 1])
def test_the_rough_mean_is_within_a_small_factor(layout, eps, s):
    rough = estimates.rough_mean(Problem(layout.targets(eps), Motion(s)))
    assert 1 / 3 < rough / fht.solve(layout, s, eps, tolerance=1e-3).mean < 3
