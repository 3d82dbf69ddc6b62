"""Redo Singh (2016), ch. 4-6: three schemes by three algorithms, six sensitivities, five contingencies."""

import pandas as pd
from common import Bench, chart, chosen, main

import hresflow
import hresflow.plots

STUDY, COST = "singh.yaml", "annual_cost_own_life"
METRICS = [COST, "served_kwh", "unmet_kwh", "blackout_hours"]
SCHEMES = {"pv": {"wind.count": 0}, "wind": {"pv.size_kw": 0}, "hybrid": {}}
ALGORITHMS = [  # Table 4.1
    {"name": "cuckoo", "discovery_rate": 0.25},
    {"name": "ga", "crossover_rate": 0.83, "mutation_rate": 0.07},
    {"name": "pso", "cognitive": 1.8, "social": 2.2},
]
LESS, MORE = [0.9, 0.8, 0.7], [1.1, 1.2, 1.3]
BOTH = sorted(LESS + MORE)
CONTINGENCIES = {  # Table 6.2
    "load.scale": MORE,
    "site.sun_scale": LESS,
    "site.wind_scale": LESS,
    "wind.outage.rate": [0.075, 0.1, 0.125, 0.15],
    "pv.outage.rate": [0.06, 0.08, 0.1, 0.12],
}
SENSITIVITIES = CONTINGENCIES | {"site.sun_scale": BOTH, "site.wind_scale": BOTH}
# Almora has no hourly record, so Miami's is brought to Almora's yearly means of sun and wind.
STAND_IN, ALMORA_GHI_W_M2, ALMORA_WIND_M_S = "pvlib:12839.tm2", 4670 / 24, 5.43


def sizes(bench: Bench) -> dict:
    """Return settings for a search whose answer is compared with another's, and so must be near the best."""
    return {
        "optimize.algorithm": "nsga2",
        "optimize.population": bench.size(30, 20),
        "optimize.generations": bench.size(40, 10),
        "scenarios.search_years": bench.size(30, 3),
        "scenarios.validation_years": bench.size(500, 10),
    }


def changes(bench: Bench, values: dict[str, list[float]]) -> dict[str, dict]:
    """Return a case for each value, after one that changes nothing. A small run takes only the last."""
    return {"base": {}} | {
        f"{path}={value}": {path: value}
        for path, listed in values.items()
        for value in bench.size(listed, listed[-1:])
    }


def split_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the labels of `changes` into the columns `changed` and `value`."""
    parts = table.index.str.partition("=")
    labelled = pd.MultiIndex.from_arrays(
        [parts.get_level_values(0), pd.to_numeric(parts.get_level_values(2))], names=["changed", "value"]
    )
    return table.set_axis(labelled)


def with_cost_of_energy(designs: pd.DataFrame) -> pd.DataFrame:
    """Add eq. 5.1, and zeros for the sizes that a scheme fixes."""
    return designs.fillna(0).assign(cost_per_kwh=designs[COST] / designs["served_kwh"])


def optima(bench: Bench) -> pd.DataFrame:
    """Return each scheme's best design."""
    return with_cost_of_energy(chosen(bench.run("optima", STUDY, sizes(bench) | {"cases": SCHEMES}), METRICS))


def schemes(bench: Bench) -> None:
    """Table 4.2 and Fig. 4.4-4.6: each scheme's optimum, and how the algorithms find it."""
    bench.table("schemes", optima(bench).rename_axis("scheme"))
    settings = {
        "cases": SCHEMES,
        "optimize.compare": {"algorithms": ALGORITHMS, "seeds": bench.size(5, 1)},
        "optimize.generations": bench.size(80, 8, 150),
        "scenarios": {"search_years": bench.size(3, 1), "validation_years": 10},
    }
    results = bench.run("algorithms", STUDY, settings)
    runs = results["comparison"].to_dataset()
    runs["algorithm"] = runs["other_algorithm"] = [algorithm["name"] for algorithm in ALGORITHMS]
    gap = runs["best"] / runs["best"].min(["algorithm", "run"]) - 1
    columns = {
        "lowest_cost": runs["best"].min("run"),
        "mean_gap": gap.mean("run"),
        "worst_gap": gap.max("run"),
        "runs_at_best": (gap < 1e-9).sum("run"),
        "median_evaluations_to_best": runs["evaluations_to_best"].median("run"),
        "p_against_cuckoo": runs["mann_whitney_p"].sel(other_algorithm="cuckoo"),
    }
    bench.table("algorithms", pd.DataFrame({name: values.to_series() for name, values in columns.items()}))
    for scheme in SCHEMES:
        bench.figure(f"progress_{scheme}", hresflow.plots.algorithm_progress(results, case=scheme))


