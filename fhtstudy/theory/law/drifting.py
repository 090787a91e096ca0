"""The law in time where the transform has poles off the real axis, as with a drift or a skew.

Only a vertical line is sure to pass to the right of them all. Along it the Bromwich integral is a
Fourier series, which converges slowly. As a continued fraction it converges quickly, even close to
a kink (de Hoog, Knight and Stokes, SIAM J. Sci. Stat. Comput. 3, 1982).
"""

import math

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.curves import Crossing, Curves
from fhtstudy.theory.law.search import Complex, Search, Span
from fhtstudy.theory.law.spans import HIT, SURVIVAL, Contour

# A time takes the first of these numbers of terms that is enough for it.
_COUNTS = (12, 20, 32, 46, 64, 90, 135, 200, 300, 450)
# Only this many, the last, go into the fraction. A longer one loses its late terms to rounding, and
# with them the pulses of a searcher that the wind carries round the ring.
_TAIL = 90


class FourierSeries(Contour):
    """f(t) = (2 / period) Re Σ F(λ_k) exp(λ_k t), with λ_k = damping + 2πi (k + 1/2) / period."""

    ratio = 4.0

    def __init__(self, search: Search, last: float, accuracy: float) -> None:
        super().__init__(search, last, accuracy)
        # The law one period later is folded in, less this many digits. A shorter period would
        # need more damping, which magnifies rounding.
        self.period, digits = 4 * last, 6 - math.log(accuracy)
        steps = digits + 2j * math.pi * (np.arange(_COUNTS[-1]) + 0.5)
        self.rates = steps / self.period - self.shift
        self._solved = np.empty((4, 0), complex)
        self._fractions: dict[int, tuple[Complex, Complex, Array]] = {}
        survival, density, *_ = np.abs(self._transform(_COUNTS[0])[:, 0])
        # Of survival and the chance of a hit, the smaller has more digits. So has the smaller of
        # the density's two transforms, which differ by a constant.
        self.few_hits = density < abs(self.rates[0]) * survival
        self.row = HIT if self.few_hits and not self.shift else SURVIVAL

    def _transform(self, count: int) -> Complex:
        known = self._solved.shape[1]
        if known < count:
            # A solver fits itself to the highest rate. With the same one each time, its errors
            # are smooth in the rate, and the damping does not magnify them.
            rates = np.append(self.rates[known:count], self.rates[-1])
            more = np.array(self.search.transform(rates, self.accuracy))
            self._solved = np.hstack((self._solved, more[:, :-1]))
        return self._solved[:, :count]

    def _fraction(self, count: int) -> tuple[Complex, Complex, Array]:
        """For `row` and for the density: the terms, the fraction of their tail, and rounding."""
        if count not in self._fractions:
            rates, (survival, density, *roundings) = self.rates[:count], self._transform(count)
            pair = np.array([survival, roundings[0]])
            derivative = np.array([density, roundings[1]]) if self.few_hits else -rates * pair
            integral = derivative / rates if self.row == HIT else pair
            terms, rounding = np.stack((integral, derivative), axis=1) * 2 / self.period
            noise = 2 * np.hypot.reduce(np.abs(rounding) + 4 * ROUNDING * np.abs(terms), axis=1)
            self._fractions[count] = terms.T, _quotient_difference(terms.T[-_TAIL:]), noise[:, None]
        return self._fractions[count]

    def at(self, t: Array, versus: tuple[int, float] | None = None) -> Estimate:
        """With `versus`, a row and a value, only well enough to tell on which side of it it is."""
        value, error = np.empty((2, 3, len(t)))
        left = np.arange(len(t))
        for count in _COUNTS:
            value[:, left], error[:, left], done = self._summed(t[left], count)
            if versus is None:
                done = done[0] & done[1]
            else:
                row, wanted = versus
                done = done[0] | (np.abs(value[row, left] - wanted) > 10 * error[row, left])
            left = left[~done]
            if not len(left):
                break
        return Estimate(value, error)

    def _summed(self, t: Array, count: int) -> tuple[Array, Array, NDArray[np.bool_]]:
        """The three rows, their errors, and for each series whether more terms would be no use."""
        terms, coefficients, noise = self._fraction(count)
        growth, z = np.exp(self.rates[0] * t), np.exp(2j * math.pi * t / self.period)
        sums, truncation = _convergent(coefficients, z)
        # Beside a kink, it is the last quarter of all the terms that shows the error.
        truncation *= count / len(coefficients)
        for term in terms[:-_TAIL][::-1]:
            sums = term[:, None] + z * sums
        sums, truncation, noise = (
            (sums * growth).real,
            truncation * abs(growth),
            noise * abs(growth),
        )
        # The first term is an average over the span and somewhat beyond.
        typical = abs(terms[0, :, None] * (self.rates[0] + self.shift)) * self.period / 2
        typical = typical * np.exp(-self.shift * t)
        truncation += self.search.ripples(t, self.rates[count - 1].imag / 1.5) * typical[1]
        done = truncation <= 2 * self.accuracy * typical + noise
        # The error of the slowest rate adds up over time.
        errors = truncation + noise + self.accuracy * self.shift * t * np.abs(sums)
        other = self.search.initial - sums[0]
        chances = (other, sums[0]) if self.row == HIT else (sums[0], other)
        return np.array([*chances, sums[1]]), errors[[0, 0, 1]], done


