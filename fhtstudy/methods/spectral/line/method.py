"""The exact method on the line, and what a point costs."""

from dataclasses import dataclass

from fhtstudy.methods.base import LAW, Means, Points
from fhtstudy.methods.spectral.line.costs import static_seconds
from fhtstudy.methods.spectral.line.law import SpectralSolver
from fhtstudy.methods.spectral.line.law_cost import law_seconds
from fhtstudy.methods.spectral.line.stacked import stacked_means
from fhtstudy.methods.spectral.options import REFERENCE_OPTIONS, SpectralOptions
from fhtstudy.model.problem import Problem, Request


@dataclass(frozen=True)
class Spectral(SpectralOptions):
    """Choose this unless you need samples or an independent check."""

    offers = frozenset({"mean", "profile", "splitting", "optimum"}) | LAW
    supports = frozenset({"drift", "diffusion", "skew", "cutoff", "reactivity"})
    linear = True

    def solver(self, problem: Problem, seed: int = 0) -> SpectralSolver:
        return SpectralSolver(problem, self)

    def means(self, ensemble: list[Points]) -> list[Means]:
        return stacked_means(ensemble, self)

    def cost(self, problem: Problem, request: Request) -> float:
        return static_seconds(problem, request, self) + law_seconds(problem, request)


REFERENCE = Spectral(**REFERENCE_OPTIONS)
