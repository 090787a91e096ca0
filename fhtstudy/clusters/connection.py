"""Opening and closing a connection to a scheduler, without waiting for ever on either."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

# So that dask's own account of a failure comes first, if it has one.
_SPARE_SECONDS = 2
_CLOSING_SECONDS = 5


def _within(seconds: float, start: Callable[[], T]) -> T:
    """dask's own timeout leaves out the handshake, where a frozen scheduler holds it for ever."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(start())
        except Exception as error:
            outcome.set_exception(error)

    # Not an executor, whose thread would be waited for at exit.
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError("it takes the connection, but stays silent")
    return outcome.result()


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
        client = _within(timeout + _SPARE_SECONDS, partial(start, timeout=timeout))
    try:
        yield client
    finally:
        close_quietly(client, _CLOSING_SECONDS)
