import pickle

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hresflow.components.pv import PV
from hresflow.config.paths import bind
from hresflow.errors import InputError
from hresflow.sun import sun_at
from tests.components.sites import GREENSBORO, SAND_POINT, output_kw, prepare, record, typical_year

# Hossain's Table 2.2, with temperature coefficients of such a module.
SHEET = {
    "voc_v": 64.8,
    "isc_a": 6.24,
    "vmp_v": 54.7,
    "imp_a": 5.86,
    "voc_v_per_c": -0.1766,
    "isc_a_per_c": 0.0035,
}


def pvlib_chain(weather, tilt, azimuth, sky="haydavies", noct=None):
    place = weather.attrs
    zone = f"Etc/GMT{-int(place['utc_offset_hours']):+d}"
    times = pd.date_range("2018-01-01 00:30", periods=8760, freq="h", tz=zone)
    table = weather.isel(year=0).to_dataframe().set_index(times)
    sun = pvlib.solarposition.get_solarposition(
        times, place["latitude"], place["longitude"], place["altitude_m"]
    )
    if "dni_w_m2" not in table:
        split = pvlib.irradiance.erbs(table.ghi_w_m2, sun.zenith, times.day_of_year)
        table["dni_w_m2"], table["dhi_w_m2"] = split["dni"], split["dhi"]
    light = (
        table.dni_w_m2,
        table.ghi_w_m2,
        table.dhi_w_m2,
        pvlib.irradiance.get_extra_radiation(times.day_of_year),
    )
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun.apparent_zenith, sun.azimuth, *light, model=sky
    ).poa_global
    if noct is None:
        cell = pvlib.temperature.faiman(plane, table.temp_c, table.wind_m_s)
    else:
        cell = pvlib.temperature.ross(plane, table.temp_c, noct)
    return pvlib.pvsystem.pvwatts_dc(plane, cell, 1.0, -0.004).to_numpy()


@pytest.mark.parametrize("name", [SAND_POINT, GREENSBORO])
@pytest.mark.parametrize("dropped", [[], ["dni_w_m2", "dhi_w_m2"]])
@pytest.mark.parametrize(("tilt", "azimuth"), [(40, 180), (90, 70)])
def test_every_hour_agrees_with_pvlib(name, dropped, tilt, azimuth):
    weather = typical_year(name).drop_vars(dropped)
    ours = output_kw("pv", {"size_kw": 1, "tilt_deg": tilt, "azimuth_deg": azimuth}, weather)
    np.testing.assert_allclose(ours, pvlib_chain(weather, tilt, azimuth), atol=1e-9)


def test_area_and_efficiency_with_noct_agrees_with_pvlib():
    weather = typical_year(GREENSBORO)
    keys = {"area_m2": 50, "efficiency": "12%", "model": "noct", "noct_c": 47, "tilt_deg": 25}
    expected = 6 * pvlib_chain(weather, 25, 180, "isotropic", noct=47)
    np.testing.assert_allclose(output_kw("pv", keys, weather), expected, atol=1e-9)


def test_without_wind_the_cell_follows_noct():
    weather = typical_year(GREENSBORO).drop_vars("wind_m_s")
    ours = output_kw("pv", {"size_kw": 1, "tilt_deg": 30}, weather)
    np.testing.assert_allclose(ours, pvlib_chain(weather, 30, 180, noct=45), atol=1e-9)


def test_wind_from_a_mast_is_brought_down_to_cool_the_cells():
    low = typical_year(SAND_POINT)
    high = low.assign(wind_m_s=low.wind_m_s * 8 ** (1 / 7)).assign_attrs(wind_height_m=80)
    np.testing.assert_allclose(output_kw("pv", {"size_kw": 1}, high), output_kw("pv", {"size_kw": 1}, low))


@pytest.mark.parametrize("dropped", ["dni_w_m2", "dhi_w_m2"])
def test_one_known_part_of_the_light_gives_the_other(dropped):
    weather = typical_year(GREENSBORO)
    whole, partial = (
        output_kw("pv", {"size_kw": 1}, it).sum() for it in (weather, weather.drop_vars(dropped))
    )
    assert partial == pytest.approx(whole, rel=0.01)


def test_the_datasheet_model_by_hand():
    # The cell is at 20 + 25 × 800 / 800 = 45 °C.
    watts = (64.8 - 0.1766 * 20) * (6.24 + 0.0035 * 20) * 0.8 * (54.7 * 5.86) / (64.8 * 6.24)
    keys = {"modules": 24, "datasheet": SHEET, "tilt_deg": 0, "derating": 0.9}
    np.testing.assert_allclose(
        output_kw("pv", keys, record(ghi_w_m2=800, temp_c=20)), 24 * 0.9 * watts / 1000
    )


