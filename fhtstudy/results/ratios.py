"""The search time relative to Brownian search, and its best value on a grid of s."""

from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array
from fhtstudy.results.schema import GRID_SEARCH


def relative_time(mean: Any, s: Any, density: Any, brownian: Any) -> Any:
    """ρ: the mean in units of t0, over the Brownian one."""
    with np.errstate(over="ignore", under="ignore"):
        return density ** (2 * (1 - s)) * (mean / brownian)


def fill_best_on_grid(dataset: xr.Dataset) -> None:
    """Set, in place, the optimum of each method that only searches the grid of s."""
    if "optimum_search" not in dataset:
        return
    curves, s = dataset.optimum_status, dataset.s.values
    on_grid = (dataset.optimum_search == GRID_SEARCH).broadcast_like(curves).transpose(*curves.dims)
    rho, error, status, reason = (
        dataset[name].transpose(*curves.dims, "s", ...).values
        for name in ("rho", "rho_error", "status", "reason")
    )
    for where in map(tuple, np.argwhere(on_grid.values)):
        for name, values in _best(s, rho[where], error[where]).items():
            dataset[name].values[where] = values
        worst = int(status[where].argmax())
        state, why = Status(status[where][worst]), reason[where][worst]
        if state > Status.WARNING and status[where].min() <= Status.WARNING:
            state, why = Status.WARNING, f"s_opt leaves out values of s that are {state.label}"
        curves.values[where], dataset.optimum_reason.values[where] = state, why


def _best(s: Array, rho: Array, error: Array) -> dict[str, Array]:
    """From ρ by s and density. The error reaches to the nearest s that is clearly worse."""
    known, columns = np.isfinite(rho), np.arange(rho.shape[1])
    best = np.where(known, rho, np.inf).argmin(axis=0)
    s_opt = np.where(known.any(axis=0), s[best], np.nan)
    least, least_error = rho[best, columns], error[best, columns]
    worse, orders = rho - least > 2 * np.hypot(error, least_error), s[:, None]
    rivals = known & ~worse
    first, last = np.where(rivals, orders, 1).min(axis=0), np.where(rivals, orders, 0).max(axis=0)
    below = np.where(worse & (orders < first), orders, 0).max(axis=0)
    above = np.where(worse & (orders > last), orders, 1).min(axis=0)
    return {
        "s_opt": s_opt,
        "s_opt_error": np.maximum(s_opt - below, above - s_opt),
        "rho_opt": least,
        "rho_opt_error": least_error,
    }
