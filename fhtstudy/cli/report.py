"""Results as text."""

import os
import sys
from pathlib import Path

import xarray as xr

from fhtstudy.cli.tables import formatted
from fhtstudy.model.errors import Status
from fhtstudy.results.record import Record
from fhtstudy.results.summary import counts, listing, problems


def say(line: str) -> None:
    try:
        print(line, flush=True)
    except OSError:
        # A log that cannot be written must not cost the run its files.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{max(seconds, 0.001):.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def remarks(dataset: xr.Dataset, skip: Status | None = None) -> list[str]:
    lines = [line for line in problems(dataset) if not (skip and line.startswith(skip.label))]
    return lines + notes(dataset)


def notes(dataset: xr.Dataset) -> list[str]:
    lines = Record(dataset).notes
    if "\n" in dataset.attrs.get("solver_fingerprint", ""):
        lines.append("these results come from different versions of the solvers")
    return [f"note: {line}" for line in lines]


def tables(dataset: xr.Dataset) -> None:
    for table in formatted(dataset):
        say(table)


def contents(dataset: xr.Dataset) -> None:
    for command in Record(dataset).command.splitlines()[:5]:
        say(f"Command: {command}")
    for dim in dataset.dims:
        say(f"  {dim}: {listing(dataset[dim].values)}")
    say(
        "Variables: "
        + ", ".join(str(n) for n in dataset.data_vars if not str(n).endswith("_error"))
    )
    totals = counts(dataset)
    size = sum(totals.values())
    done = size - totals.get(Status.NOT_RUN, 0)
    states = ", ".join(f"{count:,} {status.label}" for status, count in totals.items())
    say(f"Progress: {done:,} of {size:,} points ({100 * done // max(size, 1)}%): {states}\n")


def draw(dataset: xr.Dataset, directory: Path) -> int:
    from fhtstudy.plots.figures.registry import draw_figures

    paths = draw_figures(dataset, directory, lambda text: say(f"note: {text}"))
    for path in paths:
        say(f"Wrote {path}")
    return len(paths)
