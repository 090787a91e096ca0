import os
import resource
import signal
from pathlib import Path

import pytest

import fhtstudy as fht
from tests.cases import SINGLE, quiet_sweep
from tests.commands import assert_same_numbers, edited_package, shards, wait_until

# Some seconds of work: quick points, and points that are shared out in parts.
STUDY = ("method=mc", "method.mc.dt=5e-5", "grid.s=lin:0.4:0.9:6", "grid.eps=[0.02,0.05]")
WORKERS = ("cluster.workers=2", "cluster.min_seconds=0")
RAISING = """
_mean = MatchedSolver.mean
MatchedSolver.mean = lambda self: 1 / 0 if self.s == 0.5 else _mean(self)
Asymptotic.means = lambda self, ensemble: 1 / 0
"""


@pytest.fixture(scope="module")
def uninterrupted():
    return quiet_sweep(SINGLE, "lin:0.4:0.9:6", [0.02, 0.05], "mc", dt=5e-5)


def finished_points():
    return [path for path in shards() if "-points-" in path.parent.name]


@pytest.mark.xdist_group("faults")
@pytest.mark.parametrize(
    ("number", "cluster"),
    [
        (signal.SIGINT, WORKERS),
        (signal.SIGTERM, WORKERS),
        (signal.SIGKILL, WORKERS),
        pytest.param(signal.SIGUSR2, WORKERS, marks=pytest.mark.slow),
        (signal.SIGINT, ("cluster=serial",)),
    ],
)
def test_a_stopped_run_leaves_no_process_and_resumes(spawn, cli, uninterrupted, number, cluster):
    command = spawn(*STUDY, *cluster, "hydra.run.dir=run")
    command.when(finished_points)
    # Ctrl-C and Slurm's notice go to the whole group, but `kill` goes to one process.
    send = os.killpg if number in (signal.SIGINT, signal.SIGUSR2) else os.kill
    send(command.process.pid, number)
    outcome = command.finish(-number if number == signal.SIGKILL else 128 + number)
    wait_until(lambda: not command.family())

    partial = fht.open_results("run")
    missing = partial.status == 4
    assert missing.any()
    assert (partial.mean_mfht.isnull() == missing).all()
    resumed = cli(*STUDY, "cluster=serial", "hydra.run.dir=run")
    assert resumed.tally[1] > 0
    assert_same_numbers(resumed.dataset, uninterrupted)
    if number != signal.SIGKILL:
        assert outcome.err == "Stopped.\n"
        assert resumed.tally == (missing.sum(), (~missing).sum())


@pytest.mark.slow
def test_the_trials_of_an_unfinished_point_are_kept(spawn, cli):
    study = "method=mc", "grid.s=0.3", "method.mc.trials=400", "cluster=serial"
    command = spawn(*study)
    command.when(shards)
    command.process.kill()
    command.finish(-signal.SIGKILL)

    def parts():
        paths = (path for path in shards() if "-trials-" in path.parent.name)
        return sum(path.read_bytes().split(b"\n")[0].count(b'[""]') for path in paths)

    kept, resumed = parts(), cli(*study).dataset
    total = parts()
    for shard in shards():
        shard.unlink()
    assert_same_numbers(resumed, cli(*study).dataset)
    assert 0 < kept < total == parts()


@pytest.mark.xdist_group("faults")
@pytest.mark.slow
def test_a_killed_worker_costs_nothing_but_time(spawn, uninterrupted):
    command = spawn(*STUDY, *WORKERS)
    command.when(shards)
    command.workers()[0].kill()
    assert_same_numbers(command.finish().dataset, uninterrupted)


def test_a_point_that_raises_fails_alone_and_is_not_cached(spawn, here):
    environment = edited_package(here / "edited", RAISING)
    study = "method=asymptotic", "grid.s=[0.3,0.5,0.7]"
    outcome = spawn(*study, *WORKERS, env=environment).finish(1)
    result = outcome.dataset.squeeze()
    assert result.status.values.tolist() == [0, 3, 0]
    assert result.reason[1] == "ZeroDivisionError: division by zero"
    assert "s=0.5; eps=0.05: ZeroDivisionError" in outcome.out

    again = spawn("-m", "method=asymptotic", "grid.s=0.5,0.7", env=environment).finish(1)
    assert again.tally == (0, 1)
    assert again.dataset.status.values.ravel().tolist() == [3, 0]


@pytest.mark.parametrize("grid", [("grid.s=[0.4,0.5,0.6]",), ("-m", "grid.s=0.4,0.5,0.6")])
def test_fail_fast_stops_at_the_failure(spawn, here, grid):
    environment = edited_package(here / "edited", RAISING)
    outcome = spawn(*grid, "method=asymptotic", "fail_fast=true", env=environment).finish(1)
    assert outcome.dataset.status.values.ravel().tolist() == [0, 3, 4]


@pytest.mark.parametrize("cached", [True, False])
def test_a_disk_that_takes_no_more_leaves_earlier_files_whole(spawn, cli, here, cached):
    path = cli("grid.s=0.3", "hydra.run.dir=run").path
    before = {file: file.read_bytes() for file in (path, *shards())}
    outcome = spawn(
        *("method=asymptotic", "grid.s=lin:0.1:0.9:9000", "hydra.run.dir=run", "overwrite=true"),
        f"cache.enabled={cached}",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    ).finish(1)
    (message,) = outcome.err.splitlines()
    assert "cannot write" in message
    assert "File too large" in message
    assert all(file.read_bytes() == data for file, data in before.items())
    assert not list(here.rglob("*.tmp"))


@pytest.mark.parametrize("key", ["hydra.run.dir", "cache.dir"])
def test_a_folder_that_cannot_be_written(cli, key):
    Path("file").touch()
    assert "cannot write" in cli("grid.s=0.3", f"{key}=file/folder", code=1).err
