"""The transition densities of a time that has a curve of its own at each density."""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from fhtstudy.analysis.optimum.section import Section
from fhtstudy.model.axes import TRANSITIONS
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate

# In the log of the density.
_GOAL = 1e-4


def find_transitions(section: Callable[[float], Section], densities: Array) -> Estimate:
    """Each is NaN unless s_opt is seen to pass it exactly once, and upwards, along `densities`."""
    at = cache(lambda log: section(float(np.exp(log))))
    found = np.full((len(TRANSITIONS), 2), np.nan)
    for transition in range(len(TRANSITIONS)):
        slopes = {log: at(log).slope(transition, 0.0) for log in np.log(densities).tolist()}
        sure = {log: one.value for log, one in slopes.items() if abs(one.value) > one.error}
        logs, is_above = list(sure), np.array(list(sure.values())) < 0
        (passes,) = np.diff(is_above).nonzero()
        if len(passes) == 1 and is_above[-1]:
            bracket = {log: sure[log] for log in logs[passes[0] : passes[0] + 2]}
            found[transition] = _root(at, transition, bracket)
    return Estimate(*found.T)


def _root(at: Callable[[float], Section], transition: int, bracket: dict[float, float]) -> Estimate:
    """The density at which the hull's slope is 0. `bracket` has it at two logs of the density."""
    low, high = bracket
    goal = _GOAL * min(map(abs, bracket.values())) / (high - low)
    slopes = {log: Estimate(value, 0.0) for log, value in bracket.items()}

    def slope(log: float) -> float:
        if log not in slopes:
            slopes[log] = at(log).slope(transition, goal)
        value, error = slopes[log]
        return float(value) if abs(value) > max(error, goal) else 0.0

    root = scipy.optimize.brentq(slope, low, high, xtol=_GOAL / 10)
    left = abs(slopes[root].value) + slopes[root].error
    # The nearest density at which the slope is clearly not 0 shows how fast it changes.
    clear = [log for log, one in slopes.items() if abs(one.value) > 10 * left]
    near = min(clear or bracket.keys() - {root}, key=lambda log: abs(log - root))
    error = 2 * left * abs((near - root) / slopes[near].value)
    return Estimate(np.exp(root), np.exp(root) * error)
