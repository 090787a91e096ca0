"""The errors of the exact law for any motion, on seeded cases. `pytest -s` prints their ratios."""

import math

import numpy as np
import pytest

from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Estimate
from tests.methods.cases import LAW, SINGLE, Point, random_layout
from tests.methods.motion_oracle import by_sines, by_waves, relocated
from tests.methods.test_law_calibration import ratios


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(math.log(low), math.log(high))))


def against(point, start, rough, fine):
    """Each quantity against an oracle, whose error shows in a rougher one."""
    mean = fine.moments([1])[0]
    grids = {
        "orders": np.array([1, 3]),
        "t": mean * np.array([0.03, 0.3, 1, 5]),
        "level": np.array([0.2, 0.5, 0.99]),
        "rate": np.array([0.1, 1, 10]) / mean,
        "searchers": np.array([1, 5]),
    }
    found = []
    for name, axis in LAW.items():
        other, value = (getattr(oracle, name)(grids[axis]) for oracle in (rough, fine))
        truth = Estimate(value, abs(value - other) + 1e-11 * abs(value))
        found.append(ratios(point, name, start, grids, truth))
    return found


def against_waves(rng):
    """Partial absorption with any of the other settings, from anywhere or from any point."""
    settings = {
        "drift": rng.choice([-1, 1]) * log_uniform(rng, 0.02, 3),
        "diffusion": log_uniform(rng, 1e-3, 0.3),
        "skew": rng.uniform(-0.95, 0.95),
        "cutoff": log_uniform(rng, 0.05, 5),
    }
    del settings[rng.choice(["skew", "cutoff"])]
    settings = {name: value for name, value in settings.items() if rng.random() < 0.6}
    s = rng.uniform(0.01 if "diffusion" in settings else 0.4, 1)
    motion = Motion(s, reactivity=log_uniform(rng, 0.3, 30), **settings)
    layout, eps = random_layout(rng, most=2, fills=(0.05, 0.8))
    point = Point("spectral", layout, motion, eps)
    targets = point.problem.targets
    inside = targets.centers[0] + 0.6 * targets.radii[0]
    start = [None, rng.uniform(-1, 1), inside][rng.integers(3)]
    oracles = (by_waves(targets, motion, start, *size) for size in ((2048, 30), (4096, 40)))
    return against(point, start, *oracles)


def against_sines(rng):
    """Brownian motion in a wind, between perfect targets of any size."""
    drift = rng.choice([-1, 1]) * log_uniform(rng, 0.01, 8)
    motion = Motion(1.0, drift=drift, diffusion=rng.choice([0, 0.5]))
    layout, eps = random_layout(rng, most=3, fills=(1e-9, 0.9))
    point = Point("spectral", layout, motion, eps)
    targets = point.problem.targets
    way = targets.radii[0] + targets.gaps[0] * rng.uniform(0.1, 0.9)
    start = None if rng.random() < 0.4 else targets.centers[0] + way
    oracles = (by_sines(targets, motion, start, terms) for terms in (1500, 3000))
    return against(point, start, *oracles)


def against_relocation(rng):
    """As s → 0 in a wind, survival has a step or a kink. The times crowd towards it."""
    eps, drift = log_uniform(rng, 1e-9, 0.3), log_uniform(rng, 0.7, 5)
    gap = 2 - 2 * eps
    way = None if rng.random() < 0.4 else gap * rng.uniform(0.1, 0.9)
    point = Point("spectral", SINGLE, Motion(1e-15, drift=drift), eps)
    start, arrival = (None, gap / drift) if way is None else (-eps - way, way / drift)
    found = []
    for offset in rng.choice([-1, 1], 4) * np.array([1e-5, 2e-3, 0.1, 0.6]):
        t = np.array([arrival * (1 + offset)])
        for name, sign in (("survival", 0), ("pdf", 1)):
            truth = Estimate((-1) ** sign * relocated(gap, drift, way, t, sign), 1e-12)
            found.append(ratios(point, name, start, {"t": t}, truth))
    return found


@pytest.mark.parametrize(
    ("compare", "cases"),
    [
        (against_sines, 2),
        pytest.param(against_sines, 12, marks=pytest.mark.slow),
        pytest.param(against_waves, 4, marks=pytest.mark.slow),
        pytest.param(against_relocation, 3, marks=pytest.mark.slow),
    ],
)
def test_the_errors_are_honest(compare, cases):
    rng = np.random.default_rng(18)
    parts = [part for _ in range(cases) for part in compare(rng)]
    found, warned = np.concatenate(parts), sum(len(part) == 0 for part in parts)
    print(f"\n{compare.__name__}: {len(found)} values, at most {found.max():.2f} of their error")
    print(f"{warned} of {len(parts)} quantities have a warning")
    # Half of the times next to a kink are too close to it.
    assert warned <= len(parts) * (0.6 if compare is against_relocation else 0.1)
    assert (found <= 1).mean() >= 0.95
    assert found.max() <= 3
