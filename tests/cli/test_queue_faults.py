"""Workers as jobs, on the bad days of a real Slurm."""

import os
import re
import signal
import socket
import ssl
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import fhtstudy as fht
from fhtstudy.clusters.queues import Slurm
from tests.cases import SINGLE, quiet_sweep
from tests.commands import assert_same_numbers, shards, wait_until

SLURM = (
    *("cluster=slurm", "cluster.host=127.0.0.1", "cluster.poll_seconds=0.5"),
    *("cluster.workers=1", "cluster.queue=trial", "hydra.run.dir=run"),
)
pytestmark = pytest.mark.xdist_group("slurm")


def said(command, words):
    return lambda: words in command.logs[1].read_text()


def test_a_wall_time_above_the_limit_ends_the_run(slurm, partition, cli):
    partition("MaxTime=1")
    message = cli(*SLURM, "grid.s=0.3", "cluster.walltime=02:00", code=1).err
    assert "cluster.walltime=02:00 is read as 2 minutes" in message
    assert re.search(r"\(Partition(Config|TimeLimit)\) for good: \w+ cluster.walltime", message)
    assert not slurm("squeue", "--noheader")


@pytest.mark.slow
def test_pending_jobs_and_passing_refusals_are_announced_and_outlasted(slurm, partition, spawn):
    partition("State=DOWN")
    command = spawn(*SLURM, "grid.s=0.3")
    command.when(said(command, "the workers' jobs, which are pending (PartitionDown)"))
    partition("State=INACTIVE")
    slurm("scancel", "--partition=trial")
    command.when(said(command, "sbatch to accept a job again: sbatch: error:"))
    partition("State=UP")
    assert_same_numbers(command.finish().dataset, fht.sweep(SINGLE, 0.3))


@pytest.mark.slow
@pytest.mark.parametrize("hidden_by", ["variables", "wrapper"])
def test_a_job_that_squeue_hides_is_left_to_work(slurm, partition, spawn, here, wrap, hidden_by):
    environment = os.environ | {"SQUEUE_PARTITION": "debug", "SCANCEL_PARTITION": "debug"}
    if hidden_by == "wrapper":
        # As a site's own squeue might, from the moment that the job has done some work.
        hide = "find outputs -name '*.shard' | grep -q . && touch hid && exit"
        wrap("squeue", f'{hide}\n$real "$@"')
    study = "method=mc", "method.mc.dt=5e-5", "grid.s=lin:0.4:0.9:6", "grid.eps=0.02"
    spawn(*SLURM, *study, env=environment).finish()
    assert (here / "hid").exists() == (hidden_by == "wrapper")
    assert len(list(here.glob("run/workers/*.log"))) == 1
    wait_until(lambda: not slurm("squeue", "--noheader"))


def submitted(slurm, form="%i"):
    return slurm("squeue", "--noheader", f"--format={form}").split()


@pytest.mark.slow
def test_a_hidden_pending_job_is_sent_again_only_once_it_has_ended(slurm, partition, spawn, wrap):
    partition("State=DOWN")
    wrap("squeue", 'case "$*" in *--user*) ;; *) $real "$@";; esac')
    wrap("sbatch", 'echo 2026 budget warning; echo sent >>sent; $real "$@"; echo 7')
    command = spawn(*SLURM, "grid.s=0.3")
    command.when(said(command, "which the queue does not list"))
    (first,) = submitted(slurm)
    assert said(command, f"the workers' jobs {first}, which")()
    assert Path("sent").read_text() == "sent\n"
    slurm("scancel", first)
    command.when(lambda: set(submitted(slurm)) - {first})
    partition("State=UP")
    assert_same_numbers(command.finish().dataset, fht.sweep(SINGLE, 0.3))
    assert Path("sent").read_text() == "sent\n" * 2


