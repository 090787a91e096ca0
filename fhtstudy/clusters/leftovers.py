"""The files of a run's worker jobs, and what to do with those of a run that was killed."""

import shutil
from contextlib import suppress
from pathlib import Path

from fhtstudy.sweeps.run.waiting import notice

WORKERS = "workers"
# In that folder while the run lasts: the TLS keys, and the command that cancels its jobs.
KEYS_PREFIX, CANCEL_SCRIPT = ".tls-", "cancel.sh"


def clear_leftovers(directory: Path) -> None:
    """Call this with the run directory locked. It cancels nothing, as job numbers are reused."""
    for keys in (directory / WORKERS).glob(f"{KEYS_PREFIX}*"):
        shutil.rmtree(keys, ignore_errors=True)
    script = directory / WORKERS / CANCEL_SCRIPT
    with suppress(OSError):
        notice(
            f"Warning: a run that was killed in {directory} left jobs that have no work. If they "
            f"are still in the queue, `{script.read_text().strip()}` removes them."
        )
        script.unlink()
