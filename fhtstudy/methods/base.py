"""The interface that every method implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Estimate, Problem, Request, Start, TargetsT
from fhtstudy.model.quantities import QUANTITIES

# The quantities that need the law of the hitting time, and not only its mean.
LAW = frozenset({"moments", "survival", "pdf", "quantiles", "laplace", "reset", "fastest"})


class Solver(ABC, Generic[TargetsT]):
    """One problem under one method. It works on demand, and keeps what it can use again.

    A subclass implements the quantities that its method offers. It is asked only about
    positions in [-1, 1] that have not `arrived`, and lists targets in the order of `targets`. A
    grid may be empty or unsorted.
    """

    def __init__(self, problem: Problem[TargetsT]) -> None:
        self.problem = problem
        self.targets, self.s = problem.targets, problem.s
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

    def pdf(self, start: Start, t: Array) -> Estimate:
        raise NotImplementedError

    def quantiles(self, start: Start, level: Array) -> Estimate:
        raise NotImplementedError

    def laplace(self, start: Start, rate: Array) -> Estimate:
        raise NotImplementedError

    def reset(self, start: Start, rate: Array) -> Estimate:
        raise NotImplementedError

    def best_reset(self, start: Start, rate: Array) -> tuple[Estimate, Estimate]:
        """The best rate, and the mean there. Only a stochastic method keeps to the rates given."""
        raise NotImplementedError

    def fastest(self, start: Start, searchers: Array) -> Estimate:
        raise NotImplementedError

    def samples(self, start: Start) -> Array:
        raise NotImplementedError

    def path(self, start: Start, t: Array) -> Array:
        raise NotImplementedError


class Points(NamedTuple):
    """Pairs of s and eps on one layout."""

    layout: Layout
    s: Array
    eps: Array


class Means(NamedTuple):
    """The means of many points. Only those that are `settled` count, and their status is ok."""

    value: Array
    error: Array
    settled: NDArray[np.bool_]


@dataclass(frozen=True)
class Method(ABC):
    """A way to solve problems on one domain. The fields that a subclass adds are its options."""

    kind: ClassVar[str]
    offers: ClassVar[frozenset[str]]
    # The traits, which decide how a method is planned and drawn.
    # Its errors are standard errors, and its optimum is the best on the grid of s.
    stochastic: ClassVar[bool] = False
    # A point takes about a millisecond, so a study gets the finer default grids.
    quick: ClassVar[bool] = False
    # It converges to the true value, so other methods can be measured against it.
    exact: ClassVar[bool] = False
    # The fields of Motion that it has been taught. A problem that sets another is refused.
    supports: ClassVar[frozenset[str]] = frozenset()
    # Its time and memory are in proportion to the number of targets, so it may have more of them.
    linear: ClassVar[bool] = False
    # A key of UNITS for each option that is no pure number.
    option_measures: ClassVar[dict[str, str]] = {}

    # The exact method on the same domain, which the registry hands to an approximate one.
    reference: "Method | None" = field(default=None, kw_only=True, compare=False, repr=False)
    # The solver's unit of time in that of the study, for messages.
    time_unit: float = field(default=1.0, kw_only=True, compare=False, repr=False)

    def __init_subclass__(cls) -> None:
        # What the parent's solver can do says nothing of the subclass's own.
        if "solver" in vars(cls):
            for name in {"means", "supports", "linear"} - vars(cls).keys():
                setattr(cls, name, getattr(Method, name))

    @classmethod
    @cache
    def option_defaults(cls) -> dict[str, Any]:
        handed_in = {one.name for one in fields(Method)}
        return {one.name: one.default for one in fields(cls) if one.name not in handed_in}

    @property
    def options(self) -> dict[str, Any]:
        """As a config has them, with `kind`."""
        return {"kind": self.kind} | {name: getattr(self, name) for name in self.option_defaults()}

    def unsupported(self, motion: Motion) -> list[str]:
        """The parameters that are set, and that this method would ignore."""
        return [name for name in motion.changed if name not in self.supports]

    @abstractmethod
    def solver(self, problem: Problem, seed: int) -> Solver: ...

    @abstractmethod
    def cost(self, problem: Problem, request: Request) -> float:
        """Predicted seconds on one core, to within a factor of a few."""

    def means(self, ensemble: list[Points]) -> list[Means]:
        """The means on each layout, for a method that gains from seeing many points at once.

        Each point that it leaves unsettled gets a solver of its own.
        """
        blanks = (np.full(len(points.s), np.nan) for points in ensemble)
        return [Means(blank, blank, np.zeros(len(blank), dtype=bool)) for blank in blanks]

    def check(self, limits: Limits) -> None:  # noqa: B027
        """Refuse options that are over the limits."""

    def refuse_endless(  # noqa: B027
        self, problem: Problem, seconds: float, where: str, limits: Limits
    ) -> None:
        """A stochastic method refuses a point that is predicted to take too many `seconds`."""

    def offers_at(self, quantity: str, s: float) -> bool:
        return quantity in self.offers

    @property
    def sample_count(self) -> int:
        return 0

    @property
    def profile_positions(self) -> slice:
        """The part of a sweep's grid of each coordinate at which this method is evaluated."""
        return slice(None)

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def gives(method: Method, quantity: str, s: float | None = None) -> bool:
    """Whether a method offers a quantity or all that it follows from; with no s, at some s."""
    if quantity in method.offers:
        return s is None or method.offers_at(quantity, s)
    needs = QUANTITIES[quantity].needs if quantity in QUANTITIES else ()
    return bool(needs) and all(gives(method, need, s) for need in needs)


def traits(method: Method | type[Method]) -> dict[str, bool]:
    return {"stochastic": method.stochastic, "quick": method.quick, "exact": method.exact}


def mean_from(solver: Solver, start: Start) -> Estimate:
    """The mean hitting time from a uniform start, or from a position off the targets."""
    if start is None:
        return solver.mean()
    return Estimate(*(float(part[0]) for part in solver.profile(np.array([start]))))


def distance_from(value: Array | float, exact: Estimate) -> Estimate:
    """`value` with its error as measured against an exact solution."""
    return Estimate(value, np.abs(value - exact.value) + exact.error)
