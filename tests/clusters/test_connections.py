"""Real schedulers and workers on loopback, whose connections break or whose workers die."""

import os
import threading
import time
from contextlib import contextmanager

import dask.config
import pytest
from distributed import Client, LocalCluster, Security

import fhtstudy as fht
from fhtstudy.clusters.connection import connected
from fhtstudy.clusters.dask_settings import LOOPBACK_HTTP, dask_settings
from fhtstudy.model.errors import StudyError
from fhtstudy.sweeps.run import dispatch, executors, waiting
from tests.cases import SINGLE, quiet_sweep
from tests.clusters.relay import Relay
from tests.commands import assert_same_numbers, wait_until

pytestmark = pytest.mark.xdist_group("connections")


@contextmanager
def local_cluster(workers, **options):
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), LOOPBACK_HTTP)
    options = {"processes": False, "protocol": "tcp", **loopback, **options}
    with (
        dask_settings(),
        LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **options) as made,
    ):
        yield made


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A cluster with TLS, and the dask settings that let a client in."""
    made, folder = Security.temporary(), tmp_path_factory.mktemp("keys")
    cert, key = folder / "cert.pem", folder / "key.pem"
    cert.write_text(made.tls_client_cert)
    key.write_text(made.tls_client_key)
    files = {"ca-file": cert, "client.cert": cert, "client.key": key}
    with local_cluster(1, protocol="tls", security=made) as cluster:
        yield cluster, {f"distributed.comm.tls.{name}": str(path) for name, path in files.items()}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(executors, "batch_seconds", lambda *arguments: 1e-9)


def four_batches(client):
    return quiet_sweep(SINGLE, "lin:0.2:0.8:4", method="fd", points=1000, client=client)


def sweep_through_relay(secure, moment):
    """Breaks the link at this chunk after the client has connected."""
    cluster, settings = secure
    with (
        dask.config.set(settings),
        Relay(cluster.scheduler.port) as relay,
        connected(f"tls://127.0.0.1:{relay.port}") as client,
    ):
        relay.chunks, relay.breaks = 0, lambda count: count == moment
        return four_batches(client), relay


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
def test_a_tls_connection_may_break_at_any_moment_of_a_study(secure, step):
    expected, calm = sweep_through_relay(secure, None)
    assert_same_numbers(expected, four_batches(None))
    moments, broken = range(1, calm.chunks + 1, step), 0
    for moment in moments:
        result, relay = sweep_through_relay(secure, moment)
        assert_same_numbers(result, expected)
        broken += relay.broken
    assert broken > len(moments) / 2


@pytest.mark.parametrize("fault", ["killed", "frozen"])
@pytest.mark.slow
def test_a_scheduler_that_is_lost_in_mid_run_gives_one_message(spawn, fault):
    def breaks(count):
        if cluster.scheduler.n_tasks > 4:
            relay.silent = True
            if fault == "killed":
                relay.cut()
        return False

    with local_cluster(1) as cluster, Relay(cluster.scheduler.port, breaks) as relay:
        address = f"cluster.address=tcp://127.0.0.1:{relay.port}"
        study = (
            "method=fd",
            "grid.s=lin:0.2:0.8:99",
            "cluster=existing",
            address,
            "cluster.timeout=2",
        )
        outcome = spawn(*study).finish(1)
    (message,) = outcome.err.splitlines()
    assert "was lost, and did not come back within 2 s" in message
    assert set(outcome.dataset.status.values.ravel()) == {0, 4}


@pytest.mark.parametrize("answered", [0, 40], ids=["connecting", "in mid-run"])
@pytest.mark.slow
def test_a_signal_ends_the_wait_for_a_frozen_scheduler(spawn, answered):
    def freezes(count):
        relay.silent = count > answered
        return False

    with local_cluster(1) as cluster, Relay(cluster.scheduler.port, freezes) as relay:
        address = f"cluster.address=tcp://127.0.0.1:{relay.port}"
        study = "method=fd", "grid.s=lin:0.2:0.8:999", "cluster=existing", address
        command = spawn(*study, "cluster.timeout=3600")
        command.when(lambda: relay.silent)
        # By then it has asked something, and waits for the answer.
        time.sleep(1)
        command.process.terminate()
        outcome = command.finish(143)
    assert outcome.err == "Stopped.\n"
    assert (outcome.dataset.status == 4).any()


def test_a_scheduler_with_no_workers_is_announced(monkeypatch):
    said = []
    monkeypatch.setattr(dispatch, "Waiting", lambda: waiting.Waiting(quiet_seconds=0.1))
    monkeypatch.setattr(waiting, "notice", said.append)
    with local_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        threading.Thread(target=lambda: wait_until(lambda: said) and cluster.scale(1)).start()
        assert_same_numbers(fht.sweep(SINGLE, 0.3, client=client), fht.sweep(SINGLE, 0.3))
    assert said == [
        f"Waiting for workers: the dask scheduler at {cluster.scheduler_address} has none yet."
    ]
    with pytest.raises(StudyError, match="client is closed"):
        fht.sweep(SINGLE, 0.3, client=client)


@pytest.mark.slow
def test_only_the_batch_under_which_every_worker_dies_is_failed(monkeypatch):
    def deadly(batch, *arguments):
        from fhtstudy.sweeps.tasks import run_batch

        blocks = run_batch(batch, *arguments)
        if any((block.table == 0.4).any() for block in blocks):
            os._exit(1)
        return blocks

    monkeypatch.setattr(executors, "run_batch", deadly)
    with (
        local_cluster(1, processes=True, scheduler_kwargs={"allowed_failures": 0}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        result = quiet_sweep(SINGLE, [0.3, 0.4, 0.5, 0.6], client=client).squeeze()
    assert result.status.values.tolist() == [0, 3, 0, 0]
    assert "every worker that ran this batch died" in result.reason[1].item()
