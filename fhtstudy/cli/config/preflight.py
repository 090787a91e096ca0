"""Checks every job before a directory is made or anything is submitted."""

import os
import pickle
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from fhtstudy.cli import messages
from fhtstudy.cli.config.composition import Composer, as_current, overrides_of
from fhtstudy.cli.config.overrides import is_among, keys_of, settings_of
from fhtstudy.cli.config.settings import (
    Settings,
    added_keys,
    as_values,
    check_jobs,
    chosen,
    not_chosen,
)
from fhtstudy.cli.config.sources import precedence_notes
from fhtstudy.model import checks
from fhtstudy.model.axes import grid_names
from fhtstudy.model.errors import InputError

_DEFAULT_CHOICES = {"layout": "single", "method": "spectral"}


class Job(NamedTuple):
    settings: Settings
    overrides: list[str]
    directory: Path
    # Hydra's config, pickled and compressed, since thousands of them would fill the memory.
    config: bytes


class _Composed(NamedTuple):
    values: dict[str, Any]
    overrides: list[str]
    # The run's or the sweep's directory, as it is written, and this job's own.
    top: str
    directory: Path
    config: bytes
    warnings: list[str]
    added: dict[str, list[str]]


def check_run(composer: Composer, config: DictConfig, command: str) -> list[Job]:
    """The one job, or none after a dry run."""
    if config.hydra.sweeper and config.hydra.sweeper.get("params"):
        messages.warn("the sweeps in hydra.sweeper.params are left out: add -m to run them")
    return _check(composer, [_resolve(composer, config)], command)


def check_multirun(composer: Composer, config: DictConfig, command: str) -> list[Job]:
    """The jobs, or none after a dry run."""
    composed = []
    for number, job in enumerate(composer.jobs(config)):
        job.hydra.job.id = job.hydra.job.num = number
        # The cache holds ${now:...}, which is to be the same in every job.
        OmegaConf.copy_cache(config, job)
        composed.append(_resolve(composer, job))
        OmegaConf.copy_cache(job, config)
        if job.hydra.launcher._target_ != config.hydra.launcher._target_:
            composed[-1].warnings.append(
                "the launcher of a swept experiment is not used: give hydra/launcher=NAME on the "
                "command line"
            )
    tops = list(dict.fromkeys(job.top for job in composed))
    if len(tops) > 1:
        raise InputError(
            f"hydra.sweep.dir depends on a swept key, and would be both {tops[0]} and {tops[1]}: "
            "give one directory for the sweep, and name each job's with hydra.sweep.subdir."
        )
    config.hydra.sweep.dir = tops[0]
    if (batch_size := config.hydra.sweeper.max_batch_size) is not None:
        checks.integer("hydra.sweeper.max_batch_size", batch_size, 1)
    return _check(composer, composed, command)


def _resolve(composer: Composer, config: DictConfig) -> _Composed:
    """Fixes the job's directory in its config, and works out its values as the job would."""
    section = "run" if config.hydra.mode == RunMode.RUN else "sweep"
    added = added_keys(config)
    with as_current(config):
        top = config.hydra[section].dir = _directory(config, f"hydra.{section}.dir")
        directory = _absolute(Path(top))
        if section == "sweep":
            subdir = _directory(config, "hydra.sweep.subdir")
            if directory not in _absolute(directory / subdir).parents:
                raise checks.refuse("hydra.sweep.subdir", subdir, "a folder inside hydra.sweep.dir")
            directory = _absolute(directory / subdir)
    config.hydra.runtime.output_dir = str(directory)
    with as_current(config):
        values = as_values(config, added)
    overrides = overrides_of(config, "task")
    warnings = [
        f"{group} {default} runs too, as it is the default: to leave it out, put "
        f"`- override /{group}: []` under `defaults:` in the experiment, or give {group}=NAME"
        for group, default in _DEFAULT_CHOICES.items()
        if _is_among_others(default, chosen(group, values, overrides))
        and not composer.is_chosen(group, config)
    ]
    warnings += [
        f"{key} has no effect, as no setting refers to it" for key in added if not added[key]
    ]
    packed = zlib.compress(pickle.dumps(config), 1) if section == "sweep" else b""
    return _Composed(values, overrides, top, directory, packed, warnings, added)


def _is_among_others(label: str, members: dict[str, Any]) -> bool:
    return label in members and len(members) > 1


def _directory(config: DictConfig, key: str) -> str:
    given = OmegaConf.select(config, key, throw_on_missing=True)
    if given is None or OmegaConf.is_config(given):
        raise checks.refuse(key, given, "the name of a directory")
    return os.path.expanduser(str(given))  # noqa: PTH111, as Path refuses an unknown ~name


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _check(composer: Composer, composed: list[_Composed], command: str) -> list[Job]:
    _warn_once(precedence_notes())
    given = [(job.values, job.overrides) for job in composed]
    _require_chosen(given)
    checked = check_jobs(given, command, _swept_settings(composer, composed), Path.cwd())
    jobs = [
        Job(settings, job.overrides, job.directory, job.config)
        for settings, job in zip(checked, composed, strict=True)
    ]
    _require_own_directories(jobs)
    _warn_once(warning for job in composed for warning in job.warnings)
    _warn_once(_unused_grids(jobs))
    _warn_once(note for settings in checked for note in settings.cluster.notes)
    if any(settings.dry_run for settings in checked):
        from fhtstudy.cli.run import dry_run

        dry_run(checked)
        return []
    for settings in checked:
        settings.cluster.check_machine()
    return jobs


def _swept_settings(composer: Composer, composed: list[_Composed]) -> list[str]:
    """To sweep an added key is to sweep the settings that refer to it."""
    links = {(key, tuple(users)): None for job in composed for key, users in job.added.items()}
    keys = []
    for swept in composer.swept:
        following = [users for key, users in links if is_among(key, [swept])]
        keys += [user for users in following for user in users] if following else [swept]
    return list(dict.fromkeys(keys))


def _warn_once(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        messages.warn(warning)


def _require_chosen(jobs: list[tuple[dict[str, Any], list[str]]]) -> None:
    """An option on the command line must bear on some job."""
    keys = keys_of(*dict.fromkeys(override for _, own in jobs for override in own))
    for group in _DEFAULT_CHOICES:
        labels = {label for job in jobs for label in chosen(group, *job)}
        for first, *rest in (key.split(".") for key in keys):
            if first == group and any(rest) and rest[0] not in labels:
                raise not_chosen(group, rest[0])


def _unused_grids(jobs: list[Job]) -> Iterator[str]:
    """A grid on the command line should bear on some job."""
    used = {
        dim for job in jobs for one in job.settings.study.variables.values() for dim in one.dims
    }
    dims = {f"grid.{name}": name for name in grid_names()} | {"orders": "order"}
    for override in dict.fromkeys(override for job in jobs for override in job.overrides):
        for key, value in settings_of(override)[0].items():
            if key in dims and dims[key] not in used and value is not None:
                yield f"{key} has no effect, as none of the quantities is over it: add one that is"


def _require_own_directories(jobs: list[Job]) -> None:
    first_in: dict[Path, Job] = {}
    for job in jobs:
        other = first_in.setdefault(job.directory, job)
        if other.settings.attrs["study_id"] != job.settings.attrs["study_id"]:
            raise InputError(
                f"hydra.sweep.subdir gives two jobs the directory {job.directory}: let it hold "
                "every swept key, or ${hydra.job.num}."
            )