def test_the_derating_model_on_a_level_plane_is_proportional_to_ghi():
    weather = typical_year(SAND_POINT).drop_vars("temp_c")
    ours = output_kw("pv", {"size_kw": 10, "model": "derating", "derating": 0.9, "tilt_deg": 0}, weather)
    np.testing.assert_allclose(ours, 9 * weather.ghi_w_m2[0] / 1000, rtol=1e-14)


def clear_sky(latitude):
    up = np.maximum(np.cos(np.radians(sun_at(latitude, 0.0, 0.0).zenith_deg)), 0)
    return record({"latitude": latitude}, ghi_w_m2=950 * up, temp_c=10, wind_m_s=3)


def test_in_the_south_it_faces_north_unless_told():
    weather = clear_sky(-30.0)
    np.testing.assert_allclose(
        output_kw("pv", {"size_kw": 1}, weather), pvlib_chain(weather, 30, 0), atol=1e-9
    )
    turned = output_kw("pv", {"size_kw": 1, "azimuth_deg": 70}, weather)
    np.testing.assert_allclose(turned, pvlib_chain(weather, 30, 70), atol=1e-9)


@pytest.mark.parametrize("latitude", [-90.0, 0.0, 78.0])
@given(tilt=st.floats(0, 90), azimuth=st.floats(0, 360))
def test_output_is_bounded_and_zero_at_night_at_any_latitude(latitude, tilt, azimuth):
    weather = clear_sky(latitude)
    kw = output_kw("pv", {"size_kw": 1, "tilt_deg": tilt, "azimuth_deg": azimuth}, weather)
    assert kw.min() >= 0 and 0 < kw.max() < 1.4
    assert not kw[weather.ghi_w_m2[0] == 0].any()


def test_rows_with_their_own_tilt_equal_single_runs():
    one = typical_year(SAND_POINT)
    two = xr.concat([one, one * 0.9], "year").assign_attrs(one.attrs)
    unit, source, prepared = prepare("pv", {"size_kw": 1, "tilt_deg": {"min": 0, "max": 90}}, two)
    source = pickle.loads(pickle.dumps(source))
    rows, tilts = np.array([1, 0, 1]), np.array([10.0, 35.5, 80.0])
    together = source.series(bind(unit, {"tilt_deg": tilts}), prepared, rows)
    for line, row, tilt in zip(together, rows, tilts, strict=True):
        assert np.array_equal(line, source.series(bind(unit, {"tilt_deg": tilt}), prepared, [row])[0])
    assert "pv.tilt_deg" in source.shape_paths and "pv.size_kw" not in source.shape_paths
    with pytest.raises(IndexError):
        source.series(bind(unit, {"tilt_deg": 5.0}), prepared, [2])


def test_uncertain_efficiency_scales_each_scenario():
    keys = {"area_m2": 10, "efficiency": {"uniform": {"min": 0.1, "max": 0.2}}, "output_scale": 1.05}
    unit, _source, _ = prepare("pv", keys, typical_year(SAND_POINT))
    np.testing.assert_allclose(bind(unit, {"efficiency": np.array([[0.1, 0.2]])}).multiple, [[1.05, 2.1]])


@pytest.mark.parametrize(
    ("keys", "pieces"),
    [
        ({"size_kw": 2.1, "module_kw": 0.3}, 7),
        ({"size_kw": 2.2, "module_kw": 0.3}, 8),
        ({"size_kw": 5}, 1),
        ({"modules": 12, "module_kw": 0.4}, 12),
    ],
)
def test_modules_that_fail_on_their_own(keys, pieces):
    unit, _source, _ = prepare("pv", keys, typical_year(SAND_POINT))
    assert unit.pieces == pieces


def test_a_profile_needs_no_weather():
    files = {"pv.profile": record(output_kw=[0, 0.5, 0.8])}
    assert list(output_kw("pv", {"size_kw": 10, "profile": "pv.csv"}, None, files)[:3]) == [0, 5, 8]


@pytest.mark.parametrize(
    ("weather", "words"),
    [
        (None, "site.weather"),
        (record({"longitude": None}, ghi_w_m2=0), "site.longitude"),
        (record(wind_m_s=5), "ghi_w_m2"),
        (record(ghi_w_m2=0), "model: derating"),
    ],
)
def test_missing_weather_is_named(weather, words):
    with pytest.raises(InputError, match=words):
        prepare("pv", {"size_kw": 1}, weather)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "exactly one of size_kw"),
        ({"area_m2": 5}, "needs `efficiency`"),
        ({"size_kw": 5, "efficiency": 0.9}, "use `derating`"),
        ({"modules": 5}, "needs `module_kw`"),
        ({"size_kw": 5, "profile": "a.csv", "tilt_deg": 30}, "can't use `tilt_deg`"),
        ({"size_kw": 5, "model": "derating", "noct_c": 45}, "can't use `noct_c`"),
        ({"size_kw": 5, "model": "datasheet"}, "needs `datasheet`"),
        ({"size_kw": 5, "temperature_coefficient_per_c": -0.4}, "at least -0.02"),
    ],
)
def test_keys_that_disagree_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        PV(**keys)
