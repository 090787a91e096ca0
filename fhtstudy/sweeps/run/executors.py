"""Where batches run: here, or on the workers of a dask client."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.fingerprint import FINGERPRINT
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.run.interruptions import raise_if_interrupted, signals
from fhtstudy.sweeps.tasks import Block, PointsTask, Task, run_batch

if TYPE_CHECKING:
    from distributed import Client

_SERIAL_BATCH_SECONDS = 0.2
# To finish a point with more trials than this is quicker here than sending them to a worker.
_MOST_BYTES_SENT = 8e6
_KILLED = "every worker that ran this batch died: give the workers more memory or time"


def _accept(plan: Plan, batch: list[Task], blocks: list[Block]) -> None:
    # With fail_fast, the blocks end at the first failure.
    for task, block in zip(batch, blocks, strict=False):
        plan.accept(task, block)


def _run_and_accept(plan: Plan, batch: list[Task], fail_fast: bool) -> None:
    with signals(deferred=False):
        blocks = run_batch(batch, FINGERPRINT, fail_fast)
    # A library can turn a signal into an error of its own, for which no point is to blame.
    raise_if_interrupted()
    _accept(plan, batch, blocks)


def run_here(plan: Plan, fail_fast: bool, tick: Callable[[], None]) -> None:
    while not (fail_fast and plan.has_failure) and (
        batch := plan.next_batch(_SERIAL_BATCH_SECONDS)
    ):
        _run_and_accept(plan, batch, fail_fast)
        tick()


def batch_seconds(seconds_left: float, threads: int) -> float:
    """Long enough for the scheduler to keep up, and shorter towards the end so that all finish."""
    return min(max(seconds_left / (8 * threads), 0.05), max(1.0, 0.02 * threads))


def run_on_workers(plan: Plan, fail_fast: bool, tick: Callable[[], None], client: "Client") -> None:
    """Two batches a thread are out at a time, so the scheduler's graph stays small."""
    from distributed import KilledWorker

    from fhtstudy.sweeps.run.dispatch import Dispatcher

    dispatcher = Dispatcher(client, run_batch)
    # dask blames every batch that a dying worker held, so their tasks get another try, each alone.
    suspects: list[Task] = []

    def submit(batch: list[Task], alone: bool) -> None:
        if sum(map(_carried_bytes, batch)) > _MOST_BYTES_SENT:
            _run_and_accept(plan, batch, fail_fast)
        else:
            dispatcher.submit((batch, alone), _Opaque(batch), FINGERPRINT, fail_fast)

    try:
        while not (fail_fast and plan.has_failure):
            threads = max(1, dispatcher.threads)
            seconds = batch_seconds(plan.seconds_left, threads)
            while len(dispatcher.out) < 2 * threads and (batch := plan.next_batch(seconds)):
                submit(batch, alone=False)
            if not dispatcher.out:
                if not suspects:
                    return
                submit([suspects.pop(0)], alone=True)
            if arrival := dispatcher.receive():
                (batch, alone), outcome = arrival
                if not isinstance(outcome, KilledWorker):
                    _accept(plan, batch, _blocks(outcome))
                elif alone:
                    _accept(plan, batch, [batch[0].failure(_KILLED)])
                else:
                    suspects += batch
            tick()
    finally:
        dispatcher.cancel()


def _carried_bytes(task: Task) -> int:
    return sum(row.nbytes for row in task.trials) if isinstance(task, PointsTask) else 0


class _Opaque(list[Any]):
    """A list that dask pickles whole, and does not search for tasks."""


def _blocks(outcome: Any) -> list[Block]:
    if isinstance(outcome, StudyError):
        raise outcome
    if isinstance(outcome, BaseException):
        raise StudyError(f"a worker cannot run fhtstudy ({outcome!r}): is it installed there?")
    return list(outcome)
