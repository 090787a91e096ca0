"""`export`: chosen variables as a tidy table, with a row for each value."""

import codecs
import csv
import math
import sys
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import xarray as xr

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.results import schema
from fhtstudy.results.files import atomically, storing

_ROWS_AT_ONCE = 1 << 14
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@")
# The byte-order mark makes a spreadsheet read the accents as UTF-8.
_ENCODING = "utf-8-sig"


def export(dataset: xr.Dataset, names: list[str], output: Path | None, overwrite: bool) -> int:
    """Write to `output`, or else print. Returns the number of rows."""
    columns = _columns(dataset, names or ["s_opt" if "s_opt" in dataset else "mean_mfht"])
    if output is None:
        return _write(columns, sys.stdout)
    if output.is_dir():
        raise InputError(f"--output {output} is a directory: give a file, such as table.csv.")
    if output.exists() and not output.is_file():
        # A pipe or a device cannot be replaced.
        with storing(output, "--output"), output.open("w", encoding=_ENCODING, newline="") as file:
            return _write(columns, file)
    if output.exists() and not overwrite and not _is_export(output):
        raise InputError(f"{output} exists: give another --output, or --overwrite.")
    with (
        atomically(output.resolve(), "--output") as temporary,
        temporary.open("w", encoding=_ENCODING, errors="replace", newline="") as file,
    ):
        return _write(columns, file)


def _is_export(path: Path) -> bool:
    """Or empty, so that nothing is lost with it."""
    with storing(path, "--output"), path.open("rb") as file:
        header = file.readline(1 << 16)
    return not header or (header.startswith(codecs.BOM_UTF8) and b"layout," in header)


def _columns(dataset: xr.Dataset, names: list[str]) -> dict[str, xr.Variable]:
    """All over the dimensions of the variable that has the most."""
    variables = dataset.variables
    offered = [str(name) for name in dataset.data_vars if not str(name).endswith("_error")]
    if (name := next((name for name in names if name not in dataset.data_vars), None)) is not None:
        raise InputError(f"the result has no variable {name}: give {checks.one_of(name, offered)}.")
    widest = max(names, key=lambda name: variables[name].ndim)
    sizes = dict(variables[widest].sizes)

    def fits(name: Any) -> bool:
        return name in variables and set(variables[name].dims) <= sizes.keys()

    for name in (name for name in names if not fits(name)):
        own = ", ".join(str(dim) for dim in variables[name].dims if dim not in sizes)
        raise InputError(
            f"{name} is over {own}, and {widest} is not, so they fit no one table: export each to "
            "a file of its own."
        )
    coords = [*sizes, *(name for name in dataset.coords if name != schema.SOLVER)]
    values = [one for name in names for one in (name, f"{name}_error")]
    states = [one for name in names for one in _state_of(name)]
    chosen = filter(fits, [*coords, *(name for name in values if name not in states), *states])
    return {str(name): variables[name].set_dims(sizes) for name in chosen}


def _state_of(name: str) -> tuple[str, ...]:
    """The status that says whether to trust a variable, and its reason."""
    known = schema.known_variables().get(name)
    if known is None or "s" in known.dims:
        return "status", "reason"
    return ("optimum_status", "optimum_reason") if "eps" in known.dims else ()


def _write(columns: dict[str, xr.Variable], file: TextIO) -> int:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    arrays = [np.atleast_1d(variable.values) for variable in columns.values()]
    for first in range(0, arrays[0].size, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        cells = (map(_cell, array.flat[rows].tolist()) for array in arrays)
        writer.writerows(zip(*cells, strict=True))
    return arrays[0].size


def _cell(value: Any) -> Any:
    """A float is written with the digits that give it back exactly."""
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A label such as the start -0.5 is a number, even beside "uniform".
    is_text = isinstance(value, str) and isinstance(checks.as_meant(value), str)
    return f"'{value}" if is_text and value.lstrip().startswith(_FORMULA) else value
