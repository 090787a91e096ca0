"""Tables in the files of fhtstudy 0.1 and 0.2, which hold their targets only as scaled."""

import xarray as xr

from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import PERIOD
from fhtstudy.model.layouts.families import RECORDED
from fhtstudy.results.record import stored_layout
from fhtstudy.results.runs_of_0_1 import Config, recorded_configs


def is_scaled_table(run: Config, label: str) -> bool:
    node = run["layout"][label]
    if node["kind"] != "custom":
        return node["kind"] == "file" and not node.get(RECORDED)
    # A rerun by 0.2 gave it the default period, whatever its label or its sweep says.
    swept = run.get("swept", {}).get(f"layout.{label}.period", PERIOD)
    is_rerun = node.get("period") == PERIOD and (label == "file" or swept != PERIOD)
    return "period" not in node or RECORDED in node or is_rerun


def with_sources_of_tables(runs: list[Config], dataset: xr.Dataset) -> list[Config]:
    """The record of 0.2 left the path and the period of a table to the attribute `config`."""
    unnamed = [
        (run, label)
        for run in runs
        for label, node in run.get("layout", {}).items()
        if node["kind"] == "custom" and "period" not in node
    ]
    configs = recorded_configs(dataset) if unnamed else []
    for run, label in unnamed:
        nodes = [one["layout"][label] for one in configs if label in one.get("layout", ())]
        if not nodes or not all(isinstance(node, dict) and node.get("path") for node in nodes):
            continue
        swept, source = run.get("swept", {}), {}
        for name in ("path", "period"):
            first, *others = (swept.get(f"layout.{label}.{name}", one.get(name)) for one in nodes)
            if all(other == first for other in others):
                source[name] = first
        if len(source) == 2:
            run["layout"][label] |= {"kind": "file", **source}
    return runs


def with_scaled_targets(run: Config, labels: list[str], dataset: xr.Dataset) -> list[Config]:
    """With the stored targets in place of those tables, so one run for each value of `period`."""
    if not labels:
        return [run]
    label, swept = labels[0], run.get("swept", {})
    node = run["layout"][label]
    options = {f"layout.{label}.{name}": value for name, value in node.items()}
    for key in filter(options.__contains__, run["axes"]):
        axes = [other for other in run["axes"] if other != key]
        split = (run | {"axes": axes, "swept": swept | {key: value}} for value in options[key])
        return [one for part in split for one in with_scaled_targets(part, labels, dataset)]
    at = options | {"dimension": run["dimension"]} | swept
    stored = node if "centers" in node else stored_layout(dataset, node["name"], at)
    if stored is None:
        raise InputError(f"it does not say which targets the table {node['path']} held")
    kept = (
        stored if node["kind"] == "custom" else {n: stored[n] for n in ("centers", "sizes", "name")}
    )
    layouts = run["layout"] | {label: kept | {"kind": "custom", RECORDED: {}}}
    return with_scaled_targets(run | {"layout": layouts}, labels[1:], dataset)
