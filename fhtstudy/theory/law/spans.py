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
# The hyperbola leaves the imaginary axis at this angle, which balances the errors from its sides.
_ANGLE = 0.72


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
        step = 2 * math.pi * _ANGLE / digits
        reach = math.acosh((digits + 4) * self.ratio / (2 * math.sin(_ANGLE)))
        u = 1j * np.arange(step / 2, reach, step) - _ANGLE
        self.rates = rates = 2 / last * (1 + np.sin(u)) - self.shift
        weights = 2 / last * np.cos(u) * step / math.pi
        survival, density, survival_rounding, density_rounding = search.transform(rates, accuracy)
        # The density has two transforms, which differ by a constant. The smaller is the better.
        self.terms = weights * np.array([survival, density / rates, density, -rates * survival])
        size = np.abs(rates)
        self.noise = 4 * (ROUNDING + math.exp(-digits)) * np.abs(self.terms)
        self.noise += np.abs(weights) * np.array(
            [survival_rounding, density_rounding / size, density_rounding, size * survival_rounding]
        )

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
