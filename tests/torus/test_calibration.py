"""Error estimates against true errors. `pytest -s` prints the figures that the manual quotes."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest

from fhtstudy.methods.torus import TORUS_METHODS
from fhtstudy.model.problem import Request
from fhtstudy.theory.torus.galerkin import DiscExpansion, Equilibrium
from fhtstudy.theory.torus.kernel import kernel
from fhtstudy.theory.torus.potential import mode_potentials
from fhtstudy.theory.torus.truncation import Crowding
from tests.methods.cases import Point
from tests.torus.cases import beside, discs, random_discs
from tests.torus.oracle import GridLaw

SHIELDED = discs([(0.9, 0.1), (-0.72, 0.1), (0.2, -0.6)], [10, 1, 3])
ORDERS = (0.01, 0.2, 0.5, 0.8, 0.97, 1.0)


@cache
def static_case(seed):
    """A problem and a start, solved with more modes than any estimate uses."""
    rng = np.random.default_rng([1, seed])
    layout, eps = random_discs(rng, fills=(1e-4 if seed % 2 else 0.1, 0.8))
    if seed % 8 == 0:
        layout, eps = SHIELDED, rng.uniform(0.015, 0.027)
    s, targets = float(rng.choice(ORDERS)), layout.targets(eps)
    degrees = np.minimum(4 + 30 / Crowding(targets.centers, targets.radii).slowest, 72).astype(int)
    expansion = DiscExpansion(kernel(s), targets.centers, targets.radii, degrees)
    solved, (start,) = Equilibrium(expansion), beside(rng, targets, 1, closest=1e-4)
    potentials = mode_potentials(expansion, start)
    exact = {
        "mean": solved.mean,
        "profile": solved.mean - potentials @ expansion.amplitudes(solved.coefficients),
        "splitting": targets.as_listed(solved.shares),
        "splitting from a start": targets.as_listed(solved.swept(potentials)),
    }
    return layout, s, eps, tuple(start.tolist()), exact


def options_for(kind, mean, rng):
    """Spread over each method's range and beyond it, so that its warnings are tested too."""
    return {
        "asymptotic": {"profile": str(rng.choice(["outer", "composite"]))},
        "mc": {"trials": 300, "dt": min(mean * 10 ** rng.uniform(-3.6, -2.4), 1)},
        "spectral": {"tolerance": 10 ** rng.uniform(-10, -3)},
        "wos": {"trials": 1000},
    }[kind]


def static_results(kind, cases):
    """For each quantity, the value, estimate and exact value wherever the status is ok."""
    rng, found = np.random.default_rng(3), defaultdict(list)
    for layout, s, eps, start, exact in map(static_case, range(cases)):
        point = Point(kind, layout, s, eps, **options_for(kind, exact["mean"], rng))
        if point.method.cost(point.problem, Request()) > 0.12:
            continue
        at_first = point.solver.concerns
        for name, value in exact.items():
            if name.startswith("splitting") and len(value) == 1:
                continue
            point.solver.concerns = list(at_first)
            begin = start if name.endswith("start") else None
            estimate = point(name.split()[0], begin, x=start[:1], y=start[1:])
            if not point.reason:
                found[name] += zip(*map(np.ravel, (*estimate, value)), strict=True)
    return {name: np.transpose(rows) for name, rows in found.items()}


def trusted(kind, name, value, error, exact, slack=0.0):
    ratios = np.maximum(np.abs(value - exact) - slack * np.abs(exact), 0) / (error + 1e-300)
    covered = np.mean(ratios <= (4 if TORUS_METHODS[kind].stochastic else 3))
    print(
        f"{kind}, {name}: {len(ratios)} values ok, {covered:.1%} covered; true error over "
        f"estimate: median {np.median(ratios):.2f}, largest {ratios.max():.2f}"
    )
    return covered >= 0.95 and ratios.max() <= 10


@pytest.mark.parametrize(
    ("kind", "cases"),
    [
        ("asymptotic", 16),
        ("spectral", 16),
        *(pytest.param(kind, 120, marks=pytest.mark.slow) for kind in TORUS_METHODS),
    ],
)
def test_the_errors_of_means_and_probabilities_can_be_trusted(kind, cases):
    results = static_results(kind, cases)
    assert len(results) == 4
    for name, (value, error, exact) in results.items():
        assert len(value) >= cases / 10
        assert trusted(kind, name, value, error, exact)
        if not TORUS_METHODS[kind].stochastic:
            assert not trusted(kind, f"{name} made 1 % wrong", 1.01 * value, error, exact)


@cache
def law_case(seed):
    rng = np.random.default_rng([2, seed])
    while True:
        layout, _ = random_discs(rng, most=3, spreads=(1,))
        eps = 0.07 / min(layout.sizes) * 2 ** rng.uniform(0, 1.5)
        if eps < 0.8 * layout.max_eps:
            break
    s, targets = float(rng.choice(ORDERS[:-2] + ORDERS[-1:])), layout.targets(eps)
    mean = Point("spectral", layout, s, eps)("mean").value
    start = np.round(beside(rng, targets, 1, closest=0.7)[0] * 64) / 64
    start = tuple(np.where(start < 1, start, -1).tolist()) if seed % 2 else None
    return layout, s, eps, start, mean, GridLaw(targets, s, mean)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["asymptotic", "mc"])
def test_the_errors_of_the_law_can_be_trusted(kind):
    rng, found = np.random.default_rng(4), defaultdict(list)
    for layout, s, eps, start, mean, law in map(law_case, range(30)):
        point = Point(kind, layout, s, eps, **options_for(kind, mean, rng))
        at_first = point.solver.concerns
        times, rates = mean * np.array([0.01, 0.1, 1, 3]), np.array([0.3, 3]) / mean
        for name, axis, grid in [
            ("moments", "orders", [1, 2]),
            ("survival", "t", times),
            ("pdf", "t", times),
            ("quantiles", "level", [0.1, 0.5, 0.9]),
            ("laplace", "rate", rates),
            ("reset", "rate", rates[1:]),
            ("fastest", "searchers", [2, 10]),
        ]:
            point.solver.concerns = list(at_first)
            estimate = point(name, start, **{axis: grid})
            if not point.reason:
                found[name] += zip(*estimate, law(name, start, grid), strict=True)
    assert len(found) == 7
    for name, rows in found.items():
        assert len(rows) >= 8
        assert trusted(kind, name, *np.transpose(rows), slack=0.003)
