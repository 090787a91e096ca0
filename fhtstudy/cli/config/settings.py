"""A Hydra config as checked, frozen settings."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from fhtstudy.cli.config.expansion import references
from fhtstudy.cli.config.overrides import GROUPS, is_among, key_of, leaves
from fhtstudy.cli.config.sources import packaged
from fhtstudy.cli.unit_options import Units
from fhtstudy.clusters.base import Cluster
from fhtstudy.clusters.registry import make_cluster
from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import canonical
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import start_setting
from fhtstudy.plots import figure_names
from fhtstudy.sweeps.config.cases import STUDY_DEFAULTS
from fhtstudy.sweeps.config.studies import make_studies
from fhtstudy.sweeps.costs import refuse_endless
from fhtstudy.sweeps.fingerprint import FINGERPRINT
from fhtstudy.sweeps.study import Study

_FLAGS = ("plot", "dry_run", "fail_fast", "overwrite")
_KEYS = (
    *GROUPS,
    *(key for key in STUDY_DEFAULTS if key not in (*GROUPS, "axes")),
    *("figures", "cache"),
    *_FLAGS,
)
# Only `rerun` sets this: the order of a stored study's axes, its place in its multirun, and the
# file that holds its tables.
_RECORDED = "recorded"
# Sweeping these extends a dimension that is there anyway.
_EXTENDING = re.compile(rf"{_RECORDED}|layout|method|grid\.\w+|orders|layout\.[^.]+\.name")


@dataclass(frozen=True)
class Settings:
    study: Study
    cluster: Cluster
    cache_dir: Path | None
    # The texts for the result's attributes.
    attrs: dict[str, str]
    plot: bool
    dry_run: bool
    fail_fast: bool
    overwrite: bool
    # For the tables and figures.
    units: Units


def added_keys(config: DictConfig) -> dict[str, list[str]]:
    """Each key of the user's own, as in +pair={n:1,e:0.1}, with the keys that follow its value."""
    names = [str(key) for key in config if key not in (*_KEYS, _RECORDED, "hydra")]
    if not names:
        return {}
    unresolved: Any = OmegaConf.to_container(config)
    links = references(unresolved)

    def followers(key: str) -> list[str]:
        direct = [user for user, used in links if is_among(key, [used]) or is_among(used, [key])]
        return [
            one for user in direct for one in (followers(user) if is_among(user, names) else [user])
        ]

    keys = (key.rstrip(".") for name in names for key in leaves(name, unresolved[name]))
    return {key: followers(key) for key in keys}


def as_values(config: DictConfig, added: dict[str, list[str]]) -> dict[str, Any]:
    """Plain values, without Hydra's own, and without the added keys that a setting refers to."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    # Interpolations such as ${hydra:...} and ${now:...} resolve as they do in the whole config.
    OmegaConf.copy_cache(config, own)
    values: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
    for name in {key.split(".")[0] for key in added if added[key]}:
        del values[name]
    checks.known_keys("", _without_recorded(values), _KEYS)
    checks.known_keys(_RECORDED, values.get(_RECORDED, {}), ["axes", "swept", "targets"])
    return values


def _without_recorded(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != _RECORDED}


def chosen(group: str, values: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """The members of a group that are selected.

    A packaged member has `kind` from its file. Without it, only its options are set: by an
    experiment whose choice the command line replaced, or else by mistake.
    """
    nodes = values.get(group) or {}
    if not isinstance(nodes, dict):
        raise InputError(
            f"{group}={nodes} is set as a value, but {group} is a group: in YAML, choose it under "
            f"`defaults:` with `- override /{group}: {nodes}`."
        )
    names = packaged(group)
    idle = [k for k, v in nodes.items() if k in names and _has_only_options(k, v)]
    if idle and group not in map(key_of, overrides):
        raise not_chosen(group, idle[0])
    return {str(label): node for label, node in nodes.items() if label not in idle}


def _has_only_options(label: str, node: Any) -> bool:
    """Targets under a name whose packaged layout lists none are a layout of the user's own."""
    if not isinstance(node, dict) or "kind" in node:
        return False
    lists_targets = "centers" in node or "path" in node
    return label in ("single", "three_targets", "custom", "file") or not lists_targets


def not_chosen(group: str, label: str) -> InputError:
    return InputError(
        f"{group}.{label} has options set, but is not chosen: add {group}={label} to the command, "
        f"or `- override /{group}: {label}` to the experiment's `defaults:`."
    )


