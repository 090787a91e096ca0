"""The runs behind a file of fhtstudy 0.1, which has the attribute `config` and not `study`."""

import re
from typing import Any

import numpy as np
import xarray as xr
import yaml

from fhtstudy.methods.registry import METHODS
from fhtstudy.model.axes import grid_names
from fhtstudy.model.grids import canonical
from fhtstudy.model.layouts.families import NAMED_LAYOUTS, kind_defaults, layout_kind
from fhtstudy.model.quantities import MOMENT_ORDERS, OPTIMUM
from fhtstudy.results.merge.labels import identity
from fhtstudy.results.record import Record, fixed_settings, setting_coords, stored_layout

Config = dict[str, Any]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# How that version chose the quantities that were not given.
_IMPLIED = {"x": "profile", "t": "survival", "density": OPTIMUM}
_QUICK = {"spectral", "asymptotic"}
# The groups that become a dimension when swept. A config holds what was chosen, not its name.
_CHOICES = ("experiment", "cluster")


def recorded_configs(dataset: xr.Dataset) -> list[Config]:
    return list(yaml.load_all(dataset.attrs.get("config", ""), _LOADER))


def older_runs(dataset: xr.Dataset) -> list[Config]:
    try:
        configs = recorded_configs(dataset)
        of_commands = [config for config in configs if "grid" in config]
        runs = [_from_command(config, dataset, of_commands) for config in of_commands]
        runs += [_from_sweep(config, dataset) for config in configs if "grid" not in config]
    except (yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError):
        runs = []
    if not runs:
        return [{"lacks": "it has neither the attribute `study` nor a `config` that can be read"}]
    if "physical_units" in dataset.attrs:
        return [{"lacks": "its grids and targets are in physical units only"}]
    _label_choices(runs[: len(of_commands)], of_commands, dataset)
    return runs


def _from_command(config: Config, dataset: xr.Dataset, all_configs: list[Config]) -> Config:
    layouts = {}
    for label, node in _chosen(config["layout"], NAMED_LAYOUTS).items():
        kind = layout_kind(label, node)
        name = label if node.get("name") is None else str(node["name"])
        layouts[label] = kind_defaults(kind) | node | {"kind": kind, "name": name}
    methods = _chosen(config["method"], METHODS)
    grid = {name: spec for name, spec in config["grid"].items() if spec is not None}

    quantities = config["quantities"]
    if quantities is None:
        quantities = [quantity for name, quantity in _IMPLIED.items() if name in grid]
        quick = all(node["kind"] in _QUICK for node in methods.values())
        if quick and not quantities and "s" not in grid and "s_opt" in dataset:
            quantities = [OPTIMUM]
    elif isinstance(quantities, str):
        quantities = [quantities]
    for name, values in _stored_grids(dataset).items():
        # The default times follow the decay, and were trimmed to it.
        if name != "t" and all(other["grid"].get(name) is None for other in all_configs):
            grid[name] = values
    kept = {key: config[key] for key in ("start", "orders", "optimum", "seed", "limits")}
    own = {"layout": layouts, "method": methods, "grid": grid, "quantities": quantities}
    return {"dimension": 1, **own, **kept, "axes": [], "swept": _swept(config, dataset)}


def _chosen(nodes: Config, packaged: Config) -> Config:
    """Without `kind`, a packaged member only has its options set."""
    return {str(k): node for k, node in nodes.items() if "kind" in node or k not in packaged}


def _stored_grids(dataset: xr.Dataset) -> Config:
    names = [name for name in grid_names() if name in dataset.coords]
    return {name: np.atleast_1d(dataset[name].values).tolist() for name in names}


def _swept(config: Config, dataset: xr.Dataset) -> Config:
    """The config's label on each dimension that is a setting."""
    swept = {}
    for key, coordinate in setting_coords(dataset).items():
        value = config[key] if key in config and key not in _CHOICES else _value_at(config, key)
        labels = {identity(label): label for label in np.atleast_1d(coordinate.values).tolist()}
        if value is not ... and identity(value) in labels:
            label = labels[identity(value)]
            swept[key] = value if isinstance(label, str) else label
    return swept


def _value_at(config: Config, key: str) -> Any:
    """The ellipsis stands for a value that the config does not hold."""
    if key in _CHOICES:
        return ...
    node: Any = config
    try:
        for part in key.split("."):
            node = node[int(part) if isinstance(node, list) else part]
    except (LookupError, TypeError):
        return ...
    return canonical(node) if isinstance(node, float) else node


def _label_choices(runs: list[Config], configs: list[Config], dataset: xr.Dataset) -> None:
    """A config does not name its experiment, but jobs that differ in nothing else are in order."""
    coords = setting_coords(dataset)
    keys = [key for key in coords if key in _CHOICES]
    if not keys:
        return
    command, labels = Record(dataset).command, np.atleast_1d(coords[keys[0]].values)
    typed = [key for key in re.findall(r"(?<= )'?\+*([\w.]+)=", command) if key not in keys]
    alike: dict[str, list[Config]] = {}
    for run, config in zip(runs, configs, strict=True):
        values = [
            list(run[k]) if k in ("layout", "method") else _value_at(config, k) for k in typed
        ]
        alike.setdefault(repr(values), []).append(run)
    for jobs in alike.values():
        is_clear = len(keys) == 1 and "\n" not in command and len(jobs) == len(labels)
        for number, run in enumerate(jobs):
            if is_clear:
                swept = run["swept"] | {keys[0]: labels[number].item()}
                run["swept"] = {key: swept[key] for key in coords if key in swept}
            else:
                run["lacks"] = (
                    f"it does not say which of its configs belongs to which {keys[0]}: rerun "
                    "the results that it was merged from"
                )


def _from_sweep(config: Config, dataset: xr.Dataset) -> Config:
    """`sweep` left the targets and the grids to the Dataset, and wrote the settings flat."""
    given = fixed_settings(dataset) | config
    layouts = {name: stored_layout(dataset, name, {}) for name in config["layout"]}
    if lost := [name for name in layouts if layouts[name] is None]:
        return {"lacks": f"it does not hold the targets of the layout {lost[0]}"}
    layouts = {name: kind_defaults("custom") | (node or {}) for name, node in layouts.items()}
    methods: dict[str, Config] = {}
    for key in (key for key in config if key.startswith("method.")):
        label, _, option = key.removeprefix("method.").rpartition(".")
        methods.setdefault(label, {})[option] = config[key]
    orders = np.atleast_1d(dataset["order"].values).tolist() if "order" in dataset.coords else None
    return {
        "dimension": 1,
        "layout": layouts,
        "method": methods,
        "grid": _stored_grids(dataset),
        "quantities": config["quantities"],
        "start": given.get("start", "uniform"),
        "orders": orders or list(MOMENT_ORDERS),
        "optimum": {"normalization": given.get("optimum.normalization", "consistent")},
        "seed": given.get("seed", 0),
        "limits": config["limits"],
        "axes": [],
        "swept": _swept(config, dataset),
    }
