"""All that follows from time-stepped trials on any domain, and when it cannot be trusted.

Hits between steps are missed, and the standard error does not show it. So each result is held
against the bias that is predicted for it, and against the exact value where there is one.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fhtstudy.methods.base import Solver, mean_from
from fhtstudy.methods.mc import empirical
from fhtstudy.methods.mc.stepper import Stepper
from fhtstudy.methods.reference import Check
from fhtstudy.methods.sampling import Part, SamplingMethod, SamplingSolver, Strategy
from fhtstudy.methods.tally import Tally
from fhtstudy.model.geometry import Array, wrap
from fhtstudy.model.problem import Estimate, Start, TargetsT
from fhtstudy.theory import stable
from fhtstudy.theory.flight import RESOLUTION

# With a bias of this many standard errors, 99 % of results are still within four.
_BIAS_IN_ERRORS = 1.5


class SteppedSolver(SamplingSolver[TargetsT]):
    def __init__(self, stepper: Stepper[TargetsT], method: SamplingMethod, seed: int) -> None:
        super().__init__(stepper.problem, method, seed)
        self.stepper, self.dt = stepper, stepper.dt

    def run(self, part: Part) -> Array:
        if not part.rate:
            return super().run(part)
        rng = self._stream(part.start, part.first, part.rate)
        origins = partial(self._origins, rng, part.start)
        return self.stepper.simulate_resetting(rng, origins, part.trials, part.rate)

    def _simulate(self, rng: np.random.Generator, x: Array) -> Array:
        return self.stepper.simulate(rng, x)

    def _tally(self, outcome: Array) -> Tally:
        times, hit = outcome.reshape(2, -1)
        return Tally.of(times, hit, len(self.targets))

    def path(self, start: Start, t: Array) -> Array:
        """One flight at the increasing times t. It is exact, and ignores the targets."""
        rng = self._stream(start, -1)
        origin = self._origins(rng, start, 1)
        spans = np.diff(t, prepend=0.0)
        jumps = stable.fold_long_jumps(
            rng, self.stepper.increments(rng, np.where(spans > 0, spans, 1))
        )
        jumps[spans <= 0] = 0
        return wrap(origin + np.cumsum(jumps, axis=0))

    @property
    def _resolution(self) -> float:
        return max(super()._resolution, RESOLUTION)

    @property
    def _useful_share(self) -> float:
        return self.stepper.useful_share()

    @cached_property
    def _receded(self) -> tuple[Solver, Array]:
        """The exact solver of the problem as the steps see it, and the delays beyond that."""
        problem, delays = self.stepper.as_seen()
        return Check(self.method, problem).exact, delays

    def _delays(self) -> Array:
        """What each target adds to the mean because the step is coarse for the whole of it."""
        beyond = self._receded[1]
        if len(beyond) == 1 or not beyond.any():
            return beyond
        return beyond * self.check.exact.splitting(None).value ** 2

    def bias(self, start: Start) -> float:
        """How much the hits that fall between steps are predicted to add to the mean time."""
        stepped = self.stepper.stepped_mean(start, mean_from(self._receded[0], start).value)
        return float(stepped + self._delays().sum() - mean_from(self.check.exact, start).value)

    def _splitting_bias(self, start: Start) -> Array:
        exact = self.check.exact.splitting(start).value
        bias = np.abs(self._receded[0].splitting(start).value - exact)
        # A target loses hits in the proportion in which its own delay slows them.
        delays = self._delays()
        own_times = self.check.exact.splitting(None).value * self.check.exact.mean().value
        return bias + exact * (1 - exact) * delays / np.maximum(delays + own_times, 1e-300)

    @property
    def _step_in_words(self) -> str:
        return f"the step dt={self.dt * self.method.time_unit:g}"

    def _warn_of_bias(self, start: Start) -> None:
        stepless = "spectral" if self.problem.motion.changed else "wos"
        seen_from = "" if start is None else " as seen from a fixed start"
        self.warn(
            f"{self._step_in_words} is too coarse for the target{seen_from}, so mc misses "
            "hits and is biased by more than its standard error shows: "
            f"lower method.mc.dt, or use method={stepless}"
        )

    def _warn_of_trials(self, subject: str) -> None:
        self.warn(f"mc has too few trials for {subject}: raise method.mc.trials")

    def _compare(
        self, name: str, found: Estimate, exact: Estimate, slack: Array | float = 0.0
    ) -> None:
        if _misses(found, exact, slack):
            self.warn(
                f"the {name} of mc is over four standard errors from the exact one, as happens "
                "when steps miss hits or few trials matter: lower method.mc.dt, "
                "raise method.mc.trials, or use method=spectral"
            )

    def _check_mean(self, start: Start, tally: Tally) -> None:
        if abs(self.bias(start)) > min(_BIAS_IN_ERRORS * tally.standard_error, 0.2 * tally.mean):
            self._warn_of_bias(start)
        super()._check_mean(start, tally)
        if start is None and not self.concerns:
            self._compare("mean", tally.estimate, self.check.exact.mean())

    def splitting(self, start: Start) -> Estimate:
        found = super().splitting(start)
        if (self._splitting_bias(start) > _BIAS_IN_ERRORS * found.error).any():
            self._warn_of_bias(start)
        if not self.concerns:
            slack = _count_slack(self.tally(start).trials)
            self._compare("splitting", found, self.check.exact.splitting(start), slack)
        return found

    def _times(self, start: Start) -> Array:
        """In the order of the trials."""
        self.tally(start)
        parts = self._completed(Strategy(start))
        return np.concatenate([self.finished[part][: part.trials] for part in parts])

    def _checked(
        self, quantity: str, start: Start, grid: Any, found: Estimate, slack: Array | float = 0.0
    ) -> Estimate:
        if self.concerns:
            return found
        exact = self.check.law(quantity, start, grid)
        if exact is not None:
            self._compare(quantity, found, exact, slack)
            return found
        # With no exact law: the missed hits lengthen a share of the searches as they do the mean,
        # and about as many are missed at first as are seen in the first step.
        times = self._times(start)
        lengthened = self.bias(start) / max(mean_from(self.check.exact, start).value, 1e-300)
        in_first_step = np.count_nonzero(times == self.dt)
        at_once = np.count_nonzero(times == 0)
        if lengthened * math.sqrt(len(times)) > _BIAS_IN_ERRORS or (
            in_first_step > 4 + 2 * math.sqrt(at_once)
        ):
            self._warn_of_bias(start)
        return found

    def samples(self, start: Start) -> Array:
        return self._times(start)[: self.method.trials]

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        times = self._times(start)
        # For an exponential time, the variance of τ^m is C(2m, m) - 1 squared means.
        if len(times) < 10 * math.comb(2 * max(orders), max(orders)):
            self._warn_of_trials(
                f"the moment of order {max(orders)}, which rests on rare long searches"
            )
        return self._checked("moments", start, orders, empirical.moments(times, orders))

    def survival(self, start: Start, t: Array) -> Estimate:
        times = np.sort(self._times(start))
        found = empirical.survival(times, t)
        return self._checked("survival", start, t, found, _count_slack(len(times)))

    def pdf(self, start: Start, t: Array) -> Estimate:
        times = np.sort(self._times(start))
        found = empirical.pdf(times, t, self.dt, unbounded=start is None)
        return self._checked("pdf", start, t, found, found.error)

    def quantiles(self, start: Start, level: Array) -> Estimate:
        times = np.sort(self._times(start))
        if len(times) * min(level.min(), 1 - level.max()) < 5:
            self._warn_of_trials("a quantile so far into the tail")
        found = empirical.quantiles(times, level, self.dt)
        return self._checked("quantiles", start, level, found, found.error)

    def laplace(self, start: Start, rate: Array) -> Estimate:
        found = empirical.laplace(self._times(start), rate)
        return self._checked("laplace", start, rate, found)

    def fastest(self, start: Start, searchers: Array) -> Estimate:
        times = np.sort(self._times(start))
        found = empirical.fastest(times, searchers)
        # A high power of a noisy survival curve is too skewed for a standard error.
        if len(times) < 10 * searchers.max() or (found.error > 0.4 * found.value).any():
            self._warn_of_trials(f"the fastest of {searchers.max():.0f}")
        return self._checked("fastest", start, searchers, found)

    def _reset_means(self, start: Start, rate: Array) -> Estimate:
        tallies = [self._pooled(self._completed(Strategy(start, each))) for each in rate.tolist()]
        for tally in tallies:
            self._check_trials(start, tally)
        return Estimate(*np.array([tally.estimate for tally in tallies]).T)

    def reset(self, start: Start, rate: Array) -> Estimate:
        found = self._reset_means(start, rate)
        # Each attempt loses half a step, between its last step and its reset.
        lost = rate * self.dt / 2
        if self.s > 0.5 and not self.check.has_law:
            # It also misses the hits that it makes by less than a step, out of all its way.
            lost += 0.8 * (rate * self.dt) ** (0.5 / self.s)
        if (lost * found.value > _BIAS_IN_ERRORS * found.error).any():
            self.warn(
                f"{self._step_in_words} is too coarse for resetting at the rate "
                f"{rate.max() / self.method.time_unit:g}: lower method.mc.dt or grid.rate"
            )
        self.tally(start)
        return self._checked("reset", start, rate, found)

    def best_reset(self, start: Start, rate: Array) -> tuple[Estimate, Estimate]:
        rates = np.union1d([0.0], rate)
        best_rate, mean = empirical.best_rate(rates, self._reset_means(start, rates))
        if start is None:
            # Some starts are inside a target, so ever faster resetting takes ever less time.
            return best_rate._replace(error=math.inf), mean._replace(error=mean.value)
        best = None if self.concerns else self.check.law("best_reset", start, rate)
        if best is not None and (_misses(best_rate, best[0]) or _misses(mean, best[1])):
            self.warn(
                "mc finds the best of the rates given, but the best of all is not near it: "
                "widen grid.rate, or use method=spectral"
            )
        return best_rate, mean


def _misses(found: Estimate, exact: Estimate, slack: Array | float = 0.0) -> bool:
    """Whether any value is further from the exact one than chance explains."""
    allowed = 4 * found.error + exact.error + slack
    return bool(np.any(np.abs(found.value - exact.value) > allowed))


def _count_slack(trials: int) -> float:
    """A small count has an uncertain standard error, so it may miss by a few trials more."""
    return 4 / trials