def check_jobs(
    jobs: Sequence[tuple[dict[str, Any], list[str]]], command: str, swept: list[str], cwd: Path
) -> list[Settings]:
    """From the values and the overrides of each job. Paths are relative to `cwd`."""
    studies = make_studies([_study_config(*job) for job in jobs], cwd)
    for study in studies:
        refuse_endless(study)
    return [
        _settings(study, *job, command, swept, cwd)
        for study, job in zip(studies, jobs, strict=True)
    ]


def _study_config(values: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    # A whole config of a user's may come from before there were these keys.
    later = ("dimension", "scale", "motion", *DEFAULTS)
    if missing := [key for key in _KEYS if key not in (*values, *GROUPS, *later)]:
        raise InputError(f"the config has no {missing[0]}: start it with `defaults: [config]`.")
    if "experiment" in values:
        raise InputError("`experiment` is a group: choose it with experiment=NAME.")
    config = {key: values[key] for key in STUDY_DEFAULTS if key in values}
    layouts = chosen("layout", values, overrides)
    if file := values.get(_RECORDED, {}).get("targets"):
        targets = json.loads(Path(file).read_text())
        layouts |= {label: layouts[label] | targets[label] for label in targets.keys() & layouts}
    return config | {
        "layout": {label: _with_all_sizes(node) for label, node in layouts.items()},
        "method": chosen("method", values, overrides),
        "axes": [*values.get(_RECORDED, {}).get("axes", ()), *map(key_of, overrides)],
    }


def _with_all_sizes(node: Any) -> Any:
    """Where there is no list of sizes, Hydra makes a mapping of `sizes.1=2`. The others are 1."""
    if not isinstance(node, dict) or not isinstance(node.get("centers"), list):
        return node
    sizes, indices = node.get("sizes"), [str(j) for j in range(len(node["centers"]))]
    if not isinstance(sizes, dict) or not sizes.keys() <= set(indices):
        return node
    return node | {"sizes": [sizes.get(index, 1.0) for index in indices]}


def _settings(
    study: Study,
    values: dict[str, Any],
    overrides: Sequence[str],
    command: str,
    swept_keys: list[str],
    cwd: Path,
) -> Settings:
    cache = checks.known_keys("cache", values["cache"], ["enabled", "dir"])
    cache_dir = cwd / Path(checks.text("cache.dir", cache.get("dir"), "a path")).expanduser()
    swept = json.dumps(_swept_values(swept_keys, values, overrides, study))
    identity = hashlib.sha256((study.identity + swept + FINGERPRINT).encode()).hexdigest()
    attrs = {
        "command": command,
        "config": OmegaConf.to_yaml(_without_recorded(values)),
        "figures": "\n".join(_figures(values["figures"])),
        "swept": swept,
        "study_id": identity[:16],
    }
    return Settings(
        study,
        make_cluster(values.get("cluster")),
        cache_dir if checks.flag("cache.enabled", cache.get("enabled")) else None,
        attrs,
        units={},
        **{key: checks.flag(key, values[key]) for key in _FLAGS},
    )


def _figures(given: Any) -> list[str]:
    names = [] if given is None else checks.as_list("figures", given)
    return [checks.choice("figures", name, figure_names()) for name in names]


def _swept_values(
    keys: list[str], values: dict[str, Any], overrides: Sequence[str], study: Study
) -> dict[str, Any]:
    """This job's place on each new dimension. Another experiment's sweep may not bear on it."""
    typed = {key_of(override): override for override in overrides}
    axes = {axis.key for axis in study.axes}
    swept = dict(values.get(_RECORDED, {}).get("swept", {}))
    checked = {"start": start_setting(study.cases[0].start)} | DEFAULTS | study.fixed_settings
    for key in keys:
        if _EXTENDING.fullmatch(key) or key in axes:
            continue
        if key in checked:
            swept[key] = checked[key]
        elif key in GROUPS and key in typed:
            swept[key] = typed[key].split("=", 1)[1].strip("'\"")
        elif key not in GROUPS:
            with suppress(LookupError, TypeError):
                swept[key] = _value_at(key, values)
    return swept


def _value_at(key: str, values: Any) -> Any:
    for part in key.split("."):
        values = values[int(part) if isinstance(values, list) else part]
    return canonical(values) if isinstance(values, float) else values
