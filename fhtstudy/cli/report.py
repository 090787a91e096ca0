"""Results as text."""

import math
import os
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table

from fhtstudy.model.errors import Status
from fhtstudy.model.grids import spread
from fhtstudy.results.summary import counts, listing, problems

_MOST_ROWS = 18
_SHOWN_DENSITIES = 6


def say(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(line.encode(encoding, "replace").decode(encoding), flush=True)
    except OSError:
        # A closed pipe or terminal must not cost the run its files.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def remarks(dataset: xr.Dataset, skip: Status | None = None) -> list[str]:
    lines = [line for line in problems(dataset) if not (skip and line.startswith(skip.label))]
    notes = dataset.attrs.get("notes", "").splitlines()
    if "\n" in dataset.attrs.get("solver_fingerprint", ""):
        notes.append("these results come from different versions of the solvers")
    return lines + [f"note: {note}" for note in notes]


def _value(value: float, error: float) -> str:
    """With the digits that the error allows, and one more."""
    if not math.isfinite(value):
        return "nan"
    trusted = math.log10(abs(value) / error) if value and error > 0 else 12
    return f"{value:.{min(max(int(trusted) + 2, 3), 12)}g}"


def _print(title: str, status: xr.DataArray, cells: dict[str, list[xr.DataArray]]) -> None:
    """A row for each point of `status`, or for an even spread of them."""
    status = status.transpose(..., "method")
    methods = status.sizes["method"]
    places = spread(status.size // methods, max(1, _MOST_ROWS // methods))
    rows = [place * methods + method for place in places for method in range(methods)]
    table = Table(*map(str, status.dims), *cells, "status", box=box.SIMPLE_HEAD)
    for row in rows:
        at = dict(zip(status.dims, np.unravel_index(row, status.shape), strict=True))
        texts = [listing(status[dim].values[[index]]) for dim, index in at.items()]
        for arrays in cells.values():
            numbers = [float(array.variable[at]) for array in arrays]
            texts.append(_value(*numbers) if len(numbers) == 2 else f"{numbers[0]:.3g}")
        table.add_row(*texts, Status(int(status.variable[at])).label)
    if len(rows) < status.size:
        title += f" ({len(rows)} of {status.size:,} rows)"
    console = Console(width=200, highlight=False, markup=False, emoji=False)
    with console.capture() as capture:
        console.print(table)
    say("\n".join([title, *filter(None, map(str.rstrip, capture.get().splitlines())), ""]))


def tables(dataset: xr.Dataset) -> None:
    if "s_opt" in dataset:
        shown = (dataset.isel(density=i) for i in spread(len(dataset.density), _SHOWN_DENSITIES))
        cells = {f"{float(one.density):.3g}": [one.s_opt] for one in shown}
        _print("s_opt by target density", dataset.optimum_status, cells)
    if "s_opt" not in dataset or dataset.status.size <= _MOST_ROWS:
        mean, error = dataset.mean_mfht, dataset.mean_mfht_error
        _print("Mean hitting time", dataset.status, {"mean": [mean, error], "error": [error]})


def contents(dataset: xr.Dataset) -> None:
    for command in str(dataset.attrs.get("command", "")).splitlines()[:5]:
        say(f"Command: {command}")
    for dim in dataset.dims:
        say(f"  {dim}: {listing(dataset[dim].values)}")
    say(
        "Variables: "
        + ", ".join(str(n) for n in dataset.data_vars if not str(n).endswith("_error"))
    )
    totals, size = counts(dataset), dataset.status.size
    done = size - totals.get(Status.NOT_RUN, 0)
    states = ", ".join(f"{count:,} {status.label}" for status, count in totals.items())
    say(f"Progress: {done:,} of {size:,} points ({100 * done // size}%): {states}\n")


def draw(dataset: xr.Dataset, directory: Path) -> int:
    from fhtstudy.plots.figures import draw_figures

    paths = draw_figures(dataset, directory)
    for path in paths:
        say(f"Wrote {path}")
    return len(paths)
