"""`rerun`: the runs that a result records, handed to Hydra as configs."""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr
from hydra.core.config_store import ConfigStore

from fhtstudy.cli import messages, report
from fhtstudy.cli.config.overrides import as_meant, key_of, keys_of
from fhtstudy.cli.launch import launch
from fhtstudy.model.errors import InputError
from fhtstudy.model.layouts.families import RECORDED
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES
from fhtstudy.model.torus import TORUS
from fhtstudy.results.collect import find_files
from fhtstudy.results.netcdf import read_results
from fhtstudy.results.record import Record
from fhtstudy.results.runs import Run, is_under, recorded_runs
from fhtstudy.results.scaled_tables import is_scaled_table, with_scaled_targets
from fhtstudy.sweeps.config.axes import with_value
from fhtstudy.sweeps.fingerprint import FINGERPRINT

_LONG_LIST = 1000
_CHOSEN = ("layout", "method")
_DIRECTORIES = ("hydra.run.dir", "hydra.sweep.dir")


def rerun(path: Path, arguments: list[str]) -> int:
    """Returns the exit code. `arguments` are overrides and Hydra's options."""
    command = shlex.join(["fhtstudy", "rerun", str(path), *arguments])
    overrides = [one for one in arguments if "=" in one and not one.startswith("-")]
    given = {key_of(one): one.split("=", 1)[1] for one in overrides if not one.startswith("~")}
    if "experiment" in given:
        raise InputError(
            "experiment cannot be chosen in a rerun, whose settings come from the result: give "
            "the settings to change as overrides, or run the experiment itself."
        )
    choices = [one for one in overrides if re.match(r"\+*(layout|method)=\s*[^\s{]", one)]
    arguments = [one for one in arguments if one not in choices]
    changes = (as_meant(one) for one in arguments if one in overrides or one.startswith("~"))
    typed = {key.lstrip("~") for key in keys_of(*changes)}
    files = find_files([path])
    runs = _read_runs(files, typed)
    for group, choice in dict(one.lstrip("+").split("=", 1) for one in choices).items():
        runs = _with_choice(runs, group, choice)
    configs = {_as_text(run, typed): _as_config(run, typed) for run in runs}.values()

    # Whether the result came from one run or from several need not matter to the user.
    for key, other in (_DIRECTORIES, _DIRECTORIES[::-1]):
        if key in given and other not in given:
            arguments.append(f"{other}={given[key]}")
    if len(configs) > 1:
        arguments.append("--multirun")
    with _stored(list(configs), typed) as names:
        choices = [*(f"{group}=[]" for group in _CHOSEN), f"+{RECORDED}={','.join(names)}"]
        return launch([*choices, *arguments], command, keep=files)


def _read_runs(files: list[Path], typed: set[str]) -> list[Run]:
    runs, notes = [], set()
    for file in files:
        dataset = read_results(file)
        figures = Record(dataset).figures or None
        try:
            own = [
                one for run in recorded_runs(dataset) for one in _with_targets(run, dataset, typed)
            ]
        except InputError as error:
            if "merged" not in dataset.attrs or len(files) == 1:
                raise InputError(f"{file} cannot be rerun, as {error}.") from None
            messages.warn(f"{file} is left out, as {error}: only the other results are rerun")
            continue
        runs += [run | {"figures": figures} for run in own]
        if "s_opt" in dataset and not any(OPTIMUM in run["quantities"] for run in own):
            notes.add("s_opt was added after the study: give grid.density to compute it")
        if dataset.attrs.get("solver_fingerprint") != FINGERPRINT:
            notes.add("the solvers have changed since the original, so digits may differ")
    if not runs:
        raise InputError("none of the results can be rerun, for the reasons above.")
    for note in sorted(notes):
        report.say(f"note: {note}")
    return runs


