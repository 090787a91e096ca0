"""A real Slurm of one node, on loopback, with every file in a temporary folder."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.commands import wait_until

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=10
MaxArraySize=12
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES State=UP
"""
SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])


def _obstacle(host):
    for name in ("slurmctld", "slurmd", "sbatch", "munged", "mungekey"):
        if not shutil.which(name, path=SEARCH_PATH):
            return f"Slurm is not installed: there is no {name}"
    try:
        # The daemons bind to whatever the host name resolves to.
        if ipaddress.ip_address(socket.gethostbyname(host)).is_loopback:
            return None
    except OSError:
        pass
    return f"Slurm would not listen on loopback, as the host name {host} resolves elsewhere"


def _free_ports():
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        return one.getsockname()[1], two.getsockname()[1]


def _ask(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


@pytest.fixture(scope="session")
def slurm():
    """Gives a function that runs a Slurm command and returns its output."""
    host, user = socket.gethostname().split(".")[0], getpass.getuser()
    if obstacle := _obstacle(host):
        (pytest.fail if os.environ.get("FHTSTUDY_REQUIRE_SLURM") else pytest.skip)(obstacle)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        text = CONFIG.format(host=host, user=user, folder=folder, ports=_free_ports())
        (folder / "slurm.conf").write_text(text)
        environment = stack.enter_context(pytest.MonkeyPatch.context())
        environment.setenv("SLURM_CONF", str(folder / "slurm.conf"))

        def start(name, *arguments):
            command = [shutil.which(name, path=SEARCH_PATH), *arguments]
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)
            return process

        start("mungekey", "-c", "-k", folder / "munge.key").wait()
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.sock", *files)
        wait_until((folder / "munge.sock").exists)
        start("slurmctld", "-D", "-c")
        start("slurmd", "-D")
        wait_until(lambda: _ask("sinfo", "--noheader", "--format=%t") == "idle")
        yield _ask
        _ask("scancel", f"--user={user}")
        wait_until(lambda: not _ask("squeue", "--noheader"))


@pytest.fixture
def wrap(here, monkeypatch):
    """Gives a function that puts a site's own script before a command, which is "$real" in it."""
    (here / "bin").mkdir()
    monkeypatch.setenv("PATH", str(here / "bin"), prepend=os.pathsep)

    def write(name, script):
        real = shutil.which(name, path=SEARCH_PATH)
        (here / "bin" / name).write_text(f"#!/bin/sh\nreal={real}\n{script}\n")
        (here / "bin" / name).chmod(0o755)

    return write


@pytest.fixture
def pbs(slurm, wrap):
    """PBS's three commands, as a front to the real Slurm."""
    wrap("qsub", """sed '/^#PBS/d; s/PBS_JOBID/SLURM_JOB_ID/' "$1" | sbatch --parsable""")
    wrap("qstat", "squeue --noheader --format='%i.server me queue R 00:00'")
    wrap("qdel", 'scancel "$@"')


@pytest.fixture
def partition(slurm):
    """Makes the partition `trial`, and gives a function that changes its settings."""
    slurm("scontrol", "create", "PartitionName=trial", "Nodes=ALL")
    yield lambda *settings: slurm("scontrol", "update", "PartitionName=trial", *settings)
    slurm("scancel", "--partition=trial")
    wait_until(lambda: not slurm("squeue", "--noheader", "--partition=trial"))
    slurm("scontrol", "delete", "PartitionName=trial")
