"""Waiting, but not for ever, and saying what for without filling the log."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from fhtstudy.sweeps.run.interruptions import raise_if_interrupted

T = TypeVar("T")

_REPEAT_SECONDS = 600
_SIGNAL_LOOK_SECONDS = 0.5


def call_within(seconds: float, call: Callable[[], T]) -> T:
    """In a thread of its own, so that a signal can end the wait without breaking into the call."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    # Not an executor, whose thread would be waited for at exit.
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    deadline = time.monotonic() + seconds
    while True:
        thread.join(_SIGNAL_LOOK_SECONDS)
        if outcome.done():
            return outcome.result()
        raise_if_interrupted()
        if time.monotonic() > deadline:
            raise TimeoutError("it takes the connection, but stays silent")


def notice(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Waiting:
    """Keeps quiet about a short wait, and repeats itself only every ten minutes."""

    def __init__(self, quiet_seconds: float = 10) -> None:
        self.quiet_seconds = quiet_seconds
        self.began: float | None = None
        self.said: dict[str, float] = {}

    def report(self, awaited: str | None) -> None:
        """`awaited` completes "Waiting for", and is None while nothing holds the run up."""
        if awaited is None:
            self.began = None
            return
        now = time.monotonic()
        if self.began is None:
            self.began = now
        is_due = awaited not in self.said or now - self.said[awaited] > _REPEAT_SECONDS
        if is_due and now - self.began >= self.quiet_seconds:
            self.said[awaited] = now
            notice(f"Waiting for {awaited}.")
