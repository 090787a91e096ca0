"""Keeps the workers' jobs in the queue, replacing those that end."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from fhtstudy.clusters.batch_systems import (
    REFUSAL_SECONDS,
    CommandFailed,
    QueuedJob,
    StartCheck,
    describe_pending,
)
from fhtstudy.clusters.queue_settings import QueueSettings
from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.run.waiting import Waiting

# Jobs may end this many times over with nothing finished, before the run gives up.
_FRUITLESS_ROUNDS = 4


class Keeper:
    """Works in a thread of its own, so that a slow batch system holds up no worker.

    It asks the batch system which jobs are left, as dask never hears of one that did not start.
    No job is cancelled before the end of the run.
    """

    def __init__(
        self, settings: QueueSettings, script: Path, connected_jobs: Callable[[], set[str]]
    ) -> None:
        self.settings, self.system = settings, settings.system
        self.script, self.connected_jobs = script, connected_jobs
        self.wanted = math.ceil(settings.workers / settings.cores)
        self.submitted: set[str] = set()
        self.alive: set[str] = set()
        self.finished = self.finished_before = self.fruitless = 0
        self.last_alive = time.monotonic()
        self.waiting = Waiting(quiet_seconds=5)
        self.check = StartCheck("cluster.walltime", "what else a job asks of cluster.queue")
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
        """Replaces the jobs that have ended. Returns what the run is waiting for, if anything."""
        try:
            listed = self.system.jobs()
        except CommandFailed as error:
            return None if self.connected_jobs() else f"the batch system to answer: {error}"
        queued = {
            number: job
            for number, job in listed.items()
            if number in self.submitted and not job.has_ended and job.state != "COMPLETING"
        }
        connected = self.connected_jobs() & self.submitted
        self._count_ended(connected | queued.keys())
        refusal = self._top_up()
        if connected:
            return None
        if refusal and not self.alive:
            return f"{self.system.submit_command} to accept a job again: {refusal}"
        return self._awaited(list(queued.values()))

    def _awaited(self, jobs: list[QueuedJob]) -> str:
        if obstacle := self.check.obstacle(jobs):
            raise StudyError(f"the workers' jobs were cancelled, as they were {obstacle}.")
        if pending := describe_pending(jobs):
            return f"the workers' jobs, which are {pending}"
        return f"the workers to connect: their logs are in {self.script.parent}"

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
            while len(self.alive) < self.wanted and not self.stopping.is_set():
                number = self.system.submit(self.script)
                self.submitted.add(number)
                self.alive.add(number)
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
