"""Targets that cover the whole period, as merged ones can. No method needs to know of them."""

import numpy as np
import scipy

from fhtstudy.methods.base import Method, Solver
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate, Problem, Start


def _exact(value: Array | float) -> Estimate:
    return Estimate(value, 16 * ROUNDING * value)


class CoveredSolver(Solver):
    """Whatever the motion, τ is exponential with the mean 1 / reactivity, which is mostly 0."""

    def __init__(self, problem: Problem, method: Method, seed: int) -> None:
        super().__init__(problem)
        self.method, self.seed, self.time = method, seed, 1 / problem.motion.reactivity

    def mean(self) -> Estimate:
        return _exact(self.time)

    def profile(self, x: Array) -> Estimate:
        return _exact(np.full(len(x), self.time))

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        return _exact(scipy.special.factorial(orders) * self.time ** np.array(orders))

    def survival(self, start: Start, t: Array) -> Estimate:
        return _exact(np.exp(-t / self.time) if self.time else np.zeros(len(t)))

    def pdf(self, start: Start, t: Array) -> Estimate:
        return _exact(self.survival(start, t).value / (self.time or 1))

    def quantiles(self, start: Start, level: Array) -> Estimate:
        return _exact(-self.time * np.log1p(-level))

    def laplace(self, start: Start, rate: Array) -> Estimate:
        return _exact(1 / (1 + rate * self.time))

    def reset(self, start: Start, rate: Array) -> Estimate:
        return self.profile(rate)

    def best_reset(self, start: Start, rate: Array) -> tuple[Estimate, Estimate]:
        return _exact(0.0), self.mean()

    def fastest(self, start: Start, searchers: Array) -> Estimate:
        return _exact(self.time / searchers)

    def samples(self, start: Start) -> Array:
        return np.random.default_rng(self.seed).exponential(self.time, self.method.sample_count)

    def path(self, start: Start, t: Array) -> Array:
        """A path runs on through the targets."""
        return self.method.solver(self.problem, self.seed).path(start, t)
