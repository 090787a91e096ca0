"""The commands of Slurm and PBS: submitting, listing and cancelling jobs."""

import getpass
import os
import re
import shlex
import subprocess
from collections.abc import Collection
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import ClassVar

from fhtstudy.clusters.job_states import QueuedJob
from fhtstudy.model.errors import InputError, StudyError

_COMMAND_SECONDS = 120
# Once a job has been accepted, a batch system may refuse others for this long.
REFUSAL_SECONDS = 900
# Inside a job, Slurm's variables describe that job, but for these, which say where Slurm is.
_JOB_VARIABLE = re.compile(r"SLURMD?_(?!CONF|CLUSTERS$|JWT$)|SRUN_CPUS_PER_TASK")
_PBS_STATES = {
    **dict.fromkeys("CFX", "COMPLETED"),
    **dict.fromkeys("SU", "SUSPENDED"),
    **dict.fromkeys("MT", "MOVED"),
    **dict.fromkeys("QW", "PENDING"),
    "H": "HELD",
}


class CommandFailed(Exception):
    """Holds the command's own words."""


def run_command(*command: str) -> str:
    # These variables are a user's filters, which would hide our jobs.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_"))
    }
    try:
        # In a session of its own, so that Ctrl-C cannot come between a job and its number.
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_COMMAND_SECONDS,
            start_new_session=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise CommandFailed(str(error)) from None
    if done.returncode:
        raise CommandFailed(" ".join((done.stderr or done.stdout).split()) or "no reason given")
    return done.stdout


class BatchSystem:
    name: str
    submit_command: str
    cancel_command: str
    # Holds the job's number inside a job.
    job_variable: str
    # The header lines of ours that are left out, each with a pattern of the directives that it
    # would clash with. For other options the last line counts, which is the user's.
    clashes: ClassVar[dict[str, str]]

    def submit(self, script: Path) -> str:
        """Returns the job's number."""
        return self.job_number(run_command(*self.submission(script)))

    def submission(self, script: Path) -> list[str]:
        """The command that submits this script."""
        return [self.submit_command, str(script)]

    def job_number(self, answer: str) -> str:
        """From an answer that may hold a site's own messages as well."""
        found = re.findall(r"Submitted batch job (\d+)", answer) or re.findall(
            r"^ *(\d+)(?:[.;][A-Za-z]\S*|\.\w+\.\S+)? *$", answer, re.MULTILINE
        )
        if not found:
            # Not a refusal, which would be tried again.
            raise StudyError(
                f"{self.submit_command} gave no job number, but {answer.strip()!r}: look in the "
                "queue for the job, and cancel it."
            )
        return found[-1]

    def cancel(self, numbers: Collection[str]) -> None:
        # Some will have ended already.
        with suppress(CommandFailed):
            if numbers:
                run_command(self.cancel_command, *numbers)

    def jobs(self) -> dict[str, QueuedJob]:
        """This user's jobs by number. Those that have just ended may be among them."""
        raise NotImplementedError

    def is_gone(self, number: str) -> bool:
        """Whether a job that `jobs` leaves out has ended for certain, and is not just hidden."""
        try:
            jobs = self._ask_for(number)
        except CommandFailed as error:
            return bool(re.search("(?i)(invalid|unknown) job id|job has finished", str(error)))
        return bool(jobs) and all(job.has_ended for job in jobs)

    def _ask_for(self, number: str) -> list[QueuedJob]:
        """One job, or the tasks of an array."""
        raise NotImplementedError


class SlurmSystem(BatchSystem):
    name, submit_command, cancel_command = "slurm", "sbatch", "scancel"
    job_variable = "SLURM_JOB_ID"
    clashes: ClassVar = {"--mem=": r"--mem(-per-[cg]pu)?[= ]", "--cpus-per-task=": "--cpus-per-gpu"}

    def submission(self, script: Path) -> list[str]:
        command = [self.submit_command, str(script)]
        if any(name.startswith("SBATCH_") for name in os.environ):
            # These variables override a script's header, and the command line overrides them.
            command[1:1] = _header_options(script)
        if self.job_variable in os.environ:
            # The new job would inherit this one's memory and cores, beside its own.
            inherited = [f"-u{name}" for name in os.environ if _JOB_VARIABLE.match(name)]
            command = ["env", *inherited, *command]
        return command

    def job_number(self, answer: str) -> str:
        if elsewhere := re.search(r"Submitted batch job \d+ on cluster (\S+)", answer):
            # The number means this job only there, so Slurm's other commands must ask there.
            os.environ["SLURM_CLUSTERS"] = elsewhere[1]
        return super().job_number(answer)

    def jobs(self) -> dict[str, QueuedJob]:
        options = "--all", "--array", "--noheader", "--states=all", "--format=%i|%T|%P|%r"
        listing = run_command("squeue", *options, f"--user={getpass.getuser()}")
        rows = (line.strip().split("|", 3) for line in listing.splitlines())
        return {row[0]: QueuedJob(*row[1:]) for row in rows if len(row) == 4}

    def _ask_for(self, number: str) -> list[QueuedJob]:
        answer = run_command("scontrol", "--all", "show", "job", number)
        return [QueuedJob(state) for state in re.findall(r"\bJobState=(\w+)", answer)]


def _header_options(script: Path) -> list[str]:
    header = takewhile(lambda line: line.strip()[:1] in ("#", ""), script.read_text().splitlines())
    lines = [line.removeprefix("#SBATCH") for line in header if line.startswith("#SBATCH")]
    try:
        return [word for line in lines for word in shlex.split(line, comments=True)]
    except ValueError:
        raise InputError(f"a directive in {script} has a quote that is not closed.") from None


class PbsSystem(BatchSystem):
    name, submit_command, cancel_command = "pbs", "qsub", "qdel"
    job_variable = "PBS_JOBID"
    clashes: ClassVar = {"-l select=": r"-l *(\S+,)?(select|nodes)="}

    def jobs(self) -> dict[str, QueuedJob]:
        listing = run_command("qstat", "-u", getpass.getuser())
        # A row starts with the job's number, and ends with its state and the time it has run.
        rows = re.findall(r"^ *(\d+).* (\S+) +\S+ *$", listing, re.MULTILINE)
        return {number: _pbs_job(state) for number, state in rows}

    def _ask_for(self, number: str) -> list[QueuedJob]:
        answer = run_command("qstat", "-f", number)
        return [_pbs_job(state) for state in re.findall(r"\bjob_state = (\w)", answer)]


def _pbs_job(state: str) -> QueuedJob:
    return QueuedJob(_PBS_STATES.get(state, "RUNNING"))


SLURM, PBS = SlurmSystem(), PbsSystem()
