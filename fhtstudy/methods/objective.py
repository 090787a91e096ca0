"""The time that the optimal order minimises, from any method."""

from dataclasses import replace

import numpy as np

from fhtstudy.methods.base import Method, gives
from fhtstudy.methods.evaluation import evaluate
from fhtstudy.methods.scaling import make_solver, solver_start
from fhtstudy.model.domain import Domain
from fhtstudy.model.motion import PLAIN
from fhtstudy.model.objective import Objective
from fhtstudy.model.problem import Estimate, Problem
from fhtstudy.model.quantities import QUANTITIES

# The solvers are continuous down to s = 0, and this is 0 to rounding.
NEARLY_ZERO = 1e-15


def gives_objective(method: Method, objective: Objective, domain: Domain) -> bool:
    (name,) = objective.request(domain).quantities
    if QUANTITIES[name].reads and not method.exact:
        # Its best would be that of a grid, and an objective has none.
        return False
    return gives(method, name, NEARLY_ZERO) and gives(method, name, 1.0)


def objective_at(
    method: Method, objective: Objective, problem: Problem, s: float
) -> tuple[Estimate, list[str]]:
    """Its value at the order s, and the solver's concerns."""
    motion = replace(problem.motion, s=max(s, NEARLY_ZERO))
    solver = make_solver(method, replace(problem, motion=motion), 0)
    request = objective.request(problem.targets.domain)
    estimate = evaluate(method, solver, request.quantities[0], request)
    return Estimate(*(float(np.ravel(part)[0]) for part in estimate)), solver.concerns


def why_zero(objective: Objective, problem: Problem) -> str:
    """Why an objective is 0, or the same, for every s, so that no s is best; or else nothing."""
    value = "zero"
    if problem.motion.reactivity < np.inf:
        value, problem = "the same", replace(problem, motion=PLAIN)
        if objective.name != "reset" and problem.targets.covered < 1:
            return ""
    if problem.targets.covered == 1:
        cause = "the targets cover everything: lower grid.eps"
    elif objective.start is not None:
        is_inside = problem.holder(solver_start(objective.start, problem)) >= 0
        cause = "the start is inside a target" if is_inside else ""
    elif objective.name == "reset":
        cause = "resetting to a new uniform start ever faster is always best: give "
        cause += "optimum.start"
    elif objective.name == "quantile" and problem.targets.covered >= (objective.option or 0):
        cause = "the targets cover at least that fraction, and a start in one has arrived: raise "
        cause += "optimum.level, or lower grid.eps"
    else:
        cause = ""
    return cause and f"{objective}, is {value} for every s, since {cause}"
