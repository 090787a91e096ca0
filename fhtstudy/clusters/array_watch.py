"""Waits for the tasks of a job array, and says what holds them up."""

import time
from collections.abc import Callable

from fhtstudy.clusters.batch_systems import SLURM, CommandFailed
from fhtstudy.clusters.job_states import QueuedJob, StartCheck, describe_waiting
from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.run.waiting import Waiting

_SHORTEST_PAUSE, _LONGEST_PAUSE = 1, 15


class ArrayWatch:
    """A task is over when it has succeeded or left the queue: one that stops may be requeued."""

    def __init__(
        self,
        tasks: list[str],
        list_jobs: Callable[[], dict[str, QueuedJob]],
        has_returned: Callable[[str], bool],
        has_succeeded: Callable[[str], bool],
    ) -> None:
        self.open, self.list_jobs = set(tasks), list_jobs
        self.has_returned, self.has_succeeded = has_returned, has_succeeded
        self.array = tasks[0].split("_")[0]
        self.check = StartCheck("hydra.launcher.timeout_min", "the other keys of hydra.launcher")
        self.ended: dict[str, str] = {}

    def wait(self) -> dict[str, str]:
        """Returns the last state of each task that did not succeed."""
        waiting, began = Waiting(quiet_seconds=5), time.monotonic()
        while True:
            ended_before = set(self.ended)
            waiting.report(self._look())
            self.open = {task for task in self.open if not self.has_succeeded(task)}
            # Two looks, since a requeued task can seem to have ended, and a result can be late.
            if self.open <= ended_before & self.ended.keys():
                return {task: self.ended[task] for task in self.open}
            pause = (time.monotonic() - began) / 10
            time.sleep(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def _look(self) -> str | None:
        """Notes the tasks that have ended. Returns what the others wait for, if none runs."""
        try:
            listed = self.list_jobs()
        except CommandFailed as error:
            return f"the job array {self.array}, of which squeue cannot tell: {error}"
        jobs = {task: listed[task] for task in self.open if task in listed}
        queued = {task: job for task, job in jobs.items() if not job.has_ended}
        unseen = self.open - jobs.keys() - self.ended.keys()
        hidden = {task for task in unseen if not self.has_returned(task)}
        if hidden and SLURM.is_gone(self.array):
            hidden = set()
        self.ended = {
            task: jobs[task].state if task in jobs else self.ended.get(task, "UNKNOWN")
            for task in self.open - queued.keys() - hidden
        }
        if hidden and not queued:
            return f"the job array {self.array}, whose remaining jobs squeue does not list"
        if obstacle := self.check.obstacle(queued.values()):
            SLURM.cancel([self.array])
            raise StudyError(f"the job array was cancelled, as it was {obstacle}.")
        if states := describe_waiting(queued.values()):
            return f"the job array {self.array}, whose remaining jobs are {states}"
        return None
