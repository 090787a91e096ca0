"""Keeps the error of one TLS connection from breaking the others in its process.

OpenSSL has one queue of errors a thread, which must be empty before each read or write, and Python
does not empty it (CPython issue 148594). Newer versions of OpenSSL leave a broken pipe there, so
the next healthy connection that has nothing to read raises it, and dask drops that worker.
`ssl.OP_IGNORE_UNEXPECTED_EOF` is no cure: a write to a closed connection leaves the error too.
"""

import ssl
from typing import Any

_CONTEXT = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)


def _clear_errors() -> None:
    # Python has no call for this, but does it whenever it makes a TLS object: a few microseconds.
    _CONTEXT.wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO(), server_side=True)


class _ClearingSocket(ssl.SSLSocket):
    def do_handshake(self, *arguments: Any, **options: Any) -> None:
        _clear_errors()
        super().do_handshake(*arguments, **options)

    def read(self, *arguments: Any, **options: Any) -> bytes:
        _clear_errors()
        return super().read(*arguments, **options)

    def send(self, *arguments: Any, **options: Any) -> int:
        _clear_errors()
        return super().send(*arguments, **options)


def keep_errors_apart() -> None:
    """Holds for every TLS socket that this process opens from now on."""
    ssl.SSLContext.sslsocket_class = _ClearingSocket


def dask_setup(server: Any) -> None:
    """Called by a scheduler, nanny or worker that preloads this module."""
    keep_errors_apart()
