"""The law in time, at one level of accuracy: survival, the density, quantiles and the fastest.

The errors here are those of rounding and of extrapolation. The error of the discretisation
shows in the difference between two levels.
"""

import math
from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.search import Search, Span
from fhtstudy.theory.law.spans import (
    DENSITY,
    HIT,
    SURVIVAL,
    Contour,
    Hyperbola,
    PowerLaw,
    ShortHyperbola,
)

# Survival is below exp(-_LAST) after this many times 1 / decay.
_LAST = 100.0
_ROUGHEST = 1e-2
_LEAST_TIME = 1e-300


class Crossing(NamedTuple):
    """A row of the law, a value that it takes, and the sign of its slope."""

    row: int
    wanted: float
    sign: int


class Curves:
    """Span 0 holds the tail, and each next one the times before.

    The spans are fixed by the search, and solved as they are needed.
    """

    kind: type[Contour] = Hyperbola
    smooth = True

    def __init__(self, search: Search, accuracy: float) -> None:
        self.search, self.accuracy = search, accuracy
        self._contours: dict[tuple[int, float], Contour] = {}

    def _last(self, index: int) -> float:
        return _LAST / self.search.decay * self.kind.ratio**-index

    def _contour(self, index: int, accuracy: float) -> Contour:
        if (index, accuracy) not in self._contours:
            self._contours[index, accuracy] = self.kind(self.search, self._last(index), accuracy)
        return self._contours[index, accuracy]

    def _span(self, index: int, share: float = 1) -> Span:
        """The law in a span. One that has a small `share` in the result is solved more roughly."""
        search, accuracy = self.search, self.accuracy
        if search.closed_form is not None and index > 0:
            return search.closed_form
        if share < 0.01 and self._last(index) > search.earliest:
            slack = 100.0 ** math.floor(-math.log10(max(share, accuracy)) / 2)
            return self._contour(index, min(accuracy * slack, _ROUGHEST)).at
        for later in range(1, index):
            if self._last(later) < search.shortest_time:
                known = self._contour(later, accuracy)
                settled = known.deviation < accuracy * search.fading / 10
                if settled or known.first < search.earliest:
                    return PowerLaw(known).at
        return self._contour(index, accuracy).at

    def _indices(self, t: Array) -> Array:
        """The span of each positive time, which is negative after the last."""
        return np.floor((math.log(self._last(0)) - np.log(t)) / math.log(self.kind.ratio))

    def survival(self, t: Array) -> Estimate:
        initial = self.search.initial
        indices = np.where(t > 0, self._indices(np.where(t > 0, t, 1)), np.nan)
        value = np.where(indices < 0, 0.0, initial)
        error = np.where(indices < 0, math.exp(-_LAST), 0.0)
        # A bound on the share of hits before the span.
        share = 1.0
        for index in np.unique(indices[indices >= 0]).astype(int).tolist():
            here = indices == index
            if share < self.accuracy / 10:
                error[here] = share * initial
                continue
            times = np.append(t[here], max(self._last(index + 1), _LEAST_TIME))
            found, errors = self._span(index, share)(times)
            value[here], error[here] = found[SURVIVAL, :-1], errors[SURVIVAL, :-1]
            share = (abs(found[HIT, -1]) + errors[HIT, -1]) / initial
        return Estimate(np.minimum(value, initial), error)

    def pdf(self, t: Array) -> Estimate:
        indices = np.where(t > 0, self._indices(np.where(t > 0, t, 1)), np.nan)
        value = np.zeros(len(t))
        error = np.where(indices < 0, 2 * self.search.decay * math.exp(-_LAST), 0.0)
        if (t == 0).any():
            value[t == 0] = self.search.direct_rate
        for index in np.unique(indices[indices >= 0]).astype(int).tolist():
            here = indices == index
            value[here], error[here] = (part[DENSITY] for part in self._span(index)(t[here]))
        return Estimate(value, error)

    def quantile(self, level: float) -> Estimate:
        atom, initial = self.search.atom, self.search.initial
        hit = level - atom if atom < 0.5 else initial - (1 - level)
        if hit <= 0:
            return Estimate(0.0, 0.0)
        # The smaller of the two chances is known to more digits.
        early = hit < 1 - level
        return self.time_of(Crossing(HIT, hit, 1) if early else Crossing(SURVIVAL, 1 - level, -1))

    def time_of(self, crossing: Crossing) -> Estimate:
        row, wanted, sign = crossing
        for index in range(1000):
            first, span = self._last(index + 1), self._span(index)
            if first < _LEAST_TIME:
                return Estimate(0.0, self._last(index))
            times = first * self.kind.ratio ** np.linspace(0, 1, 32)
            passed = sign * (span(times).value[row] - wanted) > 0
            if not passed[0]:
                break
        after = int(np.append(passed[:-1], True).argmax())
        low, high = times[after - 1 : after + 1].tolist()
        return self._newton(span, crossing, low, high)

    def _newton(self, span: Span, crossing: Crossing, low: float, high: float) -> Estimate:
        row, wanted, sign = crossing
        t = math.sqrt(low) * math.sqrt(high)
        for _ in range(8):
            value, error = (part[:, 0] for part in span(np.array([t])))
            if value[row] <= 0 or value[DENSITY] <= 0:
                return Estimate(t, t)
            # Newton's method on logarithmic scales.
            change = sign * math.log(wanted / value[row]) * value[row] / (t * value[DENSITY])
            t = min(max(t * math.exp(min(change, 1)), low), high)
            if abs(change) < self.accuracy / 100:
                break
        uncertainty = error[row] + ROUNDING * min(self.search.atom, self.search.initial)
        return Estimate(t, uncertainty / value[DENSITY] + t * abs(change))

    def _midpoints(self, searchers: float) -> int:
        """For a span. Near s = 1 the power falls within 1 / log(searchers) in log t."""
        return math.ceil((2 + math.log(searchers)) * (3 - math.log(self.accuracy)))

    def fastest(self, searchers: float) -> Estimate:
        """The integral of survival to the power `searchers`."""
        atom, initial = self.search.atom, self.search.initial
        log_outside = searchers * (math.log1p(-atom) if atom < 0.5 else math.log(initial))
        if math.exp(log_outside) == 0:
            return Estimate(0.0, 0.0)
        # The midpoint rule in log t.
        count = self._midpoints(searchers)
        step = math.log(self.kind.ratio) / count
        lattice = np.exp(step * (np.arange(count) + 0.5))
        total, alternating, error, share = 0.0, 0.0, 0.0, 1.0
        for index in range(1000):
            first = self._last(index + 1)
            times = first * lattice
            value, errors = (part / initial for part in self._span(index, share)(times))
            powers, spread = _powers(value, errors[SURVIVAL], searchers)
            total += step * times @ powers
            alternating += step * times @ (powers * (-1) ** np.arange(count))
            error += step * times @ spread
            # At all earlier times the power lies between its first value here and 1.
            earlier = first * step / (2 * math.sinh(step / 2))
            shortfall = earlier * (1 - powers[0])
            share = shortfall / max(total + earlier * powers[0], shortfall)
            if share < self.accuracy or first < _LEAST_TIME:
                break
        total += earlier - shortfall / 2
        if not self.smooth:
            # A kink shows in the difference between the rules on the even and the odd points.
            error += abs(alternating - powers[0] * first * step / (2 * math.cosh(step / 2)))
        error += shortfall / 2 + ROUNDING * abs(log_outside) * total
        return Estimate(math.exp(log_outside) * total, math.exp(log_outside) * error)


