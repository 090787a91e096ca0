"""Writing a file so that a reader, or a crash, never sees half of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from fhtstudy.model.errors import StorageError

RESULTS = "results.nc"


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
            "space or choose another folder (hydra.run.dir, hydra.sweep.dir, cache.dir), and "
            "run the command again."
        ) from None


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once it is whole."""
    temporary = path.with_name(f".{uuid4().hex}.tmp")
    try:
        with storing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(directory: Path) -> None:
    """Fail now and not after hours of work."""
    probe = directory / f".{uuid4().hex}.tmp"
    try:
        with storing(directory):
            directory.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(bytes(4096))
    finally:
        with suppress(OSError):
            probe.unlink()
