"""A dask scheduler that is already running."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fhtstudy.clusters.base import Cluster, Workers
from fhtstudy.clusters.connection import connected
from fhtstudy.clusters.dask_settings import dask_settings
from fhtstudy.model import checks
from fhtstudy.model.errors import StudyError


@dataclass(frozen=True)
class Existing(Cluster):
    address: str | None = None
    timeout: float = 30

    def __post_init__(self) -> None:
        checks.text("address", self.address, "a scheduler's address, such as tcp://HOST:PORT")
        checks.number("timeout", self.timeout, checks.POSITIVE)

    @property
    def worker_count(self) -> None:
        return None

    @contextmanager
    def start(self, seconds: float, directory: Path) -> Iterator[Workers]:
        with dask_settings(), ExitStack() as running:
            try:
                client = running.enter_context(connected(self.address, self.timeout))
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise StudyError(
                    f"no dask scheduler answers at cluster.address={self.address} ({error})."
                ) from None
            yield Workers(client, f"on the dask workers of {self.address}")
