"""Dispatch and costs of some designs in one year, by SAMA's `fitness`.

SAMA keeps its inputs in the globals of one module. This script replaces them, and changes none of its code.
"""

import math

import exchange
import numpy as np
from samapy.core import Fitness

INVERTER_KW = 1e6  # lossless, free and never the limit: the island has no converter
NPC_PER_FITNESS = 1e5
ABSENT = ("Grid", "NEM", "NEM_fee", "HP", "EV", "NG_Grid", "Lead_acid", "EM", "cap_option", "RE_min")
FREE = ("C_I", "R_I", "MO_I", "C_CH", "R_CH", "MO_CH", "MO_DG", "Engineering_Costs", "Cost_EV", "R_EVB")
UNTAXED = ("RE_incentives", "System_Tax", "C_fuel_adj")


def sources(study, series):
    """Give SAMA our output per kW as its irradiance, with no further losses, and the wind as measured."""
    turbine = study["wind"]["turbine"]
    return {
        "Eload": series["load_kw"][0],
        "G": series["pv_kw"][0] * Fitness.Gref,
        "Ppv_r": 1.0,
        "fpv": 1.0,
        "Tcof": 0.0,
        "Vw": series["wind_m_s"][0],
        "h0": float(series["wind_height_m"]),
        "h_hub": study["wind"]["hub_height_m"],
        "alfa_wind_turbine": 1 / 7,
        "Pwt_r": turbine["rated_kw"],
        "v_cut_in": turbine["cut_in_m_s"],
        "v_rated": turbine["rated_m_s"],
        "v_cut_out": turbine["cut_out_m_s"],
    }


def battery_and_diesel(battery, diesel):
    """Return packs of 1 kWh at 1,000 V, and diesels of 1 kW."""
    one_way = battery["charge_efficiency"]
    return {
        "Li_ion": 1,
        "Cbt_r": 1.0,
        "Vnom_Li_ion": 1000.0,
        "ef_bat_Li": one_way**2,
        # SAMA limits the current inside the battery, and we the power at its terminals.
        "Ich_max_Li_ion": battery["c_rate"] * one_way,
        "Idch_max_Li_ion": battery["c_rate"] / one_way,
        "alfa_battery_Li_ion": 50.0,  # charging doesn't taper
        "Q_lifetime_Li": 1e12,  # wear is free, so the battery serves before the diesel
        "self_discharge_rate": 0.0,
        "SOC_min": battery["min_soc"],
        "SOC_max": 1.0,
        "SOC_initial": battery["initial_soc"],
        "n_I": 1.0,
        "Cdg_r": 1.0,
        "LR_DG": diesel["min_load"],
        "a": diesel["fuel_l_per_kwh"],
        "b": diesel["idle_l_per_kw_hour"],
        "C_fuel": diesel["fuel_price_per_l"],
        "C_DG": diesel["cost"]["capital"],
        "R_DG": diesel["cost"]["capital"],
        "TL_DG": diesel["cost"]["life_hours"],
    }


def costs(study):
    """Return prices and lives, with no limit that would add a penalty to the cost."""
    years = study["economics"]["years"]
    values = {"n": years, "ir": study["economics"]["discount_rate"], "LPSP_max": 1.0, "Budget": 1e15}
    values |= {"Grid_escalation": np.zeros(years), "Grid_escalation_NG": np.zeros(years), "RE_min": -1e15}
    sizes = {"PV": ("pv", 1), "WT": ("wind", study["wind"]["turbine"]["rated_kw"]), "B": ("battery", 1)}
    for suffix, (name, size) in sizes.items():
        cost = study[name]["cost"]
        values |= {
            f"C_{suffix}": cost["capital"] / size,
            f"R_{suffix}": cost["capital"] / size,
            f"MO_{suffix}": cost["om_per_year"] / size,
            f"L_{suffix}": cost["life_years"],
            f"RT_{suffix}": math.ceil(years / cost["life_years"]) - 1,
        }
    return values


def install(study, series):
    """Replace SAMA's example by the study."""
    values = dict.fromkeys(ABSENT + FREE + UNTAXED, 0) | sources(study, series)
    values |= battery_and_diesel(study["battery"], study["diesel"]) | costs(study)
    if unknown := values.keys() - vars(Fitness).keys():
        raise SystemExit(f"This version of SAMA has no {', '.join(sorted(unknown))}.")
    vars(Fitness).update(values)


def figures(position):
    """Return the cost, and the flows that `fitness` gets from its dispatch but doesn't hand on."""
    dispatch, flows = Fitness.EMS, []

    def listening(*arguments):
        flows.extend(dispatch(*arguments))
        return flows

    Fitness.EMS = listening
    npc = Fitness.fitness(position) * NPC_PER_FITNESS
    Fitness.EMS = dispatch
    return {"npc": npc, "diesel_kwh": flows[0].sum(), "unmet_kwh": flows[1].sum()}


def main():
    """Answer with the rate of `fitness`, and each design's figures."""
    study, designs, series = exchange.read()
    install(study, series)
    order = ("pv.size_kw", "wind.count", "battery.size_kwh", "diesel.size_kw")
    positions = [np.array([*(design[path] for path in order), INVERTER_KW]) for design in designs]
    found = [figures(position) for position in positions]  # which also compiles it
    exchange.write(
        rate=exchange.best_rate(Fitness.fitness, positions * 10),
        figures={name: [row[name] for row in found] for name in found[0]},
    )


if __name__ == "__main__":
    main()
