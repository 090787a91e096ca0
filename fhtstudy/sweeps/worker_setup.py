"""Preloaded by each local worker."""

import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches the whole process group, but it is the driver that winds the run up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
