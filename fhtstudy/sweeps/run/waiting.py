"""Saying what a run is waiting for, without filling its log."""

import sys
import time

_REPEAT_SECONDS = 600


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
