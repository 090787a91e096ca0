"""The predicted time of the mean, the profile and splitting."""

from fhtstudy.methods.spectral.line.sides import Side, cheaper_side
from fhtstudy.methods.spectral.options import SpectralOptions
from fhtstudy.model.problem import Problem, Request
from fhtstudy.theory.line.systems import LARGEST_STACKED


def static_seconds(problem: Problem, request: Request, method: SpectralOptions) -> float:
    """A point of which only the mean is asked is taken to share a stack with many others."""
    stacked = request.quantities == ("mean",)
    if problem.s == 1:
        return 1e-6 if stacked else 3e-5 + 1e-7 * len(request.grid("x"))
    cheapest = cheaper_side(problem, method)
    size = _size(cheapest, pointwise=False)
    if stacked and size <= LARGEST_STACKED:
        return 3e-6 + 4e-8 * size**2
    total = _solve_seconds(size)
    if "profile" in request.quantities:
        total += _solve_seconds(_size(cheapest, pointwise=True))
        total += 1e-3 + 5e-6 * len(request.grid("x"))
    if "splitting" in request.quantities:
        total += 3 * _solve_seconds(_size(Side(problem, method, on_gaps=False), pointwise=True))
    return total


def _size(side: Side, pointwise: bool) -> float:
    return float(side.first_counts(pointwise).sum())


def _solve_seconds(size: float) -> float:
    return 2e-4 + 1.5e-8 * size**2 + 1e-11 * size**3
