"""Real downloads and exports give the answers in their manifest, within 0.1%."""

import csv
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from hresflow.errors import InputError
from hresflow.inputs.curve import read_curve
from hresflow.inputs.inspection import describe, inspect_file
from hresflow.inputs.load import read_load
from hresflow.inputs.profile import read_profile
from hresflow.inputs.weather import read_weather
from tests.inputs.made import said

NUMBER = r"(-?\d+(?:\.\d+)?)"
WEATHER = [
    *("epw/AUS_Sydney_IWEC.epw", "epw/CAN_MB_Winnipeg.The.Forks_TMYx.epw", "epw/GBR_London.Gatwick_IWEC.epw"),
    *("epw/pvgis_tmy_45_8.epw", "era5/ERA5_example_data.nc", "nasa_power/monthly_bontang_2015_2025.csv"),
    *(
        "ninja/pv_kent.csv",
        "ninja/weather_copenhagen.csv",
        "nsrdb/psm3_30min.csv",
        "nsrdb/psm3_amarillo_2012.csv",
    ),
    *("open_meteo/h2integrate_solar_denmark_2023.csv", "open_meteo/web_export_wind_minnesota.csv"),
    *("other/Sodankyla-TRY2020.csv", "pvgis/hourly_glasgow_35deg_4kWp_2023.csv", "pvgis/tmy_45_8.csv"),
    *("pvgis/hourly_ouarzazate_32deg_2023.csv", "pvgis/tmy_45_8.json", "sam/phoenix_psmv3_tmy.csv"),
]
REFUSED = {
    "formats/nasa_power/hourly_sydney_header_removed.csv": "ghi is missing from 2021-12-02",
    "formats/nasa_power/hourly_ukraine_MJ_33days.csv": "only 33 days",
    "formats/open_meteo/web_export_daily_liege.csv": "daily data",
    "formats/pvgis/hourly_excerpt_45_8.json": "only 10 hours",
    "loads/crb8760_norm_Fairbanks_PrimarySchool.dat": "load.annual_kwh",
    "loads/ercot_Native_Load_2019.xlsx": "load.column",
    "loads/fluvius_15min_semicolon.csv": "only 71 days",
    "loads/ramp_output_file_1.csv": "only 30 days",
}


@pytest.fixture(scope="module")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="module")
def answer(data):
    """Return the number that follows some text in a file's answers, or None."""
    with (data / "MANIFEST.csv").open(encoding="utf-8") as stream:
        answers = {row["file"]: row["answers"] for row in csv.DictReader(stream)}

    def find(name, before):
        match = re.search(before + NUMBER, answers[name])
        return float(match[1]) if match else None

    return find


def near(value, printed=0.0):
    """Within 0.1%, or within the rounding of the printed answer."""
    return pytest.approx(value, rel=1e-3, abs=printed)


@pytest.mark.parametrize("name", [f"formats/{name}" for name in WEATHER])
def test_weather(data, answer, name):
    facts = inspect_file(data / name)
    expected = {
        "ghi_kwh_m2": answer(name, r"(?:GHI|tilt 0\))="),
        "wind_m_s": answer(name, "wind="),
        "temp_c": answer(name, "temp="),
    }
    for key, value in expected.items():
        assert facts["mean_year"].get(key) == (
            None if value is None else near(value, 0.005 * (key == "temp_c"))
        )
    for key, before in {"wind_height_m": "m/s at ", "latitude": "lat=", "longitude": "lon="}.items():
        assert answer(name, before) in (None, facts[key])
    shifted = "against the sun" in describe(facts) or "disagree" in "".join(facts["warnings"])
    assert shifted == ("Winnipeg" in name or "pvgis_tmy" in name)


@pytest.mark.parametrize(("name", "message"), REFUSED.items())
def test_files_that_deserve_a_message(data, name, message):
    with pytest.raises(InputError, match=message):
        inspect_file(data / name)


