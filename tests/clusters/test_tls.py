"""Under OpenSSL 3.0 these hold without the cure too, so CI runs them under a newer one as well."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from distributed import Security

from fhtstudy.clusters.dask_settings import dask_settings
from tests.commands import wait_until


def connection(security):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        far = socket.create_connection(listener.getsockname())
        near = listener.accept()[0]
    with ThreadPoolExecutor(1) as pool:
        far = pool.submit(security.get_connection_args("worker")["ssl_context"].wrap_socket, far)
        near = security.get_listen_args("scheduler")["ssl_context"].wrap_socket(near, True)
    return near, far.result()


@pytest.mark.parametrize("fault", ["read", "write"])
def test_a_broken_connection_leaves_a_healthy_one_alone(fault):
    security = Security.temporary()
    with dask_settings():
        (healthy, its_peer), (broken, gone) = connection(security), connection(security)

    def has_failed():
        with suppress(OSError):
            return not (broken.recv(1) if fault == "read" else broken.send(b"x"))
        return True

    with healthy, its_peer, broken:
        # As dask closes a connection. The session tickets are read first, or it would be a reset.
        broken.send(b"x")
        gone.recv(1)
        gone.close()
        socket.socket.shutdown(broken, socket.SHUT_WR)
        wait_until(has_failed)
        healthy.setblocking(False)
        with pytest.raises(ssl.SSLWantReadError):
            healthy.recv(1)
        healthy.send(b"y")
        assert its_peer.recv(1) == b"y"
