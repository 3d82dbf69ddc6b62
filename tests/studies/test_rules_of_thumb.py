import pytest

import hresflow
from hresflow.config.rules_of_thumb import RuleOfThumb, chosen_rules
from hresflow.studies.designs import one
from hresflow.studies.rules_of_thumb import size_by_rule
from tests.search.sites import case_of, sunny_study

USABLE = 0.8 * 0.75


def sized(study, **rule):
    return one(size_by_rule(case_of(study).system, rule=RuleOfThumb(**rule), scenario=0, seed=0), 0)


@pytest.mark.parametrize(
    ("rule", "pv_kw", "delivered_kwh", "diesel_kw"),
    [
        ({"name": "autonomy", "days": 2, "margin": 0.5}, 42, 2 * 168 * 1.5, 0),
        ({"name": "autonomy"}, 28, 3 * 168, 0),
        ({"name": "peak_load", "margin": 0.2, "penetration": 0.5}, 14, 0, 20),
        ({"name": "worst_day"}, 0, 6 * (16 - 7), 8),
        ({"name": "peak_shortage", "peak_hours": {"hours": [17, 18, 19]}, "penetration": 0.2}, 6, 1 + 32, 0),
    ],
)
def test_each_rule_by_hand(tmp_path, rule, pv_kw, delivered_kwh, diesel_kw):
    expected = {"pv.size_kw": pv_kw, "battery.size_kwh": delivered_kwh / USABLE, "diesel.size_kw": diesel_kw}
    assert sized(sunny_study(tmp_path), **rule) == pytest.approx(expected)


def test_fixed_units_count_and_batteries_come_whole(tmp_path):
    study = sunny_study(
        tmp_path,
        diesel={"units": {"old": {"size_kw": 3}, "new": {"size_kw": {"min": 0, "max": 30}}}},
        battery={"count": {"min": 0, "max": 5}, "unit_kwh": 5, "min_soc": 0, "discharge_efficiency": 1},
    )
    study["pv"]["size_kw"] = 10
    assert sized(study, name="worst_day") == {"battery.count": 11, "diesel.units.new.size_kw": 4}


def test_which_rules_a_study_gets(tmp_path):
    def names(**sections):
        return list(chosen_rules(hresflow.load_study(sunny_study(tmp_path, **sections))))

    assert names() == ["autonomy", "peak_load", "worst_day"]
    assert names(diesel={"size_kw": 5}) == ["autonomy"]
    assert names(optimize={"rules_of_thumb": {}}) == names(grid={"import_price_per_kwh": 0.2}) == []
    assert names(battery="off", optimize={"rules_of_thumb": {"autonomy": {}, "mine": "peak_load"}}) == [
        "mine"
    ]
    with pytest.raises(hresflow.InputError, match="sizes the diesel"):
        names(diesel={"size_kw": 5}, optimize={"rules_of_thumb": {"peak_load": {}}})


@pytest.mark.slow
def test_rules_are_validated_beside_the_optimum(tmp_path):
    study = sunny_study(tmp_path, optimize={"population": 10, "generations": 3})
    references = hresflow.run(study, tmp_path / "out.zarr", workers=1, progress=False)["references"].ds
    assert references["method"].values.tolist() == ["typical_year", "autonomy", "peak_load", "worst_day"]
    # The autonomy rule forgets the battery's losses: 34 kW leave 156 kWh a day for a night of 120.
    unmet_kwh = references["unmet_kwh"].sel(statistic="mean")[1:3].values
    assert unmet_kwh == pytest.approx([365 * (120 - 156 * 0.95 * 0.75), 0])
