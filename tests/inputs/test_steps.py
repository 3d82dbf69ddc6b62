"""Loads, profiles and outage logs in steps shorter than an hour."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hresflow
from hresflow.clock import STEP_MINUTES, TimeAxis
from hresflow.inputs.gather import read_inputs
from hresflow.inputs.inspection import describe, inspect_file
from hresflow.inputs.intervals import Intervals
from hresflow.inputs.outage_log import read_outage_log
from hresflow.inputs.profile import read_profile
from tests.inputs.made import demand, hours, said, save, table

QUARTERS = TimeAxis(15)


def load_in(minutes, source, **keys):
    return hresflow.read_load(source, output_step_minutes=minutes, **keys)["load_kw"].values


def meter(step, year=2023):
    times = hours(year, step=step)
    return pd.Series(demand(times), times, name="load_kw")


@pytest.mark.parametrize(
    ("rows_kw", "minutes", "steps_kw"),
    [
        ([2, 4, 6, 12], 15, [2, 4, 6, 12]),
        ([2, 4, 6, 12], 30, [3, 9]),
        ([2, 4, 6, 12], 20, [2.5, 5, 10.5]),
        ([2, 4, 6, 12], 10, [2, 3, 4, 6, 9, 12]),
        ([3, 6, 0, 0, 9, 3], 15, [4, 2, 3, 5]),
        ([2, 7], 12, [2, 2, 4.5, 7, 7]),
        ([5], 15, [5, 5, 5, 5]),
    ],
)
def test_an_hour_by_hand(rows_kw, minutes, steps_kw):
    times = hours(step=f"{60 // len(rows_kw)}min")
    load = hresflow.read_load(pd.Series(rows_kw * 8760, times, name="load_kw"), output_step_minutes=minutes)
    assert load["load_kw"].dims == load["weekday"].dims == ("year", "step")
    np.testing.assert_allclose(load["load_kw"][0], steps_kw * 8760, rtol=1e-14)
    assert ("is held over steps" in said(load)) == (len(rows_kw) < len(steps_kw))


@given(st.integers(0, 10**6), st.sampled_from(STEP_MINUTES), st.sampled_from([60, 420, 600, 900, 3600]))
def test_any_rows_keep_each_hours_energy(seed, minutes, length_s):
    random = np.random.default_rng(seed)
    seconds = np.unique(
        np.arange(400) * length_s + 30 * random.integers(9, size=400) * (random.random(400) < 0.1)
    )
    values = np.where(random.random(len(seconds)) < 0.2, np.nan, 9 * random.random(len(seconds)) ** 3)
    rows = Intervals(np.arange(len(seconds)), seconds, np.full(len(seconds), length_s), 0, True, None, False)
    marks, shift_s = random.choice(["start", "end", "instant"]), 900 * random.integers(8)
    hourly, steps = (
        rows.hourly(values, marks, shift_s),
        rows.in_steps(values, marks, TimeAxis(minutes), shift_s),
    )
    assert steps.first == hourly.first
    assert np.nanmin(steps.values) >= 0
    np.testing.assert_allclose(steps.values.mean(axis=1), hourly.values, rtol=1e-12)


def test_clock_changes_and_the_leap_day_move_whole_steps():
    kw = meter("15min", 2020)
    on_the_clock = kw.index.tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin").tz_localize(None)
    load = hresflow.read_load(kw.set_axis(on_the_clock), output_step_minutes=15)
    kept = kw[kw.index.strftime("%m%d") != "0229"]
    np.testing.assert_array_equal(load["load_kw"][0], kept)
    np.testing.assert_array_equal(load["weekday"][0], kept.index.day_of_week)


def test_a_year_from_july_is_put_in_calendar_order():
    kw = pd.concat([meter("30min", 2021)["2021-07":], meter("30min", 2022)[:"2022-06"]])
    np.testing.assert_array_equal(load_in(30, kw)[0], np.concatenate([kw["2022":], kw[:"2021"]]))


def test_gaps_are_filled_as_for_hours_and_copied_days_keep_their_steps():
    kw = meter("15min")
    kw.iloc[:16] = [1, 2, np.nan, 6, 4, 4, 4, 8, *[np.nan] * 4, 6, 6, 2, 8]
    kw.iloc[96 * 2 : 96 * 3] = np.nan
    steps = load_in(15, kw)[0]
    assert steps[:12].tolist() == [1, 2, 3, 6, 4, 4, 4, 8, 5, 5, 3, 8]
    np.testing.assert_array_equal(steps[96 * 2 : 96 * 3], kw.iloc[96 * 9 : 96 * 10])
    np.testing.assert_allclose(QUARTERS.hourly_means(steps), load_in(60, kw)[0], rtol=1e-14)
    kw.iloc[1000:1300] = np.nan
    with pytest.raises(hresflow.InputError, match=r"2023-01-11 10:00 to 2023-01-14 13:00 \(75 hours\)"):
        load_in(15, kw)


def test_a_repeated_day_is_scaled_by_its_energy():
    day = pd.Series([0, 0, 0, 8] * 24, hours(step="15min")[:96], name="load_kw")
    np.testing.assert_allclose(load_in(15, day, repeat=True, annual_kwh=8760)[0], [0, 0, 0, 4] * 8760)


def test_a_running_total_in_two_files(tmp_path):
    kw = meter("15min")
    totals = pd.Series(np.r_[0, np.cumsum(kw / 4)], kw.index.append(hours(2024)[:1]))
    for name, part in (("a", totals[:20_001]), ("b", totals[20_000:])):
        table(tmp_path / f"{name}.csv", part.index, {"reading (kWh)": part})
    np.testing.assert_allclose(load_in(15, tmp_path / "*.csv")[0], kw, rtol=1e-9)


def test_step_minutes_still_means_the_step_of_rows_without_stamps(tmp_path):
    file = save(tmp_path / "bare.csv", ["load_kw", *["1", "3"] * 8760])
    assert load_in(60, file, step_minutes=30).tolist() == [[2] * 8760]
    assert load_in(15, file, step_minutes=30).tolist() == [[1, 1, 3, 3] * 8760]
    with pytest.raises(hresflow.InputError, match="output_step_minutes: must divide an hour"):
        load_in(45, file)


def test_rows_without_stamps_that_fit_a_rare_step_are_questioned(tmp_path):
    for times, doubted in ((hours(step="12min"), True), (hours(2017, 5)[: 5 * 8760], False)):
        load = hresflow.read_load(save(tmp_path / "bare.csv", ["load_kw", *demand(times).astype(str)]))
        assert ("one year in steps of 12 minutes" in said(load, "warnings")) == doubted


def test_a_load_that_is_already_read_takes_the_studys_step():
    def in_study(load, minutes):
        study = hresflow.load_study({"load": {"file": load}, "scenarios": {"step_minutes": minutes}})
        return read_inputs(study).files["load.file"]

    kw = meter("15min")
    hourly, quarters = (hresflow.read_load(kw, output_step_minutes=minutes) for minutes in (60, 15))
    np.testing.assert_allclose(in_study(quarters, 20)["load_kw"], load_in(20, kw))
    np.testing.assert_allclose(in_study(quarters, 60)["load_kw"], hourly["load_kw"])
    np.testing.assert_array_equal(in_study(hourly, 15)["weekday"], quarters["weekday"])
    assert "output_step_minutes=15" in said(in_study(hourly, 15), "warnings")
    assert not said(in_study(quarters, 5), "warnings")
    with pytest.raises(hresflow.InputError, match="needs whole years"):
        in_study(quarters.isel(step=slice(100)), 15)


def test_an_hourly_profile_in_utc_changes_on_indias_half_hours(tmp_path):
    times = hours().tz_localize("UTC")
    file = table(tmp_path / "pv.csv", times, {"output_kw": 1.0 * (times.hour == 6)})
    day = read_profile(file, None, 5.5, QUARTERS)["output_kw"].values[0, 96:192]
    assert day.tolist() == [0] * 46 + [1] * 4 + [0] * 46


def test_outages_are_shares_of_each_step(tmp_path):
    rows = ["start,end", "2020-01-01 01:10,2020-01-01 01:50", "2020-02-29 23:00,2020-03-01 00:20"]
    down = read_outage_log(save(tmp_path / "log.csv", rows), axis=QUARTERS)["down"].values[0]
    expected = np.zeros(35_040)
    expected[4:8], expected[59 * 96 : 59 * 96 + 2] = [1 / 3, 1, 1, 1 / 3], [1, 1 / 3]
    np.testing.assert_allclose(down, expected)
    series = table(tmp_path / "up.csv", hours(step="10min"), {"supply on": [1, 0, 0, 1, 1, 1] * 8760})
    np.testing.assert_allclose(read_outage_log(series, axis=QUARTERS)["down"][0], [1 / 3, 1, 0, 0] * 8760)


def test_outages_in_a_spreadsheets_day_count(tmp_path):
    log = save(tmp_path / "log.csv", ["start,end", "44928.25,44928.28125"])  # 2 January 2023, 06:00 to 06:45
    down = read_outage_log(log, axis=QUARTERS)["down"].sel(year=2023).values
    assert (np.flatnonzero(down).tolist(), down.sum()) == ([120, 121, 122], 3)


def test_inspect_gives_energy_and_peaks_at_the_step(tmp_path):
    file = table(tmp_path / "meter.csv", hours(step="15min"), {"load_kw": [0, 0, 0, 8] * 8760})
    for minutes, peak_kw, step in (
        (60, 2, "averaged to hours"),
        (30, 4, "averaged to steps of 30"),
        (5, 8, "held"),
    ):
        facts = inspect_file(file, output_step_minutes=minutes)
        assert facts["mean_year"] == pytest.approx({"load_kwh": 17_520, "mean_kw": 2, "peak_kw": peak_kw})
        assert facts["monthly"]["load_kwh"][1] == pytest.approx(28 * 48)
        assert f"15 min, {step}" in describe(facts)
    log = save(tmp_path / "log.csv", ["start,duration_minutes", "2023-05-01 10:05,90"])
    assert inspect_file(log, output_step_minutes=10)["mean_year"] == {"down_hours": pytest.approx(1.5)}
    with pytest.raises(hresflow.InputError, match="weather, the same at any step"):
        inspect_file("pvlib:703165TY.csv", output_step_minutes=15)
