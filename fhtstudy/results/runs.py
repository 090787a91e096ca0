"""The runs behind a result, each as a config that gives its study again.

A run is one line of the attribute `study`. A job of a multirun also has `swept`, its label on each
dimension that the multirun added, and a run that is not known in full has `lacks`, which says why.
"""

from typing import Any

import xarray as xr

from fhtstudy.model.errors import InputError
from fhtstudy.results.record import Record, stored_layout
from fhtstudy.results.runs_of_0_1 import older_runs

Run = dict[str, Any]


def is_under(key: str, section: str) -> bool:
    """Whether a config key is that section, or lies in it."""
    return f"{key}.".startswith(f"{section}.")


def recorded_runs(dataset: xr.Dataset) -> list[Run]:
    record = Record(dataset)
    runs, swept = record.studies or older_runs(dataset), record.swept
    return [run | {"swept": swept} for run in runs] if swept else runs


def without_tables(run: Run, dataset: xr.Dataset) -> list[Run]:
    """With the stored targets in place of each table, and so one run for each value of `period`.

    The InputError says what the file lacks for that.
    """
    if "lacks" in run:
        raise InputError(run["lacks"])
    tables = [label for label, node in run["layout"].items() if node["kind"] == "file"]
    if not tables:
        return [run]
    label, swept = tables[0], run.get("swept", {})
    node = run["layout"][label]
    options = {f"layout.{label}.{name}": value for name, value in node.items()}
    for key in filter(options.__contains__, run["axes"]):
        axes = [other for other in run["axes"] if other != key]
        split = (run | {"axes": axes, "swept": swept | {key: value}} for value in options[key])
        return [one for part in split for one in without_tables(part, dataset)]
    stored = stored_layout(dataset, node["name"], options | {"dimension": run["dimension"]} | swept)
    if stored is None:
        raise InputError(f"it does not say which targets the table {node['path']} held")
    return without_tables(run | {"layout": run["layout"] | {label: stored}}, dataset)
