"""The predicted cost of a study, found before any work."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fhtstudy.methods.registry import reference_method
from fhtstudy.methods.scaling import predicted_seconds
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import spread
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.densities import solve_count
from fhtstudy.sweeps.study import Study

# Costs vary smoothly, so on a larger grid they are interpolated.
_MOST_SAMPLES = 12
_SOLVES_A_CURVE = 65
# A point that is quicker than this takes less time to solve than to price.
_TRIVIAL_SECONDS = 1e-4


def point_costs(study: Study, case: Case) -> Array:
    """Seconds by s and eps, with NaN where targets overlap. Endless work is refused."""
    s, all_eps = study.grids["s"], study.grids["eps"]
    eps = all_eps[all_eps < case.layout.max_eps]
    every = np.full((len(s), len(all_eps)), np.nan)
    if not len(eps):
        return every

    def row(order: float) -> list[float]:
        return [_point_cost(study, case, order, float(eps[j])) for j in columns]

    columns = _sampled(len(eps))
    costs, rows = [row(float(s[0]))], [0]
    if case.method.stochastic or max(costs[0]) > _TRIVIAL_SECONDS:
        rows = _sampled(len(s))
        costs += [row(float(s[i])) for i in rows[1:]]
    every[:, : len(eps)] = _filled(_filled(np.array(costs).T, columns).T, rows)
    return every


def _point_cost(study: Study, case: Case, s: float, eps: float) -> float:
    problem, method = case.problem(s, eps), case.method
    seconds = sum(predicted_seconds(method, problem, request) for request in case.requests)
    method.refuse_endless(problem, seconds, f"s={s:g}, eps={eps:g}", study.limits)
    return seconds


@lru_cache(maxsize=64)
def _sampled(count: int) -> list[int]:
    return spread(count, _MOST_SAMPLES)


def _filled(costs: Array, known: list[int]) -> Array:
    """With the rows between the `known` ones, by interpolation of the logarithm."""
    if len(known) > known[-1]:
        return costs
    position = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
    below, share = position.astype(int), position[:, None] % 1
    above, logs = np.minimum(below + 1, len(known) - 1), np.log(costs)
    return np.exp(logs[below] * (1 - share) + logs[above] * share)


def curve_cost(case: Case, eps: float, density: float | None) -> float:
    domain, method = case.layout.domain, case.method
    request = case.objective.request(domain)
    if method.stochastic:
        return predicted_seconds(reference_method(domain), case.problem(1.0, eps), request)
    problem = case.problem(0.5, eps)
    if density is not None:
        problem = replace(problem, motion=problem.motion.at_density(density or 1.0))
        return solve_count(case, eps, density) * predicted_seconds(method, problem, request)
    methods = [method] if method.exact else [method, reference_method(domain)]
    return _SOLVES_A_CURVE * sum(predicted_seconds(one, problem, request) for one in methods)


def refuse_endless(study: Study) -> None:
    for case in study.cases:
        if case.method.stochastic:
            point_costs(study, case)
