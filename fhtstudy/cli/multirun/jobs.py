"""The jobs of a multirun, which run what was checked at launch, and the merge that ends it."""

import hashlib
import os
import pickle
import shutil
import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from fhtstudy.cli import messages, report
from fhtstudy.cli.config.preflight import Job
from fhtstudy.cli.config.settings import Settings
from fhtstudy.cli.directory import claim_job
from fhtstudy.cli.lock import locked
from fhtstudy.cli.multirun import arrays
from fhtstudy.cli.run import run_study
from fhtstudy.cli.unit_options import in_units
from fhtstudy.model.errors import StudyError
from fhtstudy.results.collect import files_under
from fhtstudy.results.files import RESULTS, storing
from fhtstudy.results.merge.merger import merge
from fhtstudy.results.netcdf import read_results, write_results
from fhtstudy.results.summary import is_finished
from fhtstudy.sweeps.run.interruptions import interruptible

_PREFIX = ".launch-"


@dataclass(frozen=True)
class StoredJobs:
    """Stands in for Hydra's config loader, so that a job reads no config file and no table.

    The jobs are in files because a launcher copies this object for each of them.
    """

    folder: Path

    @classmethod
    def store(cls, directory: Path, jobs: list[Job]) -> Self:
        # Whatever an earlier launch still has in a queue is not to write into this one.
        for earlier in directory.glob(f"{_PREFIX}*"):
            cls(earlier).remove()
        stored = cls(directory / f"{_PREFIX}{uuid4().hex}")
        with storing(stored.folder):
            stored.folder.mkdir()
            for number, job in enumerate(jobs):
                (stored.folder / str(number)).write_bytes(pickle.dumps(job.settings))
                (stored.folder / _name_for(job.overrides)).write_bytes(job.config)
        return stored

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> Any:
        return pickle.loads(zlib.decompress(self._read(_name_for(sweep_overrides))))

    def run_here(self, config: DictConfig) -> None:
        # Only SystemExit keeps Hydra from going on to the next job.
        with messages.exiting_on_error():
            settings = self._settings()
            if _run(settings) and settings.fail_fast:
                raise StudyError("a point failed, and fail_fast is set.")

    def run_elsewhere(self, config: DictConfig) -> None:
        guard: AbstractContextManager[Any] = interruptible()
        if os.environ.get("SUBMITIT_EXECUTOR"):
            guard = arrays.array_job()
        with guard:
            _run(self._settings())

    def _settings(self) -> Settings:
        return pickle.loads(self._read(str(HydraConfig.get().job.num)))

    def _read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise StudyError(
                f"this job's settings are gone from {self.folder.parent}: the directory was "
                "removed, or a later command has taken it, or this machine cannot see it."
            ) from None


def _name_for(overrides: list[str]) -> str:
    return hashlib.sha256(repr(list(overrides)).encode()).hexdigest()


def _run(settings: Settings) -> int:
    directory = Path(HydraConfig.get().runtime.output_dir)
    with locked(directory, "hydra.sweep.dir"):
        if claim_job(directory, settings):
            return run_study(settings, directory, in_multirun=True)
    report.say(f"Points: 0 computed, {settings.study.point_count:,} reused (a finished job).")
    return 0


def finish_multirun(directory: Path, jobs: list[Settings], complete: bool) -> int:
    """Merge whatever the jobs have left. Returns the exit code."""
    results = {str(path): read_results(path) for path in files_under(directory)}
    merged = merge(results, jobs[0].study.limits)
    write_results(merged, directory / RESULTS)
    shown = in_units(merged, jobs[0].units)
    if complete:
        report.tables(shown)
    for remark in report.remarks(shown):
        report.say(remark)
    report.say(f"Wrote {directory / RESULTS} (merged)")
    if complete and any(job.plot for job in jobs):
        report.draw(shown, directory)
    finished = {d.attrs.get("study_id") for d in results.values() if is_finished(d)}
    unfinished = sum(job.attrs["study_id"] not in finished for job in jobs)
    report.say(f"Jobs: {len(jobs) - unfinished} of {len(jobs)} finished.")
    return messages.FAILED if unfinished else 0
