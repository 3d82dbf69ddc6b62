"""Many files make one record."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from hresflow.errors import InputError
from hresflow.inputs.weather import read_weather
from tests.inputs import made
from tests.inputs.made import assert_holds, said


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Météo [raw]")
    for year in (2021, 2022, 2023):
        made.epw(folder / f"{year}.epw", made.weather(year=year))
    return folder


def test_a_file_a_year_in_any_order(folder):
    record = read_weather("*.epw", folder=folder)
    assert record.year.values.tolist() == [2021, 2022, 2023]
    assert list(record.attrs["files"]) == ["2021.epw", "2022.epw", "2023.epw"]
    assert_holds(record, pd.concat(made.weather(year=year) for year in (2021, 2022, 2023)))
    assert read_weather(["2023.epw", "2021.epw", "2022.epw"], folder=folder).equals(record)
    assert read_weather("*.epw", folder=folder, first_year=2022, last_year=2022).equals(
        record.sel(year=[2022])
    )


def test_an_absent_year_is_skipped(folder):
    record = read_weather(["2021.epw", "2023.epw"], folder=folder)
    assert record.year.values.tolist() == [2021, 2023]
    assert "1 year in between" in said(record)


def test_gzipped_and_zipped(folder, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress((folder / "2021.epw").read_bytes(), 1))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.write(folder / "2022.epw", "town/2022.epw")
        archive.writestr("town/town.stat", "statistics")
        archive.writestr("__MACOSX/town/._2022.epw", b"\0\5")
    assert read_weather(["a.gz", "b.zip"], folder=tmp_path).equals(read_weather("202[12].epw", folder=folder))


def test_sun_from_one_file_and_wind_from_another_with_its_own_keys(folder, tmp_path):
    data = made.weather(year=2022)
    mast = made.table(tmp_path / "mast.csv", data.index + pd.Timedelta(hours=7), {"top": data.wind * 1.2})
    keyed = {"file": mast, "columns": {"wind": "top"}, "file_timezone": "UTC", "wind_height_m": 50}
    record = read_weather(["*.epw", keyed], folder=folder)
    assert (record.year.values.tolist(), record.attrs["wind_height_m"]) == ([2022], 50)
    assert_holds(record, data.assign(wind=data.wind * 1.2))


def test_files_without_a_common_year_are_paired_with_a_warning(folder, tmp_path):
    wind = made.weather(year=2010).wind
    record = read_weather(
        ["*.epw", made.table(tmp_path / "w.csv", wind.index, {"wind": wind})], folder=folder
    )
    assert "share no real year" in said(record, "warnings")
    np.testing.assert_array_equal(record.wind_m_s, [wind] * 3)


def test_bare_columns_are_known_by_their_files_names(tmp_path):
    data = made.weather()
    for name, file in {"ghi": "a.txt", "wind": "wind speed.txt", "temp": "Temperature.csv"}.items():
        made.save(tmp_path / file, map(str, data[name]))
    assert_holds(read_weather("*.*", folder=tmp_path), data)
    made.save(tmp_path / "b.dat", map(str, data.wind))
    with pytest.raises(InputError, match=r"site\.columns"):
        read_weather(tmp_path / "b.dat")
    assert_holds(read_weather(tmp_path / "b.dat", columns={"wind": 1}), data, ["wind"])


def test_a_file_from_elsewhere_is_reported(folder, tmp_path):
    other = made.epw(tmp_path / "far.epw", made.weather(45.0), latitude=45.0)
    warnings = said(read_weather(["2023.epw", other], folder=folder), "warnings")
    assert "589 km from the site" in warnings and "isn't used" in warnings
