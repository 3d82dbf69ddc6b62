"""The cheapest sizes for some years in a row, as a linear program in PyPSA, solved by HiGHS.

Given a design, the same program keeps its sizes and serves all the load, so that its cost can be checked.
"""

import time

import exchange
import pypsa


def annuity(economics):
    """Return the present value of paying 1 at the end of each year."""
    return sum((1 + economics["discount_rate"]) ** -year for year in range(1, economics["years"] + 1))


def yearly_cost(cost, economics):
    """Return purchases less straight-line salvage as an annuity, plus upkeep."""
    years, life, growth = economics["years"], cost["life_years"], 1 + economics["discount_rate"]
    bought = range(0, years, round(life))
    left = (bought[-1] + life - years) / life
    present = cost["capital"] * (sum(growth**-year for year in bought) - left * growth**-years)
    return present / annuity(economics) + cost.get("om_per_year", 0)


def kw_per_size(study):
    """Return, for each decision, the kW that one unit of it is to PyPSA."""
    return {
        "pv.size_kw": 1,
        "wind.count": study["wind"]["turbine"]["rated_kw"],
        "battery.size_kwh": study["battery"]["c_rate"],
        "diesel.size_kw": 1,
    }


def sizing(study, design):
    """Return each component's range of kW, and its yearly cost for each."""
    settings = {}
    for path, kw in kw_per_size(study).items():
        name, key = path.split(".")
        bounds = {"min": design[path], "max": design[path]} if design else study[name][key]
        settings[name] = {
            "bus": "island",
            "p_nom_extendable": True,
            "p_nom_min": bounds["min"] * kw,
            "p_nom_max": bounds["max"] * kw,
            "capital_cost": yearly_cost(study[name]["cost"], study["economics"]) / kw,
        }
    return settings


def network(study, series, design):
    """Return the system on one bus, with costs for a year."""
    battery, diesel, sized = study["battery"], study["diesel"], sizing(study, design)
    load = series["load_kw"].ravel()
    grid = pypsa.Network()
    grid.set_snapshots(range(len(load)))
    grid.snapshot_weightings["objective"] = 1 / len(series["load_kw"])
    grid.add("Bus", "island")
    grid.add("Load", "load", bus="island", p_set=load)
    grid.add("Generator", "pv", p_max_pu=series["pv_kw"].ravel(), **sized["pv"])
    wind = series["wind_kw"].ravel() / study["wind"]["turbine"]["rated_kw"]
    grid.add("Generator", "wind", p_max_pu=wind, **sized["wind"])
    fuel_cost_per_kwh = diesel["fuel_l_per_kwh"] * diesel["fuel_price_per_l"]
    grid.add("Generator", "diesel", marginal_cost=fuel_cost_per_kwh, **sized["diesel"])
    allowed_kwh = 0 if design else study["optimize"]["require"][0]["at_most"] * load.sum()
    grid.add("Generator", "unmet", bus="island", p_nom=load.max(), e_sum_max=allowed_kwh)
    grid.add(
        "StorageUnit",
        "battery",
        max_hours=(1 - battery["min_soc"]) / battery["c_rate"],
        efficiency_store=battery["charge_efficiency"],
        efficiency_dispatch=battery["discharge_efficiency"],
        cyclic_state_of_charge=True,
        **sized["battery"],
    )
    return grid


def main():
    """Answer with the time to build and solve, the sizes, and their figures."""
    study, designs, series = exchange.read()
    start, start_cpu = time.perf_counter(), time.process_time()
    grid = network(study, series, designs[0] if designs else None)
    status, condition = grid.optimize(solver_name="highs", log_to_console=False)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - start_cpu
    if condition != "optimal":
        raise SystemExit(f"HiGHS ended with {status}: {condition}.")
    size_kw = {**grid.generators.p_nom_opt, **grid.storage_units.p_nom_opt}
    exchange.write(
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        design={path: size_kw[path.split(".")[0]] / kw for path, kw in kw_per_size(study).items()},
        figures={
            "npc": grid.objective * annuity(study["economics"]),
            "diesel_kwh": grid.generators_t.p["diesel"].sum() / len(series["load_kw"]),
        },
    )


if __name__ == "__main__":
    main()
