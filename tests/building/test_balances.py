"""Random buildings: every carrier balances in every hour, and no digit depends on the lane."""

import numpy as np
import pytest

from hresflow.simulation.block import make_block
from hresflow.simulation.trace import flows_in, trace
from tests.building.support import building
from tests.simulation.support import metrics_of, rough_years

# For each carrier, what enters and what leaves.
BALANCES = {
    "electricity": (
        "pv wind diesel battery_discharge grid_import unmet",
        "load battery_charge grid_export off_site converter_loss spilled",
    ),
    "heat": (
        "solar_heat heat_pump_heat biomass_heat gas_heat heat_tank_discharge unmet_heat",
        "heating hot_water heat_tank_charge",
    ),
    "cooling": ("heat_pump_cooling chiller_cooling unmet_cooling", "cooling"),
    "transport": ("electric_transport petrol_transport unmet_transport", "transport"),
}


def random_building(seed, changes=None, years=1):
    rng = np.random.default_rng(seed)
    size = rng.uniform

    def some(parts):
        return {name: part for name, part in parts.items() if rng.random() < 0.65}

    def failing(unit):
        return unit | some({"outage": {"mttf_hours": 100, "mttr_hours": 20}})

    diesels = {name: failing({"size_kw": size(0, 8)}) for name in "ab"}
    optional = {
        "solar_thermal": failing({"area_m2": size(0, 150)}),
        "heat_tank": {"volume_m3": size(0, 4), "loss_per_day": size(0, 0.5)} | some({"reserve_soc": size()}),
        "biomass_boiler": failing({"size_kw": size(0, 30), "heat_share": size(0, 0.5)}),
        "gas_boiler": {"backs_up": bool(rng.integers(2))} | some({"size_kw": size(0, 30)}),
        "chiller": failing({"size_kw": size(0, 10)}),
        "petrol_cars": {},
        "battery": {"size_kwh": size(0, 80)},
        "diesel": {"units": diesels} if rng.random() < 0.5 else diesels["a"],
        "converter": {"size_kw": size(5, 30), "efficiency": 0.9},
    }
    sections = some(optional) | {
        "load": some({"deferrable": {"daily_kwh": 10, "max_kw": 2, "storage_kwh": 20}}),
        "heating": {"kw_per_c": size(0, 1.5)},
        "cooling": {"kw_per_c": size(0, 3)},
        "heat_pump": failing({"size_kw": size(0, 30), "heat_share": size(0, 0.5), "cooling_share": size()}),
        "electric_cars": failing({"share": size()}),
        "pv": {"size_kw": size(0, 40)},
        "wind": {"count": 2} | some({"off_site": {"export_price_per_kwh": 0.1}}),
        "grid": [{}, None, failing({"import_limit_kw": 15})][seed % 3],
    }
    load_kw, pv_kw, wind_kw = rough_years(seed, years)
    temp_c = 8 - 22 * np.cos(np.arange(8760) * 2 * np.pi / 8760) + rng.normal(0, 4, load_kw.shape)
    series = {"load": load_kw, "pv": pv_kw, "wind": wind_kw}
    series |= {name: 8 * rng.random(load_kw.shape) ** 3 for name in ("hot_water", "transport")}
    return building(sections | (changes or {}), temp_c, 900 * pv_kw, **series), load_kw


@pytest.mark.parametrize("seed", range(24))
def test_each_carrier_balances_in_every_hour(seed):
    system, appliances_kw = random_building(seed)
    flows, totals = trace(system, make_block(system, [0]), {}), metrics_of(system)

    def summed(names):
        return sum(flows.get(f"{name}_kw", 0.0) for name in names.split())

    for carrier, (entering, leaving) in BALANCES.items():
        np.testing.assert_allclose(summed(entering), summed(leaving), atol=1e-7, err_msg=carrier)
    plant_kw = summed("heat_pump_electricity chiller_electricity car_electricity")
    np.testing.assert_allclose(flows["load_kw"], appliances_kw + plant_kw + summed("deferrable"), atol=1e-7)
    assert not (
        flows["unmet_kw"] * (plant_kw > 1e-7)
    ).any()  # plant never runs on electricity that isn't there
    for name, values in flows.items():
        assert values.min() > -1e-9 and flows_in(system.study)[name].long_name, name
    for name in (name for name in flows if f"{name}h" in totals and name not in ("load_kw", "unmet_kw")):
        assert flows[name].sum() == pytest.approx(totals[f"{name}h"][0, 0], abs=1e-5), name
    unmet = sum(totals[f"unmet_{carrier}_kwh"] for carrier in BALANCES)
    assert totals["unmet_kwh"] == pytest.approx(unmet)
    assert totals["load_kwh"] == pytest.approx(
        (appliances_kw + summed("deferrable heating hot_water cooling transport")).sum()
    )
    assert 0 <= totals["renewable_energy_ratio"] <= 1
    if tank := system.study.heat_tank:
        change_kw = summed("heat_tank_charge") - summed("heat_tank_discharge heat_tank_loss")
        np.testing.assert_allclose(
            np.diff(flows["heat_tank_soc"]) * tank.capacity_kwh, change_kw[:, 1:], atol=1e-7
        )
        assert flows["heat_tank_soc"].max() < 1 + 1e-9


DECIDED = {
    "heat_pump": {"size_kw": {"min": 0, "max": 30}, "heat_share": 0.5, "cooling_share": 0.5},
    "solar_thermal": {"area_m2": 50, "tilt_deg": {"min": 0, "max": 60}},
}


def check_sameness(seed):
    system, _ = random_building(seed, DECIDED, years=3)
    designs = {
        "heat_pump.size_kw": np.linspace(0, 30, 70),
        "solar_thermal.tilt_deg": np.arange(70.0) % 3 * 20,
    }
    together = metrics_of(system, designs, range(3))
    few = metrics_of(system, {path: values[60:62] for path, values in designs.items()}, [1, 2])
    for name, values in few.items():
        np.testing.assert_array_equal(values, together[name][60:62, 1:], err_msg=name)
    wanted = frozenset({"npc", "co2_kg", "renewable_energy_ratio", "unmet_fraction"})
    for name, values in metrics_of(system, designs, range(3), wanted).items():
        np.testing.assert_array_equal(values, together[name], err_msg=name)


@pytest.mark.parametrize("seed", range(3))
def test_no_digit_depends_on_the_lane_or_on_the_metrics_wanted(seed):
    check_sameness(seed)


@pytest.mark.slow
def test_the_same_holds_in_the_vectorised_kernel(own_kernels):
    check_sameness(2)
