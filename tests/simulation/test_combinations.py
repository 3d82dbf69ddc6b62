"""Any mix of features equals the plain Python reference, and balances in every hour."""

import itertools

import numpy as np
import pytest

from hresflow.clock import HOUR_OF_DAY, HOURS
from hresflow.dispatch import kernel
from hresflow.dispatch.series import Lanes, Series
from hresflow.simulation.block import make_block, unit_output
from hresflow.simulation.trace import trace
from tests.simulation.reference import Microgrid
from tests.simulation.support import metrics_of, rough_years, system_of

RULES = ("load_following", "cycle_charging", "maheri", "peak_hours", "backup")
SPELLS = {"mttf_hours": 60, "mttr_hours": 8}
EVENING = {"hours": {"from": 17, "to": 22}}
SWITCHES = (
    *("battery", "diesel", "converter", "grid", "outages", "leak", "critical", "reserve", "pump"),
    *("batteries", "diesels"),
)


def sections_of(on, rule, rng):
    """A study with the features that are on, and with settings drawn at random."""

    def about(value):
        return value * rng.uniform(0.6, 1.4)

    def failing(unit):
        return unit | {"outage": SPELLS if rng.random() < 0.5 else {"rate": 0.1}} if "outages" in on else unit

    def battery():
        limits = {"c_rate": about(0.3), "charge_c_rate": about(0.3), "max_soc": 0.95, "bus": bus}
        leak = {"self_discharge_per_day": 0.05 * ("leak" in on), "rainflow": {"full_cycles": 900}}
        start = {"initial_soc": 0.5 if rng.random() < 0.3 else "settled"}
        return failing({"size_kwh": about(40), "charge_efficiency": about(0.7)} | limits | leak | start)

    def diesel():
        fuel = {
            "fuel_l_per_kwh": about(0.25),
            "idle_l_per_kw_hour": about(0.08),
            "fuel_price_per_l": about(1),
        }
        return failing({"size_kw": about(7), "min_load": about(0.4)} | fuel)

    def units(make, count):
        return {"units": {f"u{n}": make() for n in range(count)}} if count > 1 else make()

    bus, pv_bus, wind_bus = (str(side) for side in rng.choice(["ac", "dc"], 3, p=[0.3, 0.7]))
    period = EVENING | {"import_price_per_kwh": 0.4, "export_price_per_kwh": 0.1}
    prices = {"periods": {"evening": period}, "export_price_per_kwh": rng.choice([-0.05, 0.05])}
    parts = {
        "battery": units(battery, 1 + ("batteries" in on)),
        "diesel": units(diesel, 3 if "diesels" in on else 1),
        "converter": failing({"size_kw": about(12), "efficiency": 0.9}),
        "grid": failing({"import_limit_kw": about(9), "export_limit_kw": about(4)} | prices),
    }
    if "outages" in on:
        parts["grid"]["outage"] = parts["grid"]["outage"] | {"log": "log.csv"}
    dispatch, load = {"name": rule, "charge_from_grid": [None, True, False][rng.integers(3)]}, {}
    if rule == "backup":
        dispatch["reserve_soc"] = 0.7
    if "critical" in on:
        load["critical_fraction"], dispatch["critical_soc"] = about(0.4), about(0.3)
    if "reserve" in on:
        dispatch["operating_reserve"] = {"load": 0.1, "pv": 0.25, "wind": 0.5}
    if "pump" in on:
        load["deferrable"] = {"daily_kwh": 30, "max_kw": 5, "storage_kwh": 20}
    sources = {
        "pv": failing({"size_kw": about(50), "bus": pv_bus}),
        "wind": failing({"count": 3, "bus": wind_bus}),
    }
    return (
        {kind: part for kind, part in parts.items() if kind in on}
        | sources
        | {"dispatch": dispatch, "load": load}
    )


def random_system(on, rule, seed):
    rng = np.random.default_rng(seed)
    on = {*on, "grid"} if rule in ("peak_hours", "backup") else set(on)
    log = rng.choice([0, 0.3, 1], HOURS, p=[0.8, 0.1, 0.1]) if {"grid", "outages"} <= on else None
    return system_of(sections_of(on, rule, rng), *rough_years(seed), log=log)


