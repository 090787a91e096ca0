"""The law over a span of time.

Every function of time comes as three rows: survival, the chance of a hit so far (not counting
starts inside a target), and the density.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.search import Search

SURVIVAL, HIT, DENSITY = range(3)


class Contour(ABC):
    """The Bromwich integral for times from `last` / `ratio` to `last`.

    In the tail the contour moves left by nearly the slowest rate of decay, so that its errors
    decay along with the law.
    """

    ratio: float

    def __init__(self, search: Search, last: float, accuracy: float) -> None:
        self.search, self.first, self.accuracy = search, last / self.ratio, accuracy
        self.shift = search.decay if last * search.decay > 1 else 0.0

    @abstractmethod
    def at(self, t: Array) -> Estimate: ...

    @cached_property
    def at_first(self) -> Estimate:
        return Estimate(*(part[:, 0] for part in self.at(np.array([self.first]))))

    @cached_property
    def deviation(self) -> float:
        """How far the chance of a hit is from its early power of t, at the first time."""
        _, hit, density = self.at_first.value
        return abs(self.first * density / hit - self.search.exponent) if hit > 0 else math.inf


class Hyperbola(Contour):
    """For a transform whose poles lie on the negative real axis. It would miss any others."""

    ratio = 1000.0

    def __init__(self, search: Search, last: float, accuracy: float) -> None:
        super().__init__(search, last, accuracy)
        # Outside the tail, the double pole at rate 0 magnifies the rule's error.
        digits = (4 if self.shift else 8) - math.log(accuracy)
        angle, size, step, reach = self._shape(digits)
        u = 1j * np.arange(step / 2, reach, step) - angle
        self.rates = rates = size / last * (1 + np.sin(u)) - self.shift
        weights = size / last * np.cos(u) * step / math.pi
        survival, density, survival_rounding, density_rounding = search.transform(rates, accuracy)
        # The density has two transforms, which differ by a constant. The smaller is the better.
        self.terms = weights * np.array([survival, density / rates, density, -rates * survival])
        size = np.abs(rates)
        self.noise = 4 * (ROUNDING + math.exp(-digits)) * np.abs(self.terms)
        self.noise += np.abs(weights) * np.array(
            [survival_rounding, density_rounding / size, density_rounding, size * survival_rounding]
        )

    def _shape(self, digits: float) -> tuple[float, float, float, float]:
        """Its angle to the imaginary axis, its size times `last`, and the step and end of u.

        The angle balances the errors from its two sides.
        """
        angle = 0.72
        reach = math.acosh((digits + 4) * self.ratio / (2 * math.sin(angle)))
        return angle, 2, 2 * math.pi * angle / digits, reach

    def at(self, t: Array) -> Estimate:
        value, error = np.empty((2, 4, len(t)))
        for begin in range(0, len(t), 4096):
            part = slice(begin, begin + 4096)
            waves = np.exp(self.rates[:, None] * t[part])
            value[:, part] = (self.terms @ waves).real
            error[:, part] = self.noise @ np.abs(waves)
        # The error of the slowest rate adds up over time.
        error += self.accuracy * self.shift * t * np.abs(value)
        # A shifted contour leaves out the pole that the chance of a hit has at rate 0.
        early = (value[HIT] < value[SURVIVAL]) & (self.shift == 0)
        survival = np.where(early, self.search.initial - value[HIT], value[SURVIVAL])
        hit = np.where(early, value[HIT], self.search.initial - value[SURVIVAL])
        shared_error = np.where(early, error[HIT], error[SURVIVAL])
        density = np.where(error[2] < error[3], value[2], value[3])
        errors = np.array([shared_error, shared_error, error[2:].min(axis=0)])
        return Estimate(np.array([survival, hit, density]), errors)


class ShortHyperbola(Hyperbola):
    """With the fewest rates for one decade (Weideman and Trefethen, Math. Comp. 76, 2007)."""

    ratio = 10.0

    def _shape(self, digits: float) -> tuple[float, float, float, float]:
        angle = 1.02
        margin = 4 * angle - math.pi
        reach = math.acosh(((math.pi - 2 * angle) * self.ratio / margin + 1) / math.sin(angle))
        return angle, digits, math.pi * margin / digits, reach


class PowerLaw:
    """All times before those of a contour, when the chance of a hit is a power of t."""

    def __init__(self, known: Contour) -> None:
        self.known = known

    def at(self, t: Array) -> Estimate:
        search = self.known.search
        back = math.log(self.known.first) - np.log(t)
        factors = np.exp(-np.array([[search.exponent], [search.exponent - 1]]) * back)
        values, errors = (part[HIT:, None] * factors for part in self.known.at_first)
        errors += values * search.extrapolation_error(min(self.known.deviation, 1), back)
        survival = search.initial - values[0]
        return Estimate(np.vstack((survival, values)), np.vstack((errors[0], errors)))
