"""The log of an objective over all s in [0, 1] as Chebyshev series, which serve every density."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from fhtstudy.analysis.optimum.curve import Piece
from fhtstudy.methods.base import Means, Method, Points
from fhtstudy.methods.objective import NEARLY_ZERO, objective_at
from fhtstudy.methods.registry import reference_method
from fhtstudy.methods.scaling import means_at
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.objective import Objective
from fhtstudy.model.problem import Estimate
from fhtstudy.sweeps.case import Case

_TAIL = 1e-10
# A smooth curve gets ever more points. One that then has not converged has a kink or a layer,
# which halving its interval closes in on.
_DEGREES = (32, 64, 128)
_DEGREE_OF_HALVES = 16
_NARROWEST = 2.0**-12
_MOST_SOLVES = 1500
# An error this small in the log of an objective hardly moves s_opt, whose error allows for it.
_HARMLESS = 1e-5
# Halving cannot resolve a layer at s = 1 that is inside the narrowest piece, and would take
# minutes to find that out. Such a curve gets these rough pieces, and a warning.
_ROUGH_ENDS = (0.0, 1 / 4, 3 / 4, 15 / 16, 63 / 64, 511 / 512, 1 - _NARROWEST)
_ROUGH_DEGREE = 8
_BELOW_FLOATS = (
    "it is too small for a floating-point number, so lower optimum.searchers, or give an "
    "optimum.start off the targets"
)


class Series(NamedTuple):
    """A curve, and the exact one if that is another. A stochastic method has neither."""

    brownian_mean: Estimate
    brownian_objective: Estimate
    relative_error: float
    own: list[Piece]
    exact: list[Piece]

    def packed(self) -> Array:
        head = [*self.brownian_mean, *self.brownian_objective, self.relative_error, len(self.own)]
        pieces = ([p.low, p.high, len(p.series), *p.series] for p in self.own + self.exact)
        return np.concatenate((head, *pieces))

    @classmethod
    def unpacked(cls, values: Array) -> "Series":
        head, rest, pieces = values[:6].tolist(), values[6:], []
        while len(rest):
            end = 3 + int(rest[2])
            pieces.append(Piece(float(rest[0]), float(rest[1]), rest[3:end]))
            rest = rest[end:]
        count = int(head[5])
        return cls(
            Estimate(*head[:2]), Estimate(*head[2:4]), head[4], pieces[:count], pieces[count:]
        )


@lru_cache(maxsize=64)
def _orders(low: float, high: float, degree: int) -> tuple[float, ...]:
    """The Chebyshev-Lobatto points, which include those of half the degree."""
    shares = np.sin(np.arange(degree + 1) / degree * (np.pi / 2)) ** 2
    return tuple(np.maximum(low + (high - low) * shares, NEARLY_ZERO).tolist())


# Most curves need these, and a method that solves many at once gets them in one go.
_FIRST_ORDERS = np.array(_orders(0.0, 1.0, _DEGREES[1]))


def first_points(layout: Layout, eps: float) -> Points:
    return Points(layout, _FIRST_ORDERS, np.full(len(_FIRST_ORDERS), eps))


def sample_curve(case: Case, eps: float, known: Means | None = None) -> tuple[Array, str]:
    """The packed Series, or nothing if there is no curve; and the reason for a warning.

    `known` are the method's means at the `first_points`.
    """
    method, reference = case.method, reference_method(case.layout.domain)
    own = _Sampler(reference if method.stochastic else method, case, eps)
    if known:
        own.take(_FIRST_ORDERS, known)
    pieces, exact_pieces, relative_error = [], [], 0.0
    if not method.stochastic:
        exact = own if method.exact else _Sampler(reference, case, eps)
        try:
            pieces = own.pieces()
            exact_pieces = [] if method.exact else exact.pieces()
        except _NotPositiveError as error:
            return np.empty(0), f"there is no s_opt, as {error}"
        relative_error = 2 * exact.largest_relative_error + 64 * ROUNDING
    mean = at_one = own.brownian()
    if not case.objective.is_plain_mean:
        mean, _ = objective_at(own.method, Objective(), case.problem(1.0, eps), 1.0)
    return Series(mean, at_one, relative_error, pieces, exact_pieces).packed(), own.reason


class _NotPositiveError(Exception):
    pass


class _Sampler:
    """Solves for an objective at any orders, once each."""

    def __init__(self, method: Method, case: Case, eps: float) -> None:
        self.method, self.case, self.objective, self.eps = method, case, case.objective, eps
        self._samples: dict[float, tuple[float, float]] = {}
        self._concerns: dict[float, str] = {}
        self._worst_tail = 0.0

    @property
    def reason(self) -> str:
        if self._concerns:
            return self._concerns[max(self._concerns)]
        if self._worst_tail > _HARMLESS:
            return f"the log of the objective is known over s only to {self._worst_tail:.0e}"
        return ""

    @property
    def largest_relative_error(self) -> float:
        return max(error / value for value, error in self._samples.values())

    def brownian(self) -> Estimate:
        self._solve([1.0])
        return Estimate(*map(float, self._samples[1.0]))

    def take(self, orders: Array, means: Means) -> None:
        s, values, errors = (part[means.settled].tolist() for part in (orders, *means[:2]))
        self._samples.update(zip(s, zip(values, errors, strict=True), strict=True))

    def _solve(self, orders: Sequence[float]) -> None:
        new = [s for s in orders if s not in self._samples]
        if new and self.objective.is_plain_mean and not self.case.motion.changed:
            points = Points(self.case.layout, np.array(new), np.full(len(new), self.eps))
            self.take(points.s, means_at(self.method, [points])[0])
            new = [s for s in new if s not in self._samples]
        for s in new:
            problem = self.case.problem(s, self.eps)
            estimate, concerns = objective_at(self.method, self.objective, problem, s)
            self._samples[s] = estimate
            if concerns and not self._is_harmless(estimate):
                self._concerns[s] = f"at s={s:.3g}, {concerns[0]}"

    def _is_harmless(self, estimate: Estimate) -> bool:
        """The law often falls short of its tolerance at some s, by far too little to matter."""
        of_exact_law = self.method.exact and self.objective.name != "mean"
        return of_exact_law and estimate.error < _HARMLESS * estimate.value

    def _fit(self, low: float, high: float, degree: int) -> tuple[Piece, float, float]:
        """Through Chebyshev-Lobatto points: the series, its tail, and the solver's error."""
        orders = _orders(low, high, degree)
        self._solve(orders)
        values, errors = map(np.array, zip(*[self._samples[s] for s in orders], strict=True))
        if not (usable := (values > 0) & (values < np.inf)).all():
            first = int(usable.argmin())
            raise _NotPositiveError(
                f"{self.objective}, comes to {values[first]:.3g} at s={orders[first]:.3g}: "
                f"{self.reason or _BELOW_FLOATS}"
            )
        series = _to_series(degree) @ np.log(values)
        tail = float(np.abs(series[-degree // 4 :]).max())
        return Piece(low, high, series), tail, float((errors / values).max())

    def _rough_pieces(self) -> list[Piece]:
        """Nothing, if the narrowest piece at s = 1 converges. Three points mostly show that."""
        for degree, small in ((2, 0.01), (_DEGREE_OF_HALVES, _HARMLESS)):
            if self._fit(1 - _NARROWEST, 1.0, degree)[1] < small:
                return []
        self._concerns[1.0] = (
            "the objective changes too abruptly next to s=1 to be resolved, so the optimum is "
            "rough: lower optimum.searchers, or move optimum.start away from the targets"
        )
        pieces = [self._fit(low, high, _ROUGH_DEGREE)[0] for low, high in pairwise(_ROUGH_ENDS)]
        return [*pieces, self._fit(1 - _NARROWEST, 1.0, 1)[0]]

    def pieces(self) -> list[Piece]:
        last_tail = np.inf
        for degree in _DEGREES:
            piece, tail, error = self._fit(0.0, 1.0, degree)
            if _has_converged(tail, last_tail, error):
                return [piece]
            if tail > _HARMLESS and (rough := self._rough_pieces()):
                return rough
            if tail > last_tail / 16:
                break
            last_tail = tail
        pieces, waiting = [], [(0.0, 0.5, np.inf), (0.5, 1.0, np.inf)]
        while waiting:
            low, high, last_tail = waiting.pop(0)
            piece, tail, error = self._fit(low, high, _DEGREE_OF_HALVES)
            spent = high - low <= _NARROWEST or len(self._samples) > _MOST_SOLVES
            if spent or _has_converged(tail, last_tail, error):
                pieces.append(piece)
                self._worst_tail = max(self._worst_tail, tail)
            else:
                middle = (low + high) / 2
                waiting += [(low, middle, tail), (middle, high, tail)]
        return sorted(pieces, key=lambda piece: piece.low)


@cache
def _to_series(degree: int) -> Array:
    """The cosine transform as a matrix, which at this size is quicker than a call of the FFT."""
    matrix = scipy.fft.dct(np.eye(degree + 1)[::-1], type=1, axis=0) / degree
    matrix[[0, -1]] /= 2
    return matrix


def _has_converged(tail: float, last_tail: float, solver_error: float) -> bool:
    """Or has met the solver's noise."""
    return tail < _TAIL or last_tail / 4 < tail < solver_error
