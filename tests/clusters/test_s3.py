"""Stores in a real S3 server."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
import zarr

from hresflow.errors import InputError, RunError
from hresflow.store import lease
from hresflow.store.location import Location, storage_errors
from hresflow.store.lock import locked
from tests.clusters.services import ACCESS_KEY, SECRET_KEY
from tests.clusters.study import ends, go_on
from tests.store.test_location import check_contract
from tests.store.test_lock import check_a_restarted_run_takes_over, check_only_the_living_block, elsewhere

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("s3")]


def test_s3_keeps_the_contract_of_a_folder():
    Location("s3://bucket/runs/contract.zarr2").write("neighbour", b"")
    check_contract(Location("s3://bucket/runs/contract.zarr"))
    assert Location("s3://bucket/runs/contract.zarr2").list() == ["neighbour"]


def test_a_live_run_blocks_and_a_killed_one_does_not():
    check_only_the_living_block(Location("s3://bucket/locked.zarr"))


def test_a_submitted_run_that_is_restarted_takes_over(monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.1)
    check_a_restarted_run_takes_over("s3://bucket/restarted.zarr")


def test_of_many_that_find_an_expired_lease_one_wins(monkeypatch):
    slot = lease.ObjectSlot("s3://bucket/expired.zarr")
    slot.swap(None, elsewhere())
    expired = slot.read()
    for old, content in [(None, b"late"), (expired, b"first"), (expired, b"second")]:
        slot.swap(old, content)
    assert slot.read().content == b"first"
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.2)
    with locked(Location("s3://bucket/expired.zarr")):
        assert slot.read().content != b"first"
    assert slot.read() is None


def test_what_travels_to_workers_holds_no_key():
    location = Location("s3://bucket/pickled.zarr")
    array = zarr.create_array(location.zarr_store(), shape=(1,), dtype="f8")
    seen = pickle.dumps([location, array]) + repr([location, array, array.store]).encode()
    assert ACCESS_KEY.encode() not in seen
    assert SECRET_KEY.encode() not in seen
    pickle.loads(pickle.dumps(array))[0] = 7
    assert array[0] == 7


@pytest.mark.parametrize("wrong", ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
def test_wrong_keys_are_named_but_not_shown(monkeypatch, wrong):
    monkeypatch.setenv(wrong, "mistyped-key")
    location = Location("s3://bucket/refused.zarr")
    for use in (
        location.is_empty,
        lambda: location.read("a"),
        lambda: zarr.open_group(location.zarr_store()),
    ):
        with pytest.raises(RunError, match="access was refused") as refusal, storage_errors(location):
            use()
        assert "-key" not in str(refusal.value)
        assert refusal.value.__cause__ is None


def test_keys_come_from_a_profile_too(monkeypatch, tmp_path):
    keys = f"[work]\naws_access_key_id = {ACCESS_KEY}\naws_secret_access_key = {SECRET_KEY}\n"
    (tmp_path / "credentials").write_text(keys)
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    monkeypatch.setenv("AWS_PROFILE", "work")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    assert Location("s3://bucket/profile.zarr").is_empty()


def test_a_missing_bucket_or_extra_is_named(monkeypatch):
    location = Location("s3://no-such-bucket/a.zarr")
    for use in (location.is_empty, lambda: location.write("a", b""), locked(location).__enter__):
        with pytest.raises(RunError, match="bucket doesn't exist"):
            use()
    monkeypatch.setitem(sys.modules, "obstore.store", None)
    with pytest.raises(InputError, match="extra `s3`"):
        Location("s3://bucket/without-extra.zarr").is_empty()


def test_a_write_waits_for_the_server_and_gives_up_in_time(s3, monkeypatch):
    location = Location("s3://bucket/away.zarr")
    assert location.is_empty()  # connects now, so that the write keeps the long patience
    with ThreadPoolExecutor(1) as pool, s3.away():
        writing = pool.submit(location.write, "a", b"1")
        assert not wait([writing], 1).done
        monkeypatch.setenv("HRESFLOW_S3_RETRY_SECONDS", "0")
        with pytest.raises(RunError, match=r"doesn't answer.*run the same command again"):
            location.read("a")
    writing.result()
    assert location.read("a") == b"1"


def test_a_run_outlasts_an_absence_of_s3_and_stores_no_key(study, s3):
    out = "s3://bucket/patient.zarr"
    with study.held(out, "--report") as driver:
        with s3.away():
            go_on(driver)
            with pytest.raises(subprocess.TimeoutExpired):
                driver.wait(3)
        said = ends(driver, 0)
    study.check(out)
    location = Location(out)
    report = (study.store.parent / "patient.html").read_bytes()
    for content in [said.encode(), report, *map(location.read, location.list())]:
        assert ACCESS_KEY.encode() not in content
        assert SECRET_KEY.encode() not in content


def test_a_run_stops_when_s3_stays_away_and_can_go_on(study, s3, monkeypatch):
    out = "s3://bucket/impatient.zarr"
    monkeypatch.setenv("HRESFLOW_S3_RETRY_SECONDS", "1")
    with study.held(out) as driver, s3.away():
        go_on(driver)
        assert "run the same command again" in ends(driver, 1)
    monkeypatch.delenv("HRESFLOW_S3_RETRY_SECONDS")
    study.run(out)
    study.check(out)
