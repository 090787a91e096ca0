"""What the state of a job in the queue says: whether it runs, has ended, or can never start."""

import re
from collections.abc import Collection
from typing import NamedTuple

_ENDED_STATES = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)
# In any other state a job is waiting: pending, held, suspended, or moved to another cluster.
_RUNNING_STATES = ("RUNNING", "COMPLETING", "RESIZING", "SIGNALING", "STAGE_OUT")
# Slurm's reasons that lie in the job's own request, which no wait will change.
# PartitionNodeLimit is not one: it can mean that nodes are drained.
_LASTING_REASON = re.compile(
    r"Partition(TimeLimit|Config|MinNodes|MaxNodes)|(QOS|Account)NotAllowed|Invalid(QOS|Account)"
    r"|QOSMin\w+|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?|MaxMemPerLimit|BadConstraints"
    r"|DependencyNeverSatisfied"
)


class QueuedJob(NamedTuple):
    """A job in the queue. The states are Slurm's."""

    state: str
    partitions: str = ""
    reason: str = "None"

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED_STATES

    @property
    def can_never_start(self) -> bool:
        # With several partitions, the reason is that of only one.
        return (
            self.state == "PENDING"
            and "," not in self.partitions
            and _LASTING_REASON.fullmatch(self.reason) is not None
        )


def describe_waiting(jobs: Collection[QueuedJob]) -> str | None:
    """Their states and Slurm's reasons, as in "pending (Priority)", unless some job runs."""
    if not jobs or any(job.state in _RUNNING_STATES for job in jobs):
        return None
    states = " or ".join(sorted({job.state.lower() for job in jobs}))
    reasons = sorted({job.reason for job in jobs} - {"None"})
    return f"{states} ({', '.join(reasons)})" if reasons else states


class StartCheck:
    """Tells when no job will ever start. The keys are those that the user should change."""

    def __init__(self, time_key: str, other_keys: str) -> None:
        self.time_key, self.other_keys = time_key, other_keys
        self.seen: str | None = None

    def obstacle(self, jobs: Collection[QueuedJob]) -> str | None:
        """Only one that is seen twice in a row: Slurm revises the reason that it first gives."""
        before = self.seen
        self.seen = describe_waiting(jobs) if all(job.can_never_start for job in jobs) else None
        if self.seen is None or self.seen != before:
            return None
        if re.search("Time|Wall", self.seen):
            return f"{self.seen} for good: lower {self.time_key}, or choose another partition"
        if re.search("Invalid|NotAllowed", self.seen):
            return f"{self.seen} for good: check {self.other_keys}"
        return f"{self.seen} for good: check {self.time_key} and {self.other_keys}"
