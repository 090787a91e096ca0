"""Keeps the workers' jobs in the queue, replacing jobs that end and workers that are lost."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fhtstudy.clusters.batch_systems import REFUSAL_SECONDS, CommandFailed
from fhtstudy.clusters.job_states import QueuedJob, StartCheck, describe_waiting
from fhtstudy.clusters.leftovers import CANCEL_SCRIPT
from fhtstudy.clusters.queue_settings import QueueSettings
from fhtstudy.model.errors import StudyError
from fhtstudy.results.files import storing
from fhtstudy.sweeps.run.waiting import Waiting, notice

# Jobs may end this many times over with nothing finished, before the run gives up.
_FRUITLESS_ROUNDS = 4
# A worker that is missing for less than this may still be starting, or restarting.
_LOST_SECONDS = 20
_REQUEST_KEYS = "cluster.account, cluster.directives and what a job asks of cluster.queue"


class Keeper:
    """Works in a thread of its own, so that a slow batch system holds up no worker.

    It asks the batch system which jobs are left, as dask never hears of one that did not start.
    No job is cancelled before the end of the run.
    """

    def __init__(
        self, settings: QueueSettings, script: Path, count_workers: Callable[[], Counter[str]]
    ) -> None:
        self.settings, self.system = settings, settings.system
        self.script, self.count_workers = script, count_workers
        self.cancel_script = script.with_name(CANCEL_SCRIPT)
        self.wanted = math.ceil(settings.workers / settings.cores)
        self.submitted: set[str] = set()
        self.alive: set[str] = set()
        # The running jobs whose workers have come; since when they lack some, and how many.
        self.started: set[str] = set()
        self.short_since: dict[str, float] = {}
        self.lost: Counter[str] = Counter()
        self.finished = self.finished_before = self.fruitless = 0
        self.last_alive = time.monotonic()
        self.waiting = Waiting(quiet_seconds=5)
        self.check = StartCheck("cluster.walltime", _REQUEST_KEYS)
        self.error: Exception | None = None
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self) -> "Keeper":
        self.thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        self.stopping.set()
        self.thread.join()
        self.system.cancel(self.submitted)
        with suppress(OSError):
            self.cancel_script.unlink()

    def tend(self, finished: int) -> None:
        """`finished` is any count that grows with the work done."""
        self.finished = finished
        if self.error:
            raise self.error

    def _keep(self) -> None:
        try:
            self._top_up()
            # The first looks come sooner, as a job that can never start shows it at once.
            seconds = min(2, self.settings.poll_seconds)
            while not self.stopping.wait(seconds):
                self.waiting.report(self._look())
                seconds = min(1.5 * seconds, self.settings.poll_seconds)
        except Exception as error:
            self.error = error

    def _look(self) -> str | None:
        """Replaces what was lost. Returns what the run is waiting for, if anything."""
        try:
            listed = self.system.jobs()
        except CommandFailed as error:
            return None if self.count_workers() else f"the batch system to answer: {error}"
        queued = {
            number: job
            for number, job in listed.items()
            if number in self.submitted and not job.has_ended and job.state != "COMPLETING"
        }
        workers = self.count_workers()
        connected = workers.keys() & self.submitted
        unseen = self.alive - connected - listed.keys()
        hidden = {number for number in unseen if not self.system.is_gone(number)}
        self._count_ended(connected | queued.keys() | hidden)
        running = {number for number, job in queued.items() if job.state == "RUNNING"}
        self.started = connected | (running & self.started)
        self._count_lost(workers)
        refusal = self._top_up()
        if connected:
            return None
        if refusal and not self.alive:
            return f"{self.system.submit_command} to accept a job again: {refusal}"
        if hidden:
            return f"the workers' jobs {', '.join(sorted(hidden))}, which the queue does not list"
        return self._awaited(list(queued.values()))

    def _awaited(self, jobs: list[QueuedJob]) -> str:
        if obstacle := self.check.obstacle(jobs):
            raise StudyError(f"the workers' jobs were cancelled, as they were {obstacle}.")
        if states := describe_waiting(jobs):
            return f"the workers' jobs, which are {states}"
        return f"the workers to connect: their logs are in {self.script.parent}"

    def _count_lost(self, workers: Counter[str]) -> None:
        now, cores = time.monotonic(), int(self.settings.cores)
        short = [number for number in self.started if workers[number] < cores]
        self.short_since = {number: self.short_since.get(number, now) for number in short}
        late = [number for number in short if now - self.short_since[number] > _LOST_SECONDS]
        lost = Counter({number: cores - workers[number] for number in late})
        for number in lost - self.lost:
            notice(
                f"Warning: job {number} has lost {lost[number]} of its {cores} workers: see its "
                f"log in {self.script.parent}. Jobs are added to keep {self.settings.workers}."
            )
        self.lost = lost

    @property
    def _expected_workers(self) -> int:
        return int(self.settings.cores) * len(self.alive) - self.lost.total()

    def _count_ended(self, alive: set[str]) -> None:
        if self.finished > self.finished_before:
            self.finished_before, self.fruitless = self.finished, 0
        self.fruitless += len(self.alive - alive)
        self.alive = alive
        if self.fruitless >= _FRUITLESS_ROUNDS * self.wanted:
            raise StudyError(
                f"{self.fruitless} worker jobs in a row ended with no work finished: see their "
                f"logs in {self.script.parent}, and check cluster.walltime and cluster.interface."
            )

    def _top_up(self) -> str | None:
        """Returns the words of a refusal, if there was one that may pass."""
        refusal = None
        try:
            while self._expected_workers < self.settings.workers and not self.stopping.is_set():
                number = self.system.submit(self.script)
                self.submitted.add(number)
                self.alive.add(number)
                with storing(self.cancel_script):
                    command = self.system.cancel_command, *sorted(self.alive)
                    self.cancel_script.write_text(" ".join(command) + "\n")
        except CommandFailed as error:
            refusal = str(error)
        # A refusal beside other jobs is a limit on their number, which does no harm.
        if self.alive:
            self.last_alive = time.monotonic()
        elif refusal and (
            not self.submitted or time.monotonic() - self.last_alive > REFUSAL_SECONDS
        ):
            raise StudyError(f"{self.system.submit_command} refused the workers' job: {refusal}")
        return refusal
