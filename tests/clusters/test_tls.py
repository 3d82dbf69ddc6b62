"""A scheduler with mutual TLS, whose workers are other hosts and see none of the driver's files."""

import socket
import ssl
from contextlib import ExitStack

import pytest

from hresflow.errors import RunError
from hresflow.execution import existing
from hresflow.execution.cluster import connect
from tests.clusters import network
from tests.clusters.processes import HRESFLOW, is_root, program, running, without
from tests.clusters.services import Scheduler
from tests.clusters.study import ends

pytestmark = pytest.mark.slow


def cluster_file(folder, address, client="."):
    tls = f"{{ca_file: ca.pem, cert: {client}/node.pem, key: {client}/node.key}}"
    (folder / "tls.yaml").write_text(f"kind: scheduler\naddress: {address}\ntls: {tls}")
    return folder / "tls.yaml"


def test_a_client_without_the_right_certificate_is_refused(tmp_path, monkeypatch):
    def greeting(folder):
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        context.check_hostname = False
        if folder:
            context.load_cert_chain(folder / "node.pem", folder / "node.key")
        with socket.create_connection(("127.0.0.1", int(scheduler.address.rpartition(":")[2])), 60) as plain:
            try:
                return context.wrap_socket(plain).recv(8)
            except (ssl.SSLError, ConnectionError):
                return b""

    network.make_certificates(tmp_path / "foreign")
    with ExitStack() as stack:
        scheduler = Scheduler(tmp_path, stack, tls=network.make_certificates(tmp_path))
        assert greeting(tmp_path)
        assert not greeting(None)
        assert not greeting(tmp_path / "foreign")
        monkeypatch.setattr(existing, "CONNECT_SECONDS", 1)
        foreign = cluster_file(tmp_path, scheduler.address, "foreign")
        with pytest.raises(RunError, match="signed both its certificate and yours"), connect(foreign):
            pass
        with (
            pytest.raises(RunError, match="whether it needs tls://"),
            connect(scheduler.address.replace("tls", "tcp")),
        ):
            pass


@pytest.fixture(scope="module")
def site(need, study, tmp_path_factory):
    """The hosts, the first with the scheduler and the others with a worker each, and the cluster file."""
    need(program("ip") and is_root(), "needs iproute2, and root")
    folder = tmp_path_factory.mktemp("tls")
    with network.hosts(3) as hosts, ExitStack() as stack:
        # Dask gives up on a silent connection after 30 s by default.
        brief = ["env", "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP=11s"]
        tls = network.make_certificates(folder)
        scheduler = Scheduler(folder, stack, [*hosts[0].prefix, *brief], hosts[0].address, tls)
        for host in hosts[1:]:
            scheduler.add_worker([*host.prefix, *without(study.inputs), *brief], host.address)
        yield hosts, cluster_file(folder, scheduler.address), scheduler


def test_the_results_equal_a_local_run(study, site, out):
    hosts, cluster, _ = site
    study.run(out, "--cluster", cluster, prefix=hosts[0].prefix)
    study.check(out)


def test_a_store_that_the_workers_cannot_see_is_refused(study, site, tmp_path):
    hosts, cluster, _ = site
    options = ["--years", 10, "--out", study.inputs / "years.zarr", "--cluster", cluster]
    with running(
        [*hosts[0].prefix, *HRESFLOW, "synthesize", study.file, *options], tmp_path / "log"
    ) as driver:
        assert "The workers can't all write" in ends(driver, 1)


def test_a_worker_that_is_cut_off_changes_nothing(study, site, out):
    hosts, cluster, scheduler = site
    with study.writing(out, "--cluster", cluster, prefix=hosts[0].prefix) as (driver, gate):
        # It still reaches the store, and goes on writing there while its work is done again.
        lost = hosts[1 + scheduler.workers.index(scheduler.worker_among(gate.held()))]
        lost.cut_off()
        gate.open()
        ends(driver, 0)
    assert f"Remove worker addr: tls://{lost.address}" in scheduler.process.said()
    study.check(out)
