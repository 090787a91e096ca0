"""A short table for each quantity of a result."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table

from fhtstudy.analysis.units import COMPANIONS, length_scale
from fhtstudy.model.errors import Status
from fhtstudy.model.grids import spread
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.results.missing import missing_in_words, why_missing
from fhtstudy.results.record import fixed_settings
from fhtstudy.results.schema import MEMBERS
from fhtstudy.results.summary import listing, rounded

_MOST_ROWS = 18
_MOST_COLUMNS = 6
# Of a number that stands alone in its row, and of one among several.
_DIGITS_ALONE, _DIGITS_AMONG_OTHERS = 12, 6


class _Printed(NamedTuple):
    """A variable as a table: a row for each place of `status`, and a column for its other axes."""

    title: str
    heading: str
    status: xr.DataArray
    values: xr.DataArray
    errors: xr.DataArray | None
    # Of an average.
    members: xr.DataArray | None


def formatted(dataset: xr.Dataset) -> Iterator[str]:
    members = dataset.get(MEMBERS)
    if "s_opt" in dataset:
        title = "s_opt by target density"
        if minimised := dataset.attrs.get("minimised"):
            title += ", which minimises " + "; or ".join(minimised.splitlines())
            if "from the start" in title and "physical_units" in dataset.attrs:
                title += " (in units of l)"
        # Only the error of an average reaches the digits shown.
        errors, most = (None, None) if members is None else (dataset.s_opt_error, members.max("s"))
        yield _table(
            _Printed(title, "s_opt", dataset.optimum_status, dataset.s_opt, errors, most), dataset
        )
    for name, row in QUANTITIES.items():
        # A long list of means is only the way to the optimum.
        if name == "mean" and "s_opt" in dataset and dataset.status.size > _MOST_ROWS:
            continue
        if row.variable in dataset and (name == "mean" or dataset[row.variable].notnull().any()):
            errors = dataset.get(f"{row.variable}_error")
            title, values = _title(name, dataset), dataset[row.variable]
            yield _table(_Printed(title, name, dataset.status, values, errors, members), dataset)


def _title(name: str, dataset: xr.Dataset) -> str:
    """Several starts are a column of the table instead."""
    row, start = QUANTITIES[name], fixed_settings(dataset).get("start")
    title = row.long_name[:1].upper() + row.long_name[1:]
    if name == "mean" or (row.follows_start and start == "uniform"):
        title += " from a uniform start"
    elif row.follows_start and start is not None:
        length, unit = length_scale(dataset)
        place = ", ".join(f"{length * value:.12g}" for value in np.ravel(start))
        title += f" from the start {place}" if np.isscalar(start) else f" from the start [{place}]"
        title += "" if unit == "1" else f" {unit}"
    unit = dataset[row.variable].attrs.get("units", "1")
    return f"{title} ({row.variable})" + ("" if unit == "1" else f", in {unit}")


def _table(part: _Printed, dataset: xr.Dataset) -> str:
    why = why_missing(dataset, str(part.values.name))
    status = part.status.transpose(..., "method")
    rows = _rows(status)
    columns = _columns(part)
    headings = list(columns) or [part.heading, *(["error"] if part.errors is not None else [])]
    physical = [status[name] for name in COMPANIONS.values() if name in status.coords]
    beside = {f"{one.name}[{one.units}]": one for one in physical}
    beside |= {} if part.members is None else {MEMBERS: part.members}
    table = Table(*map(str, status.dims), *beside, *headings, "status", box=box.SIMPLE_HEAD)
    for row in rows:
        at = dict(zip(status.dims, np.unravel_index(row, status.shape), strict=True))
        labels = [listing(status[dim].values[[index]]) for dim, index in at.items()]
        labels += [f"{_entry(array, at):.6g}" for array in beside.values()]
        cells = [
            _among_others(part, at | own) + _when(part, at | own) for own in columns.values()
        ] or _alone(part, at)
        missing = [bool(why[at | own].values.item()) for own in columns.values() or [{}]]
        for place in np.flatnonzero(missing):
            cells[place] = Status.NOT_RUN.label
        state = Status.NOT_RUN if all(missing) else Status(int(status.variable[at]))
        table.add_row(*labels, *cells, state.label)
    title = part.title
    if len(rows) < status.size:
        title += f", {len(rows)} of {status.size:,} rows"
    console = Console(width=400, highlight=False, markup=False, emoji=False, color_system=None)
    with console.capture() as capture:
        console.print(table)
    lines = filter(None, map(str.rstrip, capture.get().splitlines()))
    return "\n".join([title, *lines, *missing_in_words(why), ""])


def _rows(status: xr.DataArray) -> list[int]:
    """Flat indices of an even spread of the points that were run, with their methods together."""
    methods = status.sizes["method"]
    was_run = status.values.reshape(-1, methods) != Status.NOT_RUN
    places = np.flatnonzero(was_run.any(axis=1))
    shown = places[spread(len(places), max(1, _MOST_ROWS // methods))]
    return [
        place * methods + method for place in shown for method in np.flatnonzero(was_run[place])
    ]


def _columns(part: _Printed) -> dict[str, dict[Any, int]]:
    """By heading, an even spread of places on the variable's own axes: of two, their diagonal."""
    dims = [dim for dim in part.values.dims if dim not in part.status.dims]
    longest = max((part.values.sizes[dim] for dim in dims), default=0)
    columns = {}
    for place in spread(longest, _MOST_COLUMNS) if dims else ():
        at = {dim: place * part.values.sizes[dim] // longest for dim in dims}
        labels = {dim: part.values[dim].values[index].item() for dim, index in at.items()}
        columns[" ".join(f"{dim}={_label(label)}" for dim, label in labels.items())] = at
    return columns


def _label(label: Any) -> str:
    return f"{label:.6g}" if isinstance(label, float) else str(label)


def _entry(array: xr.DataArray | None, at: dict[Any, Any]) -> float:
    return math.nan if array is None else float(array.variable.isel(at, missing_dims="ignore"))


def _alone(part: _Printed, at: dict[Any, Any]) -> list[str]:
    value, error = _entry(part.values, at), _entry(part.errors, at)
    shown = rounded(value, error, _DIGITS_ALONE)
    return [shown] if part.errors is None else [shown, f"{error:.3g}"]


def _when(part: _Printed, at: dict[Any, Any]) -> str:
    """In physical units, the time or rate of a column differs from row to row."""
    for dim in set(part.values.dims) - set(part.status.dims):
        if (name := COMPANIONS.get(str(dim))) in part.values.coords:
            return f" at {_entry(part.values[name], at):.3g} {part.values[name].units}"
    return ""


def _among_others(part: _Printed, at: dict[Any, Any]) -> str:
    """With its error, if that reaches the digits shown."""
    value, error = _entry(part.values, at), _entry(part.errors, at)
    if part.errors is None:
        return f"{value:.3g}"
    shown = rounded(value, error, _DIGITS_AMONG_OTHERS)
    return f"{shown} +- {error:.2g}" if error > abs(value) / 10**_DIGITS_AMONG_OTHERS else shown
