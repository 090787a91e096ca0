"""The optimum of any motion against a direct search. `pytest -s` prints the manual's figures.

The search uses single solves and SciPy's minimiser, and scales the settings by hand.
"""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fhtstudy as fht
from tests.cases import quiet_sweep

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fhtstudy.AccuracyWarning")]

NAMES = ("drift", "cutoff", "reactivity", "diffusion", "skew")
# What the search is good to: absolute for s_opt, and relative for the times.
S_ACCURACY, ACCURACY = 3e-6, 1e-9


def random_case(seed):
    """One of the five settings in turn, and mostly another."""
    rng = np.random.default_rng([18, seed])
    count = rng.integers(1, 3)
    layout = fht.Layout(rng.uniform(-1, 1, count), 3 ** rng.uniform(-1, 1, count))
    eps = float(f"{layout.max_eps * 10 ** rng.uniform(-4, -1):.3g}")
    values = 10 ** rng.uniform([-2.5, 0.5, -1.5, -2.5, -1], [0.5, 3, 1.5, 0.5, -0.05])
    values[[0, 4]] *= rng.choice([-1, 1], 2)
    chosen = {seed % 5, rng.integers(5)}
    settings = {NAMES[i]: values[i] for i in ({seed % 5} if chosen == {1, 4} else chosen)}
    densities = [float(f"{eps**power:.3g}") for power in rng.uniform(0.1, 1.1, 2)]
    return layout, eps, settings, densities


def study(layout, eps, settings, densities, **more):
    motion = {name: value for name, value in settings.items() if name != "reactivity"}
    more |= {"motion": motion, "reactivity": settings.get("reactivity", np.inf)}
    return quiet_sweep(layout, [0.13, 0.77], eps, density=densities, **more).squeeze(
        ["layout", "method", "eps"]
    )


def time_in_t0(layout, eps, settings, d, read=lambda solution: solution.mean):
    @cache
    def time(s):
        s = max(s, 1e-15)
        powers = {"drift": 1 - 2 * s, "diffusion": 2 - 2 * s, "cutoff": 1, "reactivity": -2 * s}
        scaled = {name: value * d ** powers.get(name, 0) for name, value in settings.items()}
        reactivity = scaled.pop("reactivity", np.inf)
        solution = fht.solve(layout, s, eps, motion=scaled, reactivity=reactivity, tolerance=1e-12)
        return float(np.squeeze(read(solution))) * d ** (-2 * s)

    return time


def best_order(time, steps=42):
    orders = np.linspace(0, 1, steps + 1)
    walled = np.array([np.inf, *map(time, orders), np.inf])
    candidates = [0.0, 0.5, 1.0]
    for i in np.flatnonzero((walled[1:-1] <= walled[:-2]) & (walled[1:-1] <= walled[2:])):
        bounds = orders[max(i - 1, 0)], orders[min(i + 1, steps)]
        candidates.append(minimize_scalar(time, bounds=bounds, options={"xatol": 1e-6}).x)
    return min(candidates, key=time)


def check_optimum(found, time, steps=42, s_accuracy=S_ACCURACY, accuracy=ACCURACY):
    s = best_order(time, steps)
    shares = {"s_opt": abs(found.s_opt - s) / (found.s_opt_error + s_accuracy)}
    for name, true in {
        "rho_opt": time(s) / time(1.0),
        "rho": np.array([time(order) for order in found.s.values]) / time(1.0),
        "brownian_time": time(1.0),
    }.items():
        shares[name] = abs(found[name] - true) / (found[f"{name}_error"] + accuracy * true)
    shares = {name: round(float(share.max()), 2) for name, share in shares.items()}
    print(f"s_opt {s:.5f} is off by {abs(found.s_opt.item() - s):.0e}; in errors: {shares}")
    assert max(shares.values()) < 3
    assert abs(found.s_opt - s) < 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_of_the_mean_is_within_its_errors(seed):
    layout, eps, settings, densities = random_case(seed)
    result = study(layout, eps, settings, densities)
    assert result.optimum_status == 0
    for density in densities:
        check_optimum(result.sel(density=density), time_in_t0(layout, eps, settings, density))


@pytest.mark.parametrize("settings", [{"drift": 0.3}, {"skew": 0.8, "reactivity": 5.0}])
def test_s_opt_passes_each_transition(settings):
    layout, eps = fht.Layout([0.0]), 0.003
    transitions = study(layout, eps, settings, [1.0]).transition_density.values
    for density, passed in zip(transitions, (2e-6, 0.5 + 2e-6, 1 - 2e-6), strict=True):
        below, above = (
            best_order(time_in_t0(layout, eps, settings, density * factor), 14)
            for factor in (0.9995, 1.0005)
        )
        assert below < passed < above


@pytest.mark.parametrize(
    ("optimum", "settings", "read"),
    [
        ({"start": -0.7}, {"drift": 0.05}, lambda one: one.profile(-0.7)),
        ({"objective": "quantile"}, {"reactivity": 3.0}, lambda one: one.quantiles(0.5)),
    ],
)
def test_other_objectives(optimum, settings, read):
    layout, eps, density = fht.Layout([0.0]), 0.01, 0.04
    found = study(layout, eps, settings, [density], optimum=optimum).squeeze()
    assert found.optimum_status == 0
    assert 0 < found.s_opt < 1
    time = time_in_t0(layout, eps, settings, density, read)
    check_optimum(found, time, 14, s_accuracy=2e-5, accuracy=1e-7)
    assert found.objective_time.values == pytest.approx(
        [time_in_t0(layout, eps, settings, 1.0, read)(s) for s in found.s.values], rel=1e-6
    )
