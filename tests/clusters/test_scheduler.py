"""A scheduler and workers in processes of their own, and what happens when they are wrong or die."""

import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hresflow.errors import RunError
from hresflow.execution import wait
from hresflow.execution.cluster import connect
from hresflow.execution.wait import results
from tests.clusters.processes import ROOT
from tests.clusters.study import ends, go_on

pytestmark = pytest.mark.slow


def dask_after(code):
    return [sys.executable, "-c", f"import sys; {code}; from dask.__main__ import main; main()"]


def test_workers_without_this_hresflow_are_named_before_any_work(scheduler, tmp_path):
    shutil.copytree(ROOT / "hresflow", tmp_path / "other" / "hresflow")
    (tmp_path / "other" / "hresflow" / "later.py").write_text("NEW = True")
    scheduler.add_worker(dask=dask_after(f"sys.path.remove({str(ROOT)!r})"))
    scheduler.add_worker(dask=dask_after("sys.path.insert(0, 'other')"))
    with pytest.raises(RunError, match="Install the same there") as refusal, connect(scheduler.address):
        pass
    first, second = (worker.said().split("Start worker at:")[1].split()[0] for worker in scheduler.workers)
    assert f"Worker {first} has no hresflow." in str(refusal.value)
    assert f"Worker {second} has hresflow " in str(refusal.value)
    assert "The scheduler" not in str(refusal.value)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "silent"])
def test_every_waiting_thread_learns_that_the_scheduler_is_lost(scheduler, monkeypatch, fate):
    scheduler.add_worker()
    with connect(scheduler.file) as client, ThreadPoolExecutor(3) as pool:
        never = client.submit(int, resources={"absent": 1})
        waiting = [pool.submit(results, client, [never]) for _ in range(3)]
        results(client, [client.submit(abs, 1)])
        monkeypatch.setattr(wait, "SILENCE_SECONDS", 1)
        scheduler.process.send_signal(fate)
        for thread in waiting:
            with pytest.raises(RunError, match=r"scheduler was lost.*run the same command again"):
                thread.result(60)


def test_a_task_that_kills_every_worker_is_given_up(tmp_path):
    (tmp_path / "local.yaml").write_text("kind: local\nprocesses: 2")
    with connect(tmp_path / "local.yaml") as client, pytest.raises(RunError, match="4 workers died in turn"):
        results(client, [client.submit(os._exit, 1)])


def test_a_worker_killed_mid_run_changes_nothing(study, scheduler, out):
    doomed, _ = scheduler.add_worker(), scheduler.add_worker()
    with study.held(out, "--cluster", scheduler.file) as driver:
        doomed.kill()
        go_on(driver)
        ends(driver, 0)
    study.check(out)


def test_a_run_that_loses_its_scheduler_stops_and_can_go_on(study, scheduler, out):
    scheduler.add_worker()
    with study.held(out, "--cluster", scheduler.address) as driver:
        scheduler.process.kill()
        go_on(driver)
        assert "scheduler was lost" in ends(driver, 1)
    study.run(out)
    study.check(out)
