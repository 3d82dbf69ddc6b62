"""Time, units, gaps and the sun, in weather tables."""

import json

import numpy as np
import pandas as pd
import pytest

from hresflow.config.load import LoadFile
from hresflow.errors import InputError
from hresflow.inputs.load import read_load_file
from hresflow.inputs.weather import read_weather
from hresflow.sun import sun_at
from hresflow.weather.record import SiteRecord
from tests.inputs import made
from tests.inputs.made import DENVER, assert_holds, said

YEARS = [1999, 1996, 2003, 1991, 2005, 2001, 1998, 1994, 2002, 1997, 2000, 1995]  # February's is a leap year


@pytest.fixture
def file(tmp_path):
    return tmp_path / "site.csv"


@pytest.mark.parametrize("offset", [5.5, 5.75])
def test_epw_keeps_a_fractional_offset(file, offset):
    data = made.weather(27.7, 85.3, offset)
    record = read_weather(made.epw(file, data, 27.7, 85.3, offset))
    assert record.attrs["utc_offset_hours"] == offset
    assert record.attrs["warnings"] == []
    assert_holds(record, data)


def test_local_noon_at_five_and_three_quarters_is_a_quarter_past_six_utc(file):
    times = made.hours(step="15min")
    wind = np.where((times >= "2023-03-01 06:15") & (times < "2023-03-01 07:15"), 20.0, 4.0)
    record = read_weather(made.table(file, times.astype(str) + "Z", {"wind_m_s": wind}), timezone="+05:45")
    assert record.wind_m_s.values[0, 59 * 24 + 11 :][:3].tolist() == [4, 20, 4]


def test_a_gust_in_utc_meets_a_spike_in_local_time(tmp_path):
    times = made.hours()
    made.table(
        tmp_path / "w.csv", times.astype(str) + "Z", {"wind_m_s": 5 + 20 * (times == "2023-06-01 19:00")}
    )
    made.table(tmp_path / "l.csv", times, {"load_kw": 5 + 20 * (times == "2023-06-01 12:00")})
    record = read_weather("w.csv", folder=tmp_path, timezone=-7)
    load = read_load_file(LoadFile(file="l.csv"), tmp_path, record.attrs["utc_offset_hours"])
    assert record.wind_m_s.values.argmax() == load.load_kw.values.argmax() == 151 * 24 + 12


@pytest.mark.parametrize(("shift", "zone"), [(0, "UTC-7"), (7, "UTC,"), (8, "UTC,")])
def test_solar_noon_settles_stamps_without_a_zone(file, shift, zone):
    record = read_weather(made.weather_table(file, made.weather(), shift), **DENVER)
    assert f"Solar noon fits {zone}" in said(record)
    assert record.attrs["utc_offset_hours"] == -7
    assert_holds(record, made.weather())


def test_solar_noon_finds_a_half_hour_zone(file):
    data = made.weather(26.6, 71.6, 5.5)
    record = read_weather(made.weather_table(file, data), latitude=26.6, longitude=71.6)
    assert record.attrs["utc_offset_hours"] == 5.5
    assert_holds(record, data)


def test_a_noon_that_fits_no_zone_asks_for_one(file):
    with pytest.raises(InputError, match=r"longitude's sign.*site\.timezone"):
        read_weather(made.weather_table(file, made.weather(), 7), latitude=39.7, longitude=105)


@pytest.mark.parametrize("keys", [{"stamps": "end"}, {}])
def test_a_mean_stamped_ten_is_the_hour_from_nine(file, keys):
    data = made.weather()
    record = read_weather(made.weather_table(file, data, 1), timezone=-7, **DENVER, **keys)
    assert record.ghi_w_m2.values[0, 9] == data.ghi["2023-01-01 09:00"]
    assert_holds(record, data)
    assert (record.ghi_w_m2.values[0][sun_at(39.7, -105.0, -7.0).zenith_deg > 90.5] == 0).all()


