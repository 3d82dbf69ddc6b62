"""A search on islands, with its stretches run one after another."""

import pickle

import numpy as np
import pytest

from hresflow.config.algorithm import ALGORITHMS
from hresflow.config.numbers import Decision
from hresflow.search import islands
from hresflow.search.algorithms import CLASSES
from hresflow.search.islands import run_stretch, search_islands, uses_islands
from hresflow.search.quality import hypervolume
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.location import Location
from tests.search.problems import ISLAND, island_table, on_islands, settings, standard

GUIDED = [name for name in CLASSES if name != "random"]


def rows_of(designs):
    return list(zip(*designs.values(), strict=True))


def same(first, second):
    return rows_of(first.designs) == rows_of(second.designs) and np.array_equal(
        first.objectives, second.objectives
    )


@pytest.mark.parametrize("name", GUIDED)
def test_every_algorithm_solves_the_sphere(name):
    _, decisions, evaluate = standard("sphere", n_var=4)
    history = on_islands(
        decisions, settings(name, population=41, generations=33, islands=3), 0, evaluate
    ).history
    assert history.objectives.min() < 1e-3  # as many random designs come to about 1e-2
    assert np.bincount(history.generation)[0] == 41 >= np.bincount(history.generation).max()
    assert history.generation.max() == 32


@pytest.mark.parametrize("name", [name for name in GUIDED if ALGORITHMS[name][0] > 1])
def test_finds_the_front_of_zdt1(name):
    _, decisions, evaluate = standard("zdt1", n_var=6)
    optimize = settings(name, 2, population=40, generations=50, islands=2)
    history = on_islands(decisions, optimize, 0, evaluate).history
    exact = 1.1**2 - 1 / 3  # the front is 1 − √x
    assert 0.97 * exact < hypervolume(history.objectives[history.front()], np.eye(2)) <= exact


@pytest.mark.parametrize("name", CLASSES)
def test_a_stretch_needs_only_its_arguments_and_survives_a_checkpoint(name, tmp_path):
    def elsewhere(stretch, *functions):
        run_stretch(stretch, *functions)  # a task may run twice, and must leave its arguments as they are
        return checkpoint.put(stretch.name, run_stretch(pickle.loads(pickle.dumps(stretch)), *functions))

    checkpoint = Checkpoint(Location(tmp_path))
    search = ISLAND, settings(name, population=10, generations=11, islands=2), 3, island_table()[0]
    plain = on_islands(*search).history
    assert same(plain, on_islands(*search, run=elsewhere).history)
    assert same(plain, on_islands(*search, run=lambda stretch, *_: checkpoint.get(stretch.name)).history)


def test_the_history_holds_each_design_once_with_its_own_scores():
    table, asked = island_table(2)[0], []

    def evaluate(designs):
        asked.extend(rows_of(designs))
        return table(designs)

    found = on_islands(ISLAND, settings("nsga2", 2, population=40, generations=30, islands=4), 1, evaluate)
    history = found.history
    assert sorted(rows_of(history.designs)) == sorted(set(asked))
    assert found.design_years == len(asked) == 40 * 30
    assert np.array_equal(history.objectives, table(history.designs)[0])
    assert np.array_equal(history.violations, table(history.designs)[1])
    assert (np.diff(history.generation) >= 0).all()


def test_no_island_evaluates_what_another_did_before_the_last_trade():
    first_tried = {}

    def watch(stretch, evaluate, learn):
        result = run_stretch(stretch, evaluate, learn)
        for cell in map(tuple, result["found/cells"]):
            assert first_tried.setdefault(cell, stretch.generations) == stretch.generations
        return result

    on_islands(ISLAND, settings(population=40, generations=30, islands=4), 1, island_table()[0], run=watch)
    assert len(set(first_tried.values())) == 6


