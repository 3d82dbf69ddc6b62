from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hresflow.config.algorithm import ALGORITHMS
from hresflow.config.numbers import Decision
from hresflow.errors import InputError
from hresflow.search.algorithms import CLASSES
from hresflow.search.front import non_dominated
from hresflow.search.quality import hypervolume
from hresflow.search.run import GRID_SEARCHES, planned_designs, search
from tests.search.problems import ISLAND, island_table, settings

MIXED = {
    "pv.size_kw": Decision(4.0, 30.0, or_zero=True),
    "wind.count": Decision(0.0, 8.0, 1.0),
    "wind.hub_height_m": Decision(choices=(18.0, 24.0, 30.0)),
    "battery.size_kwh": Decision(0.1, 0.95, 0.1),
    "diesel.size_kw": Decision(2.0, 2.0),
    "dispatch.name": Decision(choices=("load_following", "cycle_charging")),
}


def mixed(designs, objectives=1):
    supply = designs["pv.size_kw"] + designs["wind.count"] * designs["wind.hub_height_m"] / 6
    cost = supply + designs["battery.size_kwh"] + (designs["dispatch.name"] == "load_following")
    return np.column_stack([cost, -supply])[:, :objectives], (20 - supply)[:, None]


def rows(history):
    return list(zip(*(values.tolist() for values in history.designs.values()), strict=True))


def test_every_name_has_its_algorithm():
    assert set(ALGORITHMS) == set(CLASSES) | set(GRID_SEARCHES)


@pytest.mark.parametrize("name", CLASSES)
def test_designs_are_new_on_their_grid_and_within_the_plan(name):
    objectives, batches, progress = min(ALGORITHMS[name][0], 2), [], []
    optimize = settings(name, objectives, population=11, generations=12)

    def evaluate(designs):
        batches.append(len(designs["wind.count"]))
        return mixed(designs, objectives)

    history = search(MIXED, optimize, 1, evaluate, lambda done, total: progress.append((done, total)))
    assert len(set(rows(history))) == len(history) == sum(batches) <= planned_designs(MIXED, optimize) == 132
    assert len(batches) <= 12
    assert progress == [(done, 12) for done in range(1, 13)]
    pv = history.designs["pv.size_kw"]
    assert np.all((pv == 0) | ((pv >= 4) & (pv <= 30)))
    assert set(history.designs["wind.count"]) <= set(range(9))
    assert set(history.designs["battery.size_kwh"]) <= {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}
    assert set(history.designs["diesel.size_kw"]) == {2}
    np.testing.assert_array_equal(history.objectives, mixed(history.designs, objectives)[0])
    assert history.feasible[history.best()]


@pytest.mark.parametrize("name", CLASSES)
def test_a_seed_gives_one_search_also_among_threads(name):
    optimize = settings(name, population=8, generations=6)
    with ThreadPoolExecutor(3) as pool:
        first, other, again = pool.map(lambda seed: rows(search(MIXED, optimize, seed, mixed)), [1, 2, 1])
    assert first == again != other


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("answer", [(1.0, 1.0), (np.nan, np.nan), (0.0, 0.0)])
def test_designs_that_all_tie_break_nothing(name, answer):
    objectives = ALGORITHMS[name][0]
    optimize = settings(name, objectives, population=4, generations=5)

    def evaluate(designs):
        count = len(designs["wind.count"])
        return np.full((count, objectives), answer[0]), np.full((count, 1), answer[1])

    first, again = (search(MIXED, optimize, 3, evaluate) for _ in range(2))
    assert rows(first) == rows(again)
    assert first.feasible.all() if answer[1] == 0 else not first.feasible.any()


def test_an_undefined_objective_is_never_the_best():
    def evaluate(designs):
        size = designs["x"][:, None]
        return np.where(size < 3, np.nan, size), np.zeros((len(size), 0))

    history = search({"x": Decision(0.0, 9.0, 1.0)}, settings(), 0, evaluate)
    assert history.designs["x"][history.front()].tolist() == [3]


@pytest.mark.parametrize("name", ["nsga2", "ga", "exhaustive"])
def test_a_small_space_is_used_up(name):
    decisions = MIXED | {"pv.size_kw": Decision(5.0, 5.0)}
    history = search(decisions, settings(name, population=50), 0, mixed)
    assert (len(set(rows(history))), len(history), history.stopped) == (486, 486, "exhausted")


@pytest.mark.parametrize("decisions", [{}, {"x": Decision(2.0, 2.0)}])
def test_nothing_to_decide_is_one_design(decisions):
    history = search(decisions, settings(), 0, lambda designs: (np.ones((1, 1)), np.zeros((1, 0))))
    assert len(history) == planned_designs(decisions, settings()) == 1


def test_exhaustive_refuses_a_continuous_decision():
    with pytest.raises(InputError, match=r"pv\.size_kw: .*Add a `step`"):
        planned_designs(MIXED, settings("exhaustive"))


@pytest.mark.parametrize(
    "battery", [Decision(0.0, 100.0, 1.0), Decision(0.0, 63.0, 1.0), Decision(0.0, 100.0)]
)
def test_smallest_battery_of_each_mix(battery):
    decisions = {"battery.size_kwh": battery, "pv.size_kw": Decision(0.0, 12.0, 1.0)}
    optimize = settings("smallest_battery")

    def evaluate(designs):
        size, pv = designs["battery.size_kwh"][:, None], designs["pv.size_kw"][:, None]
        return size + pv, 110 - 10 * pv - size

    history = search(decisions, optimize, 0, evaluate)
    assert len(set(rows(history))) == len(history) <= planned_designs(decisions, optimize) <= 13 * 16
    for pv in range(13):
        sizes = history.designs["battery.size_kwh"][history.feasible & (history.designs["pv.size_kw"] == pv)]
        needed = max(110 - 10 * pv, 0)
        assert len(sizes) == 0 if needed > battery.max else sizes.min() == pytest.approx(needed, rel=1e-3)


def test_a_time_limit_stops_where_the_clock_says():
    whole = search(MIXED, settings(population=10, generations=9), 0, mixed)
    optimize = settings(population=10, generations=9, time_limit_seconds=25)
    cut = search(MIXED, optimize, 0, mixed, elapsed=iter([10.0, 20.0, 30.0]).__next__)
    assert (cut.stopped, whole.stopped) == ("time", "generations")
    assert rows(cut) == rows(whole)[:30]


@pytest.mark.parametrize("objectives", [1, 2])
def test_stagnation_stops_only_once_the_optimum_is_found(objectives):
    evaluate, feasible = island_table(objectives)
    history = search(ISLAND, settings("nsga2", objectives, stagnation_generations=12), 0, evaluate)
    assert history.stopped == "stagnation"
    assert 12 <= history.generation[-1] < 60
    assert history.objectives[history.best(), 0] == feasible[:, 0].min()


def misses(objectives, seeds):
    evaluate, feasible = island_table(objectives)
    front = feasible[non_dominated(feasible)]
    runs = [search(ISLAND, settings("nsga2", objectives), seed, evaluate) for seed in range(seeds)]
    return sum(
        run.objectives[run.best(), 0] > 1.005 * front[:, 0].min()
        or hypervolume(run.objectives[run.front()], front) < 0.99 * hypervolume(front, front)
        for run in runs
    )


def test_the_default_search_finds_the_optimum_of_a_large_grid():
    assert planned_designs(ISLAND, settings("exhaustive")) > 50_000
    assert misses(objectives=2, seeds=2) == 0


@pytest.mark.slow
def test_the_default_search_finds_it_in_28_of_30_seeds():
    assert misses(objectives=3, seeds=30) <= 2
