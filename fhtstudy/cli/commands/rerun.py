"""`rerun`: the runs that a result records, handed to Hydra as configs."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from fhtstudy.cli import messages, report
from fhtstudy.cli.config.overrides import key_of
from fhtstudy.cli.launch import launch
from fhtstudy.model.errors import InputError
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES
from fhtstudy.model.torus import TORUS
from fhtstudy.results.collect import find_files
from fhtstudy.results.netcdf import read_results
from fhtstudy.results.record import Record
from fhtstudy.results.runs import Run, is_under, recorded_runs, without_tables
from fhtstudy.sweeps.config.axes import with_value
from fhtstudy.sweeps.fingerprint import FINGERPRINT

_GROUP = "recorded"
_CHOSEN = ("layout", "method")
_DIRECTORIES = ("hydra.run.dir", "hydra.sweep.dir")


def rerun(path: Path, arguments: list[str]) -> int:
    """Returns the exit code. `arguments` are overrides and Hydra's options."""
    command = shlex.join(["fhtstudy", "rerun", str(path), *arguments])
    overrides = [one for one in arguments if "=" in one and not one.startswith("-")]
    typed = {key_of(one): one.split("=", 1)[1] for one in overrides if not one.startswith("~")}
    if "experiment" in typed:
        raise InputError(
            "experiment cannot be chosen in a rerun, whose settings come from the result: give "
            "the settings to change as overrides, or run the experiment itself."
        )
    files = find_files([path])
    runs = _read_runs(files)
    arguments = [one for one in arguments if key_of(one) not in _CHOSEN]
    for group in _CHOSEN:
        if group in typed:
            runs = _with_choice(runs, group, typed.pop(group))
    configs = {_as_text(run, typed): _as_config(run, typed) for run in runs}.values()

    # Whether the result came from one run or from several need not matter to the user.
    for given, other in (_DIRECTORIES, _DIRECTORIES[::-1]):
        if given in typed and other not in typed:
            arguments.append(f"{other}={typed[given]}")
    if len(configs) > 1:
        arguments.append("--multirun")
    with _stored(list(configs)) as names:
        choices = [*(f"{group}=[]" for group in _CHOSEN), f"+{_GROUP}={','.join(names)}"]
        return launch([*choices, *arguments], command, keep=files)


def _read_runs(files: list[Path]) -> list[Run]:
    runs, notes = [], set()
    for file in files:
        dataset = read_results(file)
        figures = Record(dataset).figures or None
        try:
            own = [one for run in recorded_runs(dataset) for one in without_tables(run, dataset)]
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


def _as_config(run: Run, typed: dict[str, str]) -> dict[str, Any]:
    config = {key: value for key, value in run.items() if key not in ("axes", "swept")}
    for label, node in run["layout"].items():
        if f"layout.{label}.path" in typed:
            table = {"kind": "file", "path": None, "period": None, "name": node["name"]}
            config = with_value(config, ("layout", label), table)
    config["quantities"] = [*run["quantities"], *_implied(run, typed)]
    swept = {
        key: value
        for key, value in run.get("swept", {}).items()
        if not any(is_under(key, other) or is_under(other, key) for other in typed)
    }
    return config | {_GROUP: {"axes": run["axes"], "swept": swept}}


def _implied(run: Run, typed: dict[str, str]) -> Iterator[str]:
    """As in any command, giving a grid asks for its quantity."""
    new = {key.removeprefix("grid.") for key in typed if key.startswith("grid.")} - {*run["grid"]}
    for name, row in QUANTITIES.items():
        if row.implied_by_grid and new.intersection(row.grids(TORUS)):
            yield name
    if "density" in new or typed.keys() & {"optimum.objective", "optimum.start"}:
        yield OPTIMUM


def _as_text(run: Run, typed: dict[str, str]) -> str:
    """The same for runs that the overrides make the same."""
    config = _as_config(run, typed) | {"figures": None}
    for key in typed:
        with suppress(LookupError, TypeError):
            path = tuple(int(part) if part.isdigit() else part for part in key.split("."))
            config = with_value(config, path, None)
    return json.dumps(config, sort_keys=True)


@contextmanager
def _stored(configs: list[dict[str, Any]]) -> Iterator[list[str]]:
    """Makes each config a member of a group, and yields their names."""
    store, names = ConfigStore.instance(), [f"run{number}" for number in range(len(configs))]
    try:
        for name, config in zip(names, configs, strict=True):
            # A name that looks like an interpolation is none.
            node = json.loads(json.dumps(config).replace("${", r"\\${"))
            store.store(name, node, group=_GROUP, package="_global_")
        yield names
    finally:
        store.repo.pop(_GROUP, None)
