"""From a result, or any selection of one, to the values that a figure shows."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.analysis.units import COMPANIONS, length_scale
from fhtstudy.model.axes import AXES, setting_dim, setting_labels
from fhtstudy.model.errors import Status
from fhtstudy.model.motion import PARAMETERS
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.plots.layouts import with_layouts_in_words
from fhtstudy.results import record, schema
from fhtstudy.results.record import Record

# A position on each of some dimensions.
Place = dict[Hashable, int]


def at(array: Any, place: Place) -> Any:
    return array.isel({dim: index for dim, index in place.items() if dim in array.dims})


def prepared(result: xr.Dataset) -> xr.Dataset:
    """With only the dimensions that vary, and a coordinate for each setting that a title names."""
    if schema.SOLVER in result.dims:
        result = result.drop_vars("method", errors="ignore").rename({schema.SOLVER: "method"})
    elif schema.SOLVER in result.coords and "method" not in result.coords:
        result = result.rename({schema.SOLVER: "method"})
    result = with_layouts_in_words(result).drop_vars(schema.SOLVER, errors="ignore").squeeze()
    settings = record.fixed_settings(result)
    for key in ("dimension", "start", "optimum.start", *(one.key for one in PARAMETERS.values())):
        if key in settings and setting_dim(key) not in result.coords:
            result = result.assign_coords({setting_dim(key): _coordinate(result, key, settings)})
    return result


def _coordinate(result: xr.Dataset, key: str, settings: dict[str, Any]) -> xr.Variable:
    value, attrs = settings[key], {"config_key": key}
    if key.endswith("start") and not isinstance(value, str):
        length, attrs["units"] = length_scale(result)
        value = (length * np.array(value)).tolist()
    return xr.Variable((), setting_labels([value])[0], attrs)


def setting_dims(data: Any) -> list[str]:
    return [str(one.name) for one in record.setting_coords(data).values()]


def values_of(result: xr.Dataset, name: str) -> xr.Dataset:
    """A variable as `value`, `error` and `status`, with only the coordinates that bear on it."""
    value, own = result[name], schema.known_variables()[name].dims
    status = result.get("status" if "s" in own else "optimum_status", xr.DataArray(Status.OK))
    error = result.get(f"{name}_error", xr.DataArray(np.nan))
    # `where` turns a status into NaN, and spreads a variable over the dimensions of its condition.
    parts = {"value": value, "error": error, "status": status.fillna(Status.NOT_RUN)}
    parts |= {end: result[f"{name}_{end}"] for end in ("low", "high") if f"{name}_{end}" in result}
    spread = {key: part.variable.set_dims(dict(value.sizes)) for key, part in parts.items()}
    data = xr.Dataset(spread, value.coords, result.attrs)
    foreign = [dim for dim in AXES if dim not in own] + _settings_without_effect(result, name)
    for dim in foreign:
        if dim in data.dims:
            first_known = data.value.notnull().argmax(dim).variable
            data = data.drop_vars(dim, errors="ignore").isel({dim: first_known})
    companions = [COMPANIONS[dim] for dim in foreign if dim in COMPANIONS]
    return data.drop_vars([*foreign, *companions], errors="ignore")


def _settings_without_effect(result: xr.Dataset, name: str) -> list[str]:
    row = next((row for row in QUANTITIES.values() if row.variable == name), None)
    dims = [] if row and row.follows_start else ["start"]
    if row:
        dims += [dim for dim in setting_dims(result) if dim.startswith("optimum_")]
    return dims


def trimmed(data: xr.Dataset, dims: Iterable[Hashable]) -> xr.Dataset:
    """Without those labels of `dims` that have no value at all."""
    known = data.value.notnull()
    return data.isel({dim: known.any(set(known.dims) - {dim}).values for dim in dims})


def without_empty(data: xr.Dataset, *keep: str) -> xr.Dataset:
    """Without the methods, layouts and so on that have no value, but for the dimensions to keep."""
    dims = [dim for dim in data.dims if dim not in keep]
    data = trimmed(data, dims)
    return data.squeeze([dim for dim in dims if data.sizes[dim] == 1])


def traits_of(data: xr.Dataset) -> list[dict[str, bool]]:
    """For each method. A selection that has dropped their labels has what they all share."""
    if "method" in data.coords:
        traits = record.method_traits(data)
        return [traits[label] for label in np.atleast_1d(data["method"].values).tolist()]
    known = list(Record(data).traits.values()) or [{}]
    names = ("stochastic", "quick", "exact")
    shared = {name: all(one.get(name, False) for one in known) for name in names}
    return [shared] * data.sizes.get("method", 1)
