"""The runs behind a result, each as a config that gives its study again.

A run is one line of the attribute `study`. A job of a multirun also has `swept`, its label on each
dimension that the multirun added, and a run that is not known in full has `lacks`, which says why.
"""

from typing import Any

import xarray as xr

from fhtstudy.results.record import Record
from fhtstudy.results.runs_of_0_1 import older_runs
from fhtstudy.results.scaled_tables import with_sources_of_tables

Run = dict[str, Any]


def is_under(key: str, section: str) -> bool:
    """Whether a config key is that section, or lies in it."""
    return f"{key}.".startswith(f"{section}.")


def recorded_runs(dataset: xr.Dataset) -> list[Run]:
    record = Record(dataset)
    runs, swept = record.studies or older_runs(dataset), record.swept
    runs = [run | {"swept": swept} for run in runs] if swept else runs
    return with_sources_of_tables(runs, dataset)
