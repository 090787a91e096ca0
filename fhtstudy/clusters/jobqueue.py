"""A scheduler whose workers are batch jobs, and the script of those jobs."""

import logging
import re
import shlex
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask.config
from distributed import Security

from fhtstudy.clusters import tls
from fhtstudy.clusters.connection import close_quietly
from fhtstudy.clusters.dask_settings import LOOPBACK_HTTP, QUIET_MONITORS
from fhtstudy.clusters.leftovers import KEYS_PREFIX
from fhtstudy.clusters.queue_settings import QueueSettings
from fhtstudy.model.errors import InputError, StudyError
from fhtstudy.results.files import storing

# This import would make Ctrl-C exit with 0. Restoring our handler afterwards would leave a gap.
with patch("signal.signal"):
    import dask_jobqueue

JOB_SCRIPT = "job.sh"
_EXPORTS = [
    f"export DASK_{key.upper().replace('.', '__').replace('-', '_')}={value}"
    for key, value in QUIET_MONITORS.items()
]
_JOBS: dict[str, Any] = {"slurm": dask_jobqueue.slurm.SLURMJob, "pbs": dask_jobqueue.pbs.PBSJob}


def _log_directives(kind: str, directory: Path) -> list[str]:
    if re.search(r'["\\\r\n]', str(directory)):
        raise InputError(
            f"the path {str(directory)!r} cannot stand in a job script: choose a run directory "
            "with no double quote, backslash or line break."
        )
    if kind == "slurm":
        return [f'--output="{str(directory).replace("%", "%%")}/%j.log"']
    return ["-j oe", f'-o "{directory}/"']


@contextmanager
def _temporary_keys(directory: Path) -> Iterator[Security]:
    """In a folder that only this user can enter, and that the workers can see."""
    made = Security.temporary()
    with storing(directory):
        private = tempfile.TemporaryDirectory(prefix=KEYS_PREFIX, dir=directory)
    with private as folder:
        paths: dict[str, Any] = {}
        for name, text in (("cert", made.tls_worker_cert), ("key", made.tls_worker_key)):
            path = Path(folder, f"{name}.pem")
            with storing(path):
                path.touch(0o600)
                path.write_text(text)
            paths |= {f"tls_{role}_{name}": str(path) for role in ("client", "scheduler", "worker")}
        yield Security(require_encryption=True, tls_ca_file=paths["tls_worker_cert"], **paths)


def _preloads(option: str, role: str) -> list[str]:
    """Ours beside those in the user's dask config, which the option would otherwise replace."""
    own = dask.config.get(f"distributed.{role}.preload")
    modules = [own] if isinstance(own, str) else own
    return [f"{option} {shlex.quote(module)}" for module in (tls.__name__, *modules)]


def _start_scheduler(
    settings: QueueSettings, directives: list[str], security: Security | None
) -> Any:
    scheduler = {"dashboard_address": LOOPBACK_HTTP, "dashboard": False}
    worker_arguments = ["--dashboard-address", LOOPBACK_HTTP, "--no-dashboard"]
    if security:
        worker_arguments += _preloads("--preload", "worker") + _preloads("--preload-nanny", "nanny")
    replaced = [
        ours
        for ours, clash in settings.system.clashes.items()
        if any(re.search(clash, line) for line in settings.directives)
    ]
    if replaced:
        # dask would kill a worker at its share of cluster.memory, whatever the job was given.
        worker_arguments += ["--memory-limit", "0"]
    if settings.host:
        scheduler["host"] = settings.host
    if settings.loopback_host:
        # Workers would listen on the node's own address, though they reach only this one.
        worker_arguments += ["--host", settings.loopback_host]
    return dask_jobqueue.JobQueueCluster(
        job_cls=_JOBS[settings.system.name],
        job_name="fhtstudy",
        cores=int(settings.cores),
        processes=int(settings.cores),
        memory=settings.memory,
        walltime=settings.walltime,
        queue=settings.queue,
        account=settings.account,
        interface=settings.interface,
        python=shlex.quote(sys.executable),
        job_extra_directives=directives,
        job_directives_skip=replaced or None,
        job_script_prologue=[*_EXPORTS, *settings.prologue],
        worker_extra_args=worker_arguments,
        scheduler_options=scheduler,
        security=security,
        silence_logs=logging.CRITICAL,
    )


def _job_script(cluster: Any, settings: QueueSettings, security: Security | None) -> str:
    """One script for all jobs, whose workers are named after the job that they run in."""
    name = f'--name "job-${settings.system.job_variable}"'
    script = str(cluster.job_script()).replace("--name dummy-name", name)
    if security:
        # dask-jobqueue leaves these paths bare.
        for path in {security.get_tls_config_for_role("worker")[part] for part in ("cert", "key")}:
            script = script.replace(path, shlex.quote(path))
    return script


def count_workers(cluster: Any) -> Counter[str]:
    """The number of workers that each job has at the scheduler."""
    names = map(str, list(cluster.scheduler.aliases))
    return Counter(found[1] for name in names if (found := re.match(r"job-(\d+)", name)))


@contextmanager
def job_cluster(settings: QueueSettings, directory: Path) -> Iterator[Any]:
    """A scheduler with no jobs yet. `directory` gets the job script and the jobs' logs."""
    directory = directory.absolute()
    directives = [*_log_directives(settings.system.name, directory), *settings.directives]
    with storing(directory):
        directory.mkdir(parents=True, exist_ok=True)
    with _temporary_keys(directory) if settings.tls else nullcontext() as security:
        try:
            cluster = _start_scheduler(settings, directives, security)
        except (RuntimeError, OSError, ValueError) as error:
            raise StudyError(
                f"the dask scheduler cannot start: {error}. Check cluster.interface and "
                "cluster.host."
            ) from None
        try:
            with storing(directory):
                (directory / JOB_SCRIPT).write_text(_job_script(cluster, settings, security))
            yield cluster
        finally:
            close_quietly(cluster)
