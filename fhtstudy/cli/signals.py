"""Ctrl-C, SIGTERM and a hang-up, as one exception."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# For this long after a signal, further ones are ignored, so that saving can finish.
_GRACE_SECONDS = 15


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


_received: list[int] = []


def raise_if_interrupted() -> None:
    """The exception can be lost, if it comes during an import or a finaliser."""
    if _received:
        raise Interrupted(_received[0])


@contextmanager
def interruptible() -> Iterator[None]:
    last = -math.inf

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal last
        if time.monotonic() - last > _GRACE_SECONDS:
            last = time.monotonic()
            _received.append(number)
            raise Interrupted(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, a hang-up is to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, handler)
