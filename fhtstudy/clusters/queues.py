"""dask workers as the jobs of Slurm or PBS."""

import importlib.util
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fhtstudy.clusters.base import INSTALL_EXTRA, Workers
from fhtstudy.clusters.batch_systems import PBS, SLURM
from fhtstudy.clusters.connection import connected
from fhtstudy.clusters.dask_settings import dask_settings
from fhtstudy.clusters.keeper import Keeper
from fhtstudy.clusters.leftovers import WORKERS
from fhtstudy.clusters.queue_settings import QueueSettings
from fhtstudy.model.errors import InputError


class Queue(QueueSettings):
    def check_machine(self) -> None:
        name, command = self.system.name, self.system.submit_command
        modules = ["dask_jobqueue", "cryptography"] if self.tls else ["dask_jobqueue"]
        for module in modules:
            if importlib.util.find_spec(module) is None:
                raise InputError(f"cluster={name} needs {module}: {INSTALL_EXTRA}.")
        if shutil.which(command) is None:
            raise InputError(
                f"cluster={name} needs the command {command}, which is not on the PATH: run this "
                "on the cluster's login node, or use cluster=local."
            )

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        from fhtstudy.clusters.jobqueue import JOB_SCRIPT, count_workers, job_cluster

        folder = directory.absolute() / WORKERS
        with (
            dask_settings(),
            job_cluster(self, folder) as cluster,
            connected(cluster) as client,
            Keeper(self, folder / JOB_SCRIPT, lambda: count_workers(cluster)) as keeper,
        ):
            yield Workers(client, f"on dask workers in {self.system.name} jobs", keeper.tend)


class Slurm(Queue):
    system = SLURM


class Pbs(Queue):
    system = PBS
