"""`solve`: one problem, from Python."""

import warnings
from typing import Any

import numpy as np

from fhtstudy.methods.base import Estimate, Method, evaluate
from fhtstudy.methods.registry import METHODS, make_method
from fhtstudy.methods.sampling import SamplingMethod
from fhtstudy.model import checks
from fhtstudy.model.errors import AccuracyWarning, InputError, Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import coordinate
from fhtstudy.model.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import MOMENT_ORDERS, Problem, Request, parse_orders, parse_start


class Solution:
    """What `solve` returns. The mean is ready; the rest is computed when asked for.

    Each `*_error` is a standard error, or the method's estimate of its absolute error.
    """

    def __init__(
        self, problem: Problem, method: Method, seed: int, limits: Limits, where: str
    ) -> None:
        self._method, self._limits, self._where = method, limits, where
        self._solver = method.solver(problem, seed)
        self._reported = 0
        self.mean, self.mean_error = map(float, self._evaluate("mean", depth=4))

    @property
    def status(self) -> Status:
        """0 (ok) or 1 (warning), for all that has been computed so far."""
        return Status.WARNING if self._solver.concerns else Status.OK

    @property
    def reason(self) -> str:
        """Why the status is not ok, and what to change."""
        return "; ".join(self._solver.concerns)

    def __repr__(self) -> str:
        return (
            f"<Solution by {self._method.kind} at {self._where}: "
            f"mean {self.mean:.12g} ± {self.mean_error:.1e}, {self.status.label}>"
        )

    def profile(self, x: Any) -> Array:
        """The mean hitting time from each x, in the shape of x; 0 inside a target."""
        return self._on_grid("profile", "x", x, checks.FINITE).value

    def profile_error(self, x: Any) -> Array:
        return self._on_grid("profile", "x", x, checks.FINITE).error

    def splitting(self, start: Any = "uniform") -> Array:
        """The probability that each target is hit first, in the layout's order."""
        return self._evaluate("splitting", start).value

    def splitting_error(self, start: Any = "uniform") -> Array:
        return self._evaluate("splitting", start).error

    def moments(self, orders: Any = MOMENT_ORDERS, start: Any = "uniform") -> Array:
        """E[τ^order] for each order."""
        return self._evaluate("moments", start, orders=parse_orders(orders)).value

    def moments_error(self, orders: Any = MOMENT_ORDERS, start: Any = "uniform") -> Array:
        return self._evaluate("moments", start, orders=parse_orders(orders)).error

    def survival(self, t: Any, start: Any = "uniform") -> Array:
        """P(τ > t), in the shape of t."""
        return self._on_grid("survival", "t", t, checks.NON_NEGATIVE, start).value

    def survival_error(self, t: Any, start: Any = "uniform") -> Array:
        return self._on_grid("survival", "t", t, checks.NON_NEGATIVE, start).error

    def samples(self, start: Any = "uniform") -> Array:
        """One hitting time a trial."""
        return self._evaluate("samples", start).value

    def _on_grid(
        self, quantity: str, name: str, given: Any, allowed: checks.Range, start: Any = "uniform"
    ) -> Estimate:
        items = np.asarray(given, dtype=object)
        grid = np.array([checks.number(name, item, allowed) for item in items.ravel()])
        estimate = self._evaluate(quantity, start, depth=4, **{name: grid})
        return Estimate(*(part.reshape(items.shape)[()] for part in estimate))

    def _evaluate(
        self, quantity: str, start: Any = "uniform", depth: int = 3, **grids: Any
    ) -> Estimate:
        method, solver = self._method, self._solver
        if not method.offers_at(quantity, solver.s):
            able = [
                name for name, other in METHODS.items() if other().offers_at(quantity, solver.s)
            ]
            raise InputError(
                f"method={method.kind} does not offer {quantity} at s={solver.s}: "
                f"use {' or '.join(able)}."
            )
        request = Request((quantity,), parse_start(start), **grids)
        if isinstance(method, SamplingMethod):
            seconds = method.cost(solver.problem, request)
            method.refuse_endless(solver.problem, seconds, self._where, self._limits)
        estimate = evaluate(method, solver, quantity, request)
        for concern in solver.concerns[self._reported :]:
            warnings.warn(concern, AccuracyWarning, stacklevel=depth)
        self._reported = len(solver.concerns)
        return estimate


def solve(
    layout: Layout,
    s: float,
    eps: float,
    method: str = "spectral",
    *,
    seed: int = 0,
    limits: dict[str, float] | None = None,
    **options: Any,
) -> Solution:
    """Solve one problem. `options` are the method's, such as `points=50_000` for `fd`.

    Raises InputError for bad input, and issues an AccuracyWarning outside the method's range.
    """
    if not isinstance(layout, Layout):
        raise checks.refuse("layout", layout, "a Layout")
    bounds = Limits.from_mapping(limits)
    count = len(layout.centers)
    bounds.require("targets", count, f"the layout has {count} targets")
    s, eps = coordinate("s", s, checks.ORDER), coordinate("eps", eps, checks.POSITIVE)
    return Solution(
        Problem(layout.targets(eps), s),
        make_method(method, options, bounds),
        checks.integer("seed", seed, 0),
        bounds,
        f"s={s}, eps={eps}",
    )
