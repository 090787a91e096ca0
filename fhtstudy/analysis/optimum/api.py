"""The optimal order from the times that a Dataset already holds."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.analysis.optimum.mean_curve import fill_mean_optima
from fhtstudy.analysis.optimum.splines import COARSE, Samples, spline_optimum
from fhtstudy.methods.objective import objective_at, why_zero
from fhtstudy.methods.registry import reference_method
from fhtstudy.model import checks
from fhtstudy.model.axes import CURVE, POINT, TRANSITIONS
from fhtstudy.model.errors import AccuracyWarning, InputError, Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import Grid, parse_grid
from fhtstudy.model.limits import Limits
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import NORMALIZATIONS, Objective
from fhtstudy.model.problem import Estimate, Problem
from fhtstudy.model.wording import errors_for_python, warn_caller
from fhtstudy.results import record, schema
from fhtstudy.results.ratios import fill_rho, objective_names, paper_unit

_NORMALIZATION = "optimum.normalization"
_BROWNIAN = ("brownian_mfht", "brownian_mfht_error")
_NEEDED = {"eps", "mean_mfht", "mean_mfht_error", "status", "reason", "center", "size"}


def optimum(dataset: xr.Dataset, density: Grid, normalization: str | None = None) -> xr.Dataset:
    """The optimal order at new target densities, from the times in a result.

    It minimises what the study did, which is the mean unless `optimum.objective` or
    `optimum.start` was set. A spline joins the stored times over s, and only its two ends are
    computed. A stochastic method gets the best s on the grid. With a setting of the motion, or a
    reactivity, only the densities that the result holds can be had: `fhtstudy rerun` gives others.

    Parameters
    ----------
    dataset : xarray.Dataset
        A result in its scaled units, or a selection of one that keeps the dimension `s`.
    density : float, str or iterable of float
        Target densities, which may be a range such as ``"log:1e-5:1:101"``.
    normalization : {"consistent", "paper"}, optional
        The Brownian time by which `rho` is divided; by default that of the study.

    Returns
    -------
    xarray.Dataset
        A copy with `s_opt`, `rho`, `rho_opt` and `transition_density`, their errors, and
        `optimum_status`.

    Warns
    -----
    AccuracyWarning
        If the grid of s is too coarse.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> result = fht.sweep("single", s="lin:0.02:1:50", eps=1e-3)
    >>> fht.optimum(result, density=[1e-4, 0.01, 1]).s_opt.values.ravel().round(3)
    array([0.   , 0.404, 1.   ])
    """
    if "physical_units" in dataset.attrs or "s" not in dataset.dims:
        raise InputError("optimum needs a result in its scaled units, with the dimension s.")
    if lacking := _NEEDED - dataset.variables.keys():
        raise InputError(
            f"optimum needs {min(map(str, lacking))}, which this selection lacks: select with "
            "sel or isel, and without drop=True."
        )
    if "optimum_normalization" in dataset.dims:
        raise InputError("optimum needs one normalization: select a value of that dimension.")
    if normalization is None:
        normalization = record.fixed_settings(dataset).get(_NORMALIZATION, "consistent")
    paper = checks.choice("normalization", normalization, NORMALIZATIONS) == "paper"
    with errors_for_python():
        densities = parse_grid("density", density, Limits())
    if record.sets_any(dataset, DEFAULTS).any():
        return _stored_optimum(dataset, densities, paper)
    dataset = dataset.drop_vars(schema.OF_MOTION, errors="ignore")
    selected = [dim for dim in CURVE if dim not in dataset.dims]
    unnamed = [dim for dim in selected if dim not in dataset.coords]
    stored = dataset.drop_vars("optimum_normalization", errors="ignore")
    stored = expanded(stored.assign_coords(dict.fromkeys(unnamed, "")), selected).sortby("s")
    result = _blank_optimum(stored, densities)
    settings = record.Record(dataset).settings | {_NORMALIZATION: normalization}
    result.attrs["settings"] = json.dumps(settings)

    curves, traits = result.optimum_status, record.method_traits(stored)
    for where in np.ndindex(curves.shape):
        at = dict(zip(curves.dims, where, strict=True))
        one = stored.isel(at)
        on_grid = traits[one.method.item()]["stochastic"]
        on_grid |= "optimum_search" in one and one.optimum_search.item() == schema.GRID_SEARCH
        search = schema.GRID_SEARCH if on_grid else schema.GLOBAL_SEARCH
        result.optimum_search[{"method": at["method"]}] = search
        for name, value in _one_optimum(one, densities, paper, on_grid).items():
            result[name].values[where] = value
    fill_rho(result)
    fill_mean_optima(result)
    warn_if_coarse(result)
    if "method" in unnamed:
        unnamed.append(schema.SOLVER)
    return result.squeeze(selected).drop_vars(unnamed)


def _stored_optimum(dataset: xr.Dataset, densities: Array, paper: bool) -> xr.Dataset:
    """The times on the grid are at density 1, and say nothing of a motion at another."""
    if paper:
        raise InputError("normalization='paper' is for the plain flight only: use 'consistent'.")
    if "density" in dataset.coords and np.isin(densities, dataset.density).all():
        return dataset.sel(density=densities) if dataset.density.ndim else dataset.copy()
    raise InputError(
        "a drift, diffusion, skew, cutoff or reactivity is set, so the optimum at a new density "
        "needs new solves: run `fhtstudy rerun PATH grid.density=...`, or sweep with density=."
    )


def warn_if_coarse(result: xr.Dataset) -> None:
    for reason in np.unique(result.get("optimum_reason", "")):
        if reason.startswith(COARSE):
            warn_caller(reason, AccuracyWarning)


def expanded(dataset: xr.Dataset, selected: list[str]) -> xr.Dataset:
    """With the dimensions back that `sel` took away."""
    known = schema.known_variables()
    whole = dataset.drop_vars(schema.SOLVER, errors="ignore").expand_dims(selected)
    for name in map(str, dataset.data_vars):
        foreign = set(selected) - set(known[name].dims if name in known else ())
        whole[name] = whole[name].squeeze(list(foreign), drop=True)
    return schema.with_solver(whole)


def _blank_optimum(stored: xr.Dataset, density: Array) -> xr.Dataset:
    extra = tuple(str(dim) for dim in stored.mean_mfht.dims if dim not in POINT)
    variables = {
        name: variable._replace(dims=(*extra, *variable.dims))
        for name, variable in schema.optimum_variables(schema.OBJECTIVE in stored).items()
        if not name.startswith(schema.OBJECTIVE)
    }
    coords: dict[str, Any] = {"density": density, "transition": TRANSITIONS}
    sizes: dict[Hashable, int] = {**stored.sizes, **{dim: len(v) for dim, v in coords.items()}}
    blanks = {
        name: schema.blank(variable, tuple(sizes[dim] for dim in variable.dims))
        for name, variable in variables.items()
    }
    kept = stored.drop_vars([*variables, *coords], errors="ignore").copy()
    return kept.merge(schema.labelled(blanks, variables, coords), combine_attrs="override")


def exactly_at(objective: Objective, problem: Problem, s: float) -> Estimate:
    if s == 0 and objective.is_plain_mean:
        # Every jump lands uniformly.
        return Estimate(1 / problem.targets.covered - 1, 0.0)
    return objective_at(reference_method(problem.targets.domain), objective, problem, s)[0]


def _one_optimum(one: xr.Dataset, density: Array, paper: bool, on_grid: bool) -> dict[str, Any]:
    """The variables of one layout, method and eps."""
    status, layout, eps = one.status.values, record.layout_at(one), float(one.eps)
    if layout is None or status.min() > Status.WARNING:
        kept = {name: float(one[name]) for name in _BROWNIAN if name in one}
        return kept | _state(status.max(), one.reason.values[status.argmax()])
    problem = Problem(layout.targets(eps), record.motion_of(one))
    objective = record.objective_of(one)
    if paper and not (layout.domain == LINE and objective.is_plain_mean):
        raise InputError(
            "normalization='paper' is for the mean from a uniform start on the line only: use "
            "'consistent'."
        )
    if reason := why_zero(objective, problem):
        return _state(Status.INVALID, reason)
    time, brownian = objective_names(one)
    usable = (status <= Status.WARNING) & (one[time].values > 0)
    worst = int(np.where(usable | ~usable.any(), status, 0).argmax())
    values = _state(status[worst], one.reason.values[worst])
    if not usable.any():
        if status[worst] == Status.OK:
            return _state(Status.INVALID, f"{one.method.item()} cannot give {objective}")
        return values
    if time == schema.OBJECTIVE:
        values |= {name: float(one[name]) for name in _BROWNIAN}
    if on_grid:
        at_one = exactly_at(objective, problem, 1)
        return values | {brownian: at_one.value, f"{brownian}_error": at_one.error}

    stored = zip(one[time].values[usable], one[f"{time}_error"].values[usable], strict=True)
    samples: Samples = dict(zip(one.s.values[usable].tolist(), stored, strict=True))
    if brownian in one and one[brownian] > 0:
        samples.setdefault(1.0, (float(one[brownian]), float(one[f"{brownian}_error"])))
    ends: Samples = {s: exactly_at(objective, problem, s) for s in (0.0, 1.0) if s not in samples}
    unit = paper_unit(layout.targets(eps)) if paper else None
    found, at_one, fault = spline_optimum(samples, ends, density, unit)
    if fault:
        advice = "add values of s across (0, 1], or run quantities=[optimum]"
        values |= _state(Status.WARNING, f"{COARSE} {fault}: {advice}")
    return values | found | {brownian: at_one.value, f"{brownian}_error": at_one.error}


def _state(status: int, reason: str) -> dict[str, Any]:
    return {"optimum_status": status, "optimum_reason": reason}
