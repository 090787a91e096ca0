"""Every signal on every choice of cluster: one exit code, and all finished work saved."""

import os
import signal
import threading
import time
import weakref
from itertools import count

import pytest
from distributed import Client

import fhtstudy as fht
from fhtstudy.clusters.batch_systems import SLURM
from fhtstudy.sweeps import tasks
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.store import Store
from tests.commands import shards, wait_until

# Small points, of which a test waits only for the first. No machine is done by then.
STUDY = ("method=fd", "method.fd.points=20000", "grid.s=lin:0.4:0.9:3000", "hydra.run.dir=run")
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


def assert_all_is_saved(cli, outcome):
    saved = fht.open_results("run")
    finished = int(saved.mean_mfht.notnull().sum())
    assert 0 < finished == outcome.tally[0] == 3000 - (saved.status == 4).sum() < 3000
    assert f" {finished:,} cached" in cli(*STUDY, "dry_run=true").out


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
    assert_all_is_saved(cli, outcome)
    assert not [*here.rglob("*.pem"), *here.rglob("cancel.sh")]


@pytest.mark.parametrize("error", [SystemExit(0), ImportError()], ids=repr)
def test_a_signal_that_a_library_turns_into_another_error(cli, monkeypatch, error):
    def make_solver(*arguments):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise error from None

    monkeypatch.setattr(tasks, "make_solver", make_solver)
    assert cli("method=fd", "grid.s=0.3", "hydra.run.dir=run", code=143).err == "Stopped.\n"
    assert (fht.open_results("run").status == 4).all()


def terminate():
    os.kill(os.getpid(), signal.SIGTERM)


def after_call(monkeypatch, owner, name, number, action):
    function, calls = getattr(owner, name), count(1)

    def watched(*arguments):
        returned = function(*arguments)
        if next(calls) == number:
            action()
        return returned

    monkeypatch.setattr(owner, name, watched)


@pytest.mark.parametrize("cluster", ["serial", "existing"], indirect=True)
@pytest.mark.parametrize(("owner", "name"), [(Cache, "add"), (Store, "put_points")])
def test_a_signal_while_a_result_is_taken_in(cli, monkeypatch, cluster, owner, name):
    after_call(monkeypatch, owner, name, 2, terminate)
    assert_all_is_saved(cli, cli(*STUDY, *cluster, code=143))


@pytest.mark.parametrize("cluster", ["existing"], indirect=True)
def test_a_signal_while_dask_has_yet_to_begin_a_call(cli, monkeypatch, cluster):
    nthreads = Client.nthreads

    def hold_the_loop():
        time.sleep(0.2)
        terminate()
        time.sleep(0.2)

    def held_up(client, **options):
        if shards():
            client.loop.add_callback(hold_the_loop)
        return nthreads(client, **options)

    monkeypatch.setattr(Client, "nthreads", held_up)
    assert_all_is_saved(cli, cli(*STUDY, *cluster, code=143))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_signal_in_a_finaliser_stops_the_run_quietly(cli, monkeypatch):
    def once_some_are_saved(*arguments):
        if shards():
            weakref.finalize(set(), terminate)
        return make_solver(*arguments)

    make_solver = tasks.make_solver
    monkeypatch.setattr(tasks, "make_solver", once_some_are_saved)
    outcome = cli(*STUDY, "cluster=serial", code=143)
    assert outcome.err == "Stopped.\n"
    assert_all_is_saved(cli, outcome)


def test_a_signal_does_not_wait_for_the_solve_to_end(cli, monkeypatch):
    went_on = []
    after_call(monkeypatch, tasks, "make_solver", 1, lambda: went_on.append(terminate()))
    assert cli(*STUDY, "cluster=serial", code=143).tally == (0, 0)
    assert not went_on


@pytest.mark.parametrize("cluster", ["slurm"], indirect=True)
def test_a_signal_at_the_end_of_the_work_still_cancels_the_jobs(cli, monkeypatch, here, cluster):
    cancel, cancelled = type(SLURM).cancel, []

    def signalled(system, jobs):
        terminate()
        cancel(system, jobs)
        cancelled.extend(jobs)

    monkeypatch.setattr(type(SLURM), "cancel", signalled)
    assert cli("method=fd", "grid.s=0.5", *cluster, code=143).tally == (1, 0)
    assert cancelled
    assert not [*here.rglob("*.pem"), *here.rglob("cancel.sh")]
