"""The mean, the profile and splitting of one problem, to a tolerance."""

import math
from functools import cached_property

import numpy as np

from fhtstudy.methods.base import Estimate, Solver
from fhtstudy.methods.spectral.line.fits import PROFILE_SLACK, Fit, converge
from fhtstudy.methods.spectral.line.sides import Side, cheaper_side
from fhtstudy.methods.spectral.options import SpectralOptions
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Start
from fhtstudy.theory.line.closed_forms import brownian_mean, brownian_mean_error, brownian_splitting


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

    def mean(self) -> Estimate:
        if self.s == 1:
            return Estimate(brownian_mean(self.targets), brownian_mean_error(self.targets))
        fit = self._mean_fit
        self._check("mean", fit.mean_error / fit.mean, fit.rounding / fit.mean)
        return Estimate(fit.mean, fit.mean_error)

    def profile(self, x: Array) -> Estimate:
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
