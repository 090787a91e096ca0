"""The average over the members of each ensemble of layouts."""

import numpy as np
import xarray as xr

from fhtstudy.analysis.optimum.api import expanded, warn_if_coarse
from fhtstudy.analysis.optimum.mean_curve import fill_mean_optima
from fhtstudy.analysis.optimum.members import ALONE, put_curves
from fhtstudy.analysis.units import scaled_again
from fhtstudy.model.axes import CURVE
from fhtstudy.model.errors import InputError, Status
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.model.wording import warn_caller
from fhtstudy.results import record, schema
from fhtstudy.results.ratios import objective_names

# What the optimum of an average is found anew for, and what that takes.
_OPTIMA = ("rho", "s_opt", "rho_opt", "transition_density")
_FOR_CURVES = {"eps", "center", "size", "mean_mfht", "mean_mfht_error"}


def average(result: xr.Dataset) -> xr.Dataset:
    """A result with the members of each ensemble replaced by their average.

    Each value is the plain average of the members' values, and its error includes the standard
    error of that average. `rho` is the averaged time over the averaged Brownian time, and `s_opt`
    minimises it, from the stored grid of s. A member that warns goes in, and the average warns.
    One without values is left out.

    Parameters
    ----------
    result : xarray.Dataset
        A result, or a selection of one. A layout that is in no ensemble stays as it is.

    Returns
    -------
    xarray.Dataset
        With each ensemble under its name, and `members`, the number that went in at each point.
        It has no centres, samples or paths, and cannot be merged. `optimum` accepts it.

    Warns
    -----
    UserWarning
        If members are left out.
    AccuracyWarning
        If the grid of s is too coarse for `s_opt`.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> result = fht.sweep({"random": {"count": 5, "ensemble": 40}}, s=1, eps=0.01)
    >>> mean = fht.average(result).squeeze()
    >>> mean.layout.item(), mean.members.item(), round(mean.mean_mfht.item(), 3)
    ('random', 40, 0.028)
    """
    mean = averaged(result)
    notes = record.Record(result).notes
    for note in record.Record(mean).notes[len(notes) :]:
        warn_caller(note)
    warn_if_coarse(mean)
    return mean


def ensemble_members(dataset: xr.Dataset) -> dict[str, list[int]]:
    """By the name of each ensemble or lone layout, its members' places along `layout`."""
    rows = dataset.ensemble.transpose("layout", ...).values.reshape(dataset.sizes["layout"], -1)
    members: dict[str, list[int]] = {}
    for place, (label, names) in enumerate(zip(dataset.layout.values, rows, strict=True)):
        for name in sorted(set(names) - {""}) or [label]:
            members.setdefault(str(name), []).append(place)
    return members


def averaged(result: xr.Dataset) -> xr.Dataset:
    """`average` without its warnings, which are among the notes and the reasons."""
    if not isinstance(result, xr.Dataset):
        raise InputError("average needs a result of sweep, with an `ensemble` in its layout.")
    if lacking := {"layout", "ensemble", "status", "reason"} - result.variables.keys():
        raise InputError(
            f"average needs {min(lacking)}, which this selection lacks: average first, and select "
            "afterwards."
        )
    if schema.MEMBERS in result:
        return result.copy()
    selected = [dim for dim in (*CURVE, "density", "transition") if dim in result.coords]
    selected = [dim for dim in selected if dim not in result.dims]
    unnamed = [] if "method" in result.coords else ["method"]
    whole = expanded(result.assign_coords(dict.fromkeys(unnamed, "")), selected + unnamed)

    notes, parts = record.Record(result).notes, []
    for name, places in ensemble_members(whole).items():
        members = whole.isel(layout=places)
        if members.layout.values.tolist() == [name]:
            parts.append(_lone(members))
        else:
            parts.append(_of_ensemble(members, name, notes))
    mean = xr.concat(parts, "layout", "minimal", "minimal", "override", join="exact")
    mean.attrs = result.attrs | {"notes": "\n".join(notes)}
    mean.layout.attrs = result.layout.attrs
    for name, variable in schema.OF_AVERAGE.items():
        mean[name].attrs = schema.attributes(variable)
    if _has_optimum(mean):
        fill_mean_optima(mean)
    mean = mean.squeeze(selected + unnamed)
    return mean.drop_vars([*unnamed, schema.SOLVER] if unnamed else [])


def _has_optimum(dataset: xr.Dataset) -> bool:
    needed = {*schema.optimum_variables(other_objective=False), "density", "transition"}
    return needed <= dataset.variables.keys() and dataset.sizes.get("transition") == 3


