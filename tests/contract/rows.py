"""What the contract needs to know of each domain and method. A new one needs a row here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from fhtstudy.methods.asymptotic import line as asymptotic
from fhtstudy.methods.fd import LatticeSolver
from fhtstudy.methods.mc.line import LineStepper
from fhtstudy.methods.registry import METHODS_ON
from fhtstudy.methods.spectral import SpectralSolver
from fhtstudy.methods.wos.line import IntervalSolver
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.line import LINE
from fhtstudy.model.problem import Estimate
from fhtstudy.model.torus import TORUS
from tests.methods.cases import SINGLE, THREE, Point
from tests.torus import cases as torus


class Examples(NamedTuple):
    # Each with an eps at which every method is within its range. One is called "three".
    layouts: dict[str, tuple[Layout, float]]
    orders: tuple[float, ...]
    # Off the targets of every layout; and in the second target of "three", or on its edge.
    outside: np.ndarray
    inside: list
    # How many random examples a property gets.
    draws: int


EXAMPLES = {
    LINE: Examples(
        {
            "single": (SINGLE, 0.04),
            "three": (THREE, 0.02),
            "unsorted": (Layout([0.5, -0.7, 2.0], [0.5, 2, 1]), 0.02),
            "on_the_seam": (Layout([0.99, -0.3], [1.5, 1]), 0.03),
            "across_the_seam": (Layout([0.85, -0.9], [1, 2]), 0.015),
        },
        (1e-15, 0.01, 0.3, 0.5, 0.5 + 1e-12, 0.8, 1.0),
        np.array([-0.45, 1.3]),
        [0.4, 0.425, 0.375 - 2],
        30,
    ),
    TORUS: Examples(
        {"three": (torus.THREE, 0.07)},
        (0.3, 0.8),
        np.array([(0.05, -0.3)]),
        [(0.4, 0.95), (0.4875, 0.95), (0.4, -0.99)],
        3,
    ),
}


class Sharp(NamedTuple):
    """Settings at which a mean is right to well under 1 %, and how to make it 1 % too long."""

    eps: float
    options: dict
    tolerance: float
    # What computes the times, its name, and a function of the original that spoils them.
    spoiled: tuple[object, str, Callable]


class Row(NamedTuple):
    # Quick settings, given the mean and s.
    options: Callable[[float, float], dict]
    # With those, the largest error in a mean or profile relative to the mean, or in a probability.
    tolerance: float
    # Settings across its range and beyond it, so that its warnings are tested too. From the mean
    # and a random generator.
    varied: Callable[[float, np.random.Generator], dict]
    # Without it, the errors of a deterministic method must be small enough to show 1 %.
    sharp: Sharp | None = None
    # The least settings, for what holds however rough the values are. Given the number of times
    # that the layout repeats.
    rough: Callable[[int], dict] = lambda copies: {}
    # With those, how closely a symmetry holds.
    rounding: float = 1e-9


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _then(change):
    return lambda original: lambda *arguments: change(original(*arguments))


_ASYMPTOTIC = Row(
    lambda mean, s: {"profile": "composite"},
    0.08,
    lambda mean, rng: {"profile": str(rng.choice(["outer", "composite"]))},
)
_MC = Row(
    lambda mean, s: {"trials": 200, "dt": mean * (2e-3 if s < 0.6 else 4e-4)},
    0.5,
    lambda mean, rng: {"trials": 400, "dt": mean * log_uniform(rng, 2e-4, 1e-2)},
    rough=lambda copies: {"trials": 50, "dt": 0.01},
)
_SPECTRAL = Row(
    lambda mean, s: {}, 1e-10, lambda mean, rng: {"tolerance": log_uniform(rng, 1e-8, 1e-3)}
)
_WOS = Row(
    lambda mean, s: {"trials": 3000},
    0.15,
    lambda mean, rng: {"trials": 1000},
    rough=lambda copies: {"trials": 50},
)
_LONGER_MATCH = _then(lambda found: found._replace(mean=1.01 * found.mean))
_LONGER_FLIGHTS = _then(lambda found: (1.01 * found[0], found[1]))
_LONGER_MEAN = _then(lambda found: Estimate(1.01 * found.value, found.error))


def _slower(rate):
    return property(lambda solver: rate.fget(solver) / 1.01)


ROWS = {
    (LINE, "asymptotic"): _ASYMPTOTIC._replace(
        sharp=Sharp(1e-3, {}, 1e-4, (asymptotic, "match", _LONGER_MATCH))
    ),
    (LINE, "fd"): Row(
        lambda mean, s: {"points": 6000},
        0.02,
        lambda mean, rng: {"points": int(rng.choice([2000, 5000, 12_000]))},
        Sharp(0.1, {"points": 20_000}, 1e-3, (LatticeSolver, "_solve", _then(lambda v: 1.01 * v))),
        rough=lambda copies: {"points": 500 * copies},
        rounding=1e-6,
    ),
    (LINE, "mc"): _MC._replace(
        sharp=Sharp(
            0.1, {"trials": 10**6, "dt": 0.2}, 5e-3, (LineStepper, "_search", _LONGER_FLIGHTS)
        )
    ),
    (LINE, "spectral"): _SPECTRAL._replace(
        sharp=Sharp(0.1, {}, 1e-9, (SpectralSolver, "mean", _LONGER_MEAN))
    ),
    (LINE, "wos"): _WOS._replace(
        sharp=Sharp(0.1, {"trials": 10**6}, 5e-3, (IntervalSolver, "_exit_rate", _slower))
    ),
    (TORUS, "asymptotic"): _ASYMPTOTIC,
    (TORUS, "mc"): _MC._replace(
        varied=lambda mean, rng: {"trials": 300, "dt": min(mean * log_uniform(rng, 25e-5, 4e-3), 1)}
    ),
    (TORUS, "spectral"): _SPECTRAL._replace(
        varied=lambda mean, rng: {"tolerance": log_uniform(rng, 1e-10, 1e-3)}
    ),
    (TORUS, "wos"): _WOS,
}

# From the registry, and not from the rows, so that a method without one fails.
REGISTERED = [(domain, kind) for domain, methods in METHODS_ON.items() for kind in methods]


def named(value):
    return getattr(value, "name", None)


def every_method(where=lambda method: True):
    """Cross a test with each registered method whose class meets a condition."""
    chosen = [(domain, kind) for domain, kind in REGISTERED if where(METHODS_ON[domain][kind])]
    return pytest.mark.parametrize(("domain", "kind"), chosen, ids=named)


def as_start(domain, position):
    return domain.position(np.atleast_1d(position).tolist())


def as_grids(domain, positions):
    """The grids of a profile whose first value is that of the first position."""
    columns = np.reshape(positions, (-1, domain.dimension)).T
    return dict(zip(domain.coordinates, columns, strict=True))


def quick_point(kind, layout, s, eps, mean):
    return Point(kind, layout, s, eps, **ROWS[layout.domain, kind].options(mean, s))
