"""What the asymptotics share on every domain: their range, and their exponential law."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fhtstudy.methods.base import LAW, Method, Solver, distance_from, mean_from
from fhtstudy.methods.reference import Check
from fhtstudy.model import checks
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate, Problem, Request, Start, TargetsT
from fhtstudy.theory.stacks import Each

_NEED_NO_REFERENCE = frozenset({"mean", "optimum"})
MOST_COVERED = 0.25
_LARGEST_ERROR = 0.05
_FAR_OFF = 0.25

# A quantity of the law whose survival is w exp(-t / T), as a function of w and T.
Formula = Callable[[Any, float], Array]


def range_faults(covered: Each, crowded: Each, mean: Estimate) -> dict[str, Each]:
    """Each way to be outside the range, and whether it holds, for one problem or a stack."""
    accurate = mean.error <= _LARGEST_ERROR * mean.value
    return {
        f"they cover over {MOST_COVERED:.0%} of the domain": covered > MOST_COVERED,
        "a gap is narrower than its two targets' radii together": crowded,
        f"the next term is over {_LARGEST_ERROR:.0%} of the mean": np.logical_not(accurate),
    }


@dataclass(frozen=True)
class AsymptoticMethod(Method):
    """What the asymptotic method has on every domain."""

    kind = "asymptotic"
    quick = True
    offers = LAW | {"mean", "profile", "splitting", "optimum"}

    profile: str = "outer"

    def __post_init__(self) -> None:
        checks.choice("profile", self.profile, ("outer", "composite"))

    @abstractmethod
    def matching_seconds(self, problem: Problem) -> float:
        """The predicted time of the mean."""

    def cost(self, problem: Problem, request: Request) -> float:
        seconds = self.matching_seconds(problem)
        if _NEED_NO_REFERENCE.issuperset(request.quantities):
            return seconds
        return seconds + Check(self, problem).seconds(request)


class ExponentialSolver(Solver[TargetsT]):
    """Checks the values that a subclass matches, and gives the law that follows from them."""

    def __init__(self, problem: Problem[TargetsT], method: AsymptoticMethod) -> None:
        super().__init__(problem)
        self.method, self.check = method, Check(method, problem)
        self.check.warn_if_absent(self)
        self.composite = method.profile == "composite"

    @abstractmethod
    def _profile(self, x: Array) -> Array: ...

    @abstractmethod
    def _splitting(self, start: Start) -> Array: ...

    @abstractmethod
    def _quadrature(self) -> tuple[Array, Array]:
        """Positions, and weights in any unit, that integrate the square of the profile."""

    def _check_range(self, crowded: bool) -> None:
        """`crowded` says that a gap is narrower than its two targets' radii together."""
        faults = range_faults(self.targets.covered, crowded, self.mean())
        fault = next((words for words, holds in faults.items() if holds), None)
        if fault is None:
            return
        self.warn(
            f"asymptotic needs small, well separated targets, but {fault}: "
            "lower eps, or use method=spectral"
        )

    def profile(self, x: Array) -> Estimate:
        values = self._profile(x)
        if (values < 0).any() and not self.concerns:
            self.warn(
                "the asymptotic profile is negative next to a target: "
                "set method.asymptotic.profile=composite, or use method=spectral"
            )
        return distance_from(values, self.check.exact.profile(x))

    def splitting(self, start: Start) -> Estimate:
        values = self._splitting(start)
        estimate = distance_from(values, self.check.exact.splitting(start))
        if not self.concerns and (values.min() < -1e-12 or estimate.error.max() > _LARGEST_ERROR):
            self.warn(
                f"an asymptotic splitting probability is negative or off by over {_LARGEST_ERROR}: "
                "lower eps, or use method=spectral"
            )
        return estimate

    @cached_property
    def _spread(self) -> tuple[float, float]:
        """Of the exact profile v about its mean: the variance over the mean, and max v - mean."""
        positions, weights = self._quadrature()
        off, covered = self.targets.holding(positions) < 0, self.targets.covered
        mean = self.check.exact.mean().value
        excess = self.check.exact.profile(positions[off]).value - mean
        outside = (excess / mean * excess) @ weights[off] / weights[off].sum()
        return float((1 - covered) * outside + covered * mean), float(excess.max(initial=0))

    @property
    def _slowest_time(self) -> float:
        """E[τ²] / 2E[τ] from a uniform start, which is the mean of v² over the mean of v."""
        return self.check.exact.mean().value + self._spread[0]

    def _weight(self, start: Start, when: Array | float = 0.0) -> Estimate:
        """Of the slowest mode, in a law that has no other and the exact mean.

        The faster modes move it by up to its error, for hits at about the times `when`. From a
        fixed start their early hits and their delays can cancel in the mean, and a delay may be as
        long as that of the worst start. They decay at least at the free flight's rate, π^(2s).
        """
        weight = mean_from(self.check.exact, start).value / self._slowest_time
        delay = 0 if start is None else self._spread[1] / self._slowest_time
        fading = 1 / (1 + math.pi ** (2 * self.s) * np.minimum(when, self._slowest_time))
        return Estimate(weight, np.maximum(delay * fading, max(abs(1 - weight) / 2, 5e-9)))

    def _warn_of_shape(self) -> None:
        other = "spectral" if self.check.reference and self.check.reference.offers >= LAW else "mc"
        self.warn(
            "the hitting time is far from exponential, as the targets are too large, the start too "
            f"close to one, or the hits that matter too early: use method={other}"
        )

    def _law(
        self, quantity: str, start: Start, grid: Any, formula: Formula, when: Array | None = None
    ) -> Estimate:
        """`when` are the times of the hits that decide each value, if not the values themselves."""
        values = formula(1.0, np.float64(mean_from(self, start).value))
        weight, unsure = self._weight(start, values if when is None else when)
        if abs(weight - 1) > _FAR_OFF:
            self._warn_of_shape()
        exact = self.check.law(quantity, start, grid)
        if exact is not None:
            return distance_from(values, exact)
        weights = (np.maximum(weight + way * unsure, 1e-9) for way in (-1, 1))
        closer = [formula(each, self._slowest_time) for each in weights]
        return Estimate(values, np.abs(closer - values).max(axis=0))

    def _early(self, estimate: Estimate) -> Estimate:
        """A value that may rest on the early hits, which the exponential law leaves out."""
        if not np.all(estimate.error <= _FAR_OFF * estimate.value):
            self._warn_of_shape()
        return estimate

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        m, factorials = np.array(orders), np.array([float(math.factorial(m)) for m in orders])
        values, errors = self._law(
            "moments", start, orders, lambda w, time: w * factorials * time**m
        )
        first = distance_from(values, mean_from(self.check.exact, start))
        return Estimate(values, np.where(m == 1, first.error, errors))

    def survival(self, start: Start, t: Array) -> Estimate:
        return self._law("survival", start, t, lambda w, time: w * np.exp(-t / time), t)

    def pdf(self, start: Start, t: Array) -> Estimate:
        values, errors = self._law("pdf", start, t, lambda w, time: w * np.exp(-t / time) / time, t)
        if not self.check.has_law:
            # The faster modes act at any time before the flight has crossed the domain.
            with np.errstate(divide="ignore"):
                errors = errors + 2 * self._weight(start).error * np.exp(-t / 2) / t
        return Estimate(values, errors)

    def quantiles(self, start: Start, level: Array) -> Estimate:
        def formula(weight: float, time: float) -> Array:
            return time * np.maximum(np.log(weight) - np.log1p(-level), 0)

        return self._early(self._law("quantiles", start, level, formula))

    def _lifetime(self, rate: Array) -> Array:
        return 1 / (rate + 1 / self._slowest_time)

    def laplace(self, start: Start, rate: Array) -> Estimate:
        def formula(weight: float, time: float) -> Array:
            return 1 - weight + weight / (1 + rate * time)

        estimate = self._law("laplace", start, rate, formula, self._lifetime(rate))
        # From a fixed start, success at a high rate rests on the early hits alone.
        return estimate if start is None or self.check.has_law else self._early(estimate)

    def reset(self, start: Start, rate: Array) -> Estimate:
        def formula(weight: float, time: float) -> Array:
            return weight * time / np.maximum(1 + (1 - weight) * rate * time, 1e-3)

        return self._early(self._law("reset", start, rate, formula, self._lifetime(rate)))

    def best_reset(self, start: Start, rate: Array) -> tuple[Estimate, Estimate]:
        """Resetting changes nothing in an exponential law, and only the errors say what it can."""
        mean = mean_from(self, start).value
        exact = self.check.law("best_reset", start, rate)
        if exact is None:
            return Estimate(0.0, math.inf), Estimate(mean, abs(mean))
        return distance_from(0.0, exact[0]), distance_from(mean, exact[1])

    def fastest(self, start: Start, searchers: Array) -> Estimate:
        def formula(weight: float, time: float) -> Array:
            return weight**searchers * time / searchers

        return self._early(self._law("fastest", start, searchers, formula))
