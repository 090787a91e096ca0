"""The boundary between a study's units and the solvers', in which the period is 2.

With `scale=spacing`, half the period is k of the study's lengths. A solver's length is then k of
them, and its time k^(2s). A problem's motion, a method's options and a request are in the study's
units until they pass through here, and `evaluate` takes the values back.
"""

from dataclasses import replace
from typing import Any

from fhtstudy.methods.base import Means, Method, Points, Solver
from fhtstudy.methods.covered import CoveredSolver
from fhtstudy.model.axes import AXES
from fhtstudy.model.layouts.layout import with_scale
from fhtstudy.model.problem import Problem, Request, Start
from fhtstudy.model.units import UNITS

_NO_SECONDS = 1e-5


def solver_unit(measures: str, half_period: float, s: Any, request: Request | None = None) -> Any:
    """The solvers' unit of something, in the study's. The request has the orders of moments."""
    unit = UNITS[measures]
    power = (request or Request()).grid(unit.time) if isinstance(unit.time, str) else unit.time
    return half_period ** (unit.length + 2 * s * power)


def solver_start(start: Start, problem: Problem) -> Start:
    half_period = problem.targets.half_period
    if isinstance(start, tuple):
        return tuple(part / half_period for part in start)
    return None if start is None else start / half_period


def solver_request(request: Request, problem: Problem) -> Request:
    if (half_period := problem.targets.half_period) == 1:
        return request
    grids = {
        name: grid / solver_unit(AXES[name].measures, half_period, problem.s)
        for name, grid in request.grids.items()
        if AXES[name].measures != "1"
    }
    start = solver_start(request.start, problem)
    return replace(request, start=start, grids={**request.grids, **grids})


def _posed(method: Method, problem: Problem) -> tuple[Method, Problem]:
    if (half_period := problem.targets.half_period) == 1:
        return method, problem
    options = {
        name: getattr(method, name) / solver_unit(measures, half_period, problem.s)
        for name, measures in method.option_measures.items()
    }
    motion = problem.motion.at_density(1 / half_period)
    options["time_unit"] = solver_unit("time", half_period, problem.s)
    return replace(method, **options), replace(problem, motion=motion)


def make_solver(method: Method, problem: Problem, seed: int) -> Solver:
    """The solver of a problem as a study has it."""
    method, problem = _posed(method, problem)
    if problem.targets.covered == 1:
        return CoveredSolver(problem, method, seed)
    return method.solver(problem, seed)


def predicted_seconds(method: Method, problem: Problem, request: Request) -> float:
    if problem.targets.covered == 1:
        return _NO_SECONDS
    method, problem = _posed(method, problem)
    return method.cost(problem, solver_request(request, problem))


def means_at(method: Method, ensemble: list[Points]) -> list[Means]:
    """`Method.means`, for points as a study has them."""
    if all(points.layout.half_period == 1 for points in ensemble):
        return method.means(ensemble)
    posed = [
        Points(with_scale(layout, "period"), s, eps / layout.half_period)
        for layout, s, eps in ensemble
    ]
    found = []
    for (layout, s, _), (value, error, settled) in zip(ensemble, method.means(posed), strict=True):
        unit = solver_unit("time", layout.half_period, s)
        found.append(Means(value * unit, error * unit, settled))
    return found
