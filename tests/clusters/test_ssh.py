"""Workers through a real sshd."""

import os

import pytest

from hresflow.errors import RunError
from hresflow.execution.cluster import connect, cores
from tests.clusters import services
from tests.clusters.processes import has_ended, is_root, listening_hosts, program, until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster_file(need, tmp_path_factory):
    need(program("sshd") and is_root(), "needs sshd, and root")
    folder = tmp_path_factory.mktemp("ssh")

    def write(more="hosts: [node, node]"):
        text = f"kind: ssh\nscheduler_host: 127.0.0.1\nssh_config: ssh_config\nthreads: 1\n{more}"
        (folder / "ssh.yaml").write_text(text)
        return folder / "ssh.yaml"

    with services.sshd(folder):
        yield write


def test_workers_come_through_ssh_and_end_with_the_run(cluster_file):
    with connect(cluster_file()) as client:
        assert cores(client) == 2
        assert all(client.run(os.getenv, "SSH_CONNECTION").values())
        assert client.scheduler.address.startswith("tls://")
        pids = client.run(os.getpid).values()
        assert all(listening_hosts(pid) == {"127.0.0.1"} for pid in [os.getpid(), *pids])
    until(lambda: all(map(has_ended, pids)), "the workers to end")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("hosts: [stranger]", "`ssh stranger true` works without a prompt"),
        ("hosts: [node]\npython: /no such/python", "Install this version of hresflow there"),
    ],
)
def test_a_worker_that_cannot_start_says_why(cluster_file, more, words):
    with pytest.raises(RunError, match=words), connect(cluster_file(more)):
        pass


def test_the_results_equal_a_local_run(study, cluster_file, out):
    study.run(out, "--cluster", cluster_file())
    study.check(out)
