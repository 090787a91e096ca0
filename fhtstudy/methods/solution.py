"""What `solve` returns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhtstudy.methods.base import Method, gives
from fhtstudy.methods.evaluation import evaluate, evaluate_at
from fhtstudy.methods.registry import not_offered
from fhtstudy.methods.scaling import make_solver, predicted_seconds
from fhtstudy.methods.threads import one_blas_thread
from fhtstudy.model import checks
from fhtstudy.model.axes import AXES
from fhtstudy.model.errors import AccuracyWarning, InputError, Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.limits import Limits
from fhtstudy.model.positions import parse_start
from fhtstudy.model.problem import Estimate, Problem, Request
from fhtstudy.model.quantities import MOMENT_ORDERS, QUANTITIES, parse_orders, refuse_by_target
from fhtstudy.model.wording import errors_for_python, for_python, warn_caller

StartLike = str | float | Sequence[float]


class Solution:
    """The hitting time τ of one problem, as `solve` returns it.

    The mean is ready, and the rest is computed when it is called. Each quantity has a twin that
    ends in `_error` and takes the same arguments. It gives the standard error, or the method's
    estimate of its absolute error.

    A `start` is "uniform" for a start anywhere, targets included; or else a number on the line,
    or a pair on the torus. Results have the shape of their first argument.

    Attributes
    ----------
    mean, mean_error : float
        The mean hitting time from a uniform start, and its error.
    status : Status
        OK or WARNING, for all that has been computed so far.
    reason : str
        Why the status is not OK, and what to change.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> solution = fht.solve("single", s=1, eps=0.1)
    >>> round(solution.mean, 6)
    0.243
    >>> solution.profile([0.0, 1.0]).round(6)
    array([0.   , 0.405])
    >>> solution.splitting(start=0.5)
    array([1.])
    """

    def __init__(
        self, problem: Problem, method: Method, seed: int, limits: Limits, where: str, merges: bool
    ) -> None:
        self._method, self._limits, self._where = method, limits, where
        self._problem, self._domain, self._merges = problem, problem.targets.domain, merges
        self._solver = make_solver(method, problem, seed)
        self._reported = 0
        mean = self._evaluate("mean")
        self.mean, self.mean_error = float(mean.value), float(mean.error)

    @property
    def status(self) -> Status:
        """OK (0) or WARNING (1), for all that has been computed so far."""
        return Status.WARNING if self._solver.concerns else Status.OK

    @property
    def reason(self) -> str:
        """Why the status is not OK, and what to change."""
        return for_python("; ".join(self._solver.concerns), [self._method.kind])

    def __repr__(self) -> str:
        return (
            f"<Solution by {self._method.kind} at {self._where}: "
            f"mean {self.mean:.12g} ± {self.mean_error:.1e}, {self.status.label}>"
        )

    def profile(self, x: ArrayLike, y: ArrayLike | None = None) -> Array:
        """The mean hitting time from each x or, on the torus, from each (x, y); 0 in a target."""
        return self._profile(x, y).value

    def profile_error(self, x: ArrayLike, y: ArrayLike | None = None) -> Array:
        """The error of `profile`."""
        return self._profile(x, y).error

    def splitting(self, start: StartLike = "uniform") -> Array:
        """The probability that each target is hit first, in the layout's order."""
        return self._evaluate("splitting", start).value

    def splitting_error(self, start: StartLike = "uniform") -> Array:
        """The error of `splitting`."""
        return self._evaluate("splitting", start).error

    def moments(
        self, orders: int | Iterable[int] = MOMENT_ORDERS, start: StartLike = "uniform"
    ) -> Array:
        """E[τ^m] for each m in `orders`, which are whole numbers up to 12."""
        return self._evaluate("moments", start, order=np.array(parse_orders(orders))).value

    def moments_error(
        self, orders: int | Iterable[int] = MOMENT_ORDERS, start: StartLike = "uniform"
    ) -> Array:
        """The error of `moments`."""
        return self._evaluate("moments", start, order=np.array(parse_orders(orders))).error

    def survival(self, t: ArrayLike, start: StartLike = "uniform") -> Array:
        """P(τ > t), the probability of no hit by each time t."""
        return self._on_grid("survival", t, start).value

    def survival_error(self, t: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `survival`."""
        return self._on_grid("survival", t, start).error

    def pdf(self, t: ArrayLike, start: StartLike = "uniform") -> Array:
        """The probability density of τ at each time t, without the starts inside a target."""
        return self._on_grid("pdf", t, start).value

    def pdf_error(self, t: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `pdf`."""
        return self._on_grid("pdf", t, start).error

    def quantiles(self, level: ArrayLike, start: StartLike = "uniform") -> Array:
        """The time by which a target is hit with each probability `level`; 0.5 is the median."""
        return self._on_grid("quantiles", level, start).value

    def quantiles_error(self, level: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `quantiles`."""
        return self._on_grid("quantiles", level, start).error

    def laplace(self, rate: ArrayLike, start: StartLike = "uniform") -> Array:
        """E[exp(-rate τ)]: the probability of success for a searcher that dies at each rate."""
        return self._on_grid("laplace", rate, start).value

    def laplace_error(self, rate: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `laplace`."""
        return self._on_grid("laplace", rate, start).error

    def reset(self, rate: ArrayLike, start: StartLike = "uniform") -> Array:
        """The mean hitting time of a searcher that goes back to its start at each rate.

        A uniform start is drawn anew each time.
        """
        return self._on_grid("reset", rate, start).value

    def reset_error(self, rate: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `reset`."""
        return self._on_grid("reset", rate, start).error

    def fastest(self, searchers: ArrayLike, start: StartLike = "uniform") -> Array:
        """The mean time until the first hit, for each number of independent `searchers`."""
        return self._on_grid("fastest", searchers, start).value

    def fastest_error(self, searchers: ArrayLike, start: StartLike = "uniform") -> Array:
        """The error of `fastest`."""
        return self._on_grid("fastest", searchers, start).error

    def samples(self, start: StartLike = "uniform") -> Array:
        """One hitting time a trial."""
        return self._evaluate("samples", start).value

    def _profile(self, *given: Any) -> Estimate:
        names = self._domain.coordinates
        coordinates = [values for values in given if values is not None]
        if len(coordinates) != len(names):
            raise InputError(f"profile takes {' and '.join(names)} on the {self._domain.name}.")
        arrays = [_checked(*pair) for pair in zip(names, coordinates, strict=True)]
        try:
            arrays = list(np.broadcast_arrays(*arrays))
        except ValueError:
            shapes = " and ".join(str(array.shape) for array in arrays)
            raise InputError(f"x and y have the shapes {shapes}: give shapes that match.") from None
        flat = [array.ravel() for array in arrays]
        # For the cost alone: as many positions as there are, and not every combination.
        grids = {name: values[:1] for name, values in zip(names, flat, strict=True)}
        self._admit(Request(("profile",), None, grids | {names[0]: flat[0]}))
        with one_blas_thread():
            estimate = evaluate_at(
                self._solver, QUANTITIES["profile"], self._domain.positions(*flat)
            )
        self._report()
        return Estimate(*(part.reshape(arrays[0].shape)[()] for part in estimate))

    def _on_grid(self, quantity: str, given: Any, start: Any) -> Estimate:
        (axis,) = QUANTITIES[quantity].dims(self._domain)
        grid = _checked(axis, given)
        estimate = self._evaluate(quantity, start, **{axis: grid.ravel()})
        return Estimate(*(part.reshape(grid.shape)[()] for part in estimate))

    def _evaluate(self, quantity: str, start: Any = "uniform", **grids: Array) -> Estimate:
        request = Request((quantity,), parse_start(start, self._domain), grids)
        self._admit(request)
        with one_blas_thread():
            estimate = evaluate(self._method, self._solver, quantity, request)
        self._report()
        return estimate

    def _admit(self, request: Request) -> None:
        method, problem, (quantity,) = self._method, self._problem, request.quantities
        if self._merges:
            refuse_by_target([quantity])
        if not gives(method, quantity, problem.s):
            raise InputError(
                f"method={method.kind} does not offer {quantity} at s={problem.s}: "
                f"{not_offered(quantity, self._domain, problem.s)}."
            )
        if method.stochastic:
            with errors_for_python([method.kind]):
                seconds = predicted_seconds(method, problem, request)
                method.refuse_endless(problem, seconds, self._where, self._limits)

    def _report(self) -> None:
        concerns = self._solver.concerns[self._reported :]
        self._reported += len(concerns)
        for concern in concerns:
            warn_caller(for_python(concern, [self._method.kind]), AccuracyWarning)


def _checked(axis: str, given: Any) -> Array:
    """The values in the shape in which they were given."""
    allowed = AXES[axis].allowed
    assert allowed is not None
    if not hasattr(given, "ndim") and checks.is_list(given):
        given = checks.as_list(axis, given)
    items = np.asarray(given) if hasattr(given, "ndim") else np.asarray(given, dtype=object)
    values = [checks.number(axis, item, allowed) for item in items.ravel()]
    return np.array(values, dtype=int if AXES[axis].whole else float).reshape(items.shape)