class ScoutedCurves(Curves):
    """Where a rate is dear. A rough `scout` finds a quantile, and only its decade is solved."""

    def __init__(self, search: Search, accuracy: float, scout: Curves) -> None:
        super().__init__(search, accuracy)
        self._scout, self._decades = scout, dict[float, Contour]()

    def time_of(self, crossing: Crossing) -> Estimate:
        t, error = self._scout.time_of(crossing)
        if not (error < t / 10 and t > self.search.earliest):
            return super().time_of(crossing)
        # The decades overlap, so that one of them holds all the times close to t.
        last = 5.0 ** math.ceil(math.log(1.4 * t, 5))
        if last not in self._decades:
            self._decades[last] = ShortHyperbola(self.search, last, self.accuracy)
        return self._newton(self._decades[last].at, crossing, t / 1.4, 1.4 * t)


def _powers(value: Array, error: Array, searchers: float) -> Estimate:
    """Survival to a high power, from whichever of its rows has more digits."""

    def power(change: Array | float) -> Array:
        survival, hit = np.clip([value[SURVIVAL] + change, value[HIT] - change], 0, 1)
        early = np.exp(searchers * np.log1p(-np.minimum(hit, 0.5)))
        return np.where(hit < 0.5, early, survival**searchers)

    return Estimate(power(0.0), power(error) - power(-error))
