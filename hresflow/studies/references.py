"""Designs found in the customary ways, to be validated on the same years as the optimised ones."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hresflow.config.rules_of_thumb import chosen_rules
from hresflow.execution.executor import task
from hresflow.search.history import Designs
from hresflow.store.checkpoint import Checkpoint
from hresflow.studies.designs import count, join
from hresflow.studies.rules_of_thumb import size_by_rule
from hresflow.studies.searching import search_seed
from hresflow.studies.simulator import Simulator
from hresflow.studies.typical import search_one_year, typical_year

TYPICAL_YEAR = "typical_year"


@dataclass(frozen=True)
class References:
    """Designs with the name of the method behind each. The best typical-year design comes first."""

    methods: list[str]
    designs: Designs


def start_references(simulator: Simulator, work: Checkpoint) -> Callable[[], References]:
    """Start sizing the case on a typical year and by rules of thumb. Return a function that waits for it."""
    if (stored := work.get("references")) is not None:
        return lambda: References(stored.facts, dict(stored))
    case, executor = simulator.case, simulator.executor
    typical, compare = typical_year(case), case.study.optimize.compare
    system, rules = executor.broadcast(typical.case.system, "typical-year"), chosen_rules(case.study)
    whole = bool(compare and compare.typical_year)
    settings: dict[str, Any] = {"scenario": typical.scenario, "seed": search_seed(simulator)}
    futures = executor.start(
        [
            task(search_one_year, system, wanted=case.wanted, whole=whole, **settings),
            *(task(size_by_rule, system, rule=rule, **settings) for rule in rules.values()),
        ]
    )

    def wait() -> References:
        designs = executor.results(futures)
        found = References([*[TYPICAL_YEAR] * count(designs[0]), *rules], join(designs))
        work.put("references", found.designs, found.methods)
        return found

    return wait
