"""A run or a multirun: check every job, take the directory, and hand the jobs to Hydra.

`hydra.main` would compose each job again when it starts, from files that may have changed.
"""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import _run_hydra, get_args_parser
from hydra.core.config_loader import ConfigLoader
from hydra.core.plugins import Plugins
from hydra.core.utils import configure_log, run_job
from hydra.types import HydraContext, RunMode, TaskFunction
from hydra.version import setbase
from omegaconf import DictConfig, OmegaConf

from fhtstudy.cli import messages
from fhtstudy.cli.config import sources
from fhtstudy.cli.config.composition import Composer, as_current, overrides_of
from fhtstudy.cli.config.overrides import as_meant, replacements
from fhtstudy.cli.lock import locked
from fhtstudy.cli.multirun import arrays
from fhtstudy.cli.unit_options import add_unit_options, chosen_units
from fhtstudy.model.errors import InputError
from fhtstudy.results.files import RESULTS

if TYPE_CHECKING:
    from fhtstudy.cli.config.preflight import Job


def launch(arguments: list[str], command: str | None = None, keep: Sequence[Path] = ()) -> int:
    """Returns the exit code.

    `command` is recorded in the result, if it was not these arguments. The results in `keep` are
    not replaced, even with overwrite=true.
    """
    setbase("1.3")
    sources.register()
    if sys.version_info >= (3, 14):
        # Its argparse refuses the lazy help text of one of Hydra's options.
        argparse.ArgumentParser._check_help = lambda self, action: None
    parser = get_args_parser()
    add_unit_options(parser)
    options = parser.parse_intermixed_args(arguments)
    units = chosen_units(options)
    options.overrides = [as_meant(override) for override in options.overrides]
    if options.experimental_rerun:
        raise InputError("--experimental-rerun is not supported: use `fhtstudy rerun PATH`.")
    composer = Composer(options)
    if options.help or options.hydra_help or options.shell_completion:
        return _inform(options, parser)
    config = composer.command_config(options.overrides, options.multirun)
    if options.cfg or options.info or options.resolve:
        options.overrides = overrides_of(config, "hydra", "task")
        return _inform(options, parser)
    for warning in replacements(options.overrides):
        messages.warn(warning)
    command = command or shlex.join(["fhtstudy", *arguments])
    configure_log(config.hydra.hydra_logging, config.hydra.verbose)
    from fhtstudy.cli.config.preflight import check_multirun, check_run

    is_single = config.hydra.mode == RunMode.RUN
    jobs = (check_run if is_single else check_multirun)(composer, config, command)
    if not jobs:
        return 0
    jobs = [job._replace(settings=replace(job.settings, units=units)) for job in jobs]
    _protect(keep, config)
    return _run(composer, config, jobs[0]) if is_single else _multirun(config, jobs)


def _protect(originals: Sequence[Path], config: DictConfig) -> None:
    """A run writes one result in its directory, and a multirun clears all below its own."""
    section = "run" if config.hydra.mode == RunMode.RUN else "sweep"
    directory = Path(config.hydra[section].dir).resolve()
    for path in map(Path.resolve, originals):
        reached = [path.parent] if section == "run" else path.parents
        if path.name == RESULTS and directory in reached:
            raise InputError(
                f"{path} is the original, which rerun never replaces: choose another "
                f"hydra.{section}.dir."
            )


def _inform(options: argparse.Namespace, parser: argparse.ArgumentParser) -> int:
    """Hydra's options that print something and run nothing."""
    # So that Hydra's errors reach our handler.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        _run_hydra(options, parser, launch, str(sources.CONF), "config")
    except ValueError as error:
        raise InputError(str(error)) from None
    return 0


def _run(composer: Composer, config: DictConfig, job: "Job") -> int:
    from fhtstudy.cli.directory import claim_run
    from fhtstudy.cli.run import run_study

    def task(_: DictConfig) -> int:
        with messages.exiting_on_error():
            return run_study(job.settings, job.directory, in_multirun=False)

    with locked(job.directory, "hydra.run.dir"):
        claim_run(job.directory, job.settings)
        callbacks = Callbacks(config)
        callbacks.on_run_start(config=config, config_name=composer.name)
        ended = run_job(
            task, config, "hydra.run.dir", None, HydraContext(composer.loader, callbacks)
        )
        callbacks.on_run_end(config=config, config_name=composer.name, job_return=ended)
    return ended.return_value


def _multirun(config: DictConfig, jobs: list["Job"]) -> int:
    from fhtstudy.cli.directory import claim_sweep, planned_result
    from fhtstudy.cli.multirun.jobs import StoredJobs, finish_multirun

    directory, checked = Path(config.hydra.sweep.dir).absolute(), [job.settings for job in jobs]
    arrays.supervise(config)
    planned = planned_result(checked)
    with locked(directory, "hydra.sweep.dir"):
        claim_sweep(directory, checked, planned)
        OmegaConf.save(config, directory / "multirun.yaml")
        stored = StoredJobs.store(directory, jobs)
        is_here = config.hydra.launcher._target_.endswith(".BasicLauncher")
        complete = False
        try:
            task = stored.run_here if is_here else stored.run_elsewhere
            context = HydraContext(cast(ConfigLoader, stored), Callbacks(config))
            _launch_jobs(config, jobs, context, task)
            complete = True
        finally:
            # The jobs of an array go on when the command is stopped.
            if complete or is_here:
                stored.remove()
            code = finish_multirun(directory, checked, complete)
    return code


def _launch_jobs(
    config: DictConfig, jobs: list["Job"], context: HydraContext, task: TaskFunction
) -> None:
    name, batch_size = config.hydra.job.config_name, config.hydra.sweeper.max_batch_size
    context.callbacks.on_multirun_start(config=config, config_name=name)
    with as_current(config):
        launcher = Plugins.instance().instantiate_launcher(context, task, config)
    first = 0
    for batch in BasicSweeper.split_overrides_to_chunks([j.overrides for j in jobs], batch_size):
        for ended in launcher.launch(batch, initial_job_idx=first):
            # This raises what the job raised.
            _ = ended.return_value
        first += len(batch)
    context.callbacks.on_multirun_end(config=config, config_name=name)
