"""From scaled to physical units."""

import re
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model import checks
from fhtstudy.model.axes import AXES, setting_axis, setting_dim
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import PERIOD
from fhtstudy.model.layouts.layout import half_period
from fhtstudy.model.motion import PARAMETERS
from fhtstudy.model.quantities import quantity_names
from fhtstudy.model.units import UNITS, Unit
from fhtstudy.model.wording import warn_caller
from fhtstudy.results.record import Record, fixed_settings, setting_coords, setting_value
from fhtstudy.results.schema import axis_attributes, known_variables

# By the name of its dimension, each parameter of the motion that has a unit.
MOTION_DIMS = {setting_dim(one.key): one for one in PARAMETERS.values() if one.measures != "1"}
# Coordinates that stay scaled, and the companion over s that holds the physical value of each.
COMPANIONS = {"t": "time"} | {dim: f"physical_{dim}" for dim in ("rate", *MOTION_DIMS)}
_CHANGES = (
    "{} is fixed in scaled units, so its physical value, {}, changes with s unless l = l0; only "
    "s_opt and rho hold it fixed in units of l0 and t0"
)


def to_physical_units(
    dataset: xr.Dataset,
    l: float,  # noqa: E741
    l0: float,
    t0: float,
    length_unit: str = "m",
    time_unit: str = "s",
) -> xr.Dataset:
    """A copy of a result for the length l and the diffusivity D_s = l0^(2s) / t0.

    Lengths are multiplied by l, and times by t0 (l / l0)^(2s). As that factor depends on s, the
    coordinates `t` and `rate` stay scaled, and gain the companions `time` and `physical_rate`. The
    settings of the motion likewise gain `physical_motion_drift`, `physical_reactivity` and so on.
    A target's radius is l × `eps` × `size`. Convert last: the copy cannot be merged, or passed to
    `optimum`.

    Parameters
    ----------
    dataset : xarray.Dataset
        A result, or a selection of one that keeps the coordinate `s`.
    l : float
        Half the period, or with ``scale="spacing"`` half the mean spacing of the targets.
    l0, t0 : float
        The length and the time that set the scale of the flight's jumps.
    length_unit, time_unit : str
        What those three are measured in, for the attribute `units`.

    Returns
    -------
    xarray.Dataset

    Examples
    --------
    >>> import fhtstudy as fht
    >>> physical = fht.to_physical_units(fht.sweep("single", 1, 0.1), l=100, l0=2, t0=5)
    >>> round(physical.mean_mfht.item(), 3), physical.mean_mfht.units
    (3037.5, 's')
    """
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"dataset is a {type(dataset).__name__}: give the result of sweep or open_results. For "
            "one problem, call sweep with the arguments of solve."
        )
    if "physical_units" in dataset.attrs:
        raise InputError("this result is in physical units already: convert the original.")
    for name in Record(dataset).quantities:
        if name not in quantity_names():
            raise InputError(f"the units of the quantity {name} are unknown: register it first.")
    length, jump, wait = (
        checks.number(name, value, checks.POSITIVE)
        for name, value in (("l", l), ("l0", l0), ("t0", t0))
    )

    def converted(array: xr.DataArray, unit: Unit, s: Any) -> xr.DataArray:
        power = _coordinate(dataset, unit.time) if isinstance(unit.time, str) else unit.time
        result = array * length**unit.length
        if unit.time:
            result = result * (wait * (length / jump) ** (2 * s)) ** power
        result.attrs = _attributes(array, unit, length_unit, time_unit)
        return result

    result, known = dataset.copy(), known_variables()
    for name in map(str, dataset.data_vars):
        if name not in known:
            warn_caller(f"{name} is no variable of fhtstudy's, and is left as it is")
        elif known[name].measures not in ("1", "seconds", "status", "text"):
            unit = UNITS[known[name].measures]
            # A time that has no s is the Brownian one.
            s = _coordinate(dataset, "s") if unit.time and "s" in known[name].dims else 1
            # The unit of time at s = 0 is t0.
            s = 0 if known[name].measures == "t0" else s
            result[name] = converted(dataset[name], unit, s).variable
    notes = Record(dataset).notes
    for dim, (labels, unit) in _coordinates(dataset).items():
        if dim in COMPANIONS:
            s = _coordinate(dataset, "s")
            companion = converted(labels.broadcast_like(s), unit, s).variable
            companion.attrs.pop("config_key", None)
            result.coords[COMPANIONS[dim]] = companion.transpose("s", ..., missing_dims="ignore")
            if dim in MOTION_DIMS and unit.time and length != jump:
                notes.append(_CHANGES.format(MOTION_DIMS[dim].key, COMPANIONS[dim]))
                result.attrs["notes"] = "\n".join(notes)
        elif unit.length and (factor := _to_scaled(dataset, labels)):
            attrs = _attributes(labels, unit, length_unit, time_unit)
            result.coords[dim] = labels.dims, _scaled_labels(labels.values, length * factor), attrs
    result.attrs["physical_units"] = (
        f"l={length} {length_unit}, l0={jump} {length_unit}, t0={wait} {time_unit}"
    )
    return result


