"""Each provider's convention, on one known year written as that provider would."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from hresflow.errors import InputError
from hresflow.inputs.profile import read_profile
from hresflow.inputs.weather import read_weather
from tests.inputs import made
from tests.inputs.made import DENVER, assert_holds, said

PVLIB = Path(pvlib.__file__).parent / "data"
DATA = made.weather()
UTC = made.in_utc(DATA)
HOUR_BEFORE = np.roll(UTC.ghi.to_numpy(), 1)
PVGIS_PLACE = [
    "Latitude (decimal degrees):\t39.700",
    "Longitude (decimal degrees):\t-105.000",
    "Elevation (m):\t1600",
]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "download"  # no suffix: formats are known by content


def check(file, format, **keys):
    record = read_weather(file, **keys)
    place = [record.attrs[key] for key in ("latitude", "longitude", "utc_offset_hours", "format")]
    assert place == [39.7, -105, -7, format]
    assert "disagree" not in said(record, "warnings")
    assert_holds(record, DATA, atol=0.02)
    return record


def calendar_rows(data, minute=None):
    extra = "" if minute is None else f",{minute}"
    return [f"{t.year},{t.month},{t.day},{t.hour}{extra},{g},{w},{c}" for t, g, w, c in data.itertuples()]


@pytest.mark.parametrize("name", ["703165TY.csv", "723170TYA.CSV"])
def test_tmy3_equals_pvlibs_reading(name):
    theirs, meta = pvlib.iotools.read_tmy3(PVLIB / name, map_variables=True)
    record = read_weather(f"pvlib:{name}")
    for ours, column in {
        "ghi_w_m2": "ghi",
        "dni_w_m2": "dni",
        "wind_m_s": "wind_speed",
        "temp_c": "temp_air",
    }.items():
        np.testing.assert_array_equal(record[ours].values[0], theirs[column])
    place = [record.attrs[key] for key in ("latitude", "longitude", "altitude_m", "utc_offset_hours")]
    assert place == [meta[key] for key in ("latitude", "longitude", "altitude", "TZ")]
    assert record.attrs["warnings"] == []
    frame = read_weather(theirs[["ghi", "wind_speed", "temp_air"]])  # aware stamps that end their hours
    assert (frame.ghi_w_m2.values == record.ghi_w_m2.values).all()


def test_tmy2_equals_pvlibs_reading(file):
    theirs, meta = pvlib.iotools.read_tmy2(str(PVLIB / "12839.tm2"))
    file.write_text((PVLIB / "12839.tm2").read_text().replace("MIAMI      ", "MIAMI BEACH"))
    record = read_weather(file)
    assert_holds(record, {"ghi": theirs.GHI, "wind": theirs.Wspd / 10, "temp": theirs.DryBulb / 10})
    np.testing.assert_array_equal(record.dhi_w_m2.values[0], theirs.DHI)
    assert (record.attrs["latitude"], record.attrs["longitude"]) == pytest.approx(
        (meta["latitude"], meta["longitude"])
    )


def test_epw_missing_codes_and_half_hours(file):
    lines = (
        made.epw(file, DATA.assign(temp=DATA.temp.mask(DATA.index == "2023-05-01", 99.9)))
        .read_text()
        .splitlines()
    )
    halves = [line.replace(",60,?", f",{minute},?") for line in lines[8:] for minute in (30, 60)]
    record = read_weather(made.save(file, lines[:8] + halves))
    assert record.attrs["step_minutes"] == 30 and "1 hour of temp" in said(record)
    assert_holds(record, DATA, ["ghi", "wind"])


@pytest.mark.parametrize("data", [UTC, DATA])
def test_the_sun_decides_the_zone_of_a_pvgis_epw(file, data):
    check(made.epw(file, data, comment="Irradiance Time Offset (h):-0.5"), "EPW (PVGIS)")


def test_nsrdb_in_utc_moves_to_its_local_zone_with_wind_at_two_metres(file):
    top = ["Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone", "NSRDB,39.7,-105,0,1600,-7"]
    made.save(file, [*top, "Year,Month,Day,Hour,Minute,GHI,Wind Speed,Temperature", *calendar_rows(UTC, 30)])
    assert check(file, "NSRDB").attrs["wind_height_m"] == 2


def test_nsrdb_instants_on_the_hour_are_averaged_to_mid_hour(file):
    instants = made.weather(offset=-6.5)
    top = ["Source,Latitude,Longitude,Time Zone,Elevation", "NSRDB,39.7,-105,-7,1600"]
    made.save(
        file, [*top, "Year,Month,Day,Hour,Minute,GHI,Wind Speed,Temperature", *calendar_rows(instants, 0)]
    )
    assert_holds(read_weather(file), instants.assign(ghi=(instants.ghi + np.roll(instants.ghi, -1)) / 2))


def test_sam_csv_with_its_short_names(file):
    top = [
        "Source,Location ID,lat,lon,tz,elev",
        "TMY3,1,39.7,-105,-7,1600",
        "year,month,day,hour,gh,wspd,tdry",
    ]
    assert check(made.save(file, top + calendar_rows(DATA)), "SAM CSV").attrs["wind_height_m"] == 10


def test_srw_picks_a_height(file):
    top = [
        "1,town,CO,US,2023,39.7,-105,1600,1,8760",
        "a title",
        "Temperature,Speed,Speed",
        "C,m/s,m/s",
        "40,40,80",
    ]
    made.save(file, top + [f"{temp},{wind / 2},{wind}" for _, _, wind, temp in DATA.itertuples()])
    record = read_weather(file, wind_height_m=80)
    assert (record.year.values.tolist(), read_weather(file).attrs["wind_height_m"]) == ([2023], 40)
    assert_holds(record, DATA, ["wind", "temp"])


def pvgis_hourly(file, slope, **columns):
    above = [
        *PVGIS_PLACE,
        "",
        f"Slope: {slope} deg. ",
        "Azimuth: 0 deg. ",
        "Nominal power (c-Si) (kWp):\t2.0",
    ]
    columns |= {"H_sun": UTC.ghi * 0, "T2m": UTC.temp, "WS10m": UTC.wind}
    return made.table(file, UTC.index.strftime("%Y%m%d:%H30"), columns, above)


def test_pvgis_hourly_is_ghi_only_when_flat(file):
    check(pvgis_hourly(file, 0, **{"G(i)": UTC.ghi}), "PVGIS hourly")
    parts = {"Gb(i)": UTC.ghi * 0.75, "Gd(i)": UTC.ghi * 0.25, "Gr(i)": UTC.ghi * 0}
    assert check(pvgis_hourly(file, 0, **parts), "PVGIS hourly").dhi_w_m2.sum() == DATA.ghi.sum() / 4
    record = read_weather(pvgis_hourly(file, 35, P=UTC.ghi * 2, **{"G(i)": UTC.ghi}))
    assert "ghi_w_m2" not in record and "tilted 35°" in said(record, "warnings")
    np.testing.assert_allclose(read_profile(file, None, -7).output_kw.values[0], DATA.ghi / 1000)


def test_pvgis_json(file):
    rows = [{"time": f"{t:%Y%m%d:%H}30", "G(i)": g, "WS10m": w, "T2m": c} for t, g, w, c in UTC.itertuples()]
    inputs = {"location": DENVER, "mounting_system": {"fixed": {"slope": {"value": 0}}}}
    file.write_text(json.dumps({"inputs": inputs, "outputs": {"hourly": rows}}, indent=1))
    check(file, "PVGIS hourly")


def test_pvgis_tmy_applies_its_time_offset(file):
    columns = {"T2m": UTC.temp, "G(h)": UTC.ghi, "WS10m": UTC.wind}
    above = [*PVGIS_PLACE, "Irradiance Time Offset (h): 0.5", "month,year", "1,2023"]
    check(made.table(file, UTC.index.strftime("%Y%m%d:%H%M"), columns, above, "time(UTC)"), "PVGIS TMY")


def nasa_header(standard, unit):
    return [
        "-BEGIN HEADER-",
        f"Dates (month/day/year): 01/01/2023 through 12/31/2023 in {standard}",
        "Location: Latitude  39.7   Longitude -105.0 ",
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1600.5 meters",
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit}) ",
        "-END HEADER-",
    ]


@pytest.mark.parametrize(
    ("data", "standard", "unit", "factor"), [(DATA, "LST", "Wh/m^2", 1), (UTC, "UTC", "MJ/hr", 0.0036)]
)
def test_nasa_power_hourly(file, data, standard, unit, factor):
    rows = calendar_rows(data.assign(ghi=data.ghi * factor))
    made.save(file, [*nasa_header(standard, unit), "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M,T2M", *rows])
    record = check(file, "NASA POWER hourly")
    assert (record.attrs["wind_height_m"], record.attrs["altitude_m"]) == (50, 1600.5)


def test_nasa_power_json(file):
    times = UTC.index.strftime("%Y%m%d%H")
    names = {"ALLSKY_SFC_SW_DWN": "ghi", "WS10M": "wind", "T2M": "temp"}
    document = {
        "geometry": {"coordinates": [-105, 39.7, 1600]},
        "properties": {
            "parameter": {key: dict(zip(times, UTC[name], strict=True)) for key, name in names.items()}
        },
        "header": {"time_standard": "UTC"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    }
    file.write_text(json.dumps(document))
    check(file, "NASA POWER hourly")


def test_nasa_power_monthly_and_daily(file):
    months = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN"
    rows = ["ALLSKY_SFC_SW_DWN,2022" + ",7.2" * 13, "ALLSKY_SFC_SW_DWN,2023" + ",10.08" * 11 + ",-999,-999"]
    record = read_weather(made.save(file, [*nasa_header("LST", "MJ/m^2/day"), months, *rows]))
    np.testing.assert_allclose(record.ghi_w_m2, [100] * 11 + [7.2e6 / 86400])
    days = [f"2023,{day},5.5" for day in range(1, 366)]
    with pytest.raises(InputError, match="daily data"):
        read_weather(
            made.save(file, [*nasa_header("LST", "MJ/m^2/day"), "YEAR,DOY,ALLSKY_SFC_SW_DWN", *days])
        )


def ninja(file, request, columns):
    request = {"lat": "39.7", "lon": "-105"} | request
    above = [
        "# Renewables.ninja",
        "# Units: time in UTC, local_time in America/Denver",
        f"# {json.dumps({'params': request})}",
    ]
    return made.table(file, UTC.index, columns, above)


def test_ninja_weather_wind_and_pv(file):
    check(ninja(file, {}, {"t2m": UTC.temp, "swgdn": UTC.ghi, "wind_speed": UTC.wind}), "renewables.ninja")
    ninja(file, {"height": "80", "capacity": "15"}, {"electricity": UTC.wind, "wind_speed": UTC.wind})
    assert read_weather(file).attrs["wind_height_m"] == 80
    np.testing.assert_array_equal(read_profile(file).output_kw.values[0], DATA.wind)
    plane = {
        "irradiance_direct": UTC.ghi / 2000,
        "irradiance_diffuse": UTC.ghi / 2000,
        "temperature": UTC.temp,
    }
    ninja(file, {"tilt": "35", "tracking": "0", "capacity": "4"}, {"electricity": UTC.ghi / 250} | plane)
    assert "ghi_w_m2" not in read_weather(file)
    np.testing.assert_allclose(read_profile(file).output_kw.values[0], DATA.ghi / 1000)


def test_open_meteo_has_one_offset_and_radiation_of_the_hour_before(file):
    summer = made.in_utc(DATA, -1)  # asked for in summer, so all stamps are in UTC-6
    columns = {
        "temperature_2m (°C)": summer.temp,
        "wind_speed_10m (km/h)": summer.wind * 3.6,
        "wind_gusts_10m (km/h)": summer.wind * 5,
        "shortwave_radiation (W/m²)": np.roll(summer.ghi, 1),
    }
    above = [
        "latitude,longitude,elevation,utc_offset_seconds,timezone",
        "39.7,-105,1600,-21600,America/Denver",
        "",
    ]
    check(made.table(file, summer.index.strftime("%Y-%m-%dT%H:%M"), columns, above), "Open-Meteo")
    with file.open("a") as stream:
        stream.write("\ntime,sunshine_duration (s)\n2023-01-01,300\n")
    check(file, "Open-Meteo")


def test_open_meteo_json_in_unix_time(file):
    hourly = {
        "time": UTC.index.as_unit("s").astype(int).tolist(),
        "shortwave_radiation": HOUR_BEFORE.tolist(),
    }
    hourly |= {"windspeed_10m": UTC.wind.tolist(), "temperature_2m": UTC.temp.tolist()}
    units = {"windspeed_10m": "m/s", "shortwave_radiation": "W/m²", "temperature_2m": "°C"}
    file.write_text(
        json.dumps(
            DENVER | {"utc_offset_seconds": 0, "timezone": "GMT", "hourly": hourly, "hourly_units": units}
        )
    )
    check(file, "Open-Meteo")


def era5(time="valid_time", ssrd=HOUR_BEFORE * 3600):
    series = {"ssrd": ssrd, "u10": UTC.wind * 0.6, "v10": UTC.wind * -0.8, "t2m": UTC.temp + 273.15}
    cells = np.array([[0.9, 0.9], [0.9, 1.0]])  # only the last cell is the site's
    data = {
        name: ((time, "latitude", "longitude"), np.multiply.outer(np.array(v), cells))
        for name, v in series.items()
    }
    return xr.Dataset(data, {time: UTC.index, "latitude": [39.95, 39.7], "longitude": [254.75, 255.0]})


def test_era5_old_layout_with_preliminary_data(file):
    whole = era5("time")
    late = whole.time >= np.datetime64("2023-11-01")
    xr.concat([whole.where(~late), whole.where(late)], "expver").to_netcdf(file, engine="scipy")
    check(file, "ERA5", **DENVER)
    with pytest.raises(InputError, match=r"covers latitude 39\.7 to 39\.95"):
        read_weather(file, latitude=10, longitude=-105)


def test_era5_new_layout_comes_as_a_zip_of_two_files(tmp_path, file):
    whole = era5().assign_coords(number=0, expver=("valid_time", ["0001"] * 8760))
    with zipfile.ZipFile(file, "w") as archive:
        for name, variables in {"instant": ["u10", "v10", "t2m"], "accum": ["ssrd"]}.items():
            whole[variables].to_netcdf(tmp_path / name, engine="h5netcdf")
            archive.write(tmp_path / name, f"data_stream-oper_stepType-{name}.nc")
    check(file, "ERA5", **DENVER)


def test_era5_land_sums_over_the_day():
    summed = np.roll(UTC.ghi.to_numpy().reshape(365, 24).cumsum(axis=1).ravel(), 1) * 3600
    record = read_weather(era5(ssrd=summed), **DENVER)
    np.testing.assert_allclose(record.ghi_w_m2.values[0, :-9], DATA.ghi[:-9], atol=1e-6)


def test_era5_csv(file):
    point = era5().isel(latitude=1, longitude=1).to_dataframe()
    check(made.table(file, point.index, dict(point.items()), time="valid_time"), "ERA5")


def test_a_dataframe_a_dataset_and_a_record():
    frame = DATA.rename(columns={"wind": "wind_speed", "temp": "temp_air"}).tz_localize("Etc/GMT+7")
    record = check(frame.tz_convert("America/Denver"), "DataFrame", **DENVER)
    dataset = xr.Dataset({name: ("time", DATA[name]) for name in DATA}, {"time": DATA.index}, DENVER)
    dataset["wind"] = (dataset.wind * 3.6).assign_attrs(units="km h-1")
    assert_holds(read_weather(dataset), DATA)
    assert check(record, "Dataset").equals(record)
    assert read_weather(record + 1).attrs["files"] != read_weather(record).attrs["files"]


def test_a_workbook_with_notes_on_another_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "site.xlsx") as book:
        pd.DataFrame({"about": ["a mast"]}).to_excel(book, sheet_name="Notes")
        DATA[["wind"]].to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    assert_holds(read_weather(tmp_path / "site.xlsx"), DATA, ["wind"])
    with pytest.raises(InputError, match=r"site\.sheet to one of 'Notes', 'Data'"):
        read_weather(tmp_path / "site.xlsx", sheet="Wind")


def test_a_loggers_three_header_rows(file):
    top = ['"TOA5","mast","CR1000"', '"TIMESTAMP","RECORD","WS_Avg"', '"TS","RN","knots"', '"","","Avg"']
    rows = [f'"{t + pd.Timedelta("1h")}",{n},{w * 3600 / 1852}' for n, (t, w) in enumerate(DATA.wind.items())]
    assert_holds(read_weather(made.save(file, top + rows)), DATA, ["wind"])
