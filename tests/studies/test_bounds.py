import numpy as np
import pytest

from tests.search.sites import case_of, sunny_study


def tops(study):
    return {path: decision.max for path, decision in case_of(study).decisions.items()}


def test_bounds_by_hand(tmp_path):
    study = sunny_study(tmp_path, converter={"size_kw": "auto"}, diesel={"size_kw": "auto"})
    study["pv"]["size_kw"] = study["battery"]["size_kwh"] = "auto"
    expected = {"pv.size_kw": 168 / 6, "battery.size_kwh": 5 * 168 / 0.6, "diesel.size_kw": 24}
    assert tops(study) == expected | {"converter.size_kw": 24}
    assert "pv.size_kw: `auto` became 0 to 28." in case_of(study).all_notes()
    study["load"]["growth_per_year"] = 1
    assert tops(study | {"economics": {"years": 2}})["pv.size_kw"] == 56


def test_a_rotor_has_one_bound_by_radius_and_by_area():
    def top(key):
        wind = {key: "auto", "turbine": {"cp": "maheri"}}
        study = {"site": {"weather": "pvlib:703165TY.csv"}, "load": {"constant_kw": 15}, "wind": wind}
        return tops(study)[f"wind.{key}"]

    assert np.pi * top("rotor_radius_m") ** 2 == pytest.approx(
        top("swept_area_m2"), rel=0.2
    )  # both are rounded


def test_a_count_stays_whole(tmp_path):
    decision = case_of(sunny_study(tmp_path, battery={"count": "auto", "unit_kwh": 300})).decisions[
        "battery.count"
    ]
    assert decision.levels().tolist() == [0, 1, 2, 3, 4]  # 840 kWh over 0.9 × 0.95 × 300
