"""The exact law of the hitting time. docs/law.md derives it.

Each quantity is found at two levels of accuracy, with different bases and contours. The finer
gives the value, and their difference its error.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.spectral.line.static import StaticSolver
from fhtstudy.methods.spectral.options import SpectralOptions
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.problem import Estimate, Problem, Start
from fhtstudy.theory.law import resetting
from fhtstudy.theory.law.curves import Curves, ScoutedCurves
from fhtstudy.theory.law.drifting import DriftingCurves
from fhtstudy.theory.law.rates import Rates
from fhtstudy.theory.law.search import Search
from fhtstudy.theory.line.ring import Ring, Starts
from fhtstudy.theory.line.search import LineSearch

# Each level is this many times as accurate as the one before. A tenth of their difference is
# taken as the error of the finer.
_GAIN, _SHARE = 100, 0.1
_LOOSEST, _FINEST = 1e-3, 1e-13
# The layers beside a smaller target are too thin for floating-point numbers.
_SMALLEST_RADIUS = 1e-60
# The law no longer changes below this s, and 1 / s could overflow.
_SMALLEST_ORDER = 1e-30


class _Level:
    """The law at one accuracy."""

    def __init__(self, search: Search, accuracy: float, scout: Curves) -> None:
        self.accuracy, self.rates = accuracy, Rates(search, accuracy)
        if not search.real_poles:
            self.curves: Curves = DriftingCurves(search, accuracy)
        elif search.dear:
            self.curves = ScoutedCurves(search, accuracy, scout)
        else:
            self.curves = Curves(search, accuracy)


class SpectralSolver(StaticSolver):
    """The mean, the profile and splitting, and on top of them the law."""

    def __init__(self, problem: Problem, method: SpectralOptions) -> None:
        super().__init__(problem, method)
        self._levels: dict[Start, list[_Level]] = {}
        self._best_resets: dict[Start, Estimate] = {}

    def _levels_from(self, start: Start) -> list[_Level]:
        """Two, and a third for values that they leave short of the tolerance."""
        if start not in self._levels:
            loosest = min(max(self.method.law_tolerance / _SHARE, _GAIN * _FINEST), _LOOSEST)
            search, accuracies = self._search(start), loosest / _GAIN ** np.arange(3)
            scout = Curves(search, _LOOSEST)
            self._levels[start] = [_Level(search, a, scout) for a in accuracies if a > _FINEST / 2]
        return self._levels[start]

    def _search(self, start: Start) -> Search:
        if self.targets.radii.min() < _SMALLEST_RADIUS:
            raise ArithmeticError(
                f"the law needs every radius to be at least {_SMALLEST_RADIUS:g}: raise grid.eps"
            )
        starts = None if start is None else Starts.of(self.targets, np.array([start]))
        motion = replace(self.problem.motion, s=max(self.s, _SMALLEST_ORDER))
        return LineSearch(Ring.of(self.targets), motion, starts)

    def _converged(
        self,
        name: str,
        start: Start,
        grid: NDArray[Any],
        compute: Callable[[_Level, Array], Estimate],
        scale: Callable[[Array], Array] = np.abs,
    ) -> Estimate:
        """`compute` on a grid, with errors that are judged against the `scale` of the values."""
        coarsest, *finer_levels = self._levels_from(start)
        value = compute(coarsest, grid).value
        error, short = np.zeros(len(grid)), np.ones(len(grid), dtype=bool)
        for level in finer_levels:
            finer, rounding = compute(level, grid[short])
            finite = np.isfinite(finer)
            change = np.abs(
                np.subtract(finer, value[short], out=np.zeros(len(finer)), where=finite)
            )
            value[short] = finer
            nominal = level.accuracy * np.abs(finer)
            error[short] = np.where(finite, _SHARE * change + rounding + nominal, 0)
            over = ~(error <= self.method.law_tolerance * scale(value))
            # A finer level is no use against rounding.
            short[short] = over[short] & (rounding < change + _GAIN * nominal)
            if not short.any():
                break
        if over.any():
            self._warn_short(name, error[over], scale(value)[over])
        return Estimate(value, error)

    def _warn_short(self, name: str, errors: Array, scales: Array) -> None:
        worst = float(np.nan_to_num(errors / np.maximum(scales, errors), nan=1).max())
        advice = "raise method.spectral.law_tolerance"
        if self.problem.motion.drift and self.s < 0.5 and not self.problem.motion.diffusion:
            advice = f"the drift puts kinks into the law, so {advice}"
        self.warn(
            f"spectral is short of its law_tolerance {self.method.law_tolerance:g}, with an "
            f"error of about {worst:.1e} in {name}: {advice}"
        )

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        return self._converged(
            "a moment", start, np.array(orders), lambda level, m: level.rates.moments(m)
        )

    def survival(self, start: Start, t: Array) -> Estimate:
        found = self._converged(
            "survival", start, t, lambda level, t: level.curves.survival(t), np.ones_like
        )
        value, error = _without_noise(found)
        order = np.argsort(t)
        value[order], error[order] = _never_rising(value[order], error[order])
        return Estimate(value, error)

    def pdf(self, start: Start, t: Array) -> Estimate:
        # Where the density is next to nothing, what counts is the probability that it adds up to.
        soon = self._levels_from(start)[0].curves.search.onset
        found = self._converged(
            "the density",
            start,
            t,
            lambda level, t: level.curves.pdf(t),
            lambda pdf: np.maximum(pdf, 1 / np.maximum(t, soon)),
        )
        return _without_noise(found)

    def quantiles(self, start: Start, level: Array) -> Estimate:
        return self._converged(
            "a quantile", start, level, lambda at, grid: _each(at.curves.quantile, grid)
        )

    def laplace(self, start: Start, rate: Array) -> Estimate:
        return self._converged(
            "the chance of success", start, rate, lambda at, r: at.rates.laplace(r), np.ones_like
        )

    def reset(self, start: Start, rate: Array) -> Estimate:
        return self._converged(
            "the mean with resetting", start, rate, lambda level, r: level.rates.reset(r)
        )

    def fastest(self, start: Start, searchers: Array) -> Estimate:
        return self._converged(
            "the mean of the fastest", start, searchers, lambda at, n: _each(at.curves.fastest, n)
        )

    def best_reset(self, start: Start, rate: Array) -> tuple[Estimate, Estimate]:
        if start is None:
            # Each reset draws the start anew. No searcher does better than one that is everywhere.
            mean = 1 / self.problem.motion.reactivity / self.targets.covered
            return Estimate(math.inf, 0.0), Estimate(mean, ROUNDING * mean)
        if start not in self._best_resets:
            self._best_resets[start] = self._find_best_reset(start)
        value, error = (part.tolist() for part in self._best_resets[start])
        return Estimate(value[0], error[0]), Estimate(value[1], error[1])

    def _find_best_reset(self, start: float) -> Estimate:
        candidates = resetting.dips(self._levels_from(start)[0].rates)

        def compute(level: _Level, wanted: Array) -> Estimate:
            found = resetting.best_reset(level.rates, candidates)
            return Estimate(found.value[wanted], found.error[wanted])

        # The tolerance is for the mean. The rate at a flat minimum is known to fewer digits.
        return self._converged(
            "the mean at the best reset rate",
            start,
            np.arange(2),
            compute,
            lambda found: np.array([math.inf, found[1]]),
        )


def _each(compute: Callable[[float], Estimate], grid: Array) -> Estimate:
    found = np.array([compute(value) for value in grid.tolist()])
    return Estimate(*found.reshape(-1, 2).T.copy())


def _without_noise(found: Estimate) -> Estimate:
    """What is below its own error becomes 0."""
    value, error = found
    noise = value < error
    return Estimate(np.where(noise, 0, value), np.where(noise, error + np.abs(value), error))


def _never_rising(value: Array, error: Array) -> Estimate:
    """Neighbours may be out of order within their errors. The less certain one gives way."""
    floor = np.maximum.accumulate((value - error)[::-1])[::-1]
    falling = np.minimum.accumulate(np.maximum(value, floor))
    return Estimate(falling, np.maximum(error, 2 * (value - falling)))
