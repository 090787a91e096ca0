"""The transform at real rates, at one level of accuracy: moments, success and resetting."""

import math
from functools import cached_property

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.search import Search

# Taylor coefficients come from a circle of this radius, in units of the search's `decay`.
_RADIUS = 0.75
_TERMS = 16
# The series serves the rates below this many times `decay`.
_SLOW = 0.125


class Rates:
    def __init__(self, search: Search, accuracy: float) -> None:
        self.search, self.accuracy = search, accuracy

    @cached_property
    def _taylor(self) -> Estimate:
        """The transform of survival in powers of -rate / radius, and the error of a coefficient."""
        # The radius is at most 0.6 of that of convergence.
        count = math.ceil(math.log(self.accuracy / 30) / (2 * math.log(0.6)))
        angles = math.pi * (np.arange(count) + 0.5) / count
        circle = -_RADIUS * self.search.decay * np.exp(1j * angles)
        found = self.search.transform(circle, self.accuracy)
        waves = np.exp(-1j * np.arange(_TERMS)[:, None] * angles) / count
        return Estimate((waves @ found.survival).real, found.survival_rounding.mean())

    def moments(self, orders: Array) -> Estimate:
        scales = np.array([float(math.factorial(order)) for order in orders])
        scales *= (1 / (_RADIUS * self.search.decay)) ** (orders - 1)
        value = np.maximum(self._taylor.value[orders - 1], 0) * scales
        return Estimate(value, self._taylor.error * scales + self.accuracy * (orders - 1) * value)

    def laplace(self, rates: Array) -> Estimate:
        return self._transforms(rates)[1]

    def reset(self, rates: Array) -> Estimate:
        (survival, survival_error), (success, success_error) = self._transforms(rates)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mean = survival / success
            return Estimate(mean, survival_error / success + mean * (success_error / success))

    def _transforms(self, rates: Array) -> tuple[Estimate, Estimate]:
        """Those of survival, and of the law with its atom."""
        search = self.search
        found = np.empty((4, len(rates)))
        slow = rates < _SLOW * search.decay
        if slow.any():
            rate, error = rates[slow], np.full(slow.sum(), self._taylor.error)
            survival = np.polyval(self._taylor.value[::-1], -rate / (_RADIUS * search.decay))
            found[:, slow] = survival, search.initial - rate * survival, error, rate * error
        huge = rates > search.highest_rate
        if huge.any():
            found[:, huge] = self._beyond(rates[huge])
        # Rates share a basis, and nodes that avoid all their poles, so groups are kept small.
        others = np.flatnonzero(~slow & ~huge)
        bands = (np.log(rates[others]) - math.log(_SLOW * search.decay)) // 12
        for band in np.unique(bands):
            members = others[bands == band]
            for group in np.array_split(members, math.ceil(len(members) / 32)):
                found[:, group] = np.real(search.transform(rates[group], self.accuracy))
        survival, density, survival_error, density_error = found
        success = np.where(rates == 0, 1, np.clip(search.atom + density, 0, 1))
        return Estimate(np.maximum(survival, 0), survival_error), Estimate(success, density_error)

    def _beyond(self, rates: Array) -> Array:
        """The early power of t is a power of the rate here."""
        search, highest = self.search, self.search.highest_rate
        found = search.transform(np.array([highest / math.e, highest]), self.accuracy)
        before, last = np.maximum(found.density.real, found.density_rounding + 1e-300)
        distance = np.log(rates) - math.log(highest)
        deviation = abs(math.log(before / last) - search.exponent)
        density = last * np.exp(-search.exponent * distance)
        error = search.extrapolation_error(deviation, distance) + found.density_rounding[1] / last
        error *= density
        return np.array([(search.initial - density) / rates, density, error / rates, error])