def _quotient_difference(terms: Complex) -> Complex:
    """The d_k with Σ terms_k z^k = d_0 / (1 + d_1 z / (1 + d_2 z / ...)), for each column."""
    coefficients = [terms[0]]
    with np.errstate(all="ignore"):
        quotients, differences = terms[1:] / terms[:-1], np.zeros_like(terms)
        while len(quotients):
            differences = np.diff(quotients, axis=0) + differences[1 : len(quotients)]
            coefficients += [-quotients[0], *-differences[:1]]
            quotients = quotients[1:-1] * differences[1:] / differences[:-1]
    # A division by 0 means that the fraction has ended.
    return np.nan_to_num(coefficients, posinf=0, neginf=0)


def _convergent(coefficients: Complex, z: Complex) -> tuple[Complex, Array]:
    """The continued fractions at each z, and four times what their last quarter changes."""

    def cut_after(count: int) -> Complex:
        tail = np.ones_like(z)
        for coefficient in coefficients[count - 1 : 0 : -1, :, None]:
            tail = 1 + coefficient * z / tail
        return coefficients[0, :, None] / tail

    value, *shorter = (
        cut_after(len(coefficients) * twelfths // 12) for twelfths in (12, 11, 10, 9)
    )
    return value, 4 * np.abs(np.array(shorter) - value).max(axis=0)


class DriftingCurves(Curves):
    """Survival may have kinks here, and steps that are as good as sheer."""

    kind = FourierSeries
    smooth = False

    def _span(self, index: int, share: float = 1) -> Span:
        """A series uses up all the error that it is allowed, so it gets less slack."""
        return super()._span(index, 10 * share)

    def time_of(self, crossing: Crossing) -> Estimate:
        """Midway between the last time that is surely too early, and the first surely too late."""
        row, wanted, sign = crossing
        # Survival is at most the mean over t.
        survival = wanted if row == SURVIVAL else self.search.initial - wanted
        bound = np.array([1 / (survival * self.search.decay)])
        start = max(int(self._indices(bound)[0]), 0)
        low, high = 0.0, self._last(start)
        for index in range(start, 1000):
            span = self._contour(index, self.accuracy)
            assert isinstance(span, FourierSeries)
            if span.first < self.search.earliest:
                return super().time_of(crossing)
            times, width = np.array([span.first]), math.inf
            while high > span.first:
                value, error = (part[row] for part in span.at(times, versus=(row, wanted)))
                beyond = sign * (value - wanted)
                high = times[beyond > error].min(initial=high)
                low = times[(beyond < -error) & (times < high)].max(initial=low)
                times = np.linspace(max(low, span.first), min(high, self._last(index)), 33)
                if not self.accuracy * high / 100 < np.ptp(times) < 0.7 * width:
                    break
                width = np.ptp(times)
            if low > 0 or high > self._last(index):
                break
        return Estimate((low + high) / 2, (high - low) / 2)

    def _midpoints(self, searchers: float) -> int:
        return 512
