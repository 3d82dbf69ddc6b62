"""Workers as jobs of a real Slurm."""

import os
import sys
import time
from pathlib import Path

import pytest

from hresflow.errors import RunError
from hresflow.execution import jobs
from hresflow.execution.cluster import connect, cores
from hresflow.execution.wait import results
from tests.clusters import services
from tests.clusters.processes import ROOT, is_root, listening_hosts, program, until
from tests.clusters.services import slurm_says
from tests.clusters.study import ends

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def slurm(need):
    need(program("slurmctld") and program("munged") and is_root(), "needs Slurm, munge, and root")
    with services.slurm():
        yield


def cluster_file(folder, more):
    text = f"kind: slurm\ncores: 1\nmemory: 2GB\nscheduler_host: 127.0.0.1\nfolder: jobs\n{more}"
    (folder / "slurm.yaml").write_text(text)
    return folder / "slurm.yaml"


def test_an_adaptive_cluster_grows_with_the_work_and_leaves_nothing(tmp_path, capfd):
    with connect(cluster_file(tmp_path, "jobs: {min: 1, max: 2}\nsetup: [export MARK=1]")) as client:
        assert (len(client.nthreads()), cores(client)) == (1, 2)
        assert results(client, [client.submit(os.getenv, "MARK")]) == ["1"]
        work = client.map(time.sleep, [0.2] * 1000, pure=False)
        until(lambda: len(client.nthreads()) == 2, "a second job")
        assert all(listening_hosts(pid) == {"127.0.0.1"} for pid in client.run(os.getpid).values())
        client.cancel(work)
    until(lambda: not slurm_says("squeue", "-h"), "the jobs to end")
    assert list((tmp_path / "jobs").iterdir()) == []
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("more", "words"),
    [("queue: absent", "sbatch refused.*partition"), ("python: /no/python", "Every job ended.*No such file")],
)
def test_jobs_that_cannot_start_say_why(tmp_path, monkeypatch, more, words):
    monkeypatch.setattr(jobs, "ASK_QUEUE_SECONDS", 0.5)
    with pytest.raises(RunError, match=words), connect(cluster_file(tmp_path, f"jobs: 1\n{more}")):
        pass
    assert not list(tmp_path.rglob("*.pem"))


def running_jobs():
    return set(slurm_says("squeue", "-h", "-t", "running", "-o", "%i"))


def test_a_cancelled_job_is_replaced_and_changes_nothing(study, tmp_path, out):
    with study.writing(out, "--cluster", cluster_file(tmp_path, "jobs: 1")) as (driver, gate):
        (job,) = running_jobs()
        slurm_says("scancel", job)
        until(lambda: not running_jobs(), "the job to end")
        gate.open()
        ends(driver, 0)
    study.check(out)
    until(lambda: not running_jobs(), "the new job to end with the run")


def test_the_driver_as_a_job_equals_a_local_run(study, tmp_path, out, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = [ROOT / "cluster" / "driver.sbatch", study.file, "--out", out, "--no-report"]
    script += ["--cluster", cluster_file(tmp_path, "jobs: 2")]
    slurm_says("sbatch", "--chdir", tmp_path, "--output", "driver.log", *script)
    until(lambda: not slurm_says("squeue", "-h") or time.sleep(0.5), "the driver's job to end", 300)
    assert "Traceback" not in (tmp_path / "driver.log").read_text()
    study.check(out)