def hourly_inputs(system, block):
    study, output = system.study, unit_output(system, block, {})
    one, load, zero = Lanes((1, 1), study.seed, block.numbers), block.load_kw[0], np.zeros(HOURS)
    always = Series.of(np.ones((1, HOURS)))
    series = {
        at: unit.availability(at, one, always).of_one_design(1)[0] for at, unit in study.components.items()
    }
    if "grid_up" in system.calendars:
        series["grid"] = series["grid"] * system.calendars["grid_up"].factors[0]
    for side in ("ac", "dc"):
        series[side] = sum((kw[0] for path, kw in output.items() if getattr(study, path).bus == side), zero)
    series["is_peak"] = (HOUR_OF_DAY >= 17) & (HOUR_OF_DAY < 22)
    series["sells"] = series["is_peak"] | bool(study.grid and study.grid.export_price_per_kwh >= 0)
    reserve = 0.1 * load + 0.25 * output["pv"][0] + 0.5 * output["wind"][0]
    series["reserve"] = reserve if study.dispatch.operating_reserve else zero
    series |= {"load": load, "critical": load * (study.load.critical_fraction or 0)}
    return [dict(zip(series, now, strict=True)) for now in np.array(list(series.values())).T.tolist()]


def check_balance(flows):
    def summed(*names):
        return sum(flows.get(f"{name}_kw", 0.0) for name in names)

    given = summed("pv", "wind", "diesel", "battery_discharge", "grid_import", "unmet")
    taken = summed("load", "battery_charge", "grid_export", "spilled", "converter_loss")
    np.testing.assert_allclose(given, taken, rtol=0, atol=2e-9)
    assert min(values.min() for values in flows.values()) >= -1e-12
    if "battery_soc" in flows:
        assert 0.1 - 1e-12 <= flows["battery_soc"].min() <= flows["battery_soc"].max() <= 0.95 + 1e-12


def check_against_reference(system):
    block = make_block(system, [0])
    flows = {name: values[0] for name, values in trace(system, block, {}).items()}
    check_balance(flows)
    expected = Microgrid(system.study).year(hourly_inputs(system, block), 28 * 24)
    for name in flows.keys() & expected.keys():
        np.testing.assert_allclose(flows[name], expected[name], rtol=0, atol=1e-7, err_msg=name)

    metrics = {name: values[0, 0] for name, values in metrics_of(system).items()}
    for name in ("load", "unmet", "critical_unmet", "spilled", "diesel", "grid_import", "grid_export", "pv"):
        assert metrics.get(f"{name}_kwh", 0) == pytest.approx(np.sum(flows.get(f"{name}_kw", 0)), abs=1e-6)
    assert metrics["renewable_fraction"] == pytest.approx(1 - sum(expected["fossil"]) / metrics["served_kwh"])
    for path in system.study.units("diesel"):
        name, on = path.replace(".", "_"), np.isfinite(expected[path])
        assert metrics[f"{name}_kwh"] == pytest.approx(np.nansum(expected[path]))
        assert metrics[f"{name}_hours"] == on.sum()
        assert metrics[f"{name}_starts"] - np.sum(on[1:] & ~on[:-1]) in (0, on[0])


@pytest.mark.parametrize("rule", RULES)
def test_every_feature_at_once_equals_the_reference(rule):
    check_against_reference(random_system(SWITCHES, rule, RULES.index(rule)))


def test_the_plain_island_equals_the_reference(own_kernels):
    check_against_reference(random_system(["battery", "diesel"], "load_following", 0))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_random_mixes_equal_the_reference(seed):
    rng = np.random.default_rng(seed)
    check_against_reference(
        random_system([name for name in SWITCHES if rng.random() < 0.65], RULES[seed % 5], seed)
    )


@pytest.mark.slow
def test_every_combination_of_features_balances():
    needs = {"leak": "battery", "batteries": "battery", "reserve": "diesel", "diesels": "diesel"}
    mixes = [set(on) for n in range(len(SWITCHES) + 1) for on in itertools.combinations(SWITCHES, n)]
    for seed, on in enumerate(on for on in mixes if all(needs.get(name, name) in on for name in on)):
        rules = RULES if "grid" in on else RULES[:3]
        system = random_system(on, rules[seed % len(rules)], seed)
        check_balance(trace(system, make_block(system, [0]), {}))


@pytest.mark.slow
@pytest.mark.parametrize("on", [SWITCHES, ("battery", "diesel", "converter", "grid", "outages", "critical")])
def test_vectorised_kernels_give_the_digits_of_the_general_one(on, own_kernels, monkeypatch):
    system = random_system(on, "cycle_charging", 1)
    own = metrics_of(system, numbers=range(11))
    monkeypatch.setattr(kernel, "COMPILES_SWITCHES_IN", False)
    np.testing.assert_equal(own, metrics_of(system, numbers=range(11)))
