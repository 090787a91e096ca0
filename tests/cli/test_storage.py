"""Folders that cannot be written, and what a killed run leaves behind."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fhtstudy.results.files import atomically
from tests.commands import shards

KILLED_WHILE_WRITING = """
import contextlib, os, pathlib, sys
from fhtstudy.results.files import atomically
with contextlib.ExitStack() as stack:
    for folder in sys.argv[1:]:
        stack.enter_context(atomically(pathlib.Path(folder, "file"))).write_text("half")
    os.kill(os.getpid(), 9)
"""


def test_a_resume_removes_the_temporary_files_of_a_killed_run_alone(cli, here):
    cli("grid.s=0.3")
    folder = shards()[0].parent
    subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, "run", folder])
    assert len(list(here.rglob("*.tmp"))) == 2
    Path("run/.mine.tmp").touch()
    with atomically(folder / "file") as in_use:
        in_use.touch()
        cli("grid.s=0.3", "hydra.run.dir=run")
        assert {path.name for path in here.rglob("*.tmp")} == {".mine.tmp", in_use.name}


@pytest.mark.parametrize(
    "command", ["collect", pytest.param("plot", marks=pytest.mark.slow), "export"]
)
def test_a_command_that_cannot_write_names_its_own_option(cli, command):
    paths = [cli(f"grid.s={s}").path for s in (0.3, 0.4)]
    Path("file").touch()
    assert "folder (--output)" in cli(command, *paths, "--output", "file/inner", code=1).err


@pytest.mark.slow
def test_a_cache_that_is_read_only_serves_a_run_that_it_holds(cli, spawn):
    # Root may write anywhere, unless it gives up that right.
    prefix = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if prefix and (not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode):
        pytest.skip("no folder is read-only to this user")
    study = "grid.eps=0.01", "grid.density=0.1", "cache.dir=cache"
    cli(*study, "grid.s=[0.3,0.4]")
    for folder in (Path("cache"), *Path("cache").iterdir()):
        folder.chmod(0o555)
    for grid in (["grid.s=0.3"], ["-m", "grid.s=0.3,0.4"]):
        assert spawn(*grid, *study, prefix=prefix).finish().tally == (0, len(grid))
    assert "cannot write" in spawn("grid.s=0.5", *study, prefix=prefix).finish(1).err


@pytest.mark.slow
def test_plot_replaces_only_its_own_figures(cli):
    path = cli("grid.s=[0.3,0.4]").path
    Path("mean.pdf").write_text("mine")
    for _ in range(2):
        cli("plot", path, "--output", ".")
    assert {str(file): file.read_text() for file in Path().glob("*earlier*")} == {
        "mean.earlier-1.pdf": "mine"
    }