def test_the_sun_shows_hour_ending_stamps_and_says_so(file):
    data = made.weather()
    late = pd.DataFrame(np.roll(data.to_numpy(), 1, axis=0), data.index, data.columns)
    record = read_weather(made.weather_table(file, late), timezone=-7, **DENVER)
    assert "site.stamps to end" in said(record, "warnings")
    assert_holds(record, data)


def test_utc_days_written_in_central_european_time_are_not_hour_ending(file):
    data = made.weather(48.0, 15.0, 0)
    times = data.index.tz_localize("UTC").tz_convert("Etc/GMT-1")
    record = read_weather(made.table(file, times, {"wind": data.wind}))
    np.testing.assert_array_equal(record.wind_m_s.values[0], np.roll(data.wind, 1))


def test_epw_and_tmy3_give_equal_arrays_with_a_leap_february(tmp_path):
    data = made.weather()
    one = read_weather(made.epw(tmp_path / "a", data, years=YEARS))
    other = read_weather(made.tmy3(tmp_path / "b", data, years=YEARS))
    assert one.equals(other)
    assert (one.attrs["format"], other.attrs["format"], one.attrs["dated"]) == ("EPW", "TMY3", False)
    assert dict(one.sizes) == {"year": 1, "hour": 8760}
    assert_holds(other, data)


def test_a_real_leap_year_drops_29_february(file):
    data = made.weather(year=2020)
    record = read_weather(made.epw(file, data))
    assert (record.year.values.tolist(), record.attrs["dated"]) == ([2020], True)
    assert_holds(record, data.drop(data.loc["2020-02-29"].index))


def test_clock_time_in_a_named_zone(file):
    data = made.weather()
    clock = data.index.tz_localize("Etc/GMT+7").tz_convert("America/Denver").tz_localize(None)
    record = read_weather(made.weather_table(file, data.set_axis(clock)), timezone="America/Denver", **DENVER)
    assert record.attrs["utc_offset_hours"] == -7
    assert_holds(record, data)


@pytest.mark.parametrize(
    ("name", "header", "factor", "zero"),
    [
        ("wind", "Wind speed (km/h)", 3.6, 0),
        ("wind", "WS [knots]", 1.943844492, 0),
        ("wind", "wind_speed_mph", 2.236936292, 0),
        ("wind", "FF (0.1 m/s)", 10, 0),
        ("temp", "Temperature (K)", 1, 273.15),
        ("temp", "AirTemp °F", 1.8, 32),
        ("ghi", "Global radiation (J/cm²)", 0.36, 0),
        ("ghi", "GHI [kWh/m²]", 0.001, 0),
        ("ghi", "Solar radiation (MJ m-2)", 0.0036, 0),
    ],
)
def test_the_headers_unit_is_converted(file, name, header, factor, zero):
    data = made.weather()
    record = read_weather(made.table(file, data.index, {header: data[name] * factor + zero}))
    assert_holds(record, data, [name], atol=1e-6)


def test_energy_per_row_follows_the_step(file):
    ghi = made.weather().ghi
    record = read_weather(made.table(file, made.hours(step="30min"), {"GHI (Wh/m2)": np.repeat(ghi / 2, 2)}))
    assert_holds(record, made.weather(), ["ghi"])


@pytest.mark.parametrize(
    ("name", "header", "factor", "zero", "likely"),
    [
        ("wind", "wind speed (m/s)", 3.6, 0, "km/h"),
        ("temp", "temperature (C)", 1, 273.15, "K"),
        ("temp", "temperature", 1.8, 32, "F"),
        ("temp", "temperature (K)", 1, 0, "C"),
        ("ghi", "GHI (W/m2)", 0.001, 0, "kW/m2"),
        ("ghi", "GHI (kWh/m2)", 1, 0, "W/m2"),
    ],
)
def test_values_that_do_not_fit_their_unit_are_refused(file, name, header, factor, zero, likely):
    data = made.weather()
    made.table(file, data.index, {header: data[name] * factor + zero})
    with pytest.raises(InputError, match=rf"implausible.*would fit {likely}.*site\.column_units"):
        read_weather(file)
    record = read_weather(file, column_units={"irradiance" if name == "ghi" else name: likely})
    assert_holds(record, data, [name])


