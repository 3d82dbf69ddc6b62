"""The local cluster, and what `connect` makes of its arguments."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

from hresflow.errors import InputError, RunError
from hresflow.execution import existing
from hresflow.execution.checks import check_store_reachable
from hresflow.execution.cluster import connect, cores
from hresflow.execution.wait import results
from hresflow.store.location import Location
from tests.clusters.in_process import in_process
from tests.clusters.processes import ROOT, free_port, listening_hosts

LOCAL = ROOT / "cluster" / "local.yaml"

# The hook stops any socket that leaves loopback before it is used.
SCRIPT = """
import asyncio, sys
outside = []
def audit(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and arguments[1][0] != "127.0.0.1":
        outside.append(arguments[1])
        raise PermissionError(arguments[1])
import distributed
sys.addaudithook(audit)
from hresflow.execution.cluster import connect
from hresflow.execution.wait import results
def work():
    with connect(sys.argv[1], 1) as client:
        print(results(client, [client.submit(abs, -3)]))
async def as_in_a_notebook():
    work()
if __name__ == "__main__":
    work()
    asyncio.run(as_in_a_notebook())
    print(outside)
"""


@pytest.mark.slow
def test_a_plain_script_runs_in_silence_on_loopback_and_leaves_nothing(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", LOCAL], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[3]\n[3]\n[]\n", "")
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_the_local_file_starts_processes_on_loopback_and_restores_the_log(capfd):
    level = logging.getLogger("distributed").level
    with connect(LOCAL, 2) as client:
        assert cores(client) == 2
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        assert listening_hosts(os.getpid()) == {"127.0.0.1"}
    assert capfd.readouterr().err == ""
    assert client.status == "closed"
    assert logging.getLogger("distributed").level == level


def test_a_given_client_or_address_is_used_and_left_running(tmp_path):
    with in_process(1) as own:
        address = own.scheduler.address
        own.write_scheduler_file(tmp_path / "scheduler.json")
        (tmp_path / "cluster.yaml").write_text("kind: scheduler\nscheduler_file: scheduler.json")
        files = [tmp_path / "scheduler.json", tmp_path / "cluster.yaml"]
        for cluster in (own, address, Path(address), address.removeprefix("tcp://"), *files):
            with connect(cluster) as client:
                assert client.scheduler.address == address
            assert results(own, [own.submit(abs, -1)]) == [1]
        with pytest.raises(InputError, match="can't resize"), connect(own, 4):
            pass


@pytest.mark.parametrize(
    ("cluster", "workers", "words"),
    [
        (LOCAL, 0, "1 or more"),
        (LOCAL, 1.5, "whole number"),
        (LOCAL, 10**6, "beyond this machine"),
        ("missing.yaml", None, "Can't read missing.yaml"),
        ("tcp://me:hunter2@127.0.0.1:1", None, "tcp://HOST:PORT"),
        ("tls://127.0.0.1:1", None, "needs a certificate"),
        ("tcp://127.0.0.1:1", 4, "can't resize"),
        (4, None, "Give a Client"),
    ],
)
def test_bad_arguments_are_refused(cluster, workers, words):
    with pytest.raises(InputError, match=words) as refusal, connect(cluster, workers):
        pass
    assert "hunter2" not in str(refusal.value)


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(existing, "CONNECT_SECONDS", 0.3)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(RunError, match=f"No scheduler answers at {address}"), connect(address):
        pass


@pytest.mark.parametrize(("file", "extra"), [("slurm.yaml", "hpc"), ("ssh.yaml", "ssh")])
def test_a_missing_extra_is_named(monkeypatch, file, extra):
    monkeypatch.setitem(sys.modules, "cryptography", None)
    with pytest.raises(InputError, match=f"extra `{extra}`"), connect(ROOT / "cluster" / file):
        pass


def test_the_check_of_a_store_leaves_nothing_in_it(tmp_path):
    with in_process(1) as client:
        check_store_reachable(client, Location(tmp_path))
    assert list(tmp_path.iterdir()) == []
