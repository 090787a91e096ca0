"""Telling a solver's own error from one that a signal raised inside it."""

import signal
import traceback


def came_from_signal(error: BaseException) -> bool:
    """Whether a signal handler raised this, as a caller's alarm or a batch system's notice may."""
    handlers = {getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()}
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))