def _lone(layout: xr.Dataset) -> xr.Dataset:
    members = (layout.status <= Status.WARNING).astype(np.int32)
    return layout.assign({schema.MEMBERS: members, schema.MEAN_CURVE: _no_curves(layout)})


def _no_curves(dataset: xr.Dataset) -> xr.Variable:
    sizes = {dim: size for dim, size in dataset.status.sizes.items() if dim != "s"}
    return xr.Variable(tuple(sizes), np.full(tuple(sizes.values()), "", dtype=object))


def _of_ensemble(members: xr.Dataset, name: str, notes: list[str]) -> xr.Dataset:
    """The average, as a result with one layout. What it leaves out is added to the `notes`."""
    # A member may exist at only some values of a setting.
    belongs = members.ensemble == name
    went_in = (members.status <= Status.WARNING) & belongs
    members = members.assign(status=members.status.where(belongs, Status.NOT_RUN))
    count = went_in.sum("layout").astype(np.int32)
    values = _mean_values(members, went_in) | _mean_state(members, count)
    values["ensemble"] = xr.where(belongs.any("layout"), name, "").astype(object)

    mean = members.isel(layout=[0]).assign_coords(layout=[name]).copy(deep=True)
    for variable, value in values.items():
        mean[variable].values = value.variable.set_dims(mean[variable].sizes).values.copy()
    mean[schema.MEMBERS] = mean.status.copy(data=count.variable.set_dims(mean.status.sizes).values)
    mean[schema.MEAN_CURVE] = _no_curves(mean)
    if "optimum_status" in mean:
        mean.optimum_status.values[...] = Status.NOT_RUN
        mean.optimum_reason.values[...] = "this selection lacks what it takes: average first"
    if {"s", "target"} <= set(members.dims) and members.variables.keys() >= _FOR_CURVES:
        put_curves(mean, scaled_again(members), _has_optimum(mean))

    left_out = (belongs & ~went_in).any(set(went_in.dims) - {"layout"})
    if left_out.any():
        states = np.unique(members.status.where(belongs & ~went_in, 0))
        why = " or ".join(Status(state).label for state in states if state)
        notes.append(
            f"the average of {name} leaves out {int(left_out.sum())} of its {len(left_out)} "
            f"members where they are {why}: `members` has the number that went in"
        )
    return mean


def _mean_values(members: xr.Dataset, went_in: xr.DataArray) -> dict[str, xr.DataArray]:
    """Of each number that has `layout`. NaN for those whose average would mean nothing."""
    drawn = (row.variable for row in QUANTITIES.values() if not row.has_error)
    meaningless = {*drawn, *schema.CENTERS.values(), *_OPTIMA}
    objective, at_one = objective_names(members)
    brownian = {"brownian_mfht": "mean_mfht", at_one: objective, schema.BROWNIAN_TIME: objective}
    traits = record.method_traits(members)
    stochastic = xr.DataArray([one["stochastic"] for one in traits.values()], dims="method")
    values = {}
    for name, array in ((str(name), array) for name, array in members.data_vars.items()):
        if "layout" not in array.dims or array.dtype.kind != "f" or name in values:
            continue
        if name.removesuffix("_error") in meaningless:
            values[name] = xr.DataArray(np.nan)
            continue
        if set(went_in.dims) <= set(array.dims):
            array = array.where(went_in)
        elif "s" in members.dims and (time := brownian.get(name)) in members:
            # A member whose time is 0 for every s has no optimum, yet is part of the average.
            array = array.where(members[time].max("s") != 0, 0)
        count = array.count("layout").where(lambda count: count > 0)
        values[name] = mean = array.sum("layout") / count
        if (error := members.get(f"{name}_error")) is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                scatter = (((array - mean) ** 2).sum("layout") / count / (count - 1)) ** 0.5
                error = error.where(array.notnull())
                noise = np.sqrt((error**2).sum("layout")) / count
            # A simulation's noise is part of the scatter already. Any other error may be shared.
            added = error.sum("layout") / count + scatter.fillna(0)
            values[f"{name}_error"] = added.where(~stochastic, np.fmax(noise, scatter))
    return values


def _mean_state(members: xr.Dataset, count: xr.DataArray) -> dict[str, xr.DataArray]:
    """That of the first member that warns; or else is ok; or else has a reason to lack values."""
    precedence = [Status.WARNING, Status.OK, Status.FAILED, Status.INVALID, Status.NOT_RUN]
    rank = members.status.copy(data=np.argsort(precedence)[members.status.values])
    first = members[["status", "reason"]].isel(layout=rank.argmin("layout"))
    alone = (count == 1) & (first.status == Status.OK)
    return {
        "status": first.status.where(~alone, np.int8(Status.WARNING)),
        "reason": first.reason.astype(object).where(~alone, ALONE),
    }
