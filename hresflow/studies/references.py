"""Designs found in the customary ways, to be validated on the same years as the optimised ones."""

from dataclasses import dataclass

from hresflow.config.rules_of_thumb import chosen_rules
from hresflow.store.checkpoint import Checkpoint
from hresflow.studies import tasks
from hresflow.studies.designs import Designs, count, join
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


def find_references(simulator: Simulator, work: Checkpoint) -> References:
    """Size the case on a typical year and by rules of thumb."""
    entry = work.remember("references", lambda: _size(simulator))
    return References(entry.facts, dict(entry))


def _size(simulator: Simulator) -> tuple[Designs, list[str]]:
    case, engine = simulator.case, simulator.engine
    typical, compare = typical_year(case), case.study.optimize.compare
    system = engine.submit(tasks.hold, value=typical.case.system)
    whole = bool(compare and compare.typical_year)
    settings = {"scenario": typical.scenario, "seed": search_seed(simulator)}
    rules = chosen_rules(case.study)
    futures = [engine.submit(search_one_year, system, wanted=case.wanted, whole=whole, **settings)]
    futures += [engine.submit(size_by_rule, system, rule=rule, **settings) for rule in rules.values()]
    designs = engine.results(futures)
    return join(designs), [*[TYPICAL_YEAR] * count(designs[0]), *rules]
