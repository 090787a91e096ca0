import logging
import os
import sys
import tempfile
from pathlib import Path

import pytest

from tests.commands import Command, Outcome

# Importing dask-jobqueue writes into dask's config folder.
_DASK_CONFIG = tempfile.TemporaryDirectory()
os.environ["DASK_CONFIG"] = _DASK_CONFIG.name
# As in an activated environment, for job scripts and the manual's examples.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, monkeypatch, capfd):
    """The command in this process, which saves the imports. It draws only if asked to."""
    from fhtstudy.cli.commands.parsing import COMMANDS
    from fhtstudy.cli.main import main

    def run(*arguments, code=0):
        arguments = [str(argument) for argument in arguments]
        if not any(a in (*COMMANDS, "--version") or a.startswith("plot=") for a in arguments):
            arguments.append("plot=false")
        monkeypatch.setattr(sys, "argv", ["fhtstudy", *arguments])
        capfd.readouterr()
        status = 0
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
        outcome = Outcome(status, *capfd.readouterr())
        assert code in (None, status), outcome.text
        assert "Traceback" not in outcome.text
        return outcome

    return run


@pytest.fixture
def spawn(here):
    """Starts the command in a process group of its own, which ends with the test."""
    started = []

    def start(*arguments, **options):
        started.append(Command(arguments, here / f"command-{len(started)}", **options))
        return started[-1]

    yield start
    for command in started:
        command.stop()


@pytest.fixture(scope="session")
def client():
    from distributed import Client, LocalCluster

    logging.getLogger("distributed").setLevel(logging.ERROR)
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected
