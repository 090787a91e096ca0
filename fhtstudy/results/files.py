"""Writing a file so that a reader, or a crash, never sees half of it."""

import os
import re
import socket
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from uuid import uuid4

from fhtstudy.model.errors import StorageError

RESULTS = "results.nc"
_FOLDER_KEYS = "hydra.run.dir, hydra.sweep.dir, cache.dir"
# The name says which machine and which process is writing.
_TEMPORARY = re.compile(r"\.(?P<machine>[0-9a-f]{8})(?P<process>[0-9a-f]{8})[0-9a-f]{16}\.tmp")
_LONGEST_WRITE_SECONDS = 3600


@contextmanager
def storing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to write into a clear message."""
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. Earlier files are whole. Free some "
            f"space or choose another folder ({_FOLDER_KEYS}), and run the command again."
        ) from None


@contextmanager
def folder_chosen_by(option: str) -> Iterator[None]:
    """A failure to write advises that option, and not a run's keys."""
    try:
        yield
    except StorageError as error:
        raise StorageError(str(error).replace(_FOLDER_KEYS, option)) from None


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once it is whole."""
    with _temporary(path.parent) as temporary, storing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)


def require_writable(directory: Path) -> None:
    """Fail now and not after hours of work."""
    with _temporary(directory) as probe, storing(directory):
        directory.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(bytes(4096))
    remove_leftovers(directory)


def set_aside(path: Path) -> str:
    """Give a file a name that is free. Returns what to tell the user."""
    names = (path.with_stem(f"{path.stem}.earlier-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    with storing(aside):
        path.rename(aside)
    return f"the earlier {path} is kept as {aside.name}"


def remove_leftovers(directory: Path, is_locked: bool = False) -> None:
    """The temporary files of killed runs. Unless the folder is locked, others may be writing."""
    for path in directory.glob(".*.tmp"):
        with suppress(OSError):
            if (name := _TEMPORARY.fullmatch(path.name)) and (
                is_locked
                or time.time() - path.stat().st_mtime > _LONGEST_WRITE_SECONDS
                or (name["machine"] == _machine() and _has_ended(int(name["process"], 16)))
            ):
                path.unlink()


@contextmanager
def _temporary(directory: Path) -> Iterator[Path]:
    path = directory / f".{_machine()}{os.getpid():08x}{uuid4().hex[16:]}.tmp"
    try:
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


def _machine() -> str:
    """Containers may share a host name, though each numbers its own processes."""
    name = socket.gethostname()
    with suppress(OSError):
        name += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(name.encode()):08x}"


def _has_ended(process: int) -> bool:
    try:
        # Signal 0 only asks, except on Windows.
        if sys.platform != "win32":
            os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False
