"""Seeded hard cases, and how far each method's ok values lie from solutions of other origin."""

from collections import defaultdict
from functools import cache, cached_property

import numpy as np

from fhtstudy.methods.base import gives
from fhtstudy.model.layouts.layout import Layout
from tests.methods.cases import Point, random_layout
from tests.methods.quick_oracle import OnGaps, OnTargets, brownian_splitting

# Each quantity of the law, with the name of its grid.
LAW = {
    "moments": "orders",
    "survival": "t",
    "pdf": "t",
    "quantiles": "level",
    "laplace": "rate",
    "reset": "rate",
    "fastest": "searchers",
}
QUANTITIES = ("mean", "profile", "splitting", *LAW)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Case:
    """By turns: a small target shielded by a large one, a lone one, and random ones.

    The start is next to an edge, or else anywhere in a gap. Times go down to 1e-4 of the mean.
    """

    def __init__(self, number):
        self.number, rng = number, np.random.default_rng([7, number])
        self.s = float(
            rng.choice([rng.uniform(0.02, 0.48), rng.uniform(0.52, 0.95), 1], p=[0.5, 0.3, 0.2])
        )
        if number % 3 == 0:
            small, self.eps = log_uniform(rng, 0.01, 0.3), log_uniform(rng, 0.02, 0.2)
            way = self.eps * (1 + small + log_uniform(rng, 0.03, 2))
            self.layout = Layout(rng.uniform(-1, 1) + np.array([0, way]), [1, small])
        elif number % 3 == 1:
            self.layout, self.eps = Layout([rng.uniform(-1, 1)]), log_uniform(rng, 2e-3, 0.3)
        else:
            self.layout, eps = random_layout(rng, most=4, fills=(0.03, 0.9))
            self.eps = min(eps, 0.3 / max(self.layout.sizes))
        targets = self.layout.targets(self.eps)
        j = rng.integers(len(targets))
        clearance = targets.gaps[j] * rng.uniform(0.05, 0.95)
        if rng.random() < 0.6:
            clearance = min(targets.radii[j], targets.gaps[j]) * log_uniform(rng, 1e-3, 0.5)
        self.start = float(targets.centers[j] + targets.radii[j] + clearance)

    @cached_property
    def _on_gaps(self):
        return [OnGaps(self.layout, self.s, self.eps, modes) for modes in (50, 71, 100)]

    @cached_property
    def _on_targets(self):
        return [OnTargets(self.layout, self.s, self.eps, modes) for modes in (50, 70)]

    @cached_property
    def mean(self):
        return self.truth("mean", None)[0]

    @cached_property
    def grids(self):
        return {
            "orders": np.array([1, 2]),
            "t": self.mean * np.array([1e-4, 1e-3, 1e-2, 0.1, 1, 4]),
            "level": np.array([0.1, 0.5, 0.9]),
            "rate": np.array([0.3, 3, 20]) / self.mean,
            "searchers": np.array([2, 10]),
            "x": [self.start],
        }

    def truth(self, quantity, start):
        """The value, and a bound on its error."""
        if quantity == "splitting" and self.s == 1:
            return brownian_splitting(self.layout, self.eps, start), 1e-12
        if quantity in LAW:
            arguments = start, self.grids[LAW[quantity]]
        else:
            arguments = {"mean": (), "profile": ([self.start],), "splitting": (start,)}[quantity]
        oracles = self._on_gaps if quantity in LAW or self.s == 1 else self._on_targets
        values = [getattr(oracle, quantity)(*arguments) for oracle in oracles]
        # Quantiles and the fastest come from a table of times.
        floor = 1e-4 if quantity in ("quantiles", "fastest") else 1e-9
        scale = self.mean if quantity == "profile" else np.abs(values[-1])
        if quantity in ("splitting", "survival", "laplace"):
            scale = 1
        return values[-1], 2 * np.ptp(values, axis=0) + floor * scale

    def options(self, kind):
        """Spread over each method's range and beyond it, so that its warnings are tested too."""
        rng = np.random.default_rng([8, self.number])
        return {
            "asymptotic": {"profile": str(rng.choice(["outer", "composite"]))},
            "fd": {"points": int(rng.choice([2000, 5000, 12_000]))},
            "mc": {"trials": 400, "dt": self.mean * log_uniform(rng, 2e-4, 1e-2)},
            "spectral": {"tolerance": log_uniform(rng, 1e-8, 1e-3)},
            "wos": {"trials": 1000},
        }[kind]


case = cache(Case)


def misses(kind, numbers, quantities=QUANTITIES):
    """By quantity, the true error over the estimate for each value with status ok.

    The status of a value is that of a run which asks for it alone.
    """
    ratios = defaultdict(list)
    for one in map(case, numbers):
        point = Point(kind, one.layout, one.s, one.eps, one.number, **one.options(kind))
        point("mean")
        if point.reason:
            continue
        for quantity in quantities:
            starts = (None,) if quantity in ("mean", "profile") else (None, one.start)
            if not gives(point.method, quantity, one.s) or not _is_quick(point, quantity, one):
                continue
            for start in starts:
                point.solver.concerns.clear()
                value, error = np.atleast_1d(*point(quantity, start, **one.grids))
                if point.reason:
                    continue
                true, unsure = one.truth(quantity, start)
                miss, allowed = np.abs(value - true), error + unsure
                # A value says nothing if both its error and its miss are below the oracle's.
                judged = np.maximum(error, miss) > unsure
                ratios[quantity] += list(miss[judged] / allowed[judged])
    return {quantity: np.array(found) for quantity, found in ratios.items()}


def _is_quick(point, quantity, one):
    if not point.method.stochastic:
        return True
    searches = point.method.strategies(
        point.problem, point.request(quantity, one.start, **one.grids)
    )
    seconds = sum(point.method.seconds(point.problem, search, 1) for search in searches)
    return seconds * point.method.trials < 0.5
