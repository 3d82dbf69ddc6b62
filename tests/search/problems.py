"""Problems for the searches, with answers that come from closed forms or from trying every design."""

from functools import cache

import numpy as np

from hresflow.config.numbers import Decision
from hresflow.config.optimize import Optimize
from hresflow.search.islands import run_stretch, search_islands

LIMIT = {"metric": "unmet", "at_most": 0.01}

ISLAND = {
    "pv.size_kw": Decision(0, 300, 10),
    "wind.count": Decision(0, 8, 1),
    "battery.size_kwh": Decision(0, 1500, 50),
    "diesel.size_kw": Decision(0, 30, 5),
}


def settings(algorithm="nsga2", objectives=1, **keys):
    return Optimize(minimize=["a", "b", "c"][:objectives], require=[LIMIT], algorithm=algorithm, **keys)


def island(designs, hours=24 * 21):
    """Return cost, unmet share and fuel of a small load-following system in three fixed weeks."""
    random = np.random.default_rng(5)
    hour = np.arange(hours)
    sun = np.maximum(np.sin((hour % 24 - 6) * np.pi / 12), 0) * random.uniform(0.1, 0.7, 21).repeat(24)
    wind = 15 * np.clip(random.weibull(1.5, hours // 12).repeat(12) * 0.55, 0, 1) ** 3
    load = 22 + 12 * np.sin((hour % 24 - 13) * np.pi / 12)
    pv, turbines, battery, diesel = (designs[path] for path in ISLAND)
    stored, unmet, fuel = battery / 2, 0.0, 0.0
    for at in hour:
        level = stored + pv * sun[at] + turbines * wind[at] - load[at]
        lack, stored = np.maximum(-level, 0), np.clip(level, 0, battery)
        unmet = unmet + np.maximum(lack - diesel, 0)
        fuel = fuel + 0.25 * np.minimum(lack, diesel) + 0.08 * diesel * (lack > 0)
    cost = 1600 * pv + 50_000 * turbines + 600 * battery + 1500 * diesel + 450 * fuel
    return np.column_stack([cost, unmet / load.sum(), fuel])


def island_evaluator(objectives=1):
    def evaluate(designs):
        values = island(designs)
        return values[:, :objectives], values[:, 1:2] / 0.01 - 1

    return evaluate


@cache
def island_table(objectives=1):
    """Return an evaluator that looks up every design of ISLAND, and the table's feasible objectives."""
    levels = [decision.levels() for decision in ISLAND.values()]
    grid = dict(zip(ISLAND, (axis.ravel() for axis in np.meshgrid(*levels, indexing="ij")), strict=True))
    values, violations = island_evaluator(objectives)(grid)

    def evaluate(designs):
        cells = [np.searchsorted(axis, designs[path]) for axis, path in zip(levels, ISLAND, strict=True)]
        rows = np.ravel_multi_index(cells, [len(axis) for axis in levels])
        return values[rows], violations[rows]

    return evaluate, values[violations[:, 0] <= 0]


def standard(name, **keys):
    """Return a test problem of pymoo, its decisions and an evaluator."""
    from pymoo.problems import get_problem

    problem = get_problem(name, **keys)
    bounds = zip(problem.xl, problem.xu, strict=True)
    decisions = {f"x{at}": Decision(float(low), float(high)) for at, (low, high) in enumerate(bounds)}

    def evaluate(designs):
        return problem.evaluate(np.column_stack(list(designs.values())), return_values_of=["F", "G"])

    return problem, decisions, evaluate


def on_islands(decisions, optimize, seed, evaluate, run=run_stretch, **keys):
    """Search on islands, one stretch after another, with an evaluator that doesn't race."""

    def in_one_stage(designs):
        scores = np.hstack(evaluate(designs))[:, None]
        return scores, np.ones(len(scores), dtype=int)

    def run_all(stretches):
        return [run(stretch, in_one_stage, lambda scores, years: None) for stretch in stretches]

    return search_islands(decisions, optimize, seed, run_all, **keys)