@pytest.mark.slow
def test_a_worker_that_a_job_has_lost_is_replaced(slurm, here, capfd):
    cluster = Slurm(workers=2, cores=2, host="127.0.0.1", poll_seconds=0.5)
    with cluster.start(1, here) as workers:
        client = workers.client
        wait_until(lambda: len(client.nthreads()) == 2)
        (job,) = submitted(slurm)
        for nanny in (False, True):
            sockets = client.run(lambda: ssl.SSLContext.sslsocket_class.__module__, nanny=nanny)
            assert set(sockets.values()) == {"fhtstudy.clusters.tls"}
        client.sync(client.cluster.scheduler.remove_worker, min(client.nthreads()), stimulus_id="")
        wait_until(lambda: len(client.nthreads()) == 3)
        assert len(submitted(slurm)) == 2
    assert capfd.readouterr().err.count(f"job {job} has lost 1 of its 2 workers") == 1
    wait_until(lambda: not submitted(slurm))


def test_directives_and_keys_win_over_our_header_and_the_environment(
    slurm, partition, here, monkeypatch
):
    partition("State=DOWN")
    given = {"PARTITION": "debug", "TIMELIMIT": "9", "MEM_PER_NODE": "77", "WCKEY": "kept"}
    for with_variables in (False, True):
        for name in given if with_variables else ():
            monkeypatch.setenv(f"SBATCH_{name}", given[name])
        directives = ("--mem-per-cpu=1G", '--comment="a #b"  # c')
        cluster = Slurm(workers=1, queue="trial", host="127.0.0.1", directives=directives)
        with cluster.start(1, here / "a b"):
            job = slurm("scontrol", "show", "job", *wait_until(lambda: submitted(slurm)))
        assert {"Partition=trial", "TimeLimit=01:00:00", "MinMemoryCPU=1G"} <= set(job.split())
        assert "Comment=a #b" in job
        assert f"StdOut={here}/a b/workers/" in job
    assert slurm("squeue", "--noheader", "--states=all", "--format=%w").count("kept") == 1
    assert re.findall(r"--memory-limit (\S+)", (here / "a b/workers/job.sh").read_text())[-1] == "0"


@pytest.mark.slow
@pytest.mark.parametrize("again", [("grid.s=0.3",), ("-m", "grid.s=0.3", "hydra.sweep.dir=run")])
def test_the_next_run_clears_up_after_a_killed_one(slurm, partition, spawn, cli, here, again):
    partition("State=DOWN")
    command = spawn(*SLURM, "grid.s=0.3", "cluster.workers=2")
    command.when(said(command, "pending"))
    command.process.kill()
    command.finish(-signal.SIGKILL)
    assert list(here.rglob("*.pem"))
    advice = re.search("`(scancel .*)`", cli(*again, "hydra.run.dir=run").err)[1].split()
    assert sorted(advice[1:]) == sorted(submitted(slurm))
    assert len(advice) == 3
    assert not list(here.rglob("*.pem"))
    assert not cli(*again, "hydra.run.dir=run", "overwrite=true").err


@pytest.mark.slow
def test_every_tls_connection_of_the_scheduler_breaks_in_mid_study(slurm, partition, cli):
    broken = []

    def break_connections():
        wait_until(shards)
        port = int(re.search(r"tls://127.0.0.1:(\d+)", Path("run/workers/job.sh").read_text())[1])
        # The scheduler runs in this process, so these are its ends of all its connections.
        for _ in range(2):
            for link in psutil.Process().net_connections():
                if link.laddr.port == port and link.status == "ESTABLISHED":
                    with suppress(OSError), socket.socket(fileno=os.dup(link.fd)) as end:
                        end.shutdown(socket.SHUT_RDWR)
                        broken.append(link)
            time.sleep(0.5)

    threading.Thread(target=break_connections, daemon=True).start()
    result = cli(*SLURM, "method=mc", "grid.s=[0.4,0.7]").dataset
    assert len(broken) >= 4
    assert_same_numbers(result, quiet_sweep(SINGLE, [0.4, 0.7], method="mc"))
    wait_until(lambda: not slurm("squeue", "--noheader"))


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.0.0.1:8786", "::1"])
def test_a_loopback_host_with_an_interface_is_refused(cli, host):
    settings = "cluster=slurm", f"cluster.host='{host}'", "cluster.interface=lo", "dry_run=true"
    assert "cannot use cluster.interface=lo" in cli(*settings, code=2).err
