"""Each algorithm's own CPU time at two population sizes, on a problem that costs next to nothing."""

import argparse
import resource
import time

import numpy as np

from hresflow.config.algorithm import ALGORITHMS
from hresflow.config.numbers import Decision
from hresflow.config.optimize import Optimize
from hresflow.search.algorithms import CLASSES
from hresflow.search.run import search

DECISIONS = {name: Decision(0.0, 1.0) for name in "abcde"}


def seconds(name: str, population: int, generations: int) -> float:
    """Return the CPU time of one search of ZDT1, or of its second objective alone."""
    aims = ["first", "second"][-ALGORITHMS[name][0] :]

    def evaluate(designs: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        first, *rest = designs.values()
        height = 1 + 9 * np.mean(rest, axis=0)
        objectives = np.column_stack([first, height - np.sqrt(first * height)])
        return objectives[:, -len(aims) :], np.zeros((len(first), 0))

    optimize = Optimize(minimize=aims, algorithm=name, population=population, generations=generations)
    start = time.process_time()
    search(DECISIONS, optimize, 0, evaluate)
    return time.process_time() - start


def main() -> None:
    """Print a line for each algorithm."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(CLASSES))
    parser.add_argument("--generations", type=int, default=4)
    given = parser.parse_args()
    print("algorithm   µs a design at 10,000   time at 10,000 / at 1,000   peak MB so far")
    for name in given.algorithms:
        seconds(name, 10, 2)  # imports
        small, large = (seconds(name, population, given.generations) for population in (1000, 10_000))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name:10}{large * 100 / given.generations:23.0f}{large / small:28.1f}{peak_mb:17.0f}")


if __name__ == "__main__":
    main()
