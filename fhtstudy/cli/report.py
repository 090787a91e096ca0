"""Results as text."""

import os
import sys
from pathlib import Path

import xarray as xr

from fhtstudy.analysis.ensembles import averaged
from fhtstudy.analysis.units import physical_scales
from fhtstudy.cli.tables import formatted
from fhtstudy.model.errors import Status
from fhtstudy.plots.layouts import has_ensembles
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


def units(dataset: xr.Dataset) -> str:
    if scales := physical_scales(dataset):
        values = ", ".join(
            f"{name} = {value:.12g} {unit}" for name, (value, unit) in scales.items()
        )
        return f"Units: lengths in {scales['l'][1]} and times in {scales['t0'][1]}, with {values}."
    halved = "mean spacing" if Record(dataset).scale == "spacing" else "period"
    return (
        f"Units: lengths in l, half the {halved}, and times in l^(2s) / D_s, which changes with s. "
        "--l, --l0 and --t0 give physical units."
    )


def added_remarks(shown: xr.Dataset, original: xr.Dataset) -> list[str]:
    """Those that averaging or converting a result has added."""
    said = remarks(original)
    return [line for line in remarks(shown) if line not in said]


def tables(dataset: xr.Dataset, average: bool = True) -> None:
    """Of each ensemble its average, or else its members."""
    is_ensemble = has_ensembles(dataset)
    shown = averaged(dataset) if is_ensemble and average else dataset
    for line in (*formatted(shown), units(dataset)):
        say(line)
    if is_ensemble:
        hint = ["note: --average gives the average over each ensemble"]
        for line in added_remarks(shown, dataset) if average else hint:
            say(line)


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


def draw(dataset: xr.Dataset, directory: Path, average: bool = True) -> int:
    from fhtstudy.plots.figures.registry import draw_figures

    paths = draw_figures(dataset, directory, lambda text: say(f"note: {text}"), average)
    for path in paths:
        say(f"Wrote {path}")
    return len(paths)
