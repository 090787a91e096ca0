"""Answers of Slurm and PBS that a Slurm of one node, with no accounting, cannot give."""

import os

import pytest

from fhtstudy.clusters.batch_systems import PBS, SLURM
from fhtstudy.clusters.job_states import StartCheck, describe_waiting
from fhtstudy.clusters.queues import Pbs
from fhtstudy.model.errors import StudyError


@pytest.mark.parametrize(
    ("system", "answer"),
    [
        (SLURM, "2026 budget warning\n30\nSubmitted batch job 41\n9\n"),
        (SLURM, "2026 budget warning\n41;other\n"),
        (PBS, "2026 budget warning\n41.server.example\n99.5\n"),
        (PBS, "41\n3 days left\n"),
    ],
)
def test_the_job_number_is_found_among_a_sites_messages(system, answer):
    assert system.job_number(answer) == "41"


def test_an_answer_with_no_number_is_not_tried_again():
    with pytest.raises(StudyError, match="sbatch gave no job number, but '2026 budget warning'"):
        SLURM.job_number("2026 budget warning\n")


def test_a_job_on_another_cluster_is_looked_for_there(wrap, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    wrap("squeue", 'echo "41|PENDING|$SLURM_CLUSTERS|None"')
    assert SLURM.job_number("Submitted batch job 41 on cluster other\n") == "41"
    assert SLURM.jobs()["41"].partitions == "other"


@pytest.mark.parametrize(
    ("reason", "lasts"),
    [("PartitionNodeLimit", False), ("InvalidAccount", True), ("InvalidQOS", True)],
)
def test_only_a_reason_that_lasts_is_an_obstacle(wrap, reason, lasts):
    wrap("squeue", f"echo '41|PENDING|short|{reason}'")
    check = StartCheck("the time", "the account")
    first, second = (check.obstacle(SLURM.jobs().values()) for _ in range(2))
    assert first is None
    assert second == (f"pending ({reason}) for good: check the account" if lasts else None)


@pytest.mark.parametrize("state", ["SPECIAL_EXIT", "REVOKED", "REQUEUE_HOLD", "SUSPENDED"])
def test_a_slurm_job_that_neither_runs_nor_has_ended_is_described(wrap, state):
    wrap("squeue", f"echo '41|{state}|short|JobHeldUser'")
    (job,) = SLURM.jobs().values()
    assert not job.has_ended
    assert describe_waiting([job]) == f"{state.lower()} (JobHeldUser)"


@pytest.mark.parametrize("letter", "QHWTSUMRECFX")
def test_the_states_of_pbs(wrap, letter):
    row = f"41.server me short fhtstudy 7 1 1 2gb 01:00 {letter} --"
    wrap("qstat", f"[ $1 = -u ] && echo '{row}' || echo '    job_state = {letter}'")
    (job,) = PBS.jobs().values()
    assert job.has_ended == PBS.is_gone("41") == (letter in "CFX")
    assert (describe_waiting([job]) is None) == (letter in "RE")


@pytest.mark.parametrize(
    ("system", "words", "gone"),
    [
        (SLURM, "slurm_load_jobs error: Invalid job id specified", True),
        (SLURM, "slurm_load_jobs error: Unable to contact slurm controller", False),
        (PBS, "qstat: Unknown Job Id 41.server", True),
        (PBS, "qstat: 41.server Job has finished, use -x or -H", True),
        (PBS, "qstat: cannot connect to server", False),
    ],
)
def test_a_job_is_gone_only_if_the_batch_system_says_so(wrap, system, words, gone):
    for command in ("scontrol", "qstat"):
        wrap(command, f"echo '{words}' >&2; exit 1")
    assert system.is_gone("41") == gone


def test_a_users_resources_replace_ours_on_pbs(here):
    from fhtstudy.clusters.jobqueue import job_cluster

    with job_cluster(Pbs(host="127.0.0.1", directives=("-l nodes=1:ppn=1",)), here):
        script = (here / "job.sh").read_text()
    assert "#PBS -l nodes=1:ppn=1" in script
    assert "select=" not in script
