"""Job arrays, on the bad days of a real Slurm that has no accounting."""

import re
import signal

import pytest

import fhtstudy as fht
from tests.cases import SINGLE, quiet_sweep
from tests.commands import ROOT, assert_same_numbers, shards, wait_until

ARRAY = (
    *("-m", "hydra/launcher=submitit_slurm"),
    *("hydra.launcher.partition=trial", "hydra.sweep.dir=sweep"),
)
# Each job takes some seconds, and saves as it goes.
STUDY = ("method=mc", "method.mc.dt=5e-5", "grid.s=lin:0.4:0.9:6")
pytestmark = pytest.mark.xdist_group("slurm")


@pytest.fixture(scope="module")
def expected():
    return quiet_sweep(SINGLE, "lin:0.4:0.9:6", 0.02, "mc", dt=5e-5)


def tasks(slurm, state):
    return slurm("squeue", "--noheader", "--array", "--format=%i", f"--states={state}").split()


def statuses(outcome):
    return set(outcome.dataset.status.values.ravel().tolist())


def test_an_array_that_sbatch_refuses(partition, cli):
    message = cli(*ARRAY, "grid.s=range(0.3,0.55,0.02)", code=1).err
    assert message.count("Invalid job array specification") == 1
    assert "hydra.sweeper.max_batch_size" in message
    assert "logs" not in message


def test_an_array_that_can_never_start_is_cancelled(slurm, partition, cli):
    partition("MaxTime=1")
    message = cli(*ARRAY, "grid.s=0.3,0.6", code=1).err
    # Slurm gives the first of these reasons until its scheduler has seen the array.
    assert re.search(
        r"\(Partition(Config|TimeLimit)\) for good: \w+ hydra.launcher.timeout_min", message
    )
    assert not tasks(slurm, "PENDING")


def test_a_machine_without_slurm(cli, monkeypatch, here):
    monkeypatch.setenv("PATH", str(here))
    assert "hydra/launcher=submitit_local" in cli(*ARRAY, "grid.s=0.3,0.6", code=2).err


@pytest.mark.slow
def test_a_job_that_runs_out_of_time_blames_no_point(partition, spawn):
    # With so short a limit, Slurm sends the notice at its first look, within half a minute.
    limit = "hydra.launcher.timeout_min=1", "hydra.launcher.signal_delay_s=50"
    outcome = spawn(*ARRAY, *limit, "method=mc", "grid.s=0.3", "method.mc.trials=1000000").finish(1)
    assert statuses(outcome) == {4}
    assert "raise hydra.launcher.timeout_min" in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize("by", ["scontrol", "the notice"])
def test_a_task_that_is_queued_again_is_waited_for(slurm, partition, spawn, expected, by):
    command = spawn(*ARRAY, *STUDY, "grid.eps=0.02", "hydra.launcher.max_num_timeout=1")
    command.when(shards)
    (task,) = tasks(slurm, "RUNNING")
    if by == "scontrol":
        slurm("scontrol", "requeue", task)
    else:
        slurm("scancel", "--signal=USR2", task)
    command.when(lambda: "pending (BeginTime)" in command.logs[1].read_text())
    assert set(fht.open_results("sweep/0").status.values.ravel()) <= {0, 1, 4}
    slurm("scontrol", "update", f"JobId={task}", "StartTime=now")
    outcome = command.finish()
    assert_same_numbers(outcome.dataset, expected)
    assert "Warning" not in outcome.err


@pytest.mark.slow
def test_a_cancelled_array_ends_and_merges_what_there_is(slurm, partition, spawn):
    command = spawn(*ARRAY, *STUDY, "grid.eps=0.02,0.05", "hydra.launcher.array_parallelism=1")
    command.when(lambda: any("-points-" in path.parent.name for path in shards()))
    (pending,) = tasks(slurm, "PENDING")
    slurm("scancel", pending.split("_")[0])
    outcome = command.finish(1)
    assert {4} < statuses(outcome) <= {0, 1, 4}
    assert "job #0 and 1 more did not finish: cancelled" in outcome.err
    assert "sacct" not in outcome.text


@pytest.mark.slow
def test_a_refusal_between_two_arrays_is_outlasted(slurm, partition, spawn):
    command = spawn(*ARRAY, "grid.s=0.3,0.6", "hydra.sweeper.max_batch_size=1")
    command.when(lambda: tasks(slurm, "RUNNING"))
    partition("State=DRAIN")
    command.when(lambda: "sbatch to accept the next array" in command.logs[1].read_text())
    partition("State=UP")
    assert_same_numbers(command.finish().dataset, fht.sweep(SINGLE, [0.3, 0.6]))


@pytest.mark.slow
def test_a_command_that_is_stopped_says_how_to_collect(slurm, partition, spawn, cli):
    partition("State=DOWN")
    command = spawn(*ARRAY, "grid.s=0.3,0.6")
    command.when(lambda: "pending (PartitionDown)" in command.logs[1].read_text())
    command.process.send_signal(signal.SIGINT)
    assert "`fhtstudy collect sweep`" in command.finish(130).err
    partition("State=UP")
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert_same_numbers(cli("collect", "sweep").dataset, fht.sweep(SINGLE, [0.3, 0.6]))


@pytest.mark.slow
def test_an_array_from_inside_a_job_has_its_own_resources(slurm, partition, here, monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "debug")
    study = *ARRAY, "grid.s=0.3,0.6", "hydra.launcher.mem_gb=2", "plot=false"
    report = "hydra.launcher.setup=['env >>inherited']"
    slurm("sbatch", ROOT / "experiments/study.sbatch", *study, report)
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert_same_numbers(fht.open_results("sweep/results.nc"), fht.sweep(SINGLE, [0.3, 0.6]))
    variables = (here / "inherited").read_text().split()
    assert "SLURM_JOB_PARTITION=trial" in variables
    assert "SLURM_CPUS_PER_TASK=4" not in variables


@pytest.mark.slow
def test_tasks_that_squeue_hides_while_they_are_pending_are_waited_for(
    slurm, partition, spawn, wrap
):
    wrap("squeue", '$real "$@" | grep -v PENDING; true')
    wrap("sbatch", 'echo "Your job 2026 budget is low"; $real "$@"')
    command = spawn(*ARRAY, "grid.s=0.3,0.6", "hydra.launcher.array_parallelism=1")
    command.when(lambda: tasks(slurm, "RUNNING"))
    partition("State=DOWN")
    command.when(lambda: "squeue does not list" in command.logs[1].read_text())
    partition("State=UP")
    assert_same_numbers(command.finish().dataset, fht.sweep(SINGLE, [0.3, 0.6]))


@pytest.mark.slow
def test_an_exception_in_the_launcher_is_named_and_the_other_jobs_are_merged(spawn, here):
    # Hydra cannot make the folder of the second job.
    (here / "sweep").mkdir()
    (here / "sweep/1").touch()
    local = "-m", "hydra/launcher=submitit_local", "hydra.sweep.dir=sweep"
    outcome = spawn(*local, "grid.s=0.3,0.6").finish(1)
    assert outcome.dataset.status.values.ravel().tolist() == [0, 4]
    assert "job #1 did not finish: FileExistsError" in outcome.err
    assert "Traceback" not in outcome.err
