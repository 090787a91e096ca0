"""Finished work on disk.

A folder holds the work of one method, request and version of the solvers. Each file in it is
written once and named after its own checksum, so runs can share the cache without locks.
"""

import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from fhtstudy.model.errors import Status
from fhtstudy.results.files import atomically, remove_leftovers
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.fingerprint import FINGERPRINT, is_own_code, of_own_code
from fhtstudy.sweeps.tasks import STATUS, Block, Task

_SUFFIX = ".shard"
# Writing copies what is pending, so this bounds the memory of a quick method.
_MOST_PENDING_BYTES = 4e6


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def folder_key(kind: type[Task], case: Case) -> str:
    method = case.method
    seed = case.seed if method.stochastic else 0
    key = [FINGERPRINT, case.layout.dimension, method.options, seed, *kind.depends_on(case)]
    if is_own_code(type(method)):
        key.append(of_own_code(type(method)))
    return f"{method.kind}-{kind.folder}-{_checksum(json.dumps(key, default=repr).encode())}"


class Cache:
    """With no directory it keeps nothing."""

    def __init__(self, directory: Path | None, say: Callable[[str], None]) -> None:
        self.directory, self._say = directory, say
        self._pending: dict[str, list[tuple[str, Block]]] = defaultdict(list)
        self._pending_bytes = 0
        self._began = self._flushed = time.monotonic()

    def read(self, folder: str) -> Iterator[tuple[str, Block]]:
        """Every block in a folder, with the key of its problems."""
        if self.directory is None:
            return
        remove_leftovers(self.directory / folder)
        for path in sorted((self.directory / folder).glob(f"*{_SUFFIX}")):
            try:
                data = path.read_bytes()
            except OSError as error:
                self._say(f"cannot read cache file {path} ({error.strerror}): recomputing its work")
                continue
            if _checksum(data) == path.stem:
                yield from _decode(data)
                continue
            self._say(f"cache file {path} is damaged: removing it, and recomputing its work")
            with suppress(OSError):
                path.unlink()

    def add(self, folder: str, problems: str, block: Block) -> None:
        """A failure is not kept, since its cause may be gone next time."""
        table = block.table[block.table[:, STATUS] != Status.FAILED]
        if self.directory is not None and len(table):
            self._pending[folder].append((problems, Block(table, block.reasons)))
            self._pending_bytes += table.nbytes

    def flush_if_due(self) -> None:
        """Often enough to lose next to nothing to a crash, yet with few files for a long run."""
        now = time.monotonic()
        interval = min(max(0.4, (now - self._began) / 200), 10)
        if now - self._flushed >= interval or self._pending_bytes > _MOST_PENDING_BYTES:
            self.flush()

    def flush(self) -> None:
        for folder in list(self._pending):
            assert self.directory is not None
            data = _encode(self._pending[folder])
            with atomically(self.directory / folder / f"{_checksum(data)}{_SUFFIX}") as temporary:
                temporary.write_bytes(data)
            del self._pending[folder]
            self._flushed = time.monotonic()
        self._pending_bytes = 0


def _encode(entries: list[tuple[str, Block]]) -> bytes:
    """One line of JSON that lists the tables, and then their bytes."""
    header = [[problems, block.table.shape, block.reasons] for problems, block in entries]
    tables = (block.table.astype("<f8").tobytes() for _, block in entries)
    return b"".join((json.dumps(header).encode(), b"\n", *tables))


def _decode(data: bytes) -> Iterator[tuple[str, Block]]:
    offset = data.index(b"\n") + 1
    for problems, (rows, columns), reasons in json.loads(data[:offset]):
        table = np.frombuffer(data, "<f8", rows * columns, offset).reshape(rows, columns)
        offset += table.nbytes
        yield problems, Block(table.astype(float), reasons)
