"""One case from start to finish: search, refine, certify, and keep the result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hresflow.config.listed import listed_table
from hresflow.statistics.scores import objective_values
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.groups import Group
from hresflow.studies.comparison import compare_algorithms
from hresflow.studies.designs import Designs, Samples, count, join, take
from hresflow.studies.plan import Effort, effort
from hresflow.studies.references import References, find_references
from hresflow.studies.searching import Search, run_search, search_seed
from hresflow.studies.shortlist import order_for_testing, shortlist
from hresflow.studies.simulator import Simulator
from hresflow.studies.validation import Validation, validate

Report = Callable[[float, str], None]  # the share done, and what is being done


@dataclass
class Findings:
    """What a case's simulations gave. In the validation, the references follow the candidates."""

    candidates: Designs  # in the order for testing
    validation: Validation
    design_years: dict[str, int]
    search: Search | None = None
    in_search: Samples = field(default_factory=dict)  # the candidates on the search's years
    references: References | None = None
    comparison: Group = field(default_factory=dict)
    listed: np.ndarray | None = None  # each candidate's place in `optimize.designs`


def simulate_case(
    simulator: Simulator, work: Checkpoint, report: Report, alone: bool, details: bool
) -> Findings:
    """Run a case, or what remains of it. References are for a case that is `alone` in its study, or asks."""
    case, step = simulator.case, partial(_step, report, effort(simulator.case))
    if not case.decisions:
        validation = validate(simulator, {}, 0, work, details, step("validation", "year"))
        return Findings({}, validation, {"validation": validation.years})
    if case.study.optimize.designs:
        return _validate_listed(simulator, work, step("validation", "year"), details)
    optimize, seed = case.study.optimize, search_seed(simulator)
    wants_references = (
        (optimize.references and alone)
        or optimize.rules_of_thumb
        or (optimize.compare and optimize.compare.typical_year)
    )
    jobs: list[Callable[[], object]] = [
        lambda: run_search(simulator, optimize, seed, work, "search", step("search", "generation")),
        lambda: find_references(simulator, work) if wants_references else None,
    ]
    search, references = simulator.engine.side_by_side(lambda job: job(), jobs)
    assert isinstance(search, Search) and isinstance(references, References | None)
    comparison, compared = compare_algorithms(simulator, work, step("comparison", "run"))
    step("refinement", "step")(0, 1)
    listed = work.remember("candidates", lambda: shortlist(simulator, search.history, seed))
    candidates = dict(listed)
    in_search = work.remember("in-search", lambda: (simulator.sample(candidates, case.years.search), None))
    simulator.release()
    designs = join([candidates, references.designs]) if references else candidates
    likely = _likely_choice(dict(in_search), simulator)
    validation = validate(simulator, designs, likely, work, details, step("validation", "year"))
    design_years = {
        "search": int(search.years.sum()),
        "comparison": compared,
        "refinement": listed.facts + count(candidates) * len(case.years.search),
        "validation": count(designs) * validation.years,
    }
    return Findings(candidates, validation, design_years, search, dict(in_search), references, comparison)


def _validate_listed(
    simulator: Simulator, work: Checkpoint, report: Callable[[int, int], None], details: bool
) -> Findings:
    """Validate the designs that the study lists. A stopping rule watches the first of the list."""
    case, optimize = simulator.case, simulator.case.study.optimize
    listed = listed_table(optimize.designs, case.decisions)
    rows = work.remember("order", lambda: ({"rows": order_for_testing(simulator, listed)}, None))["rows"]
    simulator.release()
    candidates = take(listed, rows)
    references = find_references(simulator, work) if optimize.rules_of_thumb else None
    designs = join([candidates, references.designs]) if references else candidates
    validation = validate(simulator, designs, int(rows.argmin()), work, details, report)
    ordered = len(rows) if optimize.require and not case.years.in_sample else 0
    design_years = {
        "refinement": ordered * len(case.years.search),
        "validation": count(designs) * validation.years,
    }
    return Findings(candidates, validation, design_years, references=references, listed=rows)


def _likely_choice(in_search: Samples, simulator: Simulator) -> int:
    return int(np.argmin(objective_values(in_search, simulator.case.study.optimize)[:, 0]))


def _step(report: Report, planned: Effort, stage: str, unit: str) -> Callable[[int, int], None]:
    """Return a function that reports one stage's progress as a share of the case's."""
    work = list(planned.design_years.values())
    before = sum(work[: list(planned.design_years).index(stage)])

    def advance(done: int, total: int) -> None:
        doing = f"{stage}, {unit} {done:,} of {total:,}" if done else stage
        report((before + planned.design_years[stage] * done / total) / sum(work), doing)

    return advance
