"""The search time relative to Brownian search, and its best value on a grid of s."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.line import Segments
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import Objective
from fhtstudy.model.problem import Estimate
from fhtstudy.model.ranges import is_unknown, unknown_reason
from fhtstudy.results.record import fixed_settings, layout_at, sets_any, setting_coords
from fhtstudy.results.schema import BROWNIAN_OBJECTIVE, BROWNIAN_TIME, GRID_SEARCH, OBJECTIVE
from fhtstudy.theory.line.closed_forms import brownian_mean


def relative_time(mean: Any, s: Any, density: Any, brownian: Any) -> Any:
    """ρ: the mean in units of t0, over the Brownian one."""
    with np.errstate(over="ignore", under="ignore"):
        return density ** (2 * (1 - s)) * (mean / brownian)


def paper_unit(targets: Segments) -> float:
    """The Brownian mean over starts outside the targets, by which the paper divides."""
    if targets.covered == 1:
        return 0.0
    return brownian_mean(targets) * targets.half_period**2 / (1 - targets.covered)


def objective_names(dataset: xr.Dataset) -> tuple[str, str]:
    """The variables that hold what is minimised: on the grid, and at s = 1."""
    if OBJECTIVE in dataset:
        return OBJECTIVE, BROWNIAN_OBJECTIVE
    return "mean_mfht", "brownian_mfht"


def fill_plain_objective(dataset: xr.Dataset) -> None:
    """Set, in place, what is minimised wherever that is the mean from a uniform start."""
    if OBJECTIVE not in dataset:
        return
    plain = xr.DataArray(True)
    for key, value in Objective().settings.items():
        plain = plain & _where_setting_is(dataset, key, value)
    for name, source in ((OBJECTIVE, "mean_mfht"), (BROWNIAN_OBJECTIVE, "brownian_mfht")):
        for suffix in ("", "_error"):
            filled = dataset[name + suffix].where(~plain, dataset[source + suffix])
            dataset[name + suffix].values[...] = filled.values


def _where_setting_is(dataset: xr.Dataset, key: str, value: str) -> xr.DataArray:
    return xr.DataArray(setting_coords(dataset).get(key, fixed_settings(dataset).get(key))) == value


def fill_rho(dataset: xr.Dataset, kept_with: Iterable[str] = DEFAULTS) -> None:
    """Set, in place, ρ and what follows from it alone.

    Where a parameter of the motion in `kept_with` is set, what is stored stays.
    """
    time, brownian = objective_names(dataset)
    unit, unit_error = dataset[brownian], dataset[f"{brownian}_error"]
    follows = ~sets_any(dataset, kept_with).variable
    paper = _where_setting_is(dataset, "optimum.normalization", "paper")
    if paper.any():
        # A merge has places with no optimum, which the paper's unit may not suit.
        own = ~paper | unit.isnull()
        unit, unit_error = unit.where(own, _paper_units(dataset)), unit_error.where(own, 0)
    # Without coordinates, which would take longer to align than all the rest.
    divisor, its_error = unit.variable, unit_error.variable
    ratio = dataset.variables[time] / divisor
    error = dataset.variables[f"{time}_error"] / divisor + abs(ratio) * (its_error / divisor)
    # In place, since these are the largest arrays of a result.
    scale = relative_time(1, dataset.s.variable, dataset.density.variable, 1)
    products = {"rho": (scale, ratio), "rho_error": (scale, error)}
    if BROWNIAN_TIME in dataset:
        in_t0 = dataset.density.variable**-2
        products |= {BROWNIAN_TIME: (in_t0, divisor), f"{BROWNIAN_TIME}_error": (in_t0, its_error)}
    for name, (first, second) in products.items():
        first, second, where = (
            one.set_dims(dataset[name].dims).values for one in (first, second, follows)
        )
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            np.multiply(first, second, out=dataset[name].values, where=where.all() or where)
    if (dataset.optimum_search == GRID_SEARCH).any():
        _fill_best_on_grid(dataset)
    warn_of_unknown_optima(dataset)


def warn_of_unknown_optima(dataset: xr.Dataset) -> None:
    """Set, in place, the status of each optimum with an error beyond the whole range."""
    status, reason = dataset.optimum_status.values, dataset.optimum_reason.values
    for name in ("s_opt", "rho_opt", "transition_density"):
        found = Estimate(*(dataset.variables[name + suffix].values for suffix in ("", "_error")))
        unknown = is_unknown(found, bounded=name == "s_opt").any(axis=-1) & (status == Status.OK)
        advice = "use a more accurate method, or an objective that is smoother in s"
        status[unknown] = Status.WARNING
        reason[unknown] = f"{unknown_reason(f'variable {name}')}: {advice}"


def _paper_units(dataset: xr.Dataset) -> xr.DataArray:
    geometry, dims = dataset[["center", "size"]], dataset.ensemble.dims
    units = np.full((*dataset.ensemble.shape, dataset.sizes["eps"]), np.nan)
    for where in np.ndindex(dataset.ensemble.shape):
        layout = layout_at(geometry.isel(dict(zip(dims, where, strict=True))))
        for j, eps in enumerate(dataset.eps.values.tolist()):
            if layout and eps < layout.max_eps:
                units[where][j] = paper_unit(layout.targets(eps))
    return xr.DataArray(units, dims=(*dims, "eps"))


def _fill_best_on_grid(dataset: xr.Dataset) -> None:
    """Set, in place, the optimum of each method that only searches the grid of s."""
    curves, s = dataset.optimum_status, dataset.s.values
    on_grid = (dataset.optimum_search == GRID_SEARCH).broadcast_like(curves).transpose(*curves.dims)
    rho, error, status, reason = (
        dataset[name].transpose(*curves.dims, "s", ...).values
        for name in ("rho", "rho_error", "status", "reason")
    )
    # Without the Brownian time there is no ρ, and the status says why.
    time, brownian = (dataset[name].notnull() for name in objective_names(dataset))
    ready = brownian.transpose(*curves.dims)
    # A merge has points that were run, but not for this objective.
    unasked = ~time.transpose(*curves.dims, "s").values & (status == Status.OK)
    status = np.where(unasked, Status.NOT_RUN, status)
    for where in map(tuple, np.argwhere(on_grid.values & ready.values)):
        for name, values in best_on_grid(s, rho[where], error[where]).items():
            dataset[name].values[where] = values
        worst = int(status[where].argmax())
        state, why = Status(status[where][worst]), reason[where][worst]
        if state > Status.WARNING and status[where].min() <= Status.WARNING:
            state, why = Status.WARNING, f"s_opt leaves out values of s that are {state.label}"
        curves.values[where], dataset.optimum_reason.values[where] = state, why


def best_on_grid(s: Array, rho: Array, error: Array) -> dict[str, Array]:
    """From ρ by s and density. The error reaches to the nearest s that is clearly worse."""
    known, columns = np.isfinite(rho), np.arange(rho.shape[1])
    best = np.where(known, rho, np.inf).argmin(axis=0)
    s_opt = np.where(known.any(axis=0), s[best], np.nan)
    least, least_error = rho[best, columns], error[best, columns]
    worse, orders = rho - least > 2 * np.hypot(error, least_error), s[:, None]
    close = known & ~worse
    first, last = np.where(close, orders, 1).min(axis=0), np.where(close, orders, 0).max(axis=0)
    below = np.where(worse & (orders < first), orders, 0).max(axis=0)
    above = np.where(worse & (orders > last), orders, 1).min(axis=0)
    return {
        "s_opt": s_opt,
        "s_opt_error": np.maximum(s_opt - below, above - s_opt),
        "rho_opt": least,
        "rho_opt_error": least_error,
    }