def sensitivities(bench: Bench) -> None:
    """Ch. 5: the hybrid's cost of energy, sized anew for each change but those of capital cost."""
    results = bench.run("sensitivities", STUDY, sizes(bench) | {"cases": changes(bench, SENSITIVITIES)})
    resized = chosen(results, METRICS)
    study, design = bench.study(STUDY), resized.filter(like=".").loc["base"].to_dict()
    prices = {
        f"{part}.cost.capital={factor}": {f"{part}.cost.capital": factor * getattr(study, part).cost.capital}
        for part in ("pv", "wind", "battery", "converter")
        for factor in bench.size(BOTH, MORE[-1:])
    }
    repriced = chosen(bench.run("prices", STUDY, sizes(bench) | design | {"cases": prices}), METRICS)
    table = with_cost_of_energy(pd.concat([resized, repriced.assign(**design)]))
    table = split_labels(table.assign(change=table["cost_per_kwh"] / table.loc["base", "cost_per_kwh"] - 1))
    bench.table("sensitivities", table)
    titles = "What moves the cost of energy", "multiple of the base value, or outage rate", "relative change"
    bench.figure("sensitivities", chart(table.iloc[1:], "value", "change", "changed", titles))


def contingencies(bench: Bench) -> None:
    """Tables 6.3-6.7: the three optima's loss of load, in hours a year, when things turn out worse."""
    designs = optima(bench).filter(like=".")
    cases = {
        f"{scheme} {label}": design.to_dict() | change
        for label, change in changes(bench, CONTINGENCIES).items()
        for scheme, design in designs.iterrows()
    }
    hours = chosen(bench.run("contingencies", STUDY, sizes(bench) | {"cases": cases}), ["blackout_hours"])
    hours = hours["blackout_hours"].set_axis(hours.index.str.split(" ", expand=True))
    table = split_labels(hours.unstack(0)[list(SCHEMES)]).sort_index()
    bench.table("contingencies", table)
    lines = table.stack().rename("lole").rename_axis(["changed", "value", "scheme"])
    for path in CONTINGENCIES:
        titles = "Loss of load of the three optima", path, "LOLE, hours a year"
        figure = chart(lines.loc[path].to_frame(), "value", "lole", "scheme", titles)
        bench.figure(f"lole_{path.replace('.', '_')}", figure)


def realistic_weather(bench: Bench) -> None:
    """Ours: the schemes sized on monthly means and on real days, and judged on the real days."""
    site = {}
    if bench.weather is None:
        record = hresflow.read_weather(STAND_IN).mean()
        sun, wind = ALMORA_GHI_W_M2 / float(record["ghi_w_m2"]), ALMORA_WIND_M_S / float(record["wind_m_s"])
        site = {"site": {"weather": STAND_IN, "sun_scale": sun, "wind_scale": wind}}
    settings = sizes(bench) | site
    sweep = {"sweep": {"scenarios.weather": ["monthly_means", "persistent"]}, "cases": SCHEMES}
    designs = with_cost_of_energy(
        chosen(bench.run("sized_on_each_weather", STUDY, settings | sweep), METRICS)
    )
    numbered = designs.reset_index(drop=True)
    real = chosen(bench.judge("on_persistent", STUDY, numbered, settings), METRICS)
    real = with_cost_of_energy(real).set_axis(designs.index)[["blackout_hours", "cost_per_kwh"]]
    table = designs.join(real.add_suffix("_on_persistent"))
    bench.table(
        "realistic_weather", table.rename_axis(index={"case": "scheme", "scenarios_weather": "sized_on"})
    )


EXPERIMENTS = [schemes, sensitivities, contingencies, realistic_weather]

if __name__ == "__main__":
    main("singh", __doc__, EXPERIMENTS)
