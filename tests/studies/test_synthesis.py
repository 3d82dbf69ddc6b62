"""Sampled years, lazily and in a store."""

import pytest
import xarray as xr

import hresflow
from tests.studies.samples import ISLAND

STUDY = {key: ISLAND[key] for key in ("site", "load")}


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_store_holds_the_lazy_years_and_grows(client, tmp_path):
    store, lazy = tmp_path / "years.zarr", hresflow.synthesize(STUDY, years=70)
    assert dict(lazy.sizes) == {"scenario": 70, "hour": 8760}
    assert lazy["wind_m_s"].chunks is not None
    hresflow.synthesize(STUDY, 3, store, client, progress=False)
    xr.testing.assert_equal(xr.open_zarr(store), lazy.isel(scenario=slice(3)))
    xr.testing.assert_equal(hresflow.synthesize(STUDY, 70, store, client, progress=False), lazy)
    for study, years, words in ((STUDY, 5, "already holds 70"), (STUDY | {"seed": 9}, 70, "another study")):
        with pytest.raises(hresflow.InputError, match=words):
            hresflow.synthesize(study, years, store, client)
    with pytest.raises(hresflow.InputError, match="holds hresflow sampled years"):
        hresflow.run(STUDY, store, client)


@pytest.mark.parametrize("years", [0, 2.5, "many", 10**9])
def test_a_bad_number_of_years_is_refused(years):
    with pytest.raises(hresflow.InputError, match="The number of years"):
        hresflow.synthesize(STUDY, years)