def test_short_gaps_are_filled_and_counted_in_one_note(file):
    data = made.weather().astype(object)
    data.iloc[100, 1], data.iloc[200:202, 2], data.iloc[4000:4024, 0] = 9999, -999, ""
    record, true = read_weather(made.weather_table(file, data)), made.weather()
    [note] = [note for note in record.attrs["notes"] if "filled missing" in note]
    assert "24 hours of ghi, 1 hour of wind, 2 hours of temp" in note
    assert record.wind_m_s.values[0, 100] == pytest.approx(true.wind.iloc[[99, 101]].mean())
    assert ((record.ghi_w_m2.values[0] > 0) == (true.ghi > 0))[4000:4024].all()


def test_a_long_gap_is_refused_by_date(file):
    data = made.weather()
    data.loc["2023-03-10":"2023-03-19", "wind"] = -999
    with pytest.raises(InputError, match=r"wind is missing from 2023-03-10 00:00 to 2023-03-20 00:00"):
        read_weather(made.weather_table(file, data))
    assert "240 hours of wind" in said(read_weather(file, longest_gap_hours=240))
    assert "wind_m_s" not in read_weather(file, columns={"wind": "none"})


def test_irradiance_that_is_blank_at_night_is_zero(file):
    data = made.weather()
    record = read_weather(made.weather_table(file, data.replace({"ghi": {0: np.nan}})), timezone=-7, **DENVER)
    assert_holds(record, data, atol=1e-9)


def test_pressure_in_the_wrong_unit_is_named(file):
    made.weather_table(file, made.weather(), **{"Pressure (Pa)": np.full(8760, 1013)})
    with pytest.raises(InputError, match=r"'Pressure \(Pa\)' is about 1,013: that fits hPa"):
        read_weather(file)
    assert_holds(read_weather(file, columns={"pressure": "none"}), made.weather())


@pytest.mark.parametrize(
    ("shift", "keys", "cause"),
    [
        (0, {"latitude": -39.7}, "site.latitude to 39.7"),
        (0, {"longitude": 105}, "site.longitude to -105"),
        (7, {}, "likely in UTC"),
        (-1, {}, "next time zone"),
        (0, {"timezone": 7}, "disagree"),
    ],
)
def test_the_sun_and_the_irradiance_disagree(file, shift, keys, cause):
    record = read_weather(made.weather_table(file, made.weather(), shift), **DENVER | {"timezone": -7} | keys)
    assert "the sun and the irradiance disagree" in said(record, "warnings")
    assert cause in said(record, "warnings")


@pytest.mark.parametrize("place", [(78.2, 15.6, 1), (-77.8, 166.7, 12), (0.3, 32.6, 3), (-17.5, -149.6, -10)])
def test_a_true_record_gets_no_warning_anywhere(file, place):
    assert read_weather(made.epw(file, made.weather(*place), *place)).attrs["warnings"] == []


def test_a_shift_is_mended_as_the_warning_says(file):
    data = made.weather(offset=-6.5)
    assert "shift_minutes to -30" in said(read_weather(made.epw(file, data)), "warnings")
    record = read_weather(file, shift_minutes=-30)
    assert record.attrs["warnings"] == []
    assert record.ghi_w_m2.sum() == pytest.approx(data.ghi.sum())
    assert_holds(record, data, ["wind"])


