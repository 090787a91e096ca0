"""Every signal on every choice of cluster: one exit code, and all finished work saved."""

import os
import signal
import threading

import pytest

import fhtstudy as fht
from tests.commands import shards, wait_until

# Small points, of which a test waits only for the first.
STUDY = ("method=fd", "method.fd.points=20000", "grid.s=lin:0.4:0.9:300", "hydra.run.dir=run")
QUEUE = ("cluster.host=127.0.0.1", "cluster.workers=1")
SIGNALS = [signal.Signals[f"SIG{name}"] for name in ("INT", "TERM", "HUP", "USR1", "USR2", "XCPU")]
pytestmark = [pytest.mark.xdist_group("slurm"), pytest.mark.slow]


@pytest.fixture(params=["serial", "local", "existing", "slurm", "pbs"])
def cluster(request):
    kind = request.param
    options = ["cluster.workers=1"] if kind == "local" else []
    if kind == "existing":
        options = [f"cluster.address={request.getfixturevalue('client').scheduler.address}"]
    if kind in ("slurm", "pbs"):
        request.getfixturevalue(kind)
        options = QUEUE
    yield f"cluster={kind}", *options
    if kind in ("slurm", "pbs"):
        wait_until(lambda: not request.getfixturevalue("slurm")("squeue", "--noheader"))


@pytest.mark.parametrize("number", SIGNALS, ids=lambda number: number.name)
def test_a_signal_saves_what_is_finished(spawn, cli, here, cluster, number):
    if number == signal.SIGINT:
        # A new process, since importing dask-jobqueue sets a handler for this one.
        command = spawn(*STUDY, *cluster)
        command.when(shards)
        os.killpg(command.process.pid, number)
        outcome = command.finish(128 + number)
    else:
        handler = signal.signal(number, lambda *_: None)
        sender = threading.Thread(
            target=lambda: wait_until(shards) and os.kill(os.getpid(), number)
        )
        sender.start()
        try:
            outcome = cli(*STUDY, *cluster, code=128 + number)
        finally:
            sender.join()
            signal.signal(number, handler)
    assert outcome.err.splitlines()[-1] == "Stopped."
    saved = fht.open_results("run")
    finished = int(saved.mean_mfht.notnull().sum())
    assert 0 < finished == outcome.tally[0] == 300 - (saved.status == 4).sum() < 300
    assert f" {finished:,} cached" in cli(*STUDY, "dry_run=true").out
    assert not [*here.rglob("*.pem"), *here.rglob("cancel.sh")]


@pytest.mark.parametrize("error", [SystemExit(0), ImportError()], ids=repr)
def test_a_signal_that_a_library_turns_into_another_error(cli, monkeypatch, error):
    def start(*arguments):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise error from None

    monkeypatch.setattr("fhtstudy.clusters.local.Local.start", start)
    assert cli("grid.s=0.3", code=143).err == "Stopped.\n"
