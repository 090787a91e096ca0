"""Opening and closing a connection to a scheduler, without waiting for ever on either."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from fhtstudy.sweeps.run.interruptions import raise_if_interrupted
from fhtstudy.sweeps.run.waiting import call_within

if TYPE_CHECKING:
    from distributed import Client

# So that dask's own account of a failure comes first, if it has one.
_SPARE_SECONDS = 2
_CLOSING_SECONDS = 5


def close_quietly(closable: Any, seconds: float | None = None) -> None:
    """The results are saved by now, so a client or cluster that closes badly is no failure."""
    with suppress(Exception):
        closable.close(timeout=seconds)


@contextmanager
def connected(target: Any, timeout: float | None = None) -> Iterator["Client"]:
    """A client of a cluster or an address. With no timeout, dask's own setting holds."""
    from distributed import Client

    start = partial(Client, target, set_as_default=False)
    if timeout is None:
        client = start()
    else:
        # dask's own timeout leaves out the handshake, where a frozen scheduler holds it for ever.
        client = call_within(timeout + _SPARE_SECONDS, partial(start, timeout=timeout))
    try:
        # Before any worker is started or any job is submitted.
        raise_if_interrupted()
        yield client
    finally:
        close_quietly(client, _CLOSING_SECONDS)
