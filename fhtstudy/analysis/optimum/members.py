"""From the members of an ensemble to what the optimum of their average needs."""

from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.analysis.optimum.api import exactly_at
from fhtstudy.analysis.optimum.mean_curve import MeanCurve, put_optimum, sampling_modes
from fhtstudy.analysis.optimum.mean_surface import surface_optimum
from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Indices
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import DEFAULTS, Motion
from fhtstudy.model.problem import Problem
from fhtstudy.results import record, schema
from fhtstudy.results.ratios import objective_names, paper_unit

ALONE = "one member alone has values, so the error lacks the sampling error: raise `ensemble`"


def put_curves(mean: xr.Dataset, members: xr.Dataset, has_optimum: bool) -> None:
    """Set, in place, each `MeanCurve` of an average. With a motion, set its optimum instead."""
    curves, geometry = mean[schema.MEAN_CURVE], members[schema.target_variables(members)]
    layouts: dict[tuple[int, ...], list[Layout | None]] = {}
    for where in np.ndindex(curves.shape):
        at = {dim: i for dim, i in zip(curves.dims, where, strict=True) if dim != "layout"}
        one = members.isel(at).transpose("layout", "s", ...)
        if record.sets_any(one, DEFAULTS):
            if has_optimum and schema.BROWNIAN_TIME in one:
                put_optimum(mean, where, _moving_optimum(one))
            continue
        # Many curves share their layouts, which are slow to read.
        own = {dim: i for dim, i in at.items() if dim in geometry.dims}
        if (key := tuple(own.values())) not in layouts:
            places = (own | {"layout": j} for j in range(members.sizes["layout"]))
            layouts[key] = [record.layout_at(geometry.isel(place)) for place in places]
        curves.values[where] = _mean_curve(one, layouts[key]).as_text()


def _mean_curve(members: xr.Dataset, layouts: list[Any]) -> MeanCurve:
    """Over the members that have a value at each s that any has, so that the curve is smooth."""
    name, brownian = objective_names(members)
    time, error = members[name].values, members[f"{name}_error"].values
    has_value = (members.status.values <= Status.WARNING) & np.isfinite(time)
    orders = (has_value & (time > 0)).any(axis=0)
    whole = np.flatnonzero(has_value[:, orders].all(axis=1))
    if not orders.any() or not len(whole):
        return MeanCurve(*_why_none(members))

    objective, eps = record.objective_of(members), float(members.eps)
    s = members.s.values[orders].tolist()
    columns = dict(zip(s, np.array([time, error])[:, whole][..., orders].T, strict=True))
    if brownian in members and (members[brownian].values[whole] > 0).all():
        stored = [members[brownian + suffix].values[whole] for suffix in ("", "_error")]
        columns.setdefault(1.0, np.transpose(stored))
    solved = [end for end in (0.0, 1.0) if end not in columns]
    problems = [Problem(layouts[j].targets(eps), Motion()) for j in whole]
    columns |= {end: np.array([exactly_at(objective, p, end) for p in problems]) for end in solved}
    table = [columns[order] for order in sorted(columns)]
    if objective.is_plain_mean and layouts[whole[0]].domain == LINE:
        table.append(np.array([(paper_unit(one.targets), 0) for one in problems]))
    times, errors = np.transpose(table)

    mean_error = errors.mean(axis=0)
    if all(one["stochastic"] for one in record.method_traits(members).values()):
        mean_error = np.linalg.norm(errors, axis=0) / len(whole)
    state = _worst_state(members.isel(s=orders), "status", whole)
    return MeanCurve(
        *state, sorted(columns), solved, times.mean(axis=0), mean_error, sampling_modes(times)
    )


def _moving_optimum(members: xr.Dataset) -> dict[str, Any]:
    """From each member's ρ times its Brownian time, over those that have all that any has."""
    members = members.reset_coords(drop=True)
    unit, unit_error = members[schema.BROWNIAN_TIME], members[f"{schema.BROWNIAN_TIME}_error"]
    time, error = members.rho * unit, members.rho_error * unit
    if 1 not in members.s:
        time, error = (
            xr.concat([part, at_one.expand_dims(s=[1.0])], "s")
            for part, at_one in ((time, unit), (error, unit_error))
        )
    known = np.isfinite(time).all("s")
    densities = known.any("layout").values
    is_whole = known.isel(density=densities).all("density").values
    if not densities.any() or not is_whole.any():
        return dict(zip(("optimum_status", "optimum_reason"), _why_none(members), strict=True))

    # A member whose time is 0 for every s has no ρ, yet is part of the average.
    is_zero = members[objective_names(members)[0]].max("s").values == 0
    chosen = {"layout": is_whole | is_zero, "density": densities}
    time, error = (
        part.isel(chosen).sortby(["s", "density"]).transpose("layout", "s", "density").fillna(0)
        for part in (time, error)
    )
    status, reason = _worst_state(members, "optimum_status", np.flatnonzero(is_whole))
    values = {"optimum_status": status, "optimum_reason": reason}
    values |= surface_optimum(time.s.values, time.density.values, time.values, error.values)
    for name in values:
        if "density" in (dims := members[name].dims[1:]):
            found = xr.DataArray(values[name], {dim: time[dim].values for dim in dims}, dims)
            values[name] = found.reindex({dim: members[dim].values for dim in dims}).values
    return values


def _worst_state(members: xr.Dataset, name: str, used: Indices) -> tuple[int, str]:
    status, reasons = members[name].values[used], members[schema.REASONS[name]].values[used]
    if len(used) == 1 and status.max() == Status.OK:
        return Status.WARNING, ALONE
    return min(int(status.max()), Status.WARNING), str(reasons.flat[status.argmax()])


def _why_none(members: xr.Dataset) -> tuple[int, str]:
    """The best state that any member has for want of an optimum."""
    for name, reason in reversed(schema.REASONS.items()):
        if name in members and (lacking := members[name].values > Status.WARNING).any():
            states, reasons = members[name].values[lacking], members[reason].values[lacking]
            return int(states.min()), str(reasons[states.argmin()])
    return Status.INVALID, "the averaged time is not positive at any s"
