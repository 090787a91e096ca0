"""Running the command, and reading what it says."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import xarray as xr

ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def text(self):
        return self.out + self.err

    @property
    def path(self):
        return Path(re.findall(r"Wrote (.*\.nc)", self.out)[-1])

    @property
    def dataset(self):
        return xr.load_dataset(self.path)

    @property
    def tally(self):
        """The points computed and reused, over all jobs."""
        found = re.findall(r"Points: ([\d,]+) computed, ([\d,]+) reused", self.out)
        return tuple(sum(int(pair[i].replace(",", "")) for pair in found) for i in (0, 1))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


class Command:
    def __init__(self, arguments, log, prefix=(), **options):
        self.logs = [log.with_suffix(suffix) for suffix in (".out", ".err")]
        with self.logs[0].open("w") as out, self.logs[1].open("w") as err:
            self.process = subprocess.Popen(
                [*prefix, sys.executable, "-m", "fhtstudy", *map(str, arguments), "plot=false"],
                **{"stdout": out, "stderr": err, "start_new_session": True, **options},
            )

    def family(self):
        """The live processes of its session, orphans included."""
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if os.getsid(process.pid) == self.process.pid and process.status() != "zombie":
                    members.append(process)
        return members

    def workers(self):
        return [process for process in self.family() if "spawn_main" in str(process.cmdline())]

    def when(self, condition):
        def check():
            assert self.process.poll() is None, self.finish(None).text
            return condition()

        return wait_until(check)

    def finish(self, code=0):
        status = self.process.wait(180)
        outcome = Outcome(status, *(log.read_text() for log in self.logs))
        assert code in (None, status), outcome.text
        return outcome

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(15)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def listening_hosts(processes):
    hosts = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            hosts += [s.laddr.ip for s in process.net_connections() if s.status == "LISTEN"]
    return hosts


def save_config(name, text, encoding="utf-8"):
    path = Path("conf", f"{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def shards(directory=Path("outputs/cache")):
    return sorted(directory.rglob("*.shard"))


def edited_package(directory, addition):
    """The environment for a copy of the package with lines added to the asymptotic solver."""
    for name in ("fhtstudy", "conf"):
        shutil.copytree(ROOT / name, directory / name)
    with (directory / "fhtstudy/methods/asymptotic/line.py").open("a") as source:
        source.write(addition)
    return os.environ | {"PYTHONPATH": str(directory)}


def assert_same_numbers(first, second):
    xr.testing.assert_equal(first.drop_vars("seconds"), second.drop_vars("seconds"))
