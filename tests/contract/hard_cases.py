"""Seeded hard cases, each with true values of another origin than the methods that it tries."""

from functools import cached_property

import numpy as np
import scipy

from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.problem import Request
from fhtstudy.theory.torus.galerkin import DiscExpansion, Equilibrium
from fhtstudy.theory.torus.kernel import kernel
from fhtstudy.theory.torus.potential import mode_potentials
from fhtstudy.theory.torus.truncation import Crowding
from tests.contract.rows import log_uniform
from tests.methods.cases import LAW, Point, random_layout
from tests.methods.quick_oracle import OnGaps, OnTargets, brownian_splitting
from tests.torus.cases import SINGLE, beside, discs, random_discs
from tests.torus.oracle import GridLaw, TinyDiscLaw

SHIELDED = discs([(0.9, 0.1), (-0.72, 0.1), (0.2, -0.6)], [10, 1, 3])
ORDERS = (0.01, 0.2, 0.5, 0.8, 0.97, 1.0)


class Case:
    """A subclass makes `layout`, `s`, `eps`, `mean`, `start` and `grids` from a number.

    Its `truth(quantity, start)` gives the value, and a bound on its error.
    """

    def starts(self, quantity):
        return (None,) if quantity in ("mean", "profile") else (None, self.start)

    def is_quick(self, point, request):
        method, problem = point.method, point.problem
        if not method.stochastic:
            return True
        searches = method.strategies(problem, request)
        return sum(method.seconds(problem, search, 1) for search in searches) * method.trials < 0.5


class OnLine(Case):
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
        }

    def truth(self, quantity, start):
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


class OnTorus(Case):
    """For means and probabilities, which are solved with more modes than any estimate uses."""

    def __init__(self, number):
        rng, self.grids = np.random.default_rng([1, number]), {}
        self.layout, self.eps = random_discs(rng, fills=(1e-4 if number % 2 else 0.1, 0.8))
        if number % 8 == 0:
            self.layout, self.eps = SHIELDED, rng.uniform(0.015, 0.027)
        self.s, targets = float(rng.choice(ORDERS)), self.layout.targets(self.eps)
        crowding = Crowding(targets.centers, targets.radii)
        degrees = np.minimum(4 + 30 / crowding.slowest, 72).astype(int)
        expansion = DiscExpansion(kernel(self.s), targets.centers, targets.radii, degrees)
        solved, (start,) = Equilibrium(expansion), beside(rng, targets, 1, closest=1e-4)
        potentials = mode_potentials(expansion, start)
        self.mean, self.start = solved.mean, tuple(start.tolist())
        self._true = {
            ("mean", None): self.mean,
            ("profile", None): self.mean - potentials @ expansion.amplitudes(solved.coefficients),
            ("splitting", None): targets.as_listed(solved.shares),
            ("splitting", self.start): targets.as_listed(solved.swept(potentials)),
        }

    def is_quick(self, point, request):
        return point.method.cost(point.problem, Request()) <= 0.12

    def truth(self, quantity, start):
        return self._true[quantity, start], 0.0


class LawOnTorus(Case):
    """Discs that a grid resolves, from a uniform start and from a node by turns."""

    def __init__(self, number):
        rng = np.random.default_rng([2, number])
        while True:
            self.layout, _ = random_discs(rng, most=3, spreads=(1,))
            self.eps = 0.07 / min(self.layout.sizes) * 2 ** rng.uniform(0, 1.5)
            if self.eps < 0.8 * self.layout.max_eps:
                break
        self.s, targets = (
            float(rng.choice(ORDERS[:-2] + ORDERS[-1:])),
            self.layout.targets(self.eps),
        )
        self.mean = Point("spectral", self.layout, self.s, self.eps)("mean").value
        node = np.round(beside(rng, targets, 1, closest=0.7)[0] * 64) / 64
        self.start = tuple(np.where(node < 1, node, -1).tolist()) if number % 2 else None
        self._law = GridLaw(targets, self.s, self.mean)
        self.grids = {
            "orders": [1, 2],
            "t": self.mean * np.array([0.01, 0.1, 1, 3]),
            "level": [0.1, 0.5, 0.9],
            "rate": np.array([0.3, 3]) / self.mean,
            "searchers": [2, 10],
        }

    def starts(self, quantity):
        return (self.start,)

    def is_quick(self, point, request):
        return True

    def truth(self, quantity, start):
        value = self._law(quantity, start, self.grids[LAW[quantity]])
        return value, 0.003 * np.abs(value)


class OnContour(Case):
    """From where the profile equals its mean, so that the mean shows nothing of the early hits.

    One time, level, rate and number of searchers are asked for, which all reach as early.
    """

    def place(self, rng, near, far, earliest):
        """Put the start on the contour, between two positions."""
        self.exact = Point("spectral", self.layout, self.s, self.eps, law_tolerance=1e-4)
        self.mean, domain = self.exact("mean").value, self.layout.domain

        def excess(share):
            self.start = domain.position(np.atleast_1d(near + share * (far - near)).tolist())
            at = zip(domain.coordinates, np.reshape(self.start, (-1, 1)), strict=True)
            return self.exact("profile", **dict(at)).value.item() - self.mean

        excess(scipy.optimize.brentq(excess, 0, 1, xtol=1e-7))
        share = log_uniform(rng, min(earliest / self.mean, 0.01), 0.5)
        self.grids = {
            "orders": [2],
            "t": [share * self.mean],
            "level": [share],
            "rate": [1 / (share * self.mean)],
            "searchers": [round(1 / share)],
        }

    def starts(self, quantity):
        return (self.start,)


class EarlyOnLine(OnContour):
    """The truth is the exact law, so the methods must be without it."""

    fills, highest_order = (0.03, 0.6), 1.2

    def __init__(self, number):
        rng = np.random.default_rng([5, number])
        self.layout, eps = random_layout(rng, most=2, fills=self.fills)
        self.eps = min(eps, 0.2 / max(self.layout.sizes))
        self.s = min(rng.uniform(0.05, self.highest_order), 1)
        targets = self.layout.targets(self.eps)
        j = targets.gaps.argmax()
        edge = targets.centers[j] + targets.radii[j]
        self.place(rng, edge, edge + targets.gaps[j] / 2, earliest=0.01)

    def truth(self, quantity, start):
        return self.exact(quantity, start, **self.grids)


class EarlyBesideSmallTargets(EarlyOnLine):
    fills, highest_order = (1e-7, 0.01), 0.5


class EarlyBesideTinyDisc(OnContour):
    def __init__(self, number):
        rng = np.random.default_rng([6, number])
        self.layout, self.s = SINGLE, rng.uniform(0.3, 0.8)
        # The mean is about 1e5.
        self.eps, angle = 1e-5 ** (1 / (2 - 2 * self.s)), rng.uniform(0, np.pi / 4)
        way = np.array([np.cos(angle), np.sin(angle)])
        self.place(rng, 0.05 * way, 0.9 * way, earliest=0.01)
        self._law = TinyDiscLaw(self.s, self.mean, self.start)

    def truth(self, quantity, start):
        (at,) = self.grids[LAW[quantity]]
        value = getattr(self._law, quantity)(at)
        # What it leaves out is of second order in the time to forget the start over the mean.
        return value, 3e-8 * value
