"""Every fault as one clear message."""

import errno
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from fhtstudy.cli.config.sources import packaged
from fhtstudy.clusters.base import INSTALL_EXTRA
from fhtstudy.model import checks
from fhtstudy.model.errors import InputError, StudyError
from fhtstudy.results.files import storing

FAILED, BAD_INPUT = 1, 2
LIST_THE_VALUES = "remove hydra/sweeper, and list the values, as in -m seed=1,2,3"


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr, flush=True)


def exit_code(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return 128 + getattr(error, "number", signal.SIGINT)
    return BAD_INPUT if isinstance(error, InputError) else FAILED


@contextmanager
def exiting_on_error() -> Iterator[None]:
    try:
        with _translated():
            yield
    except (StudyError, KeyboardInterrupt) as error:
        message = "Stopped." if isinstance(error, KeyboardInterrupt) else f"Error: {error}"
        print(message, file=sys.stderr, flush=True)
        raise SystemExit(exit_code(error)) from None
    except Exception:
        # A fault of ours. It must end the run even inside a job, where Hydra would keep it.
        sys.excepthook(*sys.exc_info())
        raise SystemExit(FAILED) from None


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        raise InputError(_missing_config(error)) from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_hydra_message(error)) from None
    except StudyError:
        raise
    except OSError as error:
        if not error.filename and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        # Hydra writes files of its own.
        with storing(error.filename or "the run's files"):
            raise


def _missing_config(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").rpartition("/")
    listed = re.search(r"Available options in '.*':\n((?:\t.*\n)+)", str(error))
    options = listed[1].split() if listed else packaged(group)
    if name.startswith("submitit") and "submitit_slurm" not in options:
        return f"{group}={name} needs hydra-submitit-launcher: {INSTALL_EXTRA}."
    if group == "hydra/sweeper":
        return f"{group}={name} is not supported: {LIST_THE_VALUES}."
    if not group or not options:
        return str(error).split("\n\n")[0]
    allowed = checks.one_of(name, options)
    return (
        f"{group}={name} is not allowed: give {allowed}, or add your own with --config-dir, as "
        f"{group}/{name}.yaml in that folder."
    )


def _hydra_message(error: BaseException) -> str:
    cause = error.__cause__
    if isinstance(cause, StudyError):
        return str(cause)
    if twice := re.match(r"Multiple values for (\S+)\. .*'override \S+ (.*)'", str(error)):
        return (
            f"{twice[1]} is chosen twice. On the command line, drop the + and give "
            f"{twice[1]}={twice[2]}; under `defaults:`, write `- override /{twice[1]}: {twice[2]}`."
        )
    if forced := re.match(r"force-add of config groups .*'\+\+(.*)'", str(error)):
        return f"++{forced[1]} is not allowed: drop the ++ and give {forced[1]}."
    lines = [line.strip() for text in (error, cause) if text for line in str(text).splitlines()]
    noise = ("See https://", "object_type", "reference_type")
    message = " ".join(dict.fromkeys(line for line in lines if line and not line.startswith(noise)))
    override = getattr(error, "override", None)
    if "Cannot merge DictConfig with ListConfig" in message:
        message += ". Give a whole list before any of its elements, and a mapping by its keys."
    if "list index out of range" in message:
        message += ". Elements count from 0."
    if override and "=" not in override:
        return f"{override} is not allowed: give key=value."
    if override and not message.startswith("Error parsing"):
        cause_text = "" if message.startswith("Lexer") else f": {message}"
        return (
            f"cannot read {override}{cause_text}. Close every bracket, and quote special "
            "characters, as in 'key=\"a b\"'."
        )
    return message
