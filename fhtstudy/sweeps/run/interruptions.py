"""Ctrl-C, SIGTERM, a hang-up and the warnings of batch systems, as one exception.

An exception at an arbitrary line can leave a result half taken in, a job not cancelled, or dask
in disorder. So a run defers signals, except in a solve, and asks for them between its steps.
"""

import math
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# For this long after a signal, further ones are ignored, so that saving can finish.
_GRACE_SECONDS = 15
# Under nohup a hang-up is ignored, and so these are left alone if the caller ignores them.
_OPTIONAL_SIGNALS = ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")

_received: list[int] = []
_is_deferred = False


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def raise_if_interrupted() -> None:
    """For a signal that was deferred, or whose exception was lost in a library or a finaliser."""
    if _received:
        raise Interrupted(_received[0])


@contextmanager
def signals(*, deferred: bool) -> Iterator[None]:
    """Whether a signal in here waits for `raise_if_interrupted`, or raises at once."""
    global _is_deferred
    before, _is_deferred = _is_deferred, deferred
    try:
        if not deferred:
            raise_if_interrupted()
        yield
    finally:
        _is_deferred = before


@contextmanager
def interruptible() -> Iterator[list[int]]:
    """Gives the list of the signals that arrive, which is emptied at the end."""
    last, report_unraisable = -math.inf, sys.unraisablehook

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal last
        _received.append(number)
        if time.monotonic() - last > _GRACE_SECONDS:
            last = time.monotonic()
            # A repeat is the way out of a step that hangs.
            if not _is_deferred or len(_received) > 1:
                raise Interrupted(number)

    def unraisable(details: "sys.UnraisableHookArgs") -> None:
        if not isinstance(details.exc_value, Interrupted):
            report_unraisable(details)

    numbers = [signal.SIGINT, signal.SIGTERM]
    for name in _OPTIONAL_SIGNALS:
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            numbers.append(getattr(signal, name))
    before = {number: signal.signal(number, stop) for number in numbers}
    sys.unraisablehook = unraisable
    try:
        yield _received
    finally:
        sys.unraisablehook = report_unraisable
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, handler)


def came_from_signal(error: BaseException) -> bool:
    """Whether a signal handler raised this, as a caller's alarm or a batch system's notice may."""
    handlers = {getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()}
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))
