"""Cluster files, and the commands and job scripts that are made from them."""

import shlex
import subprocess

import pytest

from hresflow.errors import InputError
from hresflow.execution import jobs, private, ssh
from hresflow.execution.cluster import _with_cores, connect
from hresflow.execution.cluster_file import read_cluster_file
from hresflow.execution.local import quiet
from tests.clusters.processes import ROOT

QUEUE = "kind: slurm\njobs: 2\ncores: 4\nmemory: 2GB\nscheduler_host: 127.0.0.1\n"
ODD_PYTHON = "/opt/my env/$HOME;`id`/it's python"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "cluster.yaml").write_text(text)
        return read_cluster_file(tmp_path / "cluster.yaml")

    return read


@pytest.mark.parametrize("kind", ["local", "scheduler", "ssh", "slurm", "pbs"])
def test_the_examples_are_valid_with_their_comments_on_and_off(read, kind):
    text = (ROOT / "cluster" / f"{kind}.yaml").read_text()
    head, _, body = text.partition("\nkind")
    assert read(text).kind == read(f"{head}\nkind" + body.replace("\n# ", "\n")).kind == kind


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "needs keys"),
        ("kind: [", "line 1: this isn't valid YAML"),
        ("cores: 2", "kind is missing"),
        ("kind: slrum", "Did you mean 'slurm'"),
        ("kind: local\nproceses: 2", "line 2: proceses is an unknown key. Did you mean 'processes'"),
        ("kind: local\nthreads: 0", "threads must be at least 1"),
        ("kind: scheduler", "exactly one of address, scheduler_file"),
        ("kind: ssh\nscheduler_host: a\nhosts: [-v]", "line 3: hosts.0 needs a host"),
        ("kind: ssh\nscheduler_host: a\nhosts: node", "hosts needs a list"),
        (QUEUE.replace("jobs: 2", "jobs: {min: 3, max: 2}"), "Swap them"),
        (QUEUE.replace("jobs: 2", "jobs: many"), "jobs needs a number"),
        (QUEUE.replace("2GB", "2"), "memory needs a size with its unit"),
        (QUEUE + "walltime: 90", "hours:minutes:seconds"),
        (QUEUE + 'queue: "a\\necho b"', "queue needs a name"),
        (QUEUE + "account: a b", "account needs a name"),
        (QUEUE + 'directives: ["--a\\necho b"]', "one line of text"),
    ],
)
def test_faults_are_named(read, text, words):
    with pytest.raises(InputError, match=f"cluster.yaml.*{words}"):
        read(text)


def test_all_faults_come_at_once(read):
    with pytest.raises(InputError, match=r"(?s)jobs is missing.*cores is missing.*memory is missing"):
        read("kind: pbs")


def test_workers_sets_the_number_of_jobs(read):
    fixed, adaptive = read(QUEUE), read(QUEUE.replace("jobs: 2", "jobs: {min: 1, max: 2}"))
    assert _with_cores(fixed, 10).jobs.model_dump() == {"min": 3, "max": 3}
    assert _with_cores(adaptive, 10).jobs.model_dump() == {"min": 1, "max": 3}


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=4", "#SBATCH -t 1:30:00", "#SBATCH -p big", "#SBATCH --x=1"]),
        ("pbs", ["#PBS -l select=1:ncpus=4", "#PBS -l walltime=1:30:00", "#PBS -q big", "#PBS --x=1"]),
    ],
)
def test_job_scripts_hold_the_settings_and_text_stays_text(read, tmp_path, kind, wanted):
    more = f"walltime: 1:30:00\nqueue: big\ndirectives: [--x=1]\nsetup: [module load a]\npython: {ODD_PYTHON}"
    settings = read(QUEUE.replace("slurm", kind) + more)
    (tmp_path / "run.pem").write_text(private.new_certificate())
    with quiet(), jobs.job_cluster(settings, tmp_path, []) as cluster:
        script = cluster.job_script()
    assert all(f"\n{line}" in script for line in [*wanted, "module load a\n"])
    command = script.strip().splitlines()[-1]
    words = subprocess.run(["bash", "-c", f"printf '%s\\n' {command}"], capture_output=True, text=True)
    assert words.stdout.splitlines()[:2] == [ODD_PYTHON, "-m"]
    assert "tls://127.0.0.1:" in command
    assert "PRIVATE KEY" not in script


def test_the_remote_shell_gets_the_python_as_one_word(read, tmp_path):
    settings = read(f"kind: ssh\nscheduler_host: 127.0.0.1\nhosts: [node]\npython: {ODD_PYTHON}")
    assert shlex.split(ssh.ssh_command(settings, tmp_path, "node", "tls://127.0.0.1:1")[-1])[0] == ODD_PYTHON


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("address: tcp://127.0.0.1:1\ntls: {ca_file: junk, cert: junk}", "not encrypted"),
        ("address: 127.0.0.1:1\ntls: {ca_file: junk, cert: absent}", "tls.cert names .*absent"),
        ("address: 127.0.0.1:1\ntls: {ca_file: junk, cert: junk}", "must be readable PEM"),
    ],
)
def test_bad_certificates_are_refused_before_connecting(tmp_path, rest, words):
    (tmp_path / "junk").write_text("junk")
    (tmp_path / "cluster.yaml").write_text(f"kind: scheduler\n{rest}")
    with pytest.raises(InputError, match=words), connect(tmp_path / "cluster.yaml"):
        pass


@pytest.mark.parametrize("name", ["driver.sbatch", "driver.pbs"])
def test_the_driver_scripts_pass_names_on_whole(tmp_path, name):
    (tmp_path / "hresflow").write_text('#!/bin/sh\nprintf "%s|" "$@"')
    (tmp_path / "hresflow").chmod(0o755)
    given = {"STUDY": "my study.yaml", "OUT": "$a *", "CLUSTER": "c.yaml", "PBS_O_WORKDIR": str(tmp_path)}
    command = ["bash", ROOT / "cluster" / name, "my study.yaml", "--out", "$a *", "--cluster", "c.yaml"]
    done = subprocess.run(command, env={**given, "PATH": f"{tmp_path}:/usr/bin:/bin"}, capture_output=True)
    assert done.stdout == b"run|my study.yaml|--out|$a *|--cluster|c.yaml|"
