"""The cheapest sizes for some years in a row, as a linear program in PyPSA, solved by HiGHS."""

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
    return present / annuity(economics) + cost["om_per_year"]


def network(study, series):
    """Return the system on one bus. Costs are per year, and sizes within the study's bounds."""
    economics, battery, diesel = study["economics"], study["battery"], study["diesel"]
    load, years = series["load_kw"].ravel(), len(series["load_kw"])
    grid = pypsa.Network()
    grid.set_snapshots(range(len(load)))
    grid.snapshot_weightings["objective"] = 1 / years
    grid.add("Bus", "island")
    grid.add("Load", "load", bus="island", p_set=load)
    sized = {"bus": "island", "p_nom_extendable": True}
    for name, key, rated_kw in (
        ("pv", "size_kw", 1),
        ("wind", "count", study["wind"]["turbine"]["rated_kw"]),
    ):
        grid.add(
            "Generator",
            name,
            p_max_pu=series[f"{name}_kw"].ravel() / rated_kw,
            p_nom_max=study[name][key]["max"] * rated_kw,
            capital_cost=yearly_cost(study[name]["cost"], economics) / rated_kw,
            **sized,
        )
    # A linear program has no running hours: the diesel has no idle fuel, and lasts the project.
    lasting = {"capital": diesel["cost"]["capital"], "om_per_year": 0, "life_years": economics["years"]}
    grid.add(
        "Generator",
        "diesel",
        p_nom_max=diesel["size_kw"]["max"],
        capital_cost=yearly_cost(lasting, economics),
        marginal_cost=diesel["fuel_l_per_kwh"] * diesel["fuel_price_per_l"],
        **sized,
    )
    allowed_kwh = study["optimize"]["require"][0]["at_most"] * load.sum()
    grid.add("Generator", "unmet", bus="island", p_nom=load.max(), e_sum_max=allowed_kwh)
    usable = 1 - battery["min_soc"]
    grid.add(
        "StorageUnit",
        "battery",
        max_hours=usable / battery["c_rate"],
        p_nom_max=battery["size_kwh"]["max"] * battery["c_rate"],
        capital_cost=yearly_cost(battery["cost"], economics) / battery["c_rate"],
        efficiency_store=battery["charge_efficiency"],
        efficiency_dispatch=battery["discharge_efficiency"],
        cyclic_state_of_charge=True,
        **sized,
    )
    return grid


def main():
    """Answer with the time to build and solve, the sizes, and their figures."""
    study, _, series = exchange.read()
    start, start_cpu = time.perf_counter(), time.process_time()
    grid = network(study, series)
    status, condition = grid.optimize(solver_name="highs", log_to_console=False)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - start_cpu
    if condition != "optimal":
        raise SystemExit(f"HiGHS ended with {status}: {condition}.")
    size_kw, years = grid.generators.p_nom_opt, len(series["load_kw"])
    exchange.write(
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        design={
            "pv.size_kw": size_kw["pv"],
            "wind.count": size_kw["wind"] / study["wind"]["turbine"]["rated_kw"],
            "battery.size_kwh": grid.storage_units.p_nom_opt["battery"] / study["battery"]["c_rate"],
            "diesel.size_kw": size_kw["diesel"],
        },
        figures={
            "npc": grid.objective * annuity(study["economics"]),
            "unmet_kwh": grid.generators_t.p["unmet"].sum() / years,
            "diesel_kwh": grid.generators_t.p["diesel"].sum() / years,
        },
    )


if __name__ == "__main__":
    main()
