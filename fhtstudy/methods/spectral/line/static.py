"""The mean, the profile and splitting of one problem, to a tolerance."""

import math
from functools import cached_property

import numpy as np

from fhtstudy.methods.base import Estimate, Solver
from fhtstudy.methods.spectral.line.costs import chain_accuracy, takes_chain
from fhtstudy.methods.spectral.line.fits import PROFILE_SLACK, Fit, converge
from fhtstudy.methods.spectral.line.sides import Side, cheaper_side
from fhtstudy.methods.spectral.options import SpectralOptions
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Start
from fhtstudy.theory.line.chain import static as chain
from fhtstudy.theory.line.closed_forms import brownian_mean, brownian_mean_error, brownian_splitting
from fhtstudy.theory.line.ring import Ring, Starts

# Rounding alone may leave the mean this far off without a warning, and the others ten times as far.
_ROUNDING_ALLOWED = 1e-8


class StaticSolver(Solver[Segments]):
    def __init__(self, problem: Problem, method: SpectralOptions) -> None:
        super().__init__(problem)
        self.method = method

    @cached_property
    def _mean_fit(self) -> Fit:
        fit = converge(cheaper_side(self.problem, self.method), pointwise=False)
        # Where the targets leave little room, the mean is lost to rounding on their side.
        if fit.mean_error > self.method.tolerance * fit.mean:
            other = fit.side.opposite()
            if other.wanted_size <= min(self.method.max_unknowns, 3000):
                fit = min(fit, converge(other, pointwise=False), key=lambda fit: fit.mean_error)
        return fit

    @cached_property
    def _profile_fit(self) -> Fit:
        return converge(self._mean_fit.side, pointwise=True)

    def _check(self, name: str, error: float, rounding: float, slack: float = 1) -> None:
        """Warn if a relative error is over the tolerance."""
        if not 0 <= error <= slack * self.method.tolerance:
            advice = (
                "rounding allows no better here, so raise method.spectral.tolerance"
                if 0 < error < 2 * rounding
                else "raise method.spectral.max_unknowns or method.spectral.tolerance"
            )
            self.warn(
                f"spectral is short of its tolerance {self.method.tolerance:g}, with an error "
                f"of about {abs(error):.1e} in the {name}: {advice}"
            )

    def _check_chain(self, name: str, found: Estimate, scale: Array | float) -> Estimate:
        """The chain meets any tolerance but for its rounding."""
        error = float((found.error / scale).max())
        allowed = _ROUNDING_ALLOWED * (1 if name == "mean" else 10)
        if not (self.method.tolerance >= SpectralOptions.tolerance and error <= allowed):
            self._check(name, error, error, PROFILE_SLACK if name == "profile" else 1)
        return Estimate(np.maximum(found.value, 0), found.error)

    def _chain_means(self, starts: Starts | None) -> Estimate:
        ring = Ring.of(self.targets)
        return chain.means(ring, self.problem.motion, starts, chain_accuracy(self.method))

    @cached_property
    def _chain_mean(self) -> Estimate:
        return self._chain_means(None)

    def mean(self) -> Estimate:
        if takes_chain(self.problem, self.method, "mean"):
            found = self._check_chain("mean", self._chain_mean, self._chain_mean.value)
            return Estimate(found.value.item(), found.error.item())
        if self.s == 1:
            return Estimate(brownian_mean(self.targets), brownian_mean_error(self.targets))
        fit = self._mean_fit
        self._check("mean", fit.mean_error / fit.mean, fit.rounding / fit.mean)
        return Estimate(fit.mean, fit.mean_error)

    def profile(self, x: Array) -> Estimate:
        if not len(x):
            return Estimate(x, x)
        if takes_chain(self.problem, self.method, "profile"):
            found = self._chain_means(Starts.of(self.targets, x))
            scale = np.maximum(found.value, self._chain_mean.value)
            return self._check_chain("profile", found, scale)
        if self.s == 1:
            place = self.targets.locate(x)
            values = place.from_left * place.from_right / 2
            return Estimate(values, 4 * ROUNDING * values)
        fit = self._profile_fit
        error = fit.point_error
        self._check("profile", error / fit.mean, 17 * fit.rounding / fit.mean, PROFILE_SLACK)
        return Estimate(fit.profile(x), np.full(len(x), error))

    def splitting(self, start: Start) -> Estimate:
        count = len(self.targets)
        if takes_chain(self.problem, self.method, "splitting"):
            ring, accuracy = Ring.of(self.targets), chain_accuracy(self.method)
            starts = None if start is None else Starts.of(self.targets, np.array([start]))
            found = chain.splitting(ring, self.problem.motion, starts, accuracy)
            value, error = self._check_chain("splitting probabilities", found, 1.0)
            return Estimate(np.minimum(value, 1), error)
        if self.s == 1:
            return Estimate(brownian_splitting(self.targets, start), np.full(count, 4 * ROUNDING))
        side = Side(self.problem, self.method, on_gaps=False)
        counts = side.affordable(side.wanted_counts(pointwise=start is not None) + 1)
        expansion = side.expansion(counts)
        rounding = 64 * ROUNDING * math.sqrt(expansion.size)
        speed = 2 if start is None else 1
        error = math.exp(-speed * (counts * side.rates).min()) + rounding
        self._check("splitting probabilities", error, rounding)
        probabilities = np.clip(expansion.hitting_probabilities(start), 0, 1)
        return Estimate(probabilities, np.full(count, error))
