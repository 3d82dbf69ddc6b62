"""A study that is handed to a real scheduler, and left there."""

import json

import pytest

import hresflow
from hresflow.store.status import read_status
from tests.clusters.processes import is_root, until, without
from tests.clusters.study import Gate, ends

pytestmark = pytest.mark.slow


def submit(study, scheduler, out, exit_code=0):
    return study.command("submit", study.file, "--cluster", scheduler.file, "--out", out, exit_code=exit_code)


def last_state(out):
    until(lambda: read_status(out).state != "running", "the study to end")
    return read_status(out).state


def coordinator(scheduler, out):
    """Return the worker that holds the store's lease."""
    return scheduler.worker_among([json.loads(out.with_name(f".{out.name}.lease").read_text())["pid"]])


def test_a_submitted_study_runs_without_its_laptop_and_its_files(need, study, scheduler, out):
    need(is_root(), "needs root, to hide folders")
    scheduler.add_worker(without(study.inputs))  # one thread must do, though it also coordinates
    with Gate(out) as gate:
        submit(study, scheduler, out)
        until(gate.held, "a write")
        status = json.loads(study.command("status", out, "--json"))
        assert (status["state"], status["cases_done"], status["cases"]) == ("running", 0, 2)
        assert "A submitted study" in submit(study, scheduler, out, exit_code=1)
        with study.start(out) as second:
            assert "A submitted study" in ends(second, 1)
    assert last_state(out) == "complete"
    assert "complete" in study.command("status", out)
    study.check(out)


@pytest.mark.parametrize("threads", [1, 4])
def test_it_survives_the_loss_of_the_worker_that_coordinates_it(study, scheduler, out, threads):
    for _ in range(2):
        scheduler.add_worker(threads=threads)
    with Gate(out) as gate:
        hresflow.submit(study.file, out, scheduler.address)
        until(gate.held, "a write")
        lost = coordinator(scheduler, out)
        lost.kill()
        lost.wait()
    assert last_state(out) == "complete"
    study.check(out)


@pytest.mark.parametrize("again", ["run", "submit"])
def test_a_cancelled_study_stops_and_can_go_on(study, scheduler, out, again):
    scheduler.add_worker(threads=2)
    with Gate(out) as gate:
        submit(study, scheduler, out)
        until(gate.held, "a write")
        study.command("cancel", out, "--cluster", scheduler.file)
        assert last_state(out) == "stopped"
    if again == "run":
        study.run(out)
    else:
        submit(study, scheduler, out)
    assert last_state(out) == "complete"
    study.check(out)


def test_a_store_that_the_cluster_cannot_reach_is_refused_before_any_work(need, study, scheduler, tmp_path):
    need(is_root(), "needs root, to hide folders")
    out = tmp_path / "stores" / "out.zarr"
    out.parent.mkdir()
    scheduler.add_worker(without(out.parent))
    assert "can't all write" in submit(study, scheduler, out, exit_code=1)
    assert not [path for path in out.rglob("*") if path.is_file()]


def test_a_study_that_fails_on_the_cluster_says_why_in_its_status(study, scheduler, out):
    scheduler.add_worker()
    with Gate(out) as gate:
        submit(study, scheduler, out)
        until(gate.held, "a write")
        (out / "summary").write_text("a file where a group must go")
    assert last_state(out) == "failed"
    assert str(out) in read_status(out).error
