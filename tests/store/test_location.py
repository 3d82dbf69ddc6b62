"""Locations on a disk. tests/clusters/test_s3.py holds S3 to the same contract."""

import errno
import os
import pickle
from pathlib import Path

import pytest
import zarr

from hresflow.errors import InputError, RunError
from hresflow.store.location import Location, storage_errors


def check_contract(location):
    assert location.is_empty()
    assert (location.read("a/b"), location.list("a")) == (None, [])
    for key in ("a/b", "a/c/d", "ab", "z"):
        location.write(key, b"old")
        location.write(key, key.encode())
    assert not location.is_empty()
    assert location.read("a/c/d") == b"a/c/d"
    assert location.read("a") is None
    assert location.list("a") == location.list("a/") == ["a/b", "a/c/d"]
    assert pickle.loads(pickle.dumps(location)).list() == ["a/b", "a/c/d", "ab", "z"]
    for prefix in ("a", "z", "never-written"):
        location.delete(prefix)
    assert location.list() == ["ab"]
    location.delete("")
    assert location.is_empty()
    zarr.create_array(location.zarr_store(), name="x", shape=(2,), dtype="f8")[:] = [1, 2]
    assert list(zarr.open_array(location.zarr_store(read_only=True), path="x", mode="r")[:]) == [1, 2]
    assert "x/zarr.json" in location.list("x")


def test_a_folder_keeps_the_contract(tmp_path):
    check_contract(Location(tmp_path / "new folder" / "störe.zarr"))


def test_a_relative_path_stays_put_and_keeps_its_short_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    location = Location("a.zarr")
    monkeypatch.chdir("/")
    assert (str(location), Location(location).local_path) == ("a.zarr", tmp_path / "a.zarr")


def test_a_file_is_not_an_empty_place(tmp_path):
    (tmp_path / "notes").write_text("")
    assert not Location(tmp_path / "notes").is_empty()


def test_what_a_kill_leaves_half_written_does_not_count(tmp_path):
    (tmp_path / "zarr.json.1234.partial").write_text("{")
    assert Location(tmp_path).is_empty()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    location = Location(tmp_path)
    location.write("a", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match=r"is full.*run the same command again"):
        location.write("a", b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a", b"old")]


def test_errors_that_are_not_the_disks_pass_through(tmp_path):
    with pytest.raises(KeyError), storage_errors(Location(tmp_path)):
        raise KeyError("x")


@pytest.mark.parametrize(
    "where",
    [
        "s3://key:hunter2@bucket/a.zarr",
        "s3://key:hunter2/more@bucket/a.zarr",
        "s3://bucket/a.zarr?secret=hunter2",
        "https://key:hunter2@example.org/a.zarr",
        Path("gs://bucket/hunter2"),
        "s3://bucket",
        "s3://bucket/../a",
        "s3://",
        "",
    ],
)
def test_bad_addresses_are_refused_without_repeating_a_secret(where):
    with pytest.raises(InputError) as refusal:
        Location(where)
    assert "hunter2" not in str(refusal.value)


def test_an_s3_address_survives_pathlib():
    assert str(Location(Path("s3://bucket/runs/a.zarr/"))) == "s3://bucket/runs/a.zarr"
