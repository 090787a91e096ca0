"""Keeps two runs out of one directory, and is never left blocking by a run that was killed.

The system's file lock ends with its process, but some network file systems have none, or one that
other machines do not see. So the holder also touches the file, and is dead once that stops.
"""

import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fhtstudy.clusters.leftovers import clear_leftovers
from fhtstudy.model.errors import InputError
from fhtstudy.results.files import storing

LOCK = ".fhtstudy.lock"
_TOUCH_SECONDS = 1.0
_DEAD_SECONDS = 15.0


@contextmanager
def locked(directory: Path, key: str) -> Iterator[None]:
    """`key` is the setting that names the directory."""
    path = directory / LOCK
    with storing(directory):
        directory.mkdir(parents=True, exist_ok=True)
        descriptor = _acquire(path, key)
    done = threading.Event()

    def keep_touching() -> None:
        while not done.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(path)

    threading.Thread(target=keep_touching, daemon=True).start()
    try:
        clear_leftovers(directory)
        yield
    finally:
        done.set()
        with suppress(OSError):
            if _is_at(descriptor, path):
                path.unlink()
        os.close(descriptor)


def _acquire(path: Path, key: str) -> int:
    while True:
        try:
            descriptor, is_new = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
        except FileExistsError:
            try:
                descriptor, is_new = os.open(path, os.O_RDWR), False
            except FileNotFoundError:
                continue
        try:
            if _take(descriptor, path, is_new):
                return descriptor
        except BlockingIOError:
            holder = os.read(descriptor, 200).decode(errors="replace")
            os.close(descriptor)
            raise InputError(
                f"{path.parent} is in use by another run ({holder or 'just started'}): wait for "
                f"it to end, or choose another {key}."
            ) from None
        os.close(descriptor)


def _take(descriptor: int, path: Path, is_new: bool) -> bool:
    """False means that the file was replaced, and BlockingIOError that its holder is alive."""
    has_lock, machine = _system_lock(descriptor), f" on {socket.gethostname()}"
    if not _is_at(descriptor, path):
        return False
    if is_new:
        os.write(descriptor, f"process {os.getpid()}{machine}".encode())
        return True
    with suppress(FileNotFoundError):
        if not (has_lock and path.read_text(errors="replace").endswith(machine)):
            _wait_until_dead(path)
        if _is_at(descriptor, path):
            path.unlink()
    return False


def _system_lock(descriptor: int) -> bool:
    """False if the file system has no locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _last_touch(path: Path) -> float:
    # Opening the file makes a network file system ask its server.
    with path.open("rb") as file:
        return os.fstat(file.fileno()).st_mtime


def _wait_until_dead(path: Path) -> None:
    touched = _last_touch(path)
    # By the file system's clock, which may differ from this machine's.
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        age = max(os.fstat(probe.fileno()).st_mtime - touched, 0)
    deadline = time.monotonic() + _DEAD_SECONDS - age
    while time.monotonic() < deadline:
        time.sleep(_TOUCH_SECONDS / 4)
        if _last_touch(path) != touched:
            raise BlockingIOError
