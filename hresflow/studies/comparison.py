"""Several algorithms with several seeds each, side by side on the same years."""

from collections.abc import Callable
from itertools import product

import numpy as np

from hresflow.search.compare import Variables, compare_fronts, compare_runs
from hresflow.search.front import non_dominated
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.groups import Group, coordinate, variable
from hresflow.studies.searching import Search, run_search, search_seed
from hresflow.studies.simulator import Simulator


def compare_algorithms(
    simulator: Simulator, work: Checkpoint, report: Callable[[int, int], None]
) -> tuple[Group, int]:
    """Return the statistics of the runs, and the design-years that they took."""
    optimize = simulator.case.study.optimize
    if optimize.compare is None or not optimize.compare.algorithms:
        return {}, 0
    algorithms, seeds = optimize.compare.algorithms, optimize.compare.seeds
    finished: list[tuple[int, int]] = []

    def run(job: tuple[int, int]) -> Search:
        place, turn = job
        # Without racing, so that every algorithm is judged on exact scores.
        settings = optimize.model_copy(update={"algorithm": algorithms[place], "racing": False})
        found = run_search(simulator, settings, search_seed(simulator) + turn, work, f"run-{place}-{turn}")
        finished.append(job)
        report(len(finished), len(algorithms) * seeds)
        return found

    runs = simulator.engine.side_by_side(run, product(range(len(algorithms)), range(seeds)))
    histories = {
        algorithm.label: [found.history for found in runs[place * seeds : (place + 1) * seeds]]
        for place, algorithm in enumerate(algorithms)
    }
    return _as_group(compare_runs(histories, optimize)), sum(int(found.years.sum()) for found in runs)


def compare_with_typical_year(sampled: np.ndarray, typical: np.ndarray) -> Group:
    """Return the quality of two sets of designs, from their objectives on the same validation years."""
    fronts = {"sampled_years": sampled, "typical_year": typical}
    return _as_group(compare_fronts({name: values[non_dominated(values)] for name, values in fronts.items()}))


def _as_group(variables: Variables) -> Group:
    return {
        name: (coordinate if dims == (name,) else variable)(" ".join(dims), values, long_name)
        for name, (dims, values, long_name) in variables.items()
    }
