"""A store of results in a real S3 server is extended, checked and mended as one on a disk."""

import pytest

import hresflow
from hresflow.store.location import Location
from hresflow.store.status import read_status
from tests.store.stores import run, sweep
from tests.studies.samples import assert_same

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("s3")]


def test_results_in_s3_grow_and_are_mended(tmp_path):
    url, key = "s3://bucket/mended.zarr", "designs/npc/c.0.0.0"
    run(sweep(changes={"store.samples": "none"}), url)
    study, location = sweep([11, 12, 13], {"store.samples": "none"}), Location(url)
    expected = run(study, tmp_path / "s.zarr")
    assert_same(run(study, url), expected)
    assert not [name for name in location.list() if "/validation/" in name]
    for harm in (location.delete, lambda key: location.write(key, location.read(key)[::-1])):
        harm(key)
        with pytest.raises(hresflow.RunError, match=f"is damaged: {key}"):
            hresflow.open_results(url)["designs"]["npc"].load()
        assert_same(run(study, url), expected)
    assert (read_status(url).state, read_status(url).cases_done) == ("complete", 3)
