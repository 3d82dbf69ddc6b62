import numpy as np
import pytest

import hresflow
from hresflow.clock import HOURLY, STEP_MINUTES, TimeAxis


def study_with(step_minutes, **sections):
    return hresflow.load_study(
        {"load": {"constant_kw": 1}, "scenarios": {"step_minutes": step_minutes}} | sections
    )


def test_quarter_hours_by_hand():
    axis = study_with(15).scenarios.axis
    assert (axis.steps_per_hour, axis.steps_per_day, axis.steps, axis.step_hours) == (4, 96, 35_040, 0.25)
    assert axis.month_start_steps[[0, 1, 2, 12]].tolist() == [0, 2976, 5664, 35_040]
    assert axis.spread(np.array([[1, 2]])).tolist() == [[1, 1, 1, 1, 2, 2, 2, 2]]
    assert axis.hourly_means(np.array([0, 0, 0, 8, 1, 2, 3, 4])).tolist() == [2, 2.5]
    assert axis.energy_kwh(np.array([0, 0, 0, 8, 1, 2, 3, 4])) == 4.5


@pytest.mark.parametrize("minutes", STEP_MINUTES)
def test_spreading_keeps_each_hour(minutes):
    axis, hourly = TimeAxis(minutes), np.random.default_rng(1).random((2, 8760))
    np.testing.assert_allclose(axis.hourly_means(axis.spread(hourly)), hourly, rtol=1e-14)
    np.testing.assert_allclose(axis.energy_kwh(axis.spread(hourly)), hourly.sum(axis=1), rtol=1e-13)


def test_hourly_steps_change_no_digit():
    hourly = np.random.default_rng(1).random((2, 8760))
    assert HOURLY.spread(hourly) is hourly
    assert HOURLY.hourly_means(hourly) is hourly
    assert (HOURLY.energy_kwh(hourly) == hourly.sum(axis=1)).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        *(
            (minutes, f"be one of 5, 6, 10, 12, 15, 20, 30, 60, not {minutes}")
            for minutes in (7, 1, 120, 7.5)
        ),
        ([15, 60], "use `sweep`"),
        ({"choices": [15, 60]}, "can't be a decision"),
        ({"uniform": {"min": 5, "max": 60}}, "can't be uncertain"),
    ],
)
def test_other_steps_are_refused(given, message):
    with pytest.raises(hresflow.InputError, match=f"scenarios.step_minutes.*{message}"):
        study_with(given)
