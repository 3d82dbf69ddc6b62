"""A scheduler and workers in processes of their own, and what happens when they are wrong or die."""

import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Nanny

from hresflow.errors import RunError
from hresflow.execution import wait
from hresflow.execution.cluster import connect
from hresflow.execution.wait import results
from tests.clusters.processes import ROOT, is_root, until, without
from tests.clusters.study import ends

pytestmark = pytest.mark.slow


def dask_after(code):
    return [sys.executable, "-c", f"import sys; {code}; from dask.__main__ import main; main()"]


def another_version(folder):
    shutil.copytree(ROOT / "hresflow", folder / "other" / "hresflow")
    (folder / "other" / "hresflow" / "later.py").write_text("NEW = True")
    return dask_after(f"sys.path.insert(0, {str(folder / 'other')!r})")


def address_of(worker):
    return worker.said().split("Start worker at:")[1].split()[0]


def test_workers_without_this_hresflow_are_named_before_any_work(scheduler, tmp_path):
    hidden = "import os; sys.path[:] = [at for at in sys.path if not os.path.isfile(f'{at}/hresflow/cli.py')]"
    scheduler.add_worker(dask=dask_after(hidden))
    scheduler.add_worker(dask=another_version(tmp_path))
    with pytest.raises(RunError, match="Install the same there") as refusal, connect(scheduler.address):
        pass
    first, second = map(address_of, scheduler.workers)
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


@pytest.mark.parametrize("fault", [AssertionError("can only join a started process"), TimeoutError()])
def test_a_worker_that_ends_badly_hides_no_message(tmp_path, monkeypatch, fault):
    kill = Nanny.kill

    async def kill_and_fail(*arguments, **options):
        await kill(*arguments, **options)
        raise fault

    monkeypatch.setattr(Nanny, "kill", kill_and_fail)
    (tmp_path / "local.yaml").write_text("kind: local\nprocesses: 1")
    with pytest.raises(RunError, match="the run's own"), connect(tmp_path / "local.yaml") as client:
        scheduler = client.cluster.scheduler
        raise RunError("the run's own message")
    assert scheduler.status.name == "closed"


@pytest.mark.parametrize(("workers", "threads"), [(1, 1), (2, 1), (2, 4)])
def test_every_layout_gives_the_same_digits(study, scheduler, out, workers, threads):
    for _ in range(workers):
        scheduler.add_worker(threads=threads)
    study.run(out, "--cluster", scheduler.file)
    study.check(out)


@pytest.mark.parametrize(
    ("part", "after", "threads"),
    [("/work/", 2, 1), ("/work/", 2, 4), ("/cases/", 0, 1), ("samples/npc/c", 0, 1)],
    ids=["a checkpoint", "a checkpoint of a spread case", "a result", "a chunk"],
)
def test_a_worker_killed_while_it_writes_changes_nothing(study, scheduler, out, part, after, threads):
    for _ in range(2):
        scheduler.add_worker(threads=threads)
    with study.writing(out, "--cluster", scheduler.file, part=part, after=after) as (driver, gate):
        doomed = scheduler.worker_among(gate.held())
        doomed.kill()
        doomed.wait()
        assert list(out.rglob("*.partial"))
        gate.open()
        ends(driver, 0)
    study.check(out)
    assert not list(out.rglob("*.partial"))


TWICE = """
import threading
from distributed import worker

def twice(*arguments, run=worker._run_task):
    print("Twice:", arguments[3], flush=True)
    threading.Timer({lag_seconds}, run, arguments).start()
    return run(*arguments)

worker._run_task = twice
"""


@pytest.mark.parametrize("lag_seconds", [0, 0.2])
def test_every_task_run_twice_at_once_changes_nothing(study, scheduler, out, tmp_path, lag_seconds):
    (tmp_path / "twice.py").write_text(TWICE.format(lag_seconds=lag_seconds))
    worker = scheduler.add_worker(more=["--preload", tmp_path / "twice.py"])
    study.run(out, "--cluster", scheduler.file)
    assert "Twice: run-cases" in worker.said()
    study.check(out)


@pytest.mark.parametrize("threads", [1, 4])
def test_workers_without_the_input_files_and_the_store_still_work(need, study, scheduler, tmp_path, threads):
    need(is_root(), "needs root, to hide folders")
    (tmp_path / "stores").mkdir()
    for _ in range(2):
        scheduler.add_worker([*without(study.inputs), *without(tmp_path / "stores")], threads=threads)
    study.run(tmp_path / "stores" / "out.zarr", "--cluster", scheduler.file)
    study.check(tmp_path / "stores" / "out.zarr")


def test_a_late_worker_without_the_store_loses_nothing(need, study, scheduler, tmp_path):
    need(is_root(), "needs root, to hide folders")
    out = tmp_path / "stores" / "out.zarr"
    out.parent.mkdir()
    first = scheduler.add_worker()
    with study.writing(out, "--cluster", scheduler.file) as (driver, gate):
        scheduler.add_worker(without(out.parent))
        first.kill()
        gate.open()
        ends(driver, 0)
    study.check(out)


def test_a_late_worker_of_another_version_is_named_and_computes_nothing(study, scheduler, out, tmp_path):
    first = scheduler.add_worker()
    with study.writing(out, "--cluster", scheduler.file) as (driver, gate):
        late = scheduler.add_worker(dask=another_version(tmp_path))
        first.kill()
        said = ends(driver, 1)
        assert gate.held() == {first.pid}
    assert f"Worker {address_of(late)} has hresflow " in said
    study.run(out)
    study.check(out)


def test_workers_that_pause_for_want_of_memory_are_named(study, scheduler, out):
    worker = scheduler.add_worker(more=["--memory-limit", "50MB"])
    until(lambda: "Pausing worker" in worker.said(), "the worker to pause")
    with study.start(out, "--cluster", scheduler.file) as driver:
        until(lambda: "memory" in driver.said() or driver.poll() is not None, "a word on memory")
        assert "--memory-limit" in driver.said()


def test_a_run_that_loses_its_scheduler_stops_and_can_go_on(study, scheduler, out):
    scheduler.add_worker()
    with study.writing(out, "--cluster", scheduler.address) as (driver, gate):
        scheduler.process.kill()
        gate.open()
        assert "scheduler was lost" in ends(driver, 1)
    study.run(out)
    study.check(out)


def test_a_run_goes_on_while_the_workers_of_its_killed_driver_still_write(study, scheduler, out):
    scheduler.add_worker(threads=2)
    with study.writing(out, "--cluster", scheduler.address) as (driver, gate):
        driver.kill()
        driver.wait()
        with study.start(out) as second:
            until(lambda: second.pid in gate.held(), "the second run to write")
            gate.open()
            ends(second, 0)
    study.check(out)