@pytest.mark.parametrize("name", [name for name in WEATHER if name.startswith("epw") and "pvgis" not in name])
def test_epw_equals_pvlibs_reading(data, name):
    theirs, _ = pvlib.iotools.read_epw(data / "formats" / name)
    ours = read_weather(data / "formats" / name).to_dataarray().values[:, 0].T
    np.testing.assert_array_equal(ours, theirs[["ghi", "dni", "dhi", "wind_speed", "temp_air"]])


def test_pvgis_gives_one_year_in_three_formats(data):
    names = ("pvgis/tmy_45_8.csv", "pvgis/tmy_45_8.json", "epw/pvgis_tmy_45_8.epw")
    table, document, epw = (read_weather(data / "formats" / name) for name in names)
    assert table.equals(document)
    np.testing.assert_allclose(epw.to_dataarray(), table.to_dataarray(), atol=0.0501)


def test_the_sun_shows_that_sodankyla_is_hour_ending(data):
    record = read_weather(
        data / "formats/other/Sodankyla-TRY2020.csv", latitude=67.4, longitude=26.6, timezone=2
    )
    assert "stamps to end" in said(record, "warnings") and "disagree" not in said(record, "warnings")


@pytest.mark.parametrize(
    ("name", "height", "before"),
    [
        *(("sam/AZ_Eastern_Rolling_Hills.srw", height, "Speed") for height in (50, 80, 110, 140)),
        *(("sam/amarillo_2012_80m_100m.srw", height, "Speed") for height in (80, 100)),
        ("era5/ERA5_example_data.nc", 100, "wind"),
        ("open_meteo/web_export_wind_minnesota.csv", 100, "wind"),
    ],
)
def test_wind_at_each_height(data, answer, name, height, before):
    record = read_weather(data / "formats" / name, wind_height_m=height)
    assert float(record.wind_m_s.mean()) == near(answer(f"formats/{name}", f"{before} at {height} m="))


def test_bare_columns(data, answer):
    record = read_weather("formats/one_column/*.csv", folder=data)
    for name, variable in {"Irradiance": "ghi_w_m2", "Temperature": "temp_c", "WSPEED": "wind_m_s"}.items():
        assert float(record[variable].mean()) == near(answer(f"formats/one_column/{name}.csv", "mean="))


def test_sun_from_nsrdb_and_wind_from_the_wind_toolkit(data):
    record = read_weather(["nsrdb/psm3_amarillo_2012.csv", "sam/amarillo*.srw"], folder=data / "formats")
    assert (record.year.item(), record.attrs["wind_height_m"], record.attrs["warnings"]) == (2012, 80, [])
    assert (float(record.ghi_w_m2.sum()), float(record.wind_m_s.mean())) == near((2002.2e3, 8.230))


@pytest.mark.slow
@pytest.mark.parametrize("site", ["de_kooy_nl", "rajasthan_in", "chicago_us"])
def test_long_records(data, answer, site):
    name, about = (
        f"records/{site}.csv.gz",
        pd.read_csv(data / "records/sites.csv", index_col="site").loc[site],
    )
    record = read_weather(data / name, latitude=about.latitude, longitude=about.longitude)
    assert record.year.values.tolist() == list(range(about.first_year, about.last_year + 1))
    assert float(record.ghi_w_m2.mean()) * 8.76 == near(answer(name, "GHI="))
    assert float(record.wind_m_s.mean()) == near(answer(name, "wind="), 0.005)
    assert record.attrs["warnings"] == []
    if site == "rajasthan_in":
        yearly = read_weather("formats/nsrdb/rajasthan/*.csv", folder=data)
        assert yearly.attrs["utc_offset_hours"] == record.attrs["utc_offset_hours"] == 5.5
        for variable in ("ghi_w_m2", "wind_m_s", "temp_c"):
            np.testing.assert_allclose(
                yearly[variable], record[variable].sel(year=[2003, 2004, 2005]), atol=0.051
            )


