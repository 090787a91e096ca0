"""How an approximate method is held against the exact one, whose values it never uses."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fhtstudy.methods.base import LAW, Method, Solver
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate, Problem, Request, Start

# The exact law checks a few targets always, and more if their median is predicted to take no longer
# than this. It cannot take a smaller radius. Otherwise each method has a model of its error.
_FEW_TARGETS = 50
_MOST_SECONDS = 10.0
_MEDIAN = Request(("quantiles",), None, {"level": np.array([0.5])})
_SMALLEST_RADIUS = 1e-60


class Check:
    """The exact values of one problem, as far as the reference that a method was handed goes."""

    def __init__(self, method: Method, problem: Problem) -> None:
        self.problem, self.reference = problem, method.reference
        if self.reference and self.reference.unsupported(problem.motion):
            self.reference = None

    def warn_if_absent(self, solver: Solver) -> None:
        if self.reference is None:
            solver.warn("no exact method solves this problem, so nothing checks this one's error")

    @cached_property
    def exact(self) -> Solver:
        return self.reference.solver(self.problem, 0) if self.reference else _Unknown(self.problem)

    @cached_property
    def has_law(self) -> bool:
        reference, radii = self.reference, self.problem.targets.radii
        if not (reference and reference.offers >= LAW and radii.min() >= _SMALLEST_RADIUS):
            return False
        return len(radii) <= _FEW_TARGETS or reference.cost(self.problem, _MEDIAN) <= _MOST_SECONDS

    def law(self, quantity: str, start: Start, grid: Any) -> Any | None:
        """What the exact solver's function of that name returns, if its law is within reach."""
        return getattr(self.exact, quantity)(start, grid) if self.has_law else None

    def seconds(self, request: Request) -> float:
        """The predicted time of the exact values for a request."""
        if self.reference is None:
            return 0.0
        quantities = set(request.quantities)
        if quantities & LAW:
            quantities.add("profile")
            if not self.has_law:
                quantities -= LAW
        return self.reference.cost(self.problem, replace(request, quantities=tuple(quantities)))


class _Unknown(Solver):
    """Stands for a missing reference. An error that is measured against it is NaN."""

    def mean(self) -> Estimate:
        return Estimate(np.nan, np.nan)

    def profile(self, x: Array) -> Estimate:
        return Estimate(*np.full((2, len(x)), np.nan))

    def splitting(self, start: Start) -> Estimate:
        return self.profile(self.targets.radii)
