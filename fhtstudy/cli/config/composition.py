"""From a command line to the config of each job, every one composed once."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_automatic_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from fhtstudy.cli.config.expansion import require_bounded
from fhtstudy.cli.config.overrides import as_meant, keys_of, sets, settings_of
from fhtstudy.cli.config.sources import CONF
from fhtstudy.cli.messages import LIST_THE_VALUES
from fhtstudy.model.errors import InputError

_MOST_JOBS = 10_000
_OPTION = re.compile(r"(method|layout)\.[^.=]+\.[^.=]+=")


class Composer:
    """Composes with the search path and the primary config that the options name."""

    def __init__(self, options: Namespace) -> None:
        setup_globals()
        JobRuntime().set("name", "fhtstudy")
        path = create_automatic_config_search_path(None, __name__, options.config_path or str(CONF))
        if options.config_dir is not None:
            folder = Path(options.config_dir).expanduser().absolute()
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a directory.")
            path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
        self.loader = ConfigLoaderImpl(path)
        self.parser = OverridesParser.create(self.loader)
        self.name = options.config_name or "config"
        # The keys that the jobs so far sweep, in order.
        self.swept: dict[str, None] = {}
        self.job_count = 0

    def compose(self, overrides: list[str], mode: RunMode) -> DictConfig:
        """Where Hydra finds no key to override, our own checks say what is allowed."""
        try:
            config = self.loader.load_configuration(self.name, overrides, mode)
        except ConfigCompositionException as error:
            forced = [f"++{line}" if _lacks_key(error, line) else line for line in overrides]
            if forced == overrides:
                raise
            return self.compose(forced, mode)
        except RecursionError:
            raise InputError(
                "a config includes itself under `defaults:`. One that has a packaged name replaces "
                "the packaged config: to build on that, give yours another name."
            ) from None
        except ValueError as error:
            # Hydra's word for a fault in a defaults list.
            raise InputError(str(error)) from None
        require_bounded(OmegaConf.to_container(config))
        # A copy of an earlier config.yaml names this callback, whose work the command does itself.
        if "fhtstudy" in str(config.hydra.callbacks.get("preflight")):
            config.hydra.callbacks = {
                name: node for name, node in config.hydra.callbacks.items() if name != "preflight"
            }
        return config

    def command_config(self, overrides: list[str], multirun: bool) -> DictConfig:
        """Its `hydra.mode` says whether the command is a multirun."""
        if multirun:
            # Jobs with another method or layout lack these keys, and would be composed twice.
            overrides = [f"++{line}" if _OPTION.match(line) else line for line in overrides]
        sweeps = any(line.is_sweep_override() for line in self.parser.parse_overrides(overrides))
        config = self.compose(overrides, RunMode.MULTIRUN if multirun or sweeps else RunMode.RUN)
        if multirun:
            config.hydra.mode = RunMode.MULTIRUN
        elif config.hydra.mode != RunMode.MULTIRUN:
            # Hydra says how to write a sweep.
            config = self.compose(overrides, RunMode.RUN) if sweeps else config
            config.hydra.mode = RunMode.RUN
        return config

    def jobs(self, command: DictConfig) -> Iterator[DictConfig]:
        """The jobs of a multirun, with the sweeps that any of their experiments add."""
        typed = overrides_of(command, "task")
        for config in self._expand(command, [*_sweeper_lines(command), *typed], []):
            for key, value in (config.hydra.sweeper.get("params") or {}).items():
                common = (command.hydra.sweeper.params or {}).get(key, value)
                if common != value and not _is_settled(as_meant(f"{key}={value}"), typed):
                    raise InputError(
                        f"hydra.sweeper.params has two sweeps of {key}, {common} and {value}: "
                        "keep the experiment's, or give one on the command line."
                    )
            yield config

    def _expand(
        self, command: DictConfig, lines: list[str], taken: list[str]
    ) -> Iterator[DictConfig]:
        """`taken` are the sweeps that have been split into jobs already."""
        taken = [*taken, *lines]
        for job in self._combinations(lines):
            config = self.compose([*overrides_of(command, "hydra"), *job], RunMode.RUN)
            if more := [line for line in _sweeper_lines(config) if not _is_settled(line, taken)]:
                yield from self._expand(command, [*more, *job], taken)
            else:
                self.job_count += 1
                config.hydra.mode = RunMode.MULTIRUN
                yield config

    def _combinations(self, lines: list[str]) -> list[list[str]]:
        kept = [line for n, line in enumerate(lines) if not _is_settled(line, lines[n + 1 :])]
        # A sweep that replaces another takes its place among the dimensions.
        keys = keys_of(*lines)
        ordered = sorted(kept, key=lambda line: keys.index(keys_of(line)[0]))
        choices, count = [], 1
        for text, line in zip(ordered, self.parser.parse_overrides(ordered), strict=True):
            if line.is_sweep_override() and line.is_discrete_sweep():
                count *= len(list(islice(line.sweep_iterator(), _MOST_JOBS + 1)))
                if not count:
                    raise InputError(f"{line.input_line} has no values, so there is no job.")
                if self.job_count + count > _MOST_JOBS:
                    raise InputError(
                        f"{line.input_line} makes over {_MOST_JOBS:,} jobs: give fine axes as "
                        "grids, as in grid.s=lin:0.1:0.9:1000, which expand inside a job."
                    )
                self.swept |= dict.fromkeys(_swept_keys(line.key_or_group, text))
            (values,) = BasicSweeper.split_arguments([line], None)
            # glob() gives its names without quotes.
            choices.append([as_meant(value) for (value,) in values])
        return [[job[ordered.index(line)] for line in kept] for job in product(*choices)]

    def is_chosen(self, group: str, config: DictConfig) -> bool:
        """Whether the command line or an experiment replaces the default choice of a group."""
        overrides = overrides_of(config, "hydra", "task")
        defaults = self.loader.compute_defaults_list(self.name, overrides, RunMode.RUN)
        return self.name != "config" or group in defaults.overrides.override_choices


def overrides_of(config: DictConfig, *kinds: str) -> list[str]:
    """As they were typed: reading them from the config would resolve their interpolations."""
    unresolved: Any = OmegaConf.to_container(config.hydra.overrides)
    return [line for kind in kinds for line in unresolved[kind]]


def _is_settled(line: str, others: list[str]) -> bool:
    """Whether the other lines set all that this one does."""
    return line in others or all(any(sets(one, key) for one in others) for key in keys_of(line))


def _swept_keys(key: str, line: str) -> list[str]:
    """A sweep over mappings sweeps the entries that differ, unless each is a whole layout."""
    values, entries = settings_of(line), keys_of(line)
    if not all(entry.startswith(f"{key}.") for entry in entries) or any(
        entry.endswith((".centers", ".sizes", ".kind")) for entry in entries
    ):
        return [key]
    return [entry for entry in entries if len({repr(one.get(entry)) for one in values}) > 1]


def _lacks_key(error: ConfigCompositionException, override: str) -> bool:
    key = override.split("=")[0]
    return str(error).startswith(f"Could not override '{key}'.\nTo append") and "hydra" not in key


def _sweeper_lines(config: DictConfig) -> list[str]:
    sweeper = config.hydra.sweeper or {}
    if not str(sweeper.get("_target_")).endswith(".BasicSweeper"):
        raise InputError(
            f"the sweeper {sweeper.get('_target_')} is not supported, since every job is checked "
            f"before the first starts: {LIST_THE_VALUES}."
        )
    return [as_meant(f"{key}={value}") for key, value in (sweeper.get("params") or {}).items()]


@contextmanager
def as_current(config: DictConfig) -> Iterator[None]:
    """Lets `${hydra:...}` resolve, as it does while a job runs."""
    HydraConfig.instance().set_config(config)
    OmegaConf.set_readonly(config.hydra, False)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = None
