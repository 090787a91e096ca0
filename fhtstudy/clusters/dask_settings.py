"""Where the schedulers and workers that we start differ from dask's defaults."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

# dask serves HTTP whatever it is told, and by default on every interface.
LOOPBACK_HTTP = "127.0.0.1:0"
# dask samples stacks and checks its event loop many times a second, and each time takes the
# interpreter from the solver.
QUIET_MONITORS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.tick.interval": "500ms",
}
_OF_THE_DRIVER = {
    # Wall times and cancellations must not be blamed on the batch that was running.
    "distributed.scheduler.allowed-failures": 5,
    # A layout of a million targets takes 55 MB, and dask's advice is of no use to its owner.
    "distributed.admin.large-graph-warning-threshold": "2GB",
}


@contextmanager
def dask_settings() -> Iterator[None]:
    """dask logs nothing: a lost worker is routine here, and the run reports what matters."""
    import dask.config
    import distributed

    from fhtstudy.clusters.tls import keep_errors_apart

    keep_errors_apart()
    logger = logging.getLogger(distributed.__name__)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with dask.config.set(_OF_THE_DRIVER | QUIET_MONITORS):
            yield
    finally:
        logger.setLevel(level)