def test_the_seed_and_the_number_of_islands_change_the_search():
    def found(seed, count):
        optimize = settings(population=12, generations=2, islands=count)
        return on_islands(ISLAND, optimize, seed, island_table()[0]).history

    assert not same(found(0, 2), found(1, 2))
    assert not same(found(0, 2), found(0, 3))


def test_a_race_learns_from_the_other_islands_and_the_longer_race_counts():
    table, learnt = island_table()[0], {}

    def run(stretch):
        def evaluate(designs):
            scores = np.hstack(table(designs))
            return np.stack([scores + 1, scores], axis=1), np.full(len(scores), 10 + 90 * stretch.island)

        return run_stretch(stretch, evaluate, lambda _, years: learnt.setdefault(stretch.name, set(years)))

    few = ISLAND | {"pv.size_kw": Decision(100, 120, 10), "battery.size_kwh": Decision(0, 100, 50)}
    results = []

    def run_all(stretches):
        results.extend(map(run, stretches))
        return results[-2:]

    found = search_islands(few, settings(population=20, generations=10, islands=2), 0, run_all)
    assert learnt["000000-0000"] == {10}
    assert learnt["000005-0000"] == {10, 100}
    of_second = {tuple(cell) for result in results[1::2] for cell in result["found/cells"]}
    assert (found.years == 100).sum() == len(of_second)
    assert found.design_years > found.years.sum()
    assert np.array_equal(found.history.objectives, table(found.history.designs)[0])


def test_what_a_stretch_is_given_stops_growing(monkeypatch):
    monkeypatch.setattr(islands, "RECENT_DESIGNS", 200)
    monkeypatch.setattr(islands, "FRONT_DESIGNS", 20)
    _, decisions, evaluate = standard("zdt1", n_var=3)
    sizes = []

    def weigh(stretch, *functions):
        sizes.append(len(pickle.dumps(stretch)))
        return run_stretch(stretch, *functions)

    on_islands(
        decisions, settings("nsga2", 2, population=20, generations=80, islands=2), 0, evaluate, run=weigh
    )
    assert max(sizes[-8:]) < 1.3 * max(sizes[4:8])


def flat(designs):
    return np.ones((len(designs["x"]), 1)), np.zeros((len(designs["x"]), 1))


@pytest.mark.parametrize(
    ("decision", "keys", "stopped", "generations"),
    [
        (Decision(0, 1), {}, "generations", 23),
        (Decision(0, 1), {"stagnation_generations": 7}, "stagnation", 15),
        (Decision(0, 1), {"time_limit_seconds": 2}, "time", 10),
        (Decision(0, 2, 1), {}, "exhausted", 5),
    ],
)
def test_stops_are_judged_at_trades(decision, keys, stopped, generations):
    optimize, told = settings(population=8, generations=23, islands=2, **keys), []
    watchers = {"on_generation": lambda *count: told.append(count), "elapsed": iter(range(1, 9)).__next__}
    assert on_islands({"x": decision}, optimize, 0, flat, **watchers).history.stopped == stopped
    assert told == [*((done, 23) for done in range(5, generations, 5)), (generations, generations)]


@pytest.mark.parametrize("name", CLASSES)
def test_a_small_space_and_undefined_scores_do_no_harm(name):
    def evaluate(designs):
        x = designs["x"][:, None]
        return np.where(x % 2, np.nan, (x - 5) ** 2), x[:, :0]

    optimize = settings(name, population=8, generations=20, islands=2)
    history = on_islands({"x": Decision(0, 49, 1)}, optimize, 0, evaluate).history
    assert history.designs["x"][history.best()] in (4, 6)
    assert len(set(history.designs["x"])) == len(history)


def test_only_a_population_with_something_to_decide_uses_islands():
    assert uses_islands(ISLAND, settings(islands=2))
    assert not uses_islands(ISLAND, settings())
    assert not uses_islands(ISLAND, settings("exhaustive", islands=2))
    assert not uses_islands({"x": Decision(1, 1, 1)}, settings(islands=2))
