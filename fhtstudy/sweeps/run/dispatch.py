"""Calls on dask workers that outlast a broken connection to the scheduler.

Calls that a break has lost are sent again. Only a scheduler that stays silent ends the run.
"""

import asyncio
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any
from uuid import uuid4

from distributed import Client, Future

from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.run.interruptions import raise_if_interrupted
from fhtstudy.sweeps.run.waiting import Waiting, call_within

_LOOK_SECONDS = 0.2
_MOST_BREAKS = 10


@dataclass
class _Call:
    label: Any
    arguments: tuple[Any, ...]
    priority: int
    breaks: int = 0


class Dispatcher:
    """Sends calls of one function to the workers, and hands back their outcomes as they come."""

    def __init__(self, client: Client, function: Callable[..., Any]) -> None:
        if client.scheduler is None:
            raise StudyError("the dask client is closed: connect a new one.")
        self.client, self.function, self.address = client, function, client.scheduler.address
        self.out: dict[Future, _Call] = {}
        self.arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        self.run, self.numbers = uuid4().hex, count()
        self.waiting = Waiting()
        self.threads, self.looked = 0, 0.0
        self._look()

    def submit(self, label: Any, *arguments: Any) -> None:
        self._send(_Call(label, arguments, priority=-next(self.numbers)))

    def receive(self) -> tuple[Any, Any] | None:
        """A call's label, with what it returned or raised. None if nothing comes soon."""
        if time.monotonic() - self.looked > _LOOK_SECONDS:
            self._look()
            self._resend_forgotten()
        try:
            future, outcome = self.arrivals.get(timeout=_LOOK_SECONDS)
        except queue.Empty:
            return None
        if future not in self.out:
            return None
        if isinstance(outcome, BaseException) and future.status != "error":
            self._recover(future, outcome)
            return None
        future.release()
        return self.out.pop(future).label, outcome

    def cancel(self) -> None:
        # A scheduler that cannot be told drops the calls when it misses their client.
        with suppress(Exception):
            if self.out and self.client.status == "running":
                self.client.cancel(list(self.out))

    def _send(self, call: _Call) -> None:
        key = f"fhtstudy-{self.run}-{next(self.numbers)}"
        try:
            future = self.client.submit(
                self.function, *call.arguments, key=key, priority=call.priority
            )
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError):
                raise
            self._note_break(call, error)
            self._send(call)
            return
        self.out[future] = call
        assert self.client.loop is not None
        self.client.loop.add_callback(self._fetch, future)

    async def _fetch(self, future: Future) -> None:
        # On the client's event loop: if the worker is lost now, this waits for another.
        try:
            outcome = await future
        except (Exception, asyncio.CancelledError) as error:
            outcome = error
        self.arrivals.put((future, outcome))

    def _recover(self, future: Future, error: BaseException) -> None:
        self._note_break(self.out[future], error)
        self._send(self.out.pop(future))

    def _resend_forgotten(self) -> None:
        """A client that reconnects can drop a future made at that moment, and never end it."""
        for future in list(self.out):
            if future.status == "pending" and future.key not in self.client.futures:
                self._recover(future, ConnectionError("the client reconnected"))

    def _note_break(self, call: _Call, error: BaseException) -> None:
        """Returns once the scheduler answers again."""
        self._look()
        call.breaks += 1
        if call.breaks > _MOST_BREAKS:
            raise StudyError(
                f"the connection to the dask scheduler at {self.address} broke {call.breaks} "
                f"times over one batch ({error!r}): check the network, and the scheduler's log."
            )

    def _look(self) -> None:
        self.threads, self.looked = self._count_threads(), time.monotonic()
        awaited = f"workers: the dask scheduler at {self.address} has none yet"
        self.waiting.report(None if self.threads else awaited)

    def _count_threads(self) -> int:
        patience = self.client._timeout
        deadline = time.monotonic() + patience
        ask = partial(self.client.nthreads, callback_timeout=patience / 2)
        for attempt in count():
            raise_if_interrupted()
            # A process that was suspended finds its deadline past, and must still try again.
            if self.client.status == "closed" or (attempt > 1 and time.monotonic() > deadline):
                break
            # A client that closes under a call fails in many ways.
            with suppress(Exception):
                if self.client.status == "running":
                    return sum(call_within(patience, ask).values())
            time.sleep(0.05)
        raise StudyError(
            f"the connection to the dask scheduler at {self.address} was lost, and did not come "
            f"back within {patience:g} s: check that the scheduler is running."
        )
