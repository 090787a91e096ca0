"""dask workers on this machine."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fhtstudy.clusters.base import Cluster, Workers
from fhtstudy.clusters.connection import close_quietly, connected
from fhtstudy.clusters.dask_settings import LOOPBACK_HTTP, dask_settings
from fhtstudy.clusters.worker_setup import deaf_to_interrupts
from fhtstudy.model import checks
from fhtstudy.model.errors import StudyError

# In seconds; imports from a busy network file system can take minutes.
_LONGEST_START = 300


@dataclass(frozen=True)
class Local(Cluster):
    workers: int | None = None
    min_seconds: float = 1.0

    def __post_init__(self) -> None:
        if self.workers is not None:
            checks.integer("workers", self.workers, 1)
        checks.number("min_seconds", self.min_seconds, checks.NON_NEGATIVE)

    @property
    def worker_count(self) -> int:
        if self.workers is not None:
            return int(self.workers)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        # A batch job may see every core of its node, but has been given only some.
        given = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
        return min(cores or 1, int(given)) if given.isdigit() else cores or 1

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        count = self.worker_count
        if self.workers is None and self.min_seconds:
            count = min(count, 1 + int(seconds / self.min_seconds))
        if seconds < self.min_seconds or (count == 1 and self.workers is None):
            yield Workers()
            return
        from distributed import LocalCluster

        with dask_settings(), ExitStack() as running:
            with deaf_to_interrupts():
                cluster = LocalCluster(
                    n_workers=0,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=LOOPBACK_HTTP,
                    worker_dashboard_address=LOOPBACK_HTTP,
                    scheduler_kwargs={"dashboard": False},
                    # An equal share would kill a worker for a large point while memory is free.
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    preload=["fhtstudy.clusters.worker_setup"],
                )
                running.callback(close_quietly, cluster)
            client = running.enter_context(connected(cluster))
            # This returns at once, so the workers start while the driver goes on.
            cluster.scale(count)
            staffed = time.monotonic()

            def tend(finished: int) -> None:
                nonlocal staffed
                if cluster.scheduler.workers:
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _LONGEST_START:
                    raise StudyError("the local dask workers do not start: try cluster=serial.")

            noun = "worker" if count == 1 else "workers"
            yield Workers(client, f"on {count} local dask {noun}", tend)
