"""The interface that every method implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fhtstudy.model.geometry import Array, wrap
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import Problem, Request, Start


class Estimate(NamedTuple):
    """A number or an array, with its standard error or estimated absolute error."""

    value: Any
    error: Any


class Solver(ABC):
    """One problem under one method. It works on demand, and keeps what it can use again.

    A subclass implements the quantities that its method offers. It is asked only about
    positions in [-1, 1] off the targets, and lists targets from left to right.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.targets, self.s = problem
        self.concerns: list[str] = []

    def warn(self, reason: str) -> None:
        """Give the point the status `warning`. The reason says what to change."""
        if reason not in self.concerns:
            self.concerns.append(reason)

    @abstractmethod
    def mean(self) -> Estimate: ...

    def profile(self, x: Array) -> Estimate:
        raise NotImplementedError

    def splitting(self, start: Start) -> Estimate:
        raise NotImplementedError

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        raise NotImplementedError

    def survival(self, start: Start, t: Array) -> Estimate:
        raise NotImplementedError

    def samples(self, start: Start) -> Array:
        raise NotImplementedError

    def path(self, start: Start, t: Array) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Method(ABC):
    """A way to solve problems. The fields of a subclass are its options."""

    kind: ClassVar[str]
    offers: ClassVar[frozenset[str]]
    stochastic: ClassVar[bool] = False

    @abstractmethod
    def solver(self, problem: Problem, seed: int) -> Solver: ...

    @abstractmethod
    def cost(self, problem: Problem, request: Request) -> float:
        """Predicted seconds on one core, to within a factor of a few."""

    def check(self, limits: Limits) -> None:  # noqa: B027
        """Refuse options that are over the limits."""

    def offers_at(self, quantity: str, s: float) -> bool:
        return quantity in self.offers

    @property
    def sample_count(self) -> int:
        return 0

    @property
    def profile_positions(self) -> slice:
        """The part of a sweep's x grid at which this method is evaluated."""
        return slice(None)

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def mean_from(solver: Solver, start: Start) -> Estimate:
    """The mean hitting time from a uniform start, or from a position off the targets."""
    if start is None:
        return solver.mean()
    return Estimate(*(float(part[0]) for part in solver.profile(np.array([start]))))


def evaluate(method: Method, solver: Solver, quantity: str, request: Request) -> Estimate:
    """One quantity as users see it: any position is allowed, and targets are in their order."""
    if quantity not in ("moments", "survival"):
        return _evaluate(method, solver, quantity, request)
    # A time may be beyond all measure of the mean, and a power of the mean out of range.
    with np.errstate(over="ignore", invalid="ignore"):
        estimate = _evaluate(method, solver, quantity, request)
    if np.isinf(estimate.value).any():
        solver.warn("a moment is too large for a floating-point number: ask for lower orders")
    return estimate


def _evaluate(method: Method, solver: Solver, quantity: str, request: Request) -> Estimate:
    if quantity == "mean":
        return solver.mean()
    targets = solver.targets
    if quantity == "profile":
        value, error = np.zeros((2, len(request.x)))
        off = targets.locate(request.x).target < 0
        if off.any():
            value[off], error[off] = solver.profile(wrap(request.x[off]))
        return Estimate(value, error)

    start, inside = request.start, -1
    if start is not None:
        inside = int(targets.locate(np.array([start])).target[0])
        start = float(wrap(start))
    if quantity == "path":
        return Estimate(solver.path(start, request.t), None)
    if quantity == "samples":
        samples = solver.samples(start) if inside < 0 else np.zeros(method.sample_count)
        return Estimate(samples, None)
    if quantity == "splitting":
        if inside < 0 and len(targets) > 1:
            return Estimate(*map(targets.as_listed, solver.splitting(start)))
        certain = (np.arange(len(targets)) == max(inside, 0)).astype(float)
        return Estimate(targets.as_listed(certain), np.zeros(len(targets)))
    if inside >= 0:
        return Estimate(*np.zeros((2, len(request.orders if quantity == "moments" else request.t))))
    if quantity == "moments":
        return solver.moments(start, request.orders)
    return solver.survival(start, request.t)
