"""What a dask worker's process needs beyond dask's defaults."""

import atexit
import ctypes
import gc
import os
import platform
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing import resource_tracker
from typing import Any

# dask samples stacks and checks its event loop many times a second, and each time takes the
# interpreter from the solver.
QUIET_MONITORS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.tick.interval": "500ms",
}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """Threads that start in here block Ctrl-C, and so do the workers that they spawn.

    A terminal sends it to every process, but it is the driver that winds the run up.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting this helper process would lift the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def dask_setup(worker: Any) -> None:
    """Preloaded by local workers."""
    spare_the_collector()


def spare_the_collector() -> None:
    """Searching the libraries' objects for cycles is a fifth of starting and of ending."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


@cache
def keep_freed_memory() -> None:
    """dask has glibc return each freed array to the system, which nearly halves the speed of mc.

    These are the thresholds that glibc rises to when it is left alone.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