def _with_targets(run: Run, dataset: xr.Dataset, typed: set[str]) -> list[Run]:
    """A table is the recorded one, unless its path is given again."""
    if "lacks" in run:
        raise InputError(run["lacks"])
    scaled = []
    for label, node in run["layout"].items():
        own = {key.split(".")[2] for key in typed if key.startswith(f"layout.{label}.")}
        is_scaled = is_scaled_table(run, label)
        if "path" in own and (node["kind"] == "file" or (is_scaled and "period" in own)):
            period = node["period"] if node["kind"] == "file" else None
            table = {"kind": "file", "path": None, "period": period, "name": node["name"]}
            run = with_value(run, ("layout", label), table)
        elif is_scaled and (own - {"name"} or "scale" in typed):
            raise InputError(
                f"it holds the table of layout.{label} only as scaled to the period of 2: to read "
                f"the table again, give both layout.{label}.path and layout.{label}.period"
            )
        elif is_scaled:
            scaled.append(label)
    return with_scaled_targets(run, scaled, dataset)


def _with_choice(runs: list[Run], group: str, typed: str) -> list[Run]:
    """Chosen members that the result has keep their options. Every run gains the others."""
    chosen = [word.strip(" '\"") for word in re.findall(r"[^][,]+", typed)]
    new = [f"/{group}/{one}" for one in chosen if not any(one in run[group] for run in runs)]
    kept = []
    for run in runs:
        nodes = {label: run[group][label] for label in chosen if label in run[group]}
        swept = {
            key: value
            for key, value in run.get("swept", {}).items()
            if not is_under(key, group) or any(is_under(key, f"{group}.{one}") for one in nodes)
        }
        if nodes or new or not chosen:
            defaults = [*run.get("defaults", ["_self_"]), *new]
            kept.append(run | {group: nodes, "swept": swept, "defaults": defaults})
    return kept


def _as_config(run: Run, typed: set[str]) -> dict[str, Any]:
    config = {key: value for key, value in run.items() if key not in ("axes", "swept")}
    config["quantities"] = [*run["quantities"], *_implied(run, typed)]
    swept = {
        key: value
        for key, value in run.get("swept", {}).items()
        if not any(is_under(key, other) or is_under(other, key) for other in typed)
    }
    return config | {RECORDED: {"axes": run["axes"], "swept": swept}}


def _implied(run: Run, typed: set[str]) -> Iterator[str]:
    """As in any command, giving a grid asks for its quantity."""
    new = {key.removeprefix("grid.") for key in typed if key.startswith("grid.")} - {*run["grid"]}
    for name, row in QUANTITIES.items():
        if row.implied_by_grid and new.intersection(row.grids(TORUS)):
            yield name
    if "density" in new or typed & {"optimum.objective", "optimum.start"}:
        yield OPTIMUM


def _as_text(run: Run, typed: set[str]) -> str:
    """The same for runs that the overrides make the same."""
    config = _as_config(run, typed) | {"figures": None}
    for key in typed:
        with suppress(LookupError, TypeError):
            path = tuple(int(part) if part.isdigit() else part for part in key.split("."))
            config = with_value(config, path, None)
    return json.dumps(config, sort_keys=True)


@contextmanager
def _stored(configs: list[dict[str, Any]], typed: set[str]) -> Iterator[list[str]]:
    """Makes each config a member of a group, and yields their names."""
    store, names = ConfigStore.instance(), [f"run{number}" for number in range(len(configs))]
    with TemporaryDirectory() as folder:
        try:
            for name, config in zip(names, configs, strict=True):
                light = _without_targets(config, typed, Path(folder, name))
                # A name that looks like an interpolation is none.
                node = json.loads(json.dumps(light).replace("${", r"\\${"))
                store.store(name, node, group=RECORDED, package="_global_")
            yield names
        finally:
            store.repo.pop(RECORDED, None)


def _without_targets(config: dict[str, Any], typed: set[str], path: Path) -> dict[str, Any]:
    """Tables and long lists of targets, which Hydra is slow to copy, go to a file instead."""
    targets: dict[str, dict[str, Any]] = defaultdict(dict)
    for label, node in config["layout"].items():
        for name, value in node.items():
            is_long = isinstance(value, list) and len(value) > _LONG_LIST
            is_typed = any(is_under(key, f"layout.{label}.{name}") for key in typed)
            if name == RECORDED or (is_long and not is_typed):
                targets[label][name] = value
                config = with_value(config, ("layout", label, name), None)
    path.write_text(json.dumps(targets))
    return config | {RECORDED: config[RECORDED] | {"targets": str(path)}}
