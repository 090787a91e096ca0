"""What a dask worker's process needs beyond dask's defaults."""

import ctypes
import os
import platform
import signal
from functools import cache
from typing import Any

from fhtstudy.sweeps.work import Block, Work, run_batch

# dask samples stacks and checks its event loop many times a second, and each time takes the
# interpreter from the solver.
QUIET_MONITORS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.tick.interval": "500ms",
}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def dask_setup(worker: Any) -> None:
    """Preloaded by local workers: Ctrl-C reaches them too, but the driver winds the run up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@cache
def _keep_freed_memory() -> None:
    """dask has glibc return each freed array to the system, which halves the speed of mc and fd.

    These are the thresholds that glibc rises to when it is left alone.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def run_on_worker(batch: list[Work], fingerprint: str, fail_fast: bool) -> list[Block]:
    _keep_freed_memory()
    return run_batch(batch, fingerprint, fail_fast)
