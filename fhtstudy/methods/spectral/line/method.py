"""The options of the spectral method, and what a point costs."""

from dataclasses import dataclass
from typing import Any

from fhtstudy.methods.base import LAW, Means, Method, Points
from fhtstudy.methods.spectral.line.costs import static_seconds
from fhtstudy.methods.spectral.line.law import SpectralSolver
from fhtstudy.methods.spectral.line.law_cost import law_seconds
from fhtstudy.methods.spectral.line.sides import FEWEST_MODES
from fhtstudy.methods.spectral.line.stacked import stacked_means
from fhtstudy.model import checks
from fhtstudy.model.problem import Problem, Request


@dataclass(frozen=True)
class SpectralOptions(Method):
    """What the spectral method has on every domain."""

    kind = "spectral"
    quick = True
    exact = True

    tolerance: float = 1e-10
    max_unknowns: int = 14_000
    law_tolerance: float = 1e-7

    def __post_init__(self) -> None:
        self._set(
            tolerance=checks.number("tolerance", self.tolerance, checks.FRACTION),
            max_unknowns=checks.integer("max_unknowns", self.max_unknowns, FEWEST_MODES),
            law_tolerance=checks.number("law_tolerance", self.law_tolerance, checks.FRACTION),
        )


@dataclass(frozen=True)
class Spectral(SpectralOptions):
    """Choose this unless you need samples or an independent check."""

    offers = frozenset({"mean", "profile", "splitting", "optimum"}) | LAW

    def solver(self, problem: Problem, seed: int = 0) -> SpectralSolver:
        return SpectralSolver(problem, self)

    def means(self, ensemble: list[Points]) -> list[Means]:
        return stacked_means(ensemble, self)

    def cost(self, problem: Problem, request: Request) -> float:
        return static_seconds(problem, request, self) + law_seconds(problem, request)


# Exact enough to measure the errors of the approximate methods, and quick for many targets.
REFERENCE_OPTIONS: dict[str, Any] = {"tolerance": 1e-8, "max_unknowns": 8000}
REFERENCE = Spectral(**REFERENCE_OPTIONS)
