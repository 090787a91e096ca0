"""Submits a job array, and waits for it by the queue, since submitit's wait needs `sacct`."""

import io
import pickle
import shlex
import time
from collections import defaultdict
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.utils import JobReturn, JobStatus
from submitit.auto.auto import AutoExecutor
from submitit.core.core import Job
from submitit.core.utils import FailedJobError, FailedSubmissionError
from submitit.slurm.slurm import SlurmExecutor

from fhtstudy.clusters.array_watch import ArrayWatch
from fhtstudy.clusters.batch_systems import REFUSAL_SECONDS, SLURM
from fhtstudy.clusters.job_states import QueuedJob
from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.run.waiting import Waiting, notice

_RETRY_SECONDS = 5
_OUT_OF_TIME = (
    "the time ran out. Run the same command to go on, or raise hydra.launcher.timeout_min (a job "
    "stops hydra.launcher.signal_delay_s before that limit)."
)


class _Ended(NamedTuple):
    """All that the launcher asks of a job."""

    returned: JobReturn

    def results(self) -> list[JobReturn]:
        return [self.returned]


class WatchedExecutor(AutoExecutor):
    def __init__(self, sweep_directory: Path, **options: Any) -> None:
        super().__init__(**options)
        self.sweep_directory = sweep_directory
        # Submitted as the workers' jobs are. On the class, as submitit copies the executor.
        slurm: Any = SlurmExecutor
        slurm._make_submission_command = staticmethod(SLURM.submission)
        slurm._get_job_id_from_submission_command = staticmethod(SLURM.job_number)

    def map_array(self, function: Any, *columns: Any) -> list[Any]:
        """The columns are the launcher's arguments, of which the third is the job's number."""
        numbers = columns[2]
        jobs = self._submit(function, columns, is_first=numbers[0] == 0)
        by_id = {job.job_id: job for job in jobs}

        def local_jobs() -> dict[str, QueuedJob]:
            return {job.job_id: QueuedJob(_local_state(job)) for job in jobs}

        watch = ArrayWatch(
            list(by_id),
            SLURM.jobs if self.cluster == "slurm" else local_jobs,
            has_returned=lambda job_id: _outcome(by_id[job_id]) is not None,
            has_succeeded=lambda job_id: _has_succeeded(_outcome(by_id[job_id])),
        )
        try:
            states = watch.wait()
        except KeyboardInterrupt:
            if self.cluster == "slurm":
                directory = shlex.quote(str(self.sweep_directory))
                notice(f"The jobs go on: `fhtstudy collect {directory}` merges them later.")
            raise
        ended = _report(dict(zip(numbers, jobs, strict=True)), states)
        # Whoever cancels an array does not want the next one sent.
        if "CANCELLED" in states.values():
            raise StudyError("the job array was cancelled. Run the same command to go on.")
        return ended

    def _submit(self, function: Any, columns: Any, is_first: bool) -> list[Job[Any]]:
        waiting, deadline = Waiting(quiet_seconds=0), time.monotonic() + REFUSAL_SECONDS
        while True:
            try:
                # submitit prints the refusal as well.
                with redirect_stderr(io.StringIO()):
                    return super().map_array(function, *columns)
            except (FailedJobError, FailedSubmissionError) as error:
                words = " ".join(str(error).split()).rstrip(".")
            if is_first or time.monotonic() > deadline:
                raise StudyError(
                    f"sbatch refused the job array: {words}. Check the keys of hydra.launcher. If "
                    f"{len(columns[0]):,} jobs are more than Slurm takes at once (MaxArraySize), "
                    "send them in several arrays with hydra.sweeper.max_batch_size."
                )
            waiting.report(f"sbatch to accept the next array: {words}")
            time.sleep(_RETRY_SECONDS)


def _local_state(job: Job[Any]) -> str:
    return "COMPLETED" if job.done() else "RUNNING"


def _outcome(job: Job[Any]) -> JobReturn | str | None:
    """What the job returned, or the traceback of a fault outside it, or None if it left nothing."""
    path = job.paths.result_pickle
    try:
        # Listing the folder refreshes what a network file system has cached of it.
        if path not in list(path.parent.iterdir()):
            return None
        _, outcome = pickle.loads(path.read_bytes())
    except (OSError, EOFError):
        return None
    return outcome


def _has_succeeded(outcome: JobReturn | str | None) -> bool:
    return isinstance(outcome, JobReturn) and outcome.status == JobStatus.COMPLETED


def _trouble(outcome: JobReturn | str | None, state: str) -> str:
    error = outcome._return_value if isinstance(outcome, JobReturn) else outcome
    # These are submitit's words for a job that had its notice, and may not be queued again.
    if state == "TIMEOUT" or "Job not requeued because: timed-out" in str(error):
        return _OUT_OF_TIME
    if state == "CANCELLED":
        return "cancelled."
    if state == "OUT_OF_MEMORY":
        return "out of memory. Raise hydra.launcher.mem_gb."
    if error is None:
        return "ended without a result."
    if isinstance(error, str):
        return error.strip().splitlines()[-1]
    return str(error) if isinstance(error, StudyError) else repr(error)


def _report(jobs: dict[int, Job[Any]], states: dict[str, str]) -> list[_Ended]:
    """Says why jobs stopped. Hydra is told that all went well, so that it goes on to the merge."""
    stopped = defaultdict(list)
    for number, job in jobs.items():
        if job.job_id in states and not _has_succeeded(outcome := _outcome(job)):
            stopped[_trouble(outcome, states[job.job_id])].append(number)
    for trouble, numbers in stopped.items():
        first = jobs[numbers[0]].paths
        which = f"job #{numbers[0]}"
        if len(numbers) > 1:
            which += f" and {len(numbers) - 1:,} more"
        notice(f"Warning: {which} did not finish: {trouble}")
        if first.stdout.exists():
            notice(f"The logs of job #{numbers[0]} are in {first.folder}")
    return [_Ended(JobReturn(status=JobStatus.COMPLETED)) for _ in jobs]
