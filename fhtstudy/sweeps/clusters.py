"""The settings of each kind of cluster, and how it is started."""

import importlib.util
import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError, StudyError
from fhtstudy.sweeps.worker_setup import QUIET_MONITORS, deaf_to_ctrl_c

if TYPE_CHECKING:
    from distributed import Client

INSTALL_EXTRA = (
    "run `pip install '.[cluster]'` in a clone of fhtstudy, which adds fhtstudy[cluster]"
)
# dask serves HTTP whatever it is told, and by default on every interface.
LOOPBACK_HTTP = "127.0.0.1:0"
# In seconds; imports from a busy network file system can take minutes.
_LONGEST_START = 300


class Workers(NamedTuple):
    """With no client, the work runs in this process."""

    client: "Client | None" = None
    description: str = "in this process"
    # Called every so often, to replace lost workers.
    tend: Callable[[int], None] = lambda finished: None


@dataclass(frozen=True)
class Cluster:
    """Runs the work in this process. The fields of a subclass are its config keys."""

    def check_machine(self) -> None:
        """Refuse before any work if this machine cannot start such a cluster."""

    @property
    def worker_count(self) -> int | None:
        return 1

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        """Workers for about this much work. They may keep files in `directory`."""
        yield Workers()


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
        from distributed import Client, LocalCluster

        with quiet_dask(), ExitStack() as running:
            with deaf_to_ctrl_c():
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
                    preload=["fhtstudy.sweeps.worker_setup"],
                )
                running.enter_context(cluster)
            client = running.enter_context(Client(cluster, set_as_default=False))
            # This returns at once, so the workers start while the driver goes on.
            cluster.scale(count)
            staffed = time.monotonic()

            def tend(finished: int) -> None:
                nonlocal staffed
                if cluster.scheduler.workers:
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _LONGEST_START:
                    raise StudyError("the local dask workers do not start: try cluster=serial.")

            yield Workers(client, f"on {count} local dask worker{'s' * (count > 1)}", tend)


@dataclass(frozen=True)
class Existing(Cluster):
    address: str | None = None
    timeout: float = 30

    def __post_init__(self) -> None:
        checks.text("address", self.address, "a scheduler's address, such as tcp://HOST:PORT")
        checks.number("timeout", self.timeout, checks.POSITIVE)

    @property
    def worker_count(self) -> None:
        return None

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        from distributed import Client

        with quiet_dask():
            try:
                client = Client(self.address, timeout=self.timeout, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise StudyError(
                    f"no dask scheduler answers at cluster.address={self.address} ({error})."
                ) from None
            with client:
                yield Workers(client, f"on the dask workers of {self.address}")


@dataclass(frozen=True)
class Queue(Cluster):
    """Workers as jobs of a batch system."""

    kind: ClassVar[str]
    submit_command: ClassVar[str]

    workers: int = 4
    cores: int = 1
    memory: str = "2GB"
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    host: str | None = None
    tls: bool = True
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()
    poll_seconds: float = 15

    def __post_init__(self) -> None:
        for key in ("workers", "cores"):
            checks.integer(key, getattr(self, key), 1)
        checks.flag("tls", self.tls)
        checks.number("poll_seconds", self.poll_seconds, checks.POSITIVE)
        _match("memory", self.memory, r"\d+(\.\d+)? ?[kKMGT]i?B?", "an amount such as 2GB")
        _match("walltime", self.walltime, r"(\d+-)?\d+(:\d\d){1,2}", "'HH:MM:SS', quoted in YAML")
        for key in ("queue", "account", "interface", "host"):
            value = getattr(self, key)
            if value is not None:
                _match(key, str(value), r"[\w.,:@+/-]+", "a name of letters, digits and .,:@+/-_")
        for key in ("directives", "prologue"):
            lines = getattr(self, key)
            if not isinstance(lines, list | tuple):
                raise checks.refuse(key, lines, "a list of lines")
            for line in lines:
                _match(key, line, r"[^\r\n]+", "a list of single lines")

    @property
    def worker_count(self) -> int:
        return int(self.workers)

    def check_machine(self) -> None:
        for module in ("dask_jobqueue", *["cryptography"] * self.tls):
            if importlib.util.find_spec(module) is None:
                raise InputError(f"cluster={self.kind} needs {module}: {INSTALL_EXTRA}.")
        if shutil.which(self.submit_command) is None:
            raise InputError(
                f"cluster={self.kind} needs the command {self.submit_command}, which is not on "
                "the PATH: run this on the cluster's login node, or use cluster=local."
            )

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        from fhtstudy.sweeps.jobqueue import queued_workers

        with quiet_dask(), queued_workers(self, directory / "workers") as (client, tend):
            yield Workers(client, f"on dask workers in {self.kind} jobs", tend)


class Slurm(Queue):
    kind, submit_command = "slurm", "sbatch"


class Pbs(Queue):
    kind, submit_command = "pbs", "qsub"


def _match(key: str, value: Any, pattern: str, allowed: str) -> None:
    if not (isinstance(value, str) and re.fullmatch(pattern, value)):
        raise checks.refuse(key, value, allowed)


@contextmanager
def quiet_dask() -> Iterator[None]:
    """A lost worker is routine here, and the run reports what matters itself."""
    import dask.config
    import distributed

    logger = logging.getLogger(distributed.__name__)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        # Wall times and cancellations must not be blamed on the batch that was running.
        with dask.config.set({"distributed.scheduler.allowed-failures": 10, **QUIET_MONITORS}):
            yield
    finally:
        logger.setLevel(level)


CLUSTERS: dict[str, type[Cluster]] = {
    "local": Local,
    "serial": Cluster,
    "slurm": Slurm,
    "pbs": Pbs,
    "existing": Existing,
}


def make_cluster(given: Any) -> Cluster:
    if not isinstance(given, dict):
        raise checks.refuse("cluster", given, checks.one_of(given, CLUSTERS))
    cluster_class = CLUSTERS[checks.choice("cluster.kind", given.get("kind"), CLUSTERS)]
    checks.known_keys("cluster", given, ["kind", *(field.name for field in fields(cluster_class))])
    try:
        return cluster_class(**{key: value for key, value in given.items() if key != "kind"})
    except InputError as error:
        raise InputError(f"cluster.{error}") from None
