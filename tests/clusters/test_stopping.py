"""A local run that is killed, interrupted, crowded or out of room goes on to the same results."""

import os
import random
import signal
import subprocess
from itertools import pairwise

import psutil
import pytest
import xarray as xr

from tests.clusters.processes import ROOT, has_ended, is_root, listening_hosts, until
from tests.clusters.study import ends, go_on

pytestmark = pytest.mark.slow

PROCESSES = ["--cluster", ROOT / "cluster" / "local.yaml", "--workers", 2]


def status(store):
    return xr.open_datatree(store, engine="zarr").attrs["status"]


def finished_work(store):
    """Return when each piece of work was written."""
    return {
        path: path.stat().st_mtime_ns for path in store.glob("search/checkpoint/work/**/*") if path.is_file()
    }


def test_a_driver_killed_at_20_random_moments(study, out):
    draw = random.Random(6)
    files = sum(path.is_file() and "checkpoint" not in path.parts for path in study.store.rglob("*"))
    # First among the pieces of work, then anywhere in the writing of the results.
    moments = [("files", 2)] + [("entries", draw.randint(1, 2)) for _ in range(10)]
    # A file counts twice, opened and moved. A run keeps those of the run before, and a few more are written
    # while the signal is on its way, so the steps must add up to less than all.
    reached = [0, *sorted(draw.sample(range(1, 3 * files // 2), 9))]
    moments += [("files", now - before) for before, now in pairwise(reached)]
    for counted, count in moments:
        with study.start(out, signal_at=["SIGKILL", counted, count, draw.uniform(0, 0.005)]) as driver:
            ends(driver, -signal.SIGKILL)
    assert status(out) == "partial"
    study.run(out)
    study.check(out)


@pytest.mark.parametrize(
    ("request_", "options"),
    [(signal.SIGINT, []), (signal.SIGTERM, []), (signal.SIGINT, PROCESSES)],
    ids=["ctrl-c", "sigterm", "ctrl-c-with-processes"],
)
def test_a_run_that_is_asked_to_stop_says_how_to_go_on(study, out, request_, options):
    with study.writing(out, *options, after=6) as (driver, gate):
        assert listening_hosts(driver.pid) == ({"127.0.0.1"} if options else set())
        children = psutil.Process(driver.pid).children(recursive=True)
        os.killpg(driver.pid, request_)  # to the whole group, as a terminal does
        gate.open()
        assert "same command" in ends(driver, 1)
    until(lambda: all(has_ended(child.pid) for child in children), "the workers to end")
    assert status(out) == "partial"
    before = finished_work(out)
    with study.held(out, entries=2) as driver:
        after = finished_work(out)
        assert {before[path] == after[path] for path in before.keys() & after.keys()} == {True}
        go_on(driver)
        ends(driver, 0)
    study.check(out)


def test_the_workers_of_a_killed_driver_end(study, out):
    with study.writing(out, *PROCESSES) as (driver, _):
        children = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        assert len(children) >= 2
        until(lambda: all(has_ended(child.pid) for child in children), "the workers to end")


def test_a_second_run_on_one_store_is_refused(study, out):
    with study.held(out) as first:
        with study.start(out) as second:
            assert f"Another run (process {first.pid}" in ends(second, 1)
        go_on(first)
        ends(first, 0)
    study.check(out)


@pytest.fixture
def small_disk(need, tmp_path):
    """A disk of its own, and a function that resizes it."""
    need(is_root(), "needs root, to mount a disk")
    disk = tmp_path / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "none", disk], check=True)
    yield disk, lambda kb: subprocess.run(["mount", "-o", f"remount,size={kb}k", disk], check=True)
    subprocess.run(["umount", disk], check=True)


def test_a_full_disk_stops_the_run_and_loses_nothing(study, small_disk):
    disk, resize = small_disk
    out = disk / "out.zarr"
    needed_kb = sum(path.stat().st_blocks for path in study.store.rglob("*") if path.is_file()) // 2
    for kb in (40, needed_kb * 9 // 10):  # in the search, then in writing the results
        resize(kb)
        with study.start(out) as driver:
            assert "is full" in ends(driver, 1)
        assert status(out) == "partial"
    resize(10 * needed_kb)
    study.run(out)
    study.check(out)
