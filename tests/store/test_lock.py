"""One writer for each store: with the system's locks, and with a lease where a disk has none."""

import errno
import json
import os
import subprocess
import sys
import threading
import warnings
from contextlib import ExitStack

import pytest
import xarray as xr

from hresflow.errors import RunError
from hresflow.store import lease, lock
from hresflow.store.location import Location
from hresflow.store.lock import locked
from tests.clusters.processes import until

HOLD = """
import errno, sys
from hresflow.store import lock, location
def refuse(descriptor):
    raise OSError(errno.ENOSYS, "no locks")
if sys.argv[2] == "lease":
    lock._take = refuse
if sys.argv[2] == "another node":  # whose file locks this one doesn't see
    lock._take, lock.lease._machine, lock.lease.RENEW_SECONDS = lambda descriptor: True, lambda: "far", 0.02
with lock.locked(location.Location(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=["flock", "lease"])
def disk(request, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOSYS, "no locks")

    if request.param == "lease":
        monkeypatch.setattr(lock, "_take", refuse)
    return request.param


@pytest.fixture
def short_leases(monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.02)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.2)


def check_only_the_living_block(location, disk="flock"):
    command = [sys.executable, "-c", HOLD, str(location), disk]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(RunError, match=f"Another run .process {holder.pid} on"), locked(location):
            pass
        assert location.is_empty()
        holder.kill()
    with locked(location):
        location.write("a", b"1")
    with locked(location):
        assert location.list() == ["a"]


def test_a_live_run_blocks_and_a_killed_one_does_not(tmp_path, disk):
    check_only_the_living_block(Location(tmp_path / "a.zarr"), disk)
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]


def test_two_names_of_one_folder_share_a_lock_and_other_stores_do_not(tmp_path, disk):
    (tmp_path / "link").symlink_to(tmp_path / "a.zarr")
    store, other, link = (locked(Location(tmp_path / name)) for name in ("a.zarr", "b.zarr", "link"))
    with store, other, pytest.raises(RunError, match="Another run"), link:
        pass


def test_contenders_never_overlap(tmp_path):
    inside, seen = [], []

    def contend():
        for _ in range(200):
            try:
                with locked(Location(tmp_path / "a.zarr")):
                    inside.append(1)
                    tmp_path.stat()  # lets another thread in
                    seen.append(len(inside))
                    inside.pop()
            except RunError:
                pass

    threads = [threading.Thread(target=contend) for _ in range(4)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert set(seen) == {1}


def test_xarray_opens_a_locked_store_without_a_warning(tmp_path):
    location = Location(tmp_path / "a.zarr")
    with locked(location), warnings.catch_warnings(action="error"):
        xr.Dataset({"x": ("n", [1.0])}).to_zarr(location.zarr_store(), mode="w", consolidated=False)
        assert xr.open_datatree(location.local_path, engine="zarr", consolidated=False).x == 1
        with pytest.raises(RunError), locked(location):
            pass


def elsewhere():
    return json.dumps({**json.loads(lease.signature("theirs")), "machine": "far", "host": "far"}).encode()


@pytest.mark.parametrize("content", [elsewhere(), b"", b"[1]"], ids=["far", "empty", "damaged"])
def test_a_lease_that_nobody_renews_expires(tmp_path, short_leases, content):
    slot = lease.FileSlot(tmp_path / "lease")
    slot.swap(None, content)
    with lease.leased(Location(tmp_path), slot):
        assert slot.read().content != content
    assert slot.read() is None


def test_a_lease_that_another_machine_renews_blocks(tmp_path, short_leases, monkeypatch):
    slot = lease.FileSlot(tmp_path / "lease")
    monkeypatch.setattr(slot, "read", lambda: lease.Version(elsewhere()))
    with pytest.raises(RunError, match="on far"), lease.leased(Location(tmp_path), slot):
        pass


def test_a_run_whose_lease_was_taken_over_writes_no_more(tmp_path, short_leases):
    location, slot, theirs = Location(tmp_path / "a.zarr"), lease.FileSlot(tmp_path / "lease"), elsewhere()
    with lease.leased(location, slot):
        until(lambda: slot.swap(slot.read(), theirs) or location.lock_lost, "the loss to be noticed")
        for write in (lambda: location.write("a", b""), location.zarr_store):
            with pytest.raises(RunError, match="took over"):
                write()
    assert slot.read().content == theirs


def test_file_locks_that_hold_on_one_node_only_still_let_one_run_write(
    tmp_path, disk, short_leases, monkeypatch
):
    location = Location(tmp_path / "a.zarr")
    command = [sys.executable, "-c", HOLD, str(location), "another node"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with monkeypatch.context() as patient:
            patient.setattr(lease, "EXPIRY_SECONDS", 60)
            with pytest.raises(RunError, match=f"Another run .process {holder.pid} on"), locked(location):
                pass
        holder.kill()
    with locked(location):
        location.write("a", b"1")


def check_a_restarted_run_takes_over(name):
    first, second = Location(name), Location(name)
    with ExitStack() as earlier:
        earlier.enter_context(locked(first, owner="submission"))
        with locked(second, owner="submission"):
            until(lambda: first.lock_lost, "the earlier run to notice")
            earlier.close()
            for other in ("", "another submission"):
                with pytest.raises(RunError, match="A submitted study"), locked(Location(name), owner=other):
                    pass
            second.write("a", b"1")
    with pytest.raises(RunError, match="took over"):
        first.write("a", b"2")
    with locked(first):
        first.write("a", b"3")


def test_a_submitted_run_that_is_restarted_takes_over_from_itself_alone(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.02)
    check_a_restarted_run_takes_over(tmp_path / "a.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]


@pytest.mark.parametrize("left_by", ["this process", "a worker"])
def test_a_lease_that_a_live_process_failed_to_give_back_does_not_block(tmp_path, short_leases, left_by):
    facts = json.loads(lease.signature("over"))
    if left_by == "a worker":
        facts |= {"pid": os.getppid(), "started": lease._started(os.getppid()), "owner": "submission"}
    slot = lease.FileSlot(tmp_path / "lease")
    slot.swap(None, json.dumps(facts).encode())
    with lease.leased(Location(tmp_path), slot):
        assert json.loads(slot.read().content)["run"] != "over"
