"""The exact solution for discs, from a Galerkin expansion that converges geometrically."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.methods.base import Solver
from fhtstudy.methods.spectral.options import SpectralOptions
from fhtstudy.methods.spectral.torus.fits import (
    DiscFit,
    FixedSplittingFit,
    MeanFit,
    ProfileFit,
    UniformSplittingFit,
)
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate, Problem, Request, Start
from fhtstudy.model.torus import Discs
from fhtstudy.theory.torus.galerkin import DiscExpansion
from fhtstudy.theory.torus.potential import hitting_times
from fhtstudy.theory.torus.truncation import mode_count

# Within this many radii of a rim the profile is small, and keeps its relative accuracy.
_RIM_LAYER = 0.01


@dataclass(frozen=True)
class DiscSpectral(SpectralOptions):
    """Choose this unless you need the law of the hitting time or an independent check."""

    offers = frozenset({"mean", "profile", "splitting", "optimum"})

    def solver(self, problem: Problem[Discs], seed: int = 0) -> "DiscSolver":
        return DiscSolver(problem, self)

    def cost(self, problem: Problem[Discs], request: Request) -> float:
        count = len(problem.targets)

        def seconds(kind: type[DiscFit]) -> float:
            size = mode_count(kind(problem, self.tolerance, self.max_unknowns).first_degrees())
            return 5e-4 + 1e-5 * count**2 + 3e-8 * size**2 + 1e-11 * size**3

        total = seconds(MeanFit)
        if "profile" in request.quantities:
            points = len(request.grid("x")) * len(request.grid("y"))
            total += seconds(ProfileFit) + count * (1e-3 + 3e-6 * points)
        if "splitting" in request.quantities and count > 1:
            total += seconds(MeanFit if request.start is None else ProfileFit)
        return total


class DiscSolver(Solver[Discs]):
    def __init__(self, problem: Problem[Discs], method: DiscSpectral) -> None:
        super().__init__(problem)
        self.method = method
        self._settings = problem, method.tolerance, method.max_unknowns

    def _checked_error(self, fit: DiscFit) -> float:
        if not fit.error <= fit.allowed:
            if fit.error < 2 * fit.rounding:
                advice = "rounding allows no better here, so raise method.spectral.tolerance"
            elif fit.short_of_unknowns:
                advice = "raise method.spectral.max_unknowns or method.spectral.tolerance"
            else:
                advice = "the discs are too close, so lower eps or raise method.spectral.tolerance"
            self.warn(
                f"spectral is short of its tolerance {self.method.tolerance:g}, with an error "
                f"of about {fit.error:.1e} in the {fit.name}: {advice}"
            )
        return fit.error

    @cached_property
    def _mean(self) -> Estimate:
        fit = MeanFit(*self._settings)
        mean = fit.converge().mean
        return Estimate(mean, mean * self._checked_error(fit))

    def mean(self) -> Estimate:
        return self._mean

    @cached_property
    def _density(self) -> tuple[DiscExpansion, Array, Estimate]:
        """Its modes and coefficients, and the mean with the error that any point may have."""
        fit = ProfileFit(*self._settings)
        solved = fit.converge()
        error = solved.mean * self._checked_error(fit)
        return solved.expansion, solved.coefficients, Estimate(solved.mean, error)

    def profile(self, x: Array) -> Estimate:
        expansion, coefficients, (mean, error) = self._density
        values = hitting_times(expansion, coefficients, mean, x, _RIM_LAYER * self.targets.radii)
        return Estimate(np.maximum(values, 0), np.full(len(x), error))

    def splitting(self, start: Start) -> Estimate:
        fit: UniformSplittingFit | FixedSplittingFit
        if start is None:
            fit = UniformSplittingFit(*self._settings)
        else:
            fit = FixedSplittingFit(*self._settings, start)
        values = np.clip(fit.probabilities(), 0, 1)
        return Estimate(values, np.full(len(values), self._checked_error(fit)))
