"""Redo Kamjoo (2015), ch. 3-7: a peak-hour battery, a limit on blackouts, ARMA, and chance constraints."""

import shutil
import time

import pandas as pd
from common import MEAN_DAYS, Bench, chart, chosen, main

import hresflow.plots

STUDY, GRID_STUDY = "kamjoo.yaml", "kamjoo_grid.yaml"
METRICS = ["npc", "unmet_fraction", "longest_blackout_hours"]
SIZES = ["pv_area_m2", "wind_swept_area_m2", "battery_count"]
OFF_PEAK_PRICE = 0.17
PEAK_BATTERY = {"peak_shortage": {"peak_hours": {"hours": {"from": 17, "to": 21}}}}  # eq. 3.6
THREE_DAYS = {  # ch. 4 and 5 fix the battery, and try every size of rotor and array
    "battery.count": 187,
    "pv.area_m2": {"min": 0, "max": 175, "step": 25},
    "wind.swept_area_m2": {"min": 0, "max": 300, "step": 4},
    "optimize.minimize": ["npc"],
    "optimize.algorithm": "exhaustive",
}


def years(bench: Bench) -> dict:
    """Return the numbers of years for a small run. A real one takes the study's."""
    return bench.size({}, {"scenarios.search_years": 5, "scenarios.validation_years": 30})


def on_persistent(bench: Bench, name: str, designs: pd.DataFrame) -> pd.DataFrame:
    """Add what some designs do in realistic weather."""
    settings = years(bench) | {"scenarios.weather": "persistent"}
    results = bench.judge(f"{name}_on_persistent", STUDY, designs.reset_index(drop=True), settings)
    return designs.join(chosen(results, METRICS[1:]).set_axis(designs.index).add_suffix("_on_persistent"))


def peak_price(bench: Bench) -> None:
    """Table 3-3: the best ROI at each peak price: with no battery, any, and at least that of eq. 3.6."""
    ratios = bench.size([round(1.1 + 0.2 * step, 1) for step in range(10)], [1.1, 2.9])
    weathers = {
        "mean_days": {"scenarios": {"weather": MEAN_DAYS, "search_years": 1, "validation_years": 1}},
        "persistent": years(bench),
    }
    settings = {
        "cases": dict(list(weathers.items())[: bench.size(2, 1)]),
        "sweep": {"grid.periods.peak.import_price_per_kwh": [ratio * OFF_PEAK_PRICE for ratio in ratios]},
    }
    results = bench.run("peak_price", GRID_STUDY, settings | {"optimize.rules_of_thumb": PEAK_BATTERY})
    search = results["search"].to_dataset().isel(objective=0).reset_coords()
    search["by_rule"] = results["references"]["battery_count"].isel(reference=-1).variable
    tried = search[[*SIZES, "by_rule", "objective_value"]].to_dataframe().reset_index()
    tried = tried.rename(columns={"case": "weather", "objective_value": "income_roi"})
    tried["peak_ratio"] = (tried["grid_periods_peak_import_price_per_kwh"] / OFF_PEAK_PRICE).round(1)
    count = tried["battery_count"]
    kinds = {"none": tried[count == 0], "any": tried, "whole_peak": tried[count >= tried["by_rule"]]}
    table = pd.concat(kinds, names=["battery"]).reset_index().sort_values("income_roi")
    table = table.groupby(["weather", "peak_ratio", "battery"])[[*SIZES, "income_roi"]].last()
    bench.table("peak_price", table)
    lines = table.assign(line=[f"{weather}, battery: {battery}" for weather, _, battery in table.index])
    titles = (
        "Does a battery for the peak pay?",
        "peak price over off-peak price",
        "ROI (eq. 3.1), as a fraction",
    )
    bench.figure("peak_price", chart(lines, "peak_ratio", "income_roi", "line", titles))


def longest_blackout(bench: Bench) -> None:
    """Tables 4-1 and 4-2: the cheapest design that misses 1% of the load, then with a limit on blackouts."""
    shortfall = {"metric": "unmet_fraction", "at_most": 0.01}
    limits = {"none": [shortfall]} | {
        f"{hours}_h": [shortfall, {"metric": "longest_blackout_hours", "at_most": hours}]
        for hours in bench.size((12, 4, 0), (0,))
    }
    weathers = {
        "mean_days": {"scenarios": {"weather": MEAN_DAYS, "search_years": 1, "validation_years": 1}},
        "record": {"scenarios": {"weather": "record"}},
    }
    cases = {
        f"{weather} {limit}": scenarios | {"optimize.require": require}
        for weather, scenarios in weathers.items()
        for limit, require in limits.items()
    }
    designs = chosen(bench.run("longest_blackout", STUDY, THREE_DAYS | {"cases": cases}), METRICS)
    designs.index = designs.index.str.split(" ", expand=True).set_names(["sized_on", "limit"])
    table = on_persistent(bench, "longest_blackout", designs.assign(**{"battery.count": 187}))
    bench.table("longest_blackout", table)


