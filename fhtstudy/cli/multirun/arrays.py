"""A multirun as a job array: what the command and each job add to Hydra's submitit launcher."""

import shutil
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from omegaconf import DictConfig

from fhtstudy.model.errors import InputError, StudyError
from fhtstudy.sweeps.run.interruptions import Interrupted, interruptible


def supervise(config: DictConfig) -> None:
    """Call this before a multirun is launched. It leaves other launchers as they are."""
    launcher = config.hydra.launcher._target_
    if not launcher.startswith("hydra_plugins.hydra_submitit_launcher."):
        return
    if launcher.endswith("SlurmLauncher") and not all(map(shutil.which, ("sbatch", "srun"))):
        raise InputError(
            "hydra/launcher=submitit_slurm needs the commands sbatch and srun on the PATH: run "
            "this on the cluster's login node, or use hydra/launcher=submitit_local."
        )
    import submitit

    from fhtstudy.cli.multirun.array_executor import WatchedExecutor

    # The launcher takes no executor, and Hydra no launcher from outside its own plugins.
    directory = Path(config.hydra.sweep.dir)
    submitit.AutoExecutor = partial(WatchedExecutor, directory)  # type: ignore[misc, assignment]


@contextmanager
def array_job() -> Iterator[None]:
    """Around the work of one job, which a signal stops only after it has saved.

    The job then ends in an exception, which Hydra hands to the command.
    """
    import submitit

    # submitit's own handler would raise inside a solver, so it is called after the saving.
    notice = signal.Signals[f"SIG{submitit.JobEnvironment.USR_SIG}"]
    requeue_or_raise = signal.getsignal(notice)
    with interruptible() as received:
        try:
            yield
        except Interrupted as stop:
            if notice in received and callable(requeue_or_raise):
                requeue_or_raise(notice, None)
            raise StudyError(f"stopped by {signal.Signals(stop.number).name}.") from None
        except Exception as error:
            # Hydra would keep it out of the job's log.
            if not isinstance(error, StudyError):
                traceback.print_exc()
            raise
