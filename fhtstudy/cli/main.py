"""The `fhtstudy` command."""

import os
import sys
from contextlib import nullcontext

from fhtstudy import __version__
from fhtstudy.cli import messages
from fhtstudy.cli.commands.parsing import COMMANDS, run_command
from fhtstudy.cli.launch import launch
from fhtstudy.cli.streams import forgiving_streams
from fhtstudy.clusters.worker_setup import spare_the_collector
from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.results.files import folder_chosen_by
from fhtstudy.sweeps.run.interruptions import interruptible


def main() -> None:
    # HDF5's locks fail on some network file systems, and files are only ever replaced whole.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    spare_the_collector()
    arguments = sys.argv[1:]
    with forgiving_streams(), interruptible(), messages.exiting_on_error():
        if arguments == ["--version"]:
            print(f"fhtstudy {__version__}")
        elif arguments and arguments[0] in COMMANDS:
            with nullcontext() if arguments[0] == "rerun" else folder_chosen_by("--output"):
                run_command(arguments[0], arguments[1:])
        elif arguments and arguments[0].isalpha():
            commands = checks.one_of(arguments[0], COMMANDS)
            raise InputError(
                f"{arguments[0]} is not allowed: give key=value, or start with {commands}."
            )
        else:
            raise SystemExit(launch(arguments))
