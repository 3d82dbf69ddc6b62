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
from hresflow.studies.naming import Scope
from hresflow.studies.plan import Effort, effort
from hresflow.studies.references import References, find_references
from hresflow.studies.searching import Search, run_search, search_seed
from hresflow.studies.shortlist import order_for_testing, shortlist
from hresflow.studies.simulator import Simulator
from hresflow.studies.validation import Validation, validate

Report = Callable[[float, str], None]  # the share done, and what is being done
Advance = Callable[[int, int], None]  # the steps of a stage that are done, and all of them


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


def simulate_case(simulator: Simulator, work: Checkpoint, report: Report, scope: Scope) -> Findings:
    """Run a case, or what remains of it."""
    case, stage = simulator.case, partial(_stage, report, effort(simulator.case))
    if not case.decisions:
        validation = validate(simulator, {}, 0, work, scope.details, stage("validation", "year"))
        return Findings({}, validation, {"validation": validation.years})
    if case.study.optimize.designs:
        return _validate_listed(simulator, work, stage("validation", "year"), scope.details)
    return _search_and_validate(simulator, work, stage, scope)


def _search_and_validate(
    simulator: Simulator, work: Checkpoint, stage: Callable[[str, str], Advance], scope: Scope
) -> Findings:
    case, seed = simulator.case, search_seed(simulator)
    search, references = _search_beside_references(simulator, work, stage("search", "generation"), scope)
    comparison, compared = compare_algorithms(simulator, work, stage("comparison", "run"))

    stage("refinement", "step")(0, 1)
    refined = work.remember("candidates", lambda: shortlist(simulator, search.history, seed))
    candidates = dict(refined)
    in_search = dict(
        work.remember("in-search", lambda: (simulator.sample(candidates, case.years.search), None))
    )
    simulator.release()

    designs = join([candidates, references.designs]) if references else candidates
    likely_choice = int(objective_values(in_search, case.study.optimize)[:, 0].argmin())
    validation = validate(simulator, designs, likely_choice, work, scope.details, stage("validation", "year"))
    design_years = {
        "search": int(search.years.sum()),
        "comparison": compared,
        "refinement": refined.facts + count(candidates) * len(case.years.search),
        "validation": count(designs) * validation.years,
    }
    return Findings(candidates, validation, design_years, search, in_search, references, comparison)


def _search_beside_references(
    simulator: Simulator, work: Checkpoint, report: Advance, scope: Scope
) -> tuple[Search, References | None]:
    """Search, and meanwhile find the references of a case that is alone in its study, or asks for them."""
    optimize = simulator.case.study.optimize
    wants_references = (
        (optimize.references and scope.alone)
        or optimize.rules_of_thumb
        or (optimize.compare and optimize.compare.typical_year)
    )
    jobs: list[Callable[[], object]] = [
        lambda: run_search(simulator, optimize, search_seed(simulator), work, "search", report),
        lambda: find_references(simulator, work) if wants_references else None,
    ]
    search, references = simulator.engine.side_by_side(lambda job: job(), jobs)
    assert isinstance(search, Search) and isinstance(references, References | None)
    return search, references


def _validate_listed(simulator: Simulator, work: Checkpoint, report: Advance, details: bool) -> Findings:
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


def _stage(report: Report, planned: Effort, stage: str, unit: str) -> Advance:
    """Return a function that reports one stage's progress as a share of the case's."""
    work = list(planned.design_years.values())
    before = sum(work[: list(planned.design_years).index(stage)])

    def advance(done: int, total: int) -> None:
        doing = f"{stage}, {unit} {done:,} of {total:,}" if done else stage
        report((before + planned.design_years[stage] * done / total) / sum(work), doing)

    return advance