def test_wind_that_is_weak_or_low_is_reported(file):
    data = made.weather()
    assert "too weak" in said(read_weather(made.table(file, data.index, {"wind": data.wind / 4})), "warnings")
    assert "too low" in said(read_weather(made.table(file, data.index, {"wind_2m": data.wind})), "warnings")


def test_the_wind_height_picks_a_column(file):
    data = made.weather()
    made.table(
        file, data.index, {"WS 80m (m/s)": data.wind * 1.3, "WS 10m (m/s)": data.wind, "WD 10m": data.ghi}
    )
    assert_holds(read_weather(file), data, ["wind"])
    record = read_weather(file, wind_height_m=80)
    assert record.attrs["wind_height_m"] == 80
    assert_holds(record, data * 1.3, ["wind"])


def test_columns_in_doubt_name_their_key(file):
    data = made.weather()
    made.table(file, data.index, {"GHI east": data.ghi / 2, "GHI west": data.ghi, "v": data.wind})
    with pytest.raises(InputError, match=r"'GHI east', 'GHI west'.*site\.columns\.ghi"):
        read_weather(file)
    assert_holds(read_weather(file, columns={"ghi": "ghi west", "wind": 4}), data, ["ghi", "wind"])
    with pytest.raises(InputError, match="no single column 'north'"):
        read_weather(file, columns={"ghi": "north"})


def test_tilted_and_clear_sky_columns_are_not_ghi(file):
    data = made.weather()
    columns = {
        "POA irradiance": data.ghi,
        "Clearsky GHI": data.ghi,
        "Module temp": data.temp,
        "wind": data.wind,
    }
    assert list(read_weather(made.table(file, data.index, columns))) == ["wind_m_s"]


def test_a_record_without_a_place_reads_but_asks_for_one_when_needed(tmp_path):
    made.weather_table(tmp_path / "w.csv", made.weather())
    record = read_weather("w.csv", folder=tmp_path)
    assert (record.attrs["latitude"], record.attrs["wind_height_m"]) == (None, 10)
    assert "no coordinates" in said(record) and "assumed to be 10 m" in said(record)
    assert str(tmp_path) not in json.dumps(record.attrs)
    assert all({"units", "long_name"} <= set(array.attrs) for array in record.variables.values())
    with pytest.raises(InputError, match=r"site: .* Give latitude and longitude"):
        SiteRecord.of(record).clearness()
    assert SiteRecord.of(read_weather("w.csv", folder=tmp_path, **DENVER)).clearness().any()


def test_typed_monthly_means():
    sun = [2, 3, 4, 5, 6, 7, 7, 6, 5, 4, 3, 2]
    record = read_weather(monthly={"ghi_kwh_m2_day": sun, "wind_m_s": [5] * 12}, **DENVER)
    np.testing.assert_allclose(record.ghi_w_m2 * 24 / 1000, sun)
    assert (dict(record.sizes), record.attrs["warnings"]) == ({"month": 12}, [])
    assert "disagree" in said(
        read_weather(monthly={"ghi_kwh_m2_day": sun}, latitude=-40, longitude=0), "warnings"
    )


def test_an_unlikely_wind_reads_if_it_is_made_up_or_confirmed(file):
    data = made.weather()
    record = read_weather(made.table(file, data.index, {"wind_m_s": np.full(8760, 23)}))
    assert (record.wind_m_s == 23).all() and "stronger than almost anywhere" in said(record, "warnings")
    made.table(file, data.index, {"wind_m_s": data.wind + 15})
    assert_holds(read_weather(file, column_units={"wind": "m/s"}), data + 15, ["wind"])


def test_daylight_saving_under_even_stamps_is_reported(file):
    data = made.weather()
    summer = (data.index > "2023-03-12") & (data.index < "2023-11-05")
    made.table(file, data.index, {"ghi": np.where(summer, np.roll(data.ghi, 1), data.ghi)})
    assert "follows daylight saving" in said(read_weather(file, timezone=-7, **DENVER), "warnings")