def scaled_again(dataset: xr.Dataset) -> xr.Dataset:
    """A result's variables in their scaled units, whether or not it has been converted."""
    if "physical_units" not in dataset.attrs:
        return dataset
    scaled = dataset[[name for name in dataset.data_vars if name in known_variables()]].copy()
    del scaled.attrs["physical_units"]
    length, jump, wait = (value for value, _ in physical_scales(dataset).values())
    return to_physical_units(scaled, 1 / length, 1 / jump, 1 / wait)


def physical_scales(dataset: xr.Dataset) -> dict[str, tuple[float, str]]:
    """The value and unit of each of l, l0 and t0. A result in scaled units has none."""
    found = re.findall(
        r"(l|l0|t0)=(\S+) (.*?)(?:, (?=[lt]0=)|$)", dataset.attrs.get("physical_units", "")
    )
    return {name: (float(value), unit) for name, value, unit in found}


def length_scale(dataset: xr.Dataset) -> tuple[float, str]:
    """l in the result's unit of length, and that unit."""
    return physical_scales(dataset).get("l", (1.0, "1"))


def _coordinate(dataset: xr.Dataset, name: str) -> xr.DataArray:
    if name not in dataset.coords:
        raise InputError(f"the conversion needs the coordinate {name}: select without drop=True.")
    return dataset[name]


def _coordinates(dataset: xr.Dataset) -> dict[str, tuple[xr.DataArray, Unit]]:
    """The labels and unit of each axis, and of each parameter of the motion that was set."""
    found = {
        dim: (dataset[dim], UNITS[AXES[dim].measures]) for dim in AXES if dim in dataset.coords
    }
    settings = {
        key: xr.DataArray(value, attrs=axis_attributes(setting_dim(key), key))
        for key, value in fixed_settings(dataset).items()
        if setting_dim(key) in MOTION_DIMS
    }
    for key, labels in (settings | setting_coords(dataset)).items():
        found[str(labels.name or setting_dim(key))] = labels, UNITS[setting_axis(key).measures]
    return found


def _to_scaled(dataset: xr.Dataset, labels: xr.DataArray) -> float | None:
    """The factor to units of l, as a centre is in the user's. None if there are several."""
    group, _, rest = labels.attrs.get("config_key", "").partition(".")
    if group != "layout":
        return 1.0
    record, factors = Record(dataset), set()
    for study in record.studies:
        if node := study["layout"].get(rest.split(".")[0]):
            if isinstance(period := node.get("period", PERIOD), list):
                return None
            half = half_period(record.scale, len(node["centers"]), study.get("dimension", 1))
            factors.add(half * PERIOD / period)
    return None if len(factors) > 1 else max(factors, default=1.0)


def _attributes(
    array: xr.DataArray, unit: Unit, length_unit: str, time_unit: str
) -> dict[str, Any]:
    attrs = dict(array.attrs)
    comment = attrs.pop("comment", "").partition("in units of")[0].rstrip("; ")
    lengths = {0: "1", 1: length_unit}.get(unit.length, f"{length_unit}^{unit.length}")
    simple: dict[int | str, str] = {0: lengths, 1: time_unit, -1: f"{lengths}/{time_unit}"}
    attrs["units"] = simple.get(unit.time, f"{time_unit}^{unit.time}")
    return attrs | {"comment": comment} if comment else attrs


def _scaled_labels(labels: Any, length: float) -> Any:
    """A position may be text, such as "[0.1,0.2]", and stand beside "uniform"."""
    if labels.dtype.kind in "fiu":
        return labels * length
    values = [setting_value(label) for label in labels.ravel().tolist()]
    return np.array([_scaled_text(value, length) for value in values]).reshape(labels.shape)


def _scaled_text(value: Any, length: float) -> str:
    if isinstance(value, list):
        return f"[{','.join(_scaled_text(part, length) for part in value)}]"
    return f"{value * length:.12g}" if isinstance(value, int | float) else str(value)