def arma(bench: Bench) -> None:
    """Table 5-1 and Fig. 5-5 to 5-7: the cheapest design that misses 15% of the load in ARMA years."""
    weathers = {"arma_month_hour": {"name": "arma", "form": "month_hour"}, "arma_series": "arma"}
    settings = THREE_DAYS | {
        "wind.swept_area_m2": {"min": 0, "max": 100, "step": bench.size(1, 5)},
        "optimize.require": [{"metric": "unmet_fraction", "at_most": 0.15}],
        "scenarios.search_years": bench.size(50, 5),
        "scenarios.validation_years": bench.size(2000, 30, 10_000),
        "cases": {
            name: {"scenarios.weather": weather}
            for name, weather in (weathers | {"persistent": "persistent"}).items()
        },
    }
    results = bench.run("arma", STUDY, settings)
    table = on_persistent(bench, "arma", chosen(results, METRICS).assign(**{"battery.count": 187}))
    bench.table("arma", table.rename_axis("sized_on"))
    design = results["summary"]["chosen_design"].load().astype(int).variable
    months = results["reliability"]["blackout_probability"].isel(design=design).mean("hour_of_day")
    bench.table("arma_blackout_probability", months.to_series().unstack("case"))
    bench.figure("arma_spread", hresflow.plots.spread(results, "unmet_fraction", case="arma_month_hour"))
    bench.figure("arma_blackouts", hresflow.plots.blackout_probability(results, case="arma_month_hour"))


def chance_methods(bench: Bench) -> None:
    """Table 6-1: the cheapest design that serves every hour at confidence α, by each method."""
    settings = years(bench) | {
        # Wider than the thesis's bounds, within which this site has no design at a high confidence.
        "pv.area_m2": {"min": 0, "max": 3000, "step": 5},
        "wind.swept_area_m2": {"min": 0, "max": 1000, "step": 2},
        "optimize.minimize": ["npc"],
        "optimize.require": [{"metric": "unmet_fraction", "at_most": 0}],
        "optimize.population": bench.size(40, 20),
        "optimize.generations": bench.size(40, 8),
        "optimize.chance": {"distributions": "fitted"},
        "sweep": {
            "optimize.chance.confidence": bench.size([0.5, 0.6, 0.7, 0.8, 0.9], [0.5, 0.8]),
            "optimize.chance.method": ["product", "gaussian", "convolution"],
        },
    }
    results = bench.run("chance_methods", STUDY, settings)
    found = results["search"]["feasible"].any("evaluation").to_series()
    table = chosen(results, METRICS).assign(meets_constraint=found).rename_axis(["confidence", "method"])
    bench.table("chance_methods", on_persistent(bench, "chance_methods", table))
    titles = "Cost of the design that meets the chance constraint", "confidence α", "total cost, USD"
    bench.figure("chance_methods", chart(table, "confidence", "npc", "method", titles))


def timed_front(bench: Bench, name: str, overrides: dict) -> tuple[pd.DataFrame, dict[str, float]]:
    """Search anew, and return the front as Monte Carlo finds it, and what the run took."""
    shutil.rmtree(bench.store(name), ignore_errors=True)
    sizes = bench.size(
        {}, {"optimize.population": 20, "optimize.generations": 8}, {"optimize.generations": 250}
    )
    start, cpu_start = time.perf_counter(), time.process_time()
    results = bench.run(name, STUDY, years(bench) | sizes | overrides)
    effort = {
        "seconds": time.perf_counter() - start,
        "cpu_seconds_here": time.process_time() - cpu_start,
        "designs": results["search"].sizes["evaluation"],
        "search_design_years": int(results["summary"]["design_years"].sel(stage="search")),
    }
    designs = results["designs"].to_dataset().sel(statistic="mean").reset_coords()
    search = results["search"].to_dataset().isel(objective=1).reset_coords()
    foreseen = search[[*SIZES, "objective_value"]].to_dataframe().set_index(SIZES)["objective_value"]
    front = designs[[*SIZES, *METRICS]].to_dataframe()
    return front.join(foreseen.rename("unmet_fraction_foreseen"), on=SIZES), effort


def chance_against_monte_carlo(bench: Bench) -> None:
    """Fig. 7-3: NSGA-II's fronts by chance constraints and by Monte Carlo, judged on the same years."""
    weathers = [("persistent", {"scenarios.weather": "persistent"}), ("thesis", {})]
    for weather, scenarios in bench.size(weathers, weathers[:1]):
        searches = {"monte_carlo": scenarios} | {
            f"chance_{confidence}": scenarios
            | {"optimize.chance": {"method": "product", "confidence": confidence, "distributions": "fitted"}}
            for confidence in bench.size((0.9, 0.5), (0.9,))
        }
        runs = {name: timed_front(bench, f"front_{weather}_{name}", each) for name, each in searches.items()}
        fronts = pd.concat({name: front for name, (front, _) in runs.items()}, names=["search"])
        table = pd.DataFrame({name: effort for name, (_, effort) in runs.items()}).T.rename_axis("search")
        for percent in (35, 20, 15, 5, 1):
            enough = fronts[fronts["unmet_fraction"] <= percent / 100]
            table[f"npc_at_{percent}_percent"] = enough.groupby("search")["npc"].min()
        bench.table(f"fronts_{weather}_designs", fronts, show=False)
        bench.table(f"fronts_{weather}", table)
        titles = (
            f"Fronts, judged on {weather} weather",
            "DPSP: mean share of the load unmet",
            "total cost, USD",
        )
        bench.figure(f"fronts_{weather}", chart(fronts, "unmet_fraction", "npc", "search", titles, "markers"))


EXPERIMENTS = [peak_price, longest_blackout, arma, chance_methods, chance_against_monte_carlo]

if __name__ == "__main__":
    main("kamjoo", __doc__, EXPERIMENTS)
