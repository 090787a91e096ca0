"""Three ways to give the law over a span of time.

Every function of time comes as three rows: survival, the chance of a hit so far (not counting
starts inside a target), and the density.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.search import Search
from fhtstudy.theory.line.ring import Starts

SURVIVAL, HIT, DENSITY = range(3)
RATIO = 1000.0
# The contour leaves the imaginary axis at this angle, which balances the errors from its sides.
_ANGLE = 0.72


class Contour:
    """The Bromwich integral for times from `last` / RATIO to `last`, along a hyperbola.

    In the `tail` the contour moves left by nearly the slowest rate of decay, so that its errors
    decay along with the law.
    """

    def __init__(self, search: Search, last: float, accuracy: float, tail: bool) -> None:
        self.search, self.first, self.accuracy = search, last / RATIO, accuracy
        self.shift = search.decay if tail else 0.0
        # Outside the tail, the double pole at rate 0 magnifies the rule's error.
        digits = (4 if tail else 8) - math.log(accuracy)
        step = 2 * math.pi * _ANGLE / digits
        reach = math.acosh((digits + 4) * RATIO / (2 * math.sin(_ANGLE)))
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

    @cached_property
    def at_first(self) -> Estimate:
        return Estimate(*(part[:, 0] for part in self.at(np.array([self.first]))))

    @cached_property
    def drift(self) -> float:
        """How far the chance of a hit is from its early power of t, at the first time."""
        _, hit, density = self.at_first.value
        return abs(self.first * density / hit - self.search.exponent) if hit > 0 else math.inf


class PowerLaw:
    """All times before those of a contour, when the chance of a hit is a power of t."""

    def __init__(self, known: Contour) -> None:
        self.known = known

    def at(self, t: Array) -> Estimate:
        search = self.known.search
        back = math.log(self.known.first) - np.log(t)
        factors = np.exp(-np.array([[search.exponent], [search.exponent - 1]]) * back)
        values, errors = (part[HIT:, None] * factors for part in self.known.at_first)
        errors += values * search.extrapolation_error(min(self.known.drift, 1), back)
        survival = search.initial - values[0]
        return Estimate(np.vstack((survival, values)), np.vstack((errors[0], errors)))


class Images:
    """Brownian motion from a fixed start, before the tail: each edge, less its first image.

    The chance of a hit can be far smaller here than the errors of any contour.
    """

    def __init__(self, start: Starts) -> None:
        ways = np.array([start.left, start.right])
        self.ways = np.concatenate((ways, ways + ways.sum()))
        self.signs = np.array([1, 1, -1, -1])

    def at(self, t: Array) -> Estimate:
        reach = np.minimum(self.ways / (2 * np.sqrt(t)), 30)
        hit = self.signs @ scipy.special.erfc(reach)
        density = self.signs @ (reach * np.exp(-(reach**2))) / math.sqrt(math.pi) / t
        errors = 8 * ROUNDING * (1 + reach.min(axis=0) ** 2) * np.array([hit, hit, density])
        return Estimate(np.array([1 - hit, hit, density]), errors)
