"""Where batches run: here, or on the workers of a dask client."""

import queue
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.plan import Job, Plan
from fhtstudy.sweeps.work import FINGERPRINT, Block, failure, run_batch

if TYPE_CHECKING:
    from distributed import Client, Future

_SERIAL_BATCH_SECONDS = 0.2
_TICK_SECONDS = 0.2


def _accept(plan: Plan, batch: list[Job], blocks: list[Block]) -> None:
    # With fail_fast, the blocks end at the first failure.
    for job, block in zip(batch, blocks, strict=False):
        plan.accept(job, block)


def run_here(plan: Plan, fail_fast: bool, tick: Callable[[], None]) -> None:
    while not (fail_fast and plan.has_failure) and (
        batch := plan.next_batch(_SERIAL_BATCH_SECONDS)
    ):
        _accept(plan, batch, run_batch([job.work for job in batch], FINGERPRINT, fail_fast))
        tick()


def batch_seconds(seconds_left: float, threads: int) -> float:
    """Long enough for the scheduler to keep up, and shorter towards the end so that all finish."""
    return min(max(seconds_left / (8 * threads), 0.05), max(1.0, 0.02 * threads))


def run_on_workers(plan: Plan, fail_fast: bool, tick: Callable[[], None], client: "Client") -> None:
    """Two batches a thread are out at a time, so the scheduler's graph stays small."""
    out: dict[Future, list[Job]] = {}
    arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
    run, submitted, threads, counted = uuid4().hex, 0, 1, -float("inf")

    def fetch(future: "Future") -> None:
        # Not in the main loop: if the worker is lost now, this waits for another.
        try:
            arrivals.put((future, future.result()))
        except BaseException as error:
            arrivals.put((future, error))

    try:
        while not (fail_fast and plan.has_failure):
            if time.monotonic() - counted > _TICK_SECONDS:
                threads, counted = _thread_count(client), time.monotonic()
            seconds = batch_seconds(plan.seconds_left, threads)
            while len(out) < 2 * threads and (batch := plan.next_batch(seconds)):
                submitted += 1
                future = client.submit(
                    run_batch,
                    _Opaque(job.work for job in batch),
                    FINGERPRINT,
                    fail_fast,
                    key=f"fhtstudy-{run}-{submitted}",
                    priority=-submitted,
                )
                out[future] = batch
                future.add_done_callback(fetch)
            if not out:
                return
            try:
                future, outcome = arrivals.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                pass
            else:
                batch = out.pop(future)
                future.release()
                _accept(plan, batch, _blocks(batch, outcome))
            tick()
    finally:
        if out and client.status == "running":
            client.cancel(list(out))


class _Opaque(list[Any]):
    """A list that dask pickles whole, and does not search for tasks."""


_LOST = (
    "the connection to the dask scheduler was lost. What was finished is kept: run the same "
    "command to go on."
)


def _thread_count(client: "Client") -> int:
    if client.status != "running":
        raise StudyError(_LOST)
    try:
        return max(1, sum(client.nthreads().values()))
    except OSError:
        raise StudyError(_LOST) from None


def _blocks(batch: list[Job], outcome: Any) -> list[Block]:
    from distributed import CancelledError, KilledWorker

    if isinstance(outcome, KilledWorker):
        reason = "every worker that ran this batch died: give the workers more memory or time"
        return [failure(job.work, reason) for job in batch]
    if isinstance(outcome, StudyError):
        raise outcome
    if isinstance(outcome, CancelledError | OSError):
        raise StudyError(_LOST)
    if isinstance(outcome, BaseException):
        raise StudyError(f"a worker cannot run fhtstudy ({outcome!r}): is it installed there?")
    return list(outcome)