def test_profiles(data, answer):
    kent, baltic, glasgow = (
        "ninja/pv_kent.csv",
        "ninja/wind_baltic.csv",
        "pvgis/hourly_glasgow_35deg_4kWp_2023.csv",
    )
    output = {name: read_profile(name, data / "formats").output_kw.values for name in (kent, baltic, glasgow)}
    assert output[kent].sum() == near(answer(f"formats/{kent}", "electricity="))
    assert output[baltic].mean() / 500_000 == near(answer(f"formats/{baltic}", "capacity factor="))
    assert output[glasgow].sum() * 4 == near(answer(f"formats/{glasgow}", "P="))
    with pytest.raises(InputError, match=r"no wind speed.*wind\.profile"):
        read_weather(data / "formats" / baltic)


def test_power_curves(data, answer):
    files = sorted((data / "formats/turbines").iterdir())
    assert files
    for file in files:
        name, curve = f"formats/turbines/{file.name}", read_curve(file)
        power = curve.power_kw.values
        found = [len(power), power.max(), power.min(), np.interp(8, curve.wind_m_s, power), power[-1]]
        assert found == near(
            [answer(name, text) for text in ("rows=", "max=", "min=", "at 8 m/s=", "last point=")], 5e-4
        )


@pytest.mark.parametrize(
    ("name", "keys", "before"),
    [
        ("Ouessant_data_2016.csv", {}, "energy="),
        ("ercot_Native_Load_2019.xlsx", {"column": "ERCOT", "unit": "MW"}, "energy="),
        ("esb_smart_meter_30min.csv", {}, "17504 rows, "),
        ("ramp_output_file_1.csv", {"repeat": True}, "x365/30="),
        ("sama_Eload.csv", {}, "energy="),
    ],
)
def test_loads(data, answer, name, keys, before):
    load_file = read_load(data / "loads" / name, **keys)
    load = load_file.load_kw
    assert float(load.sum()) == near(answer(f"loads/{name}", before))
    if load_file.attrs["step_minutes"] == 60:  # a finer file's peak is lost in the hour's mean
        assert float(load.max()) == near(answer(f"loads/{name}", "peak="))


@pytest.mark.parametrize(
    ("name", "keys", "minutes", "before"),
    [
        ("esb_smart_meter_30min.csv", {}, 15, "17504 rows, "),
        ("ramp_output_file_1.csv", {"repeat": True}, 12, "x365/30="),
    ],
)
def test_loads_in_shorter_steps(data, answer, name, keys, minutes, before):
    hourly, finer = (
        read_load(data / "loads" / name, output_step_minutes=step, **keys).load_kw for step in (60, minutes)
    )
    assert float(finer.sum()) * minutes / 60 == near(answer(f"loads/{name}", before))
    np.testing.assert_allclose(finer.values.reshape(8760, -1).mean(axis=1), hourly[0], atol=1e-9)
    if minutes == 15:
        assert float(finer.max()) == near(answer(f"loads/{name}", "peak "))


def test_a_leap_year_lacks_only_its_leap_day(data, answer):
    name = "loads/cambridge_building_b0_2016.csv"
    leap_day = pd.read_csv(data / name, index_col=0, parse_dates=True).loc["2016-02-29"].sum().item()
    assert float(read_load(data / name).load_kw.sum()) + leap_day == near(answer(name, "energy="))


def test_shares_of_a_year(data):
    load = read_load(data / "loads/crb8760_norm_Fairbanks_PrimarySchool.dat", annual_kwh=1e6)
    assert (float(load.load_kw.sum()), float(load.load_kw.max())) == near((1e6, 298.774))
    school_days = [float(load.load_kw.where(load.weekday == day).mean()) for day in range(7)]
    assert min(school_days[:5]) > 1.5 * max(school_days[5:])


def test_a_meters_own_days_keep_their_energy_when_repeated(data, answer):
    name = "loads/fluvius_15min_semicolon.csv"
    load = read_load(data / name, repeat=True).load_kw.values[0]
    assert load[-71 * 24 :].sum() == near(answer(name, "offtake="))
