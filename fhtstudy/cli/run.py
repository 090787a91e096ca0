"""One study, from its plan to its files."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path

import xarray as xr

from fhtstudy.cli import messages, report
from fhtstudy.cli.config.settings import Settings
from fhtstudy.cli.unit_options import in_units
from fhtstudy.model.errors import Status, StudyError
from fhtstudy.results.files import RESULTS
from fhtstudy.results.netcdf import write_results
from fhtstudy.results.summary import counts
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.run.executors import run_here, run_on_workers
from fhtstudy.sweeps.run.interruptions import raise_if_interrupted, signals
from fhtstudy.sweeps.run.progress import LONG_SECONDS, progress
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.tasks import CurveTask, PointsTask

_CHECKPOINT_SECONDS = 3.0


def _plan(settings: Settings) -> Plan:
    return Plan(Store(settings.study, settings.attrs), Cache(settings.cache_dir, messages.warn))


def dry_run(jobs: list[Settings]) -> None:
    points = cached = missing = invalid = 0
    seconds = 0.0
    notes: dict[str, None] = {}
    for settings in jobs:
        plan = _plan(settings)
        cached, missing = cached + plan.reused[PointsTask], missing + plan.missing
        seconds += plan.seconds
        dataset = plan.store.dataset()
        totals = counts(dataset)
        points, invalid = points + sum(totals.values()), invalid + totals.get(Status.INVALID, 0)
        notes |= dict.fromkeys(report.remarks(dataset, skip=Status.NOT_RUN))
    in_jobs = f" in {len(jobs)} jobs" if len(jobs) > 1 else ""
    report.say(
        f"Dry run: {points:,} points{in_jobs}: {cached:,} cached, {missing:,} to compute, "
        f"{invalid:,} invalid."
    )
    workers = jobs[0].cluster.worker_count or 1
    cost = f"{report.duration(seconds)} of one core"
    if workers > 1:
        cost += f", or {report.duration(seconds / workers)} on {workers} workers"
    report.say(f"Rough cost: {cost}.")
    for note in notes:
        report.say(note)


class _Checkpoints:
    """Keeps results.nc up to date, in at most a twentieth of the time."""

    def __init__(self, plan: Plan, path: Path, trim: bool) -> None:
        self.plan, self.path, self.trim = plan, path, trim
        self.due, self.written = 0.0, -1

    def write(self) -> xr.Dataset:
        began, self.written = time.monotonic(), self.plan.arrivals
        dataset = self.plan.store.dataset(self.trim)
        write_results(dataset, self.path)
        self.due = time.monotonic() + max(_CHECKPOINT_SECONDS, 20 * (time.monotonic() - began))
        return dataset

    def write_if_due(self) -> None:
        if time.monotonic() >= self.due and self.plan.arrivals != self.written:
            self.write()


def run_study(settings: Settings, directory: Path, in_multirun: bool) -> int:
    """Returns the exit code. Whatever stops the work, what is finished is saved first.

    A job of a multirun leaves its tables and figures to the merge.
    """
    began, plan = time.monotonic(), _plan(settings)
    checkpoints = _Checkpoints(plan, directory / RESULTS, trim=not in_multirun)
    where = "with no work to do"
    stop: BaseException | None = None
    with signals(deferred=True), ExitStack() as running:
        try:
            if plan.seconds:
                workers = running.enter_context(settings.cluster.start(plan.seconds, directory))
                dataset = checkpoints.write()
                where = workers.description
                if plan.seconds >= LONG_SECONDS:
                    work = report.duration(plan.seconds)
                    report.say(f"Running about {work} of work {where}.")
                    # Now, while the user can still stop the run and mend its input.
                    for note in report.notes(dataset):
                        report.say(note)
                with progress(plan) as show:

                    def tick() -> None:
                        raise_if_interrupted()
                        plan.cache.flush_if_due()
                        checkpoints.write_if_due()
                        workers.tend(plan.arrivals)
                        show()

                    if workers.client is None:
                        run_here(plan, settings.fail_fast, tick)
                    else:
                        run_on_workers(plan, settings.fail_fast, tick, workers.client)
            plan.cache.flush()
            dataset = checkpoints.write()
        except BaseException as error:
            # Before the workers are stopped, as a batch system soon follows SIGTERM with SIGKILL.
            stop = error
            with suppress(StudyError):
                plan.cache.flush()
            dataset = checkpoints.write()

    if not in_multirun:
        shown = in_units(dataset, settings.units)
        if stop is None:
            report.tables(shown)
        for remark in report.remarks(shown):
            report.say(remark)
    report.say(_tally(plan, dataset, f"{report.duration(time.monotonic() - began)} {where}"))
    report.say(f"Wrote {checkpoints.path}")
    if stop is not None and settings.cache_dir and not plan.is_finished:
        report.say("The same command computes what is missing.")
    # First, since a library can turn a signal into an error of its own, with another exit code.
    raise_if_interrupted()
    if stop is not None:
        raise stop
    if settings.plot and not in_multirun:
        report.draw(shown, directory)
    return 0 if plan.is_finished else messages.FAILED


def _tally(plan: Plan, dataset: xr.Dataset, effort: str) -> str:
    others = "".join(
        f", {count:,} {status.label}"
        for status, count in counts(dataset).items()
        if status > Status.WARNING
    )
    computed = plan.computed[PointsTask] - counts(dataset).get(Status.FAILED, 0)
    line = f"Points: {computed:,} computed, {plan.reused[PointsTask]:,} reused{others} ({effort})."
    new, cached = plan.computed[CurveTask], plan.reused[CurveTask]
    if new or cached:
        line += f"\nCurves for s_opt: {new:,} new, {cached:,} cached."
    return line
