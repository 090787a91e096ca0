"""The optimum of an ensemble's averaged time under a motion, where each density has its own curve.

The log of the time is a surface over s and log density, known on the stored grids and joined by
splines. Its errors come from surfaces that might be the true one, as for a `MeanCurve`.
"""

from typing import Any

import numpy as np
import scipy

from fhtstudy.analysis.optimum.curve import Minimum
from fhtstudy.analysis.optimum.mean_curve import sampling_errors, sampling_modes, state_if_coarse
from fhtstudy.analysis.optimum.splines import grid_fault, halves, spline
from fhtstudy.model.geometry import Array

_ORDERS = np.linspace(0, 1, 1001)
# The orders that s_opt passes at its transitions.
_LEVELS = (1e-9, 0.5, 1 - 1e-9)
_FEWEST_DENSITIES = 4


def surface_optimum(s: Array, density: Array, times: Array, errors: Array) -> dict[str, Any]:
    """From times and their errors by member, s and density. Both grids rise, and s ends in 1."""
    time, error = times.mean(axis=0), errors.mean(axis=0) / times.mean(axis=0)
    logs = np.log(time)
    modes = sampling_modes(times.reshape(len(times), -1)).reshape(-1, *time.shape)
    best = _minimum(s, density, logs)
    rho = time / time[-1]
    relative = np.linalg.norm(modes - modes[:, -1:], axis=0) + error + error[-1]
    values: dict[str, Any] = {"rho": rho, "rho_error": rho * relative}

    coarser = [_minimum(s[half], density, logs[half]) for half in halves(len(s))]
    shifted = [_minimum(s, density, logs + sign * error) for sign in (1, -1)]
    sampled = sampling_errors(lambda shift: _minimum(s, density, logs + shift), best, modes)
    for index, name in enumerate(("s_opt", "rho_opt", "transition_density")):
        spread = sum(np.abs(other[index] - best[index]) for other in coarser + shifted)
        values[name], values[f"{name}_error"] = best[index], spread + sampled[index]
    values["rho_opt_error"] += best.rho * error.min(axis=0)
    for half in halves(len(density)):
        other = _transitions(density[half], spline(s, logs[:, half]).value(_ORDERS))
        values["transition_density_error"] += np.abs(other - best.transitions)
    # One that a nearby surface lacks is not established.
    lost = np.isnan(values["transition_density_error"]) | (len(density) < _FEWEST_DENSITIES)
    for name in ("transition_density", "transition_density_error"):
        values[name][lost] = np.nan
    of_grid = np.sum([np.abs(other.s - best.s) for other in coarser], axis=0)
    return values | state_if_coarse(grid_fault(of_grid, s))


def _minimum(s: Array, density: Array, logs: Array) -> Minimum:
    table = spline(s, logs).value(_ORDERS)
    s_opt, least = _lowest(table)
    return Minimum(s_opt, np.exp(least - logs[-1]), _transitions(density, table))


def _lowest(table: Array) -> tuple[Array, Array]:
    """Where each column is least and its value there, from a parabola through three orders."""
    lowest = table.argmin(axis=0)
    middle = lowest.clip(1, len(table) - 2)
    before, at, after = (table[middle + j, np.arange(table.shape[1])] for j in (-1, 0, 1))
    slope, curvature = (after - before) / 2, after - 2 * at + before
    steps = np.divide(-slope, curvature, out=(lowest - middle) * 1.0, where=curvature > 0)
    steps = steps.clip(-1, 1)
    return (middle + steps) / (len(table) - 1), at + steps * (slope + steps * curvature / 2)


def _transitions(density: Array, table: Array) -> Array:
    """NaN for a level unless s_opt passes it exactly once on the grid, and upwards."""
    found, x, s_opt = np.full(len(_LEVELS), np.nan), np.log(density), _lowest(table)[0]
    for index, level in enumerate(_LEVELS):
        if len(passes := np.flatnonzero(np.diff(s_opt > level))) == 1 and s_opt[-1] > level:
            ends = x[passes[0]], x[passes[0] + 1]
            found[index] = np.exp(_passing(spline(x, table.T).value, level, *ends))
    return found


def _passing(table_at: Any, level: float, low: float, high: float) -> float:
    def excess(x: float) -> float:
        return _lowest(table_at(np.array([x])).T)[0][0] - level

    return scipy.optimize.brentq(excess, low, high, xtol=1e-7)
