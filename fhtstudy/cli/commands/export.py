"""`export`: chosen variables as a tidy table, with a row for each value."""

import codecs
import filecmp
import math
import re
import sys
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import xarray as xr

from fhtstudy.cli import messages
from fhtstudy.model import checks
from fhtstudy.model.errors import InputError, Status
from fhtstudy.results import schema
from fhtstudy.results.files import atomically, remove_leftovers, set_aside, storing
from fhtstudy.results.missing import status_of, why_missing

_ROWS_AT_ONCE = 1 << 14
# A spreadsheet takes a cell that starts with =, +, - or @ for a formula. In some countries it
# starts a cell at a semicolon, and then overlooks the quotes that follow a comma.
_BEFORE_FORMULA = re.compile(r'(?<![^;\t\r\n])(?=[\s"]*[=+@-])')
_OTHER_FORMATS = re.compile(
    r"\.(xls[xmb]?|ods|numbers|tsv|json|xml|html?|tex|pdf|png|docx?|nc4?|h5|hdf5?|mat|np[yz]|pkl"
    r"|parquet|feather|rds|rdata|zip|gz|bz2|xz)",
    re.IGNORECASE,
)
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
        with storing(output), output.open("w", encoding=_ENCODING, newline="") as file:
            return _write(columns, file)
    if output.exists() and not overwrite and not _looks_like_export(output):
        raise InputError(f"{output} exists: give another --output, or --overwrite.")
    if _OTHER_FORMATS.fullmatch(output.suffix):
        raise InputError(
            f"--output {output} is not allowed, as an export is CSV: give "
            f"{output.with_suffix('.csv')}, which a spreadsheet opens too."
        )
    path = output.resolve()
    remove_leftovers(path.parent)
    with atomically(path) as temporary:
        with temporary.open("w", encoding=_ENCODING, errors="replace", newline="") as file:
            rows = _write(columns, file)
        # Nothing tells an export from one that was edited.
        holds_text = path.exists() and path.stat().st_size > 0
        if holds_text and not overwrite and not filecmp.cmp(path, temporary, shallow=False):
            messages.warn(f"{set_aside(path)}: --overwrite keeps no copy")
    return rows


def _looks_like_export(path: Path) -> bool:
    """Or is empty, so that nothing is lost with it."""
    with storing(path), path.open("rb") as file:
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
    states = _states(dataset, names, sizes)
    chosen = filter(fits, [*coords, *(name for name in (*values, "members") if name not in states)])
    columns = {str(name): variables[name].set_dims(sizes) for name in chosen} | states
    if "physical_units" in dataset.attrs:
        columns["units"] = xr.Variable((), _units(dataset, columns)).set_dims(sizes)
    return columns


def _states(dataset: xr.Dataset, names: list[str], sizes: dict[Any, int]) -> dict[str, xr.Variable]:
    """The statuses and their reasons. Where one of its values is missing, a row is not run."""
    columns: dict[str, xr.Variable] = {}
    for name in names:
        key = status_of(name)
        if key is None or key not in dataset or not set(dataset[key].dims) <= sizes.keys():
            continue
        pair = [one for one in (key, schema.REASONS[key]) if one in dataset]
        for one in pair:
            columns.setdefault(one, dataset.variables[one].set_dims(sizes))
        why = why_missing(dataset, name).set_dims(sizes)
        kept = (why == "") | (columns[key] > Status.WARNING)
        for one, other in zip(pair, (int(Status.NOT_RUN), why), strict=False):
            columns[one] = columns[one].where(kept, other)
    return columns


def _units(dataset: xr.Dataset, names: Iterable[str]) -> str:
    """Of each column that has one, and the scales that they come from."""
    units = {name: dataset[name].attrs.get("units", "1") for name in names}
    named = [f"{name} in {unit}" for name, unit in units.items() if unit not in ("1", "name")]
    return "; ".join([*named, dataset.attrs["physical_units"]])


def _write(columns: dict[str, xr.Variable], file: TextIO) -> int:
    file.write(",".join(map(_text, columns)) + "\n")
    arrays = [np.atleast_1d(variable.values) for variable in columns.values()]
    for first in range(0, arrays[0].size, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        cells = (map(_cell, array.flat[rows].tolist()) for array in arrays)
        file.write("".join(",".join(row) + "\n" for row in zip(*cells, strict=True)))
    return arrays[0].size


def _cell(value: Any) -> str:
    """A float is written with the digits that give it back exactly."""
    if isinstance(value, str):
        return _text(value)
    return "" if isinstance(value, float) and math.isnan(value) else str(value)


@lru_cache(1 << 12)
def _text(text: str) -> str:
    # A label such as the start -0.5 is a number, even beside "uniform".
    if isinstance(checks.as_meant(text), str):
        text = _BEFORE_FORMULA.sub("'", text)
    # The csv module would leave a semicolon or a lone carriage return bare.
    return '"' + text.replace('"', '""') + '"' if re.search('[,;\t\r\n"]', text) else text
