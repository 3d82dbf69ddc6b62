"""What a study will take, known before anything is simulated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

from hresflow.clock import HOURS
from hresflow.config.cases import Cases
from hresflow.config.scenarios import StoppingRule
from hresflow.config.study import Study
from hresflow.search.run import planned_designs
from hresflow.studies.preparation import Case
from hresflow.studies.racing import stages
from hresflow.studies.shortlist import NEIGHBOURS, ROUNDS, RUNGS, front_size
from hresflow.studies.simulator import YEAR_BYTES
from hresflow.studies.years import GROUP_YEARS, KEPT_YEARS_PER_CORE, blocks

PROCESS_BYTES = 450e6  # Python and its libraries


@dataclass(frozen=True)
class Effort:
    """Upper estimates for one case."""

    design_years: dict[str, int]  # by stage, in order
    tasks: int
    memory_bytes: float
    store_bytes: float


@dataclass(frozen=True)
class Plan:
    """Upper estimates for a whole study."""

    cases: int = 0
    design_years: int = 0
    tasks: int = 0
    memory_gb: float = 0.0  # for one case
    store_gb: float = 0.0  # before compression

    def plus(self, effort: Effort, times: int = 1) -> "Plan":
        """Return the plan with more cases."""
        return Plan(
            self.cases + times,
            self.design_years + times * sum(effort.design_years.values()),
            self.tasks + times * effort.tasks,
            max(self.memory_gb, effort.memory_bytes / 1e9),
            self.store_gb + times * effort.store_bytes / 1e9,
        )


def effort(case: Case, cores: int = 2) -> Effort:
    """Estimate a case. Racing, early stops and small grids only lower the work."""
    optimize, years, per_year = case.study.optimize, case.years, len(case.system.project_years)
    searched = planned_designs(case.decisions, optimize) if case.decisions and not optimize.designs else 0
    front = front_size(optimize) if len(optimize.objectives) > 1 else 1
    refines = bool(searched and optimize.require and years.refinement)
    reported = min(searched, front + RUNGS * refines) or len(optimize.designs) or 1
    runs = len(optimize.compare.algorithms) * optimize.compare.seeds if optimize.compare else 0
    design_years = {
        "search": searched * (1 if optimize.chance else len(years.search)),
        "comparison": runs * searched * len(years.search),
        "refinement": refines * min(searched, 2 * RUNGS + ROUNDS * NEIGHBOURS) * len(years.refinement),
        "validation": reported * len(years.validation),
    }
    each_generation = sum(
        len(blocks(part, optimize.population, cores)) for part in stages(years.search, optimize.racing)
    )
    generations = min(optimize.generations, math.ceil(searched / optimize.population))
    tasks = (1 + runs) * generations * each_generation + math.ceil(len(years.validation) / GROUP_YEARS)
    sampled_years = bool(searched) * len(years.search) + refines * len(years.refinement)
    held_years = min(sampled_years, cores * KEPT_YEARS_PER_CORE) + cores * 3 * GROUP_YEARS
    one_metric = (
        8 * per_year * max(design_years["validation"], min(optimize.population, searched) * len(years.search))
    )
    copies = {"all": 2 * reported, "recommended": 2, "none": 0}  # twice, with the checkpoint
    kept = copies[case.study.store.samples]
    samples = 8 * per_year * kept * len(years.validation) * len(case.system.metrics)
    return Effort(
        {stage: per_year * work for stage, work in design_years.items()},
        tasks,
        PROCESS_BYTES
        + YEAR_BYTES * held_years
        + (6 + len(case.wanted)) * one_metric
        + 400 * (1 + runs) * searched,
        samples + 2 * (2 * 10 * 8 * HOURS + 15_000 * reported + 150 * searched),
    )


def check_years(study: Study) -> None:
    """Refuse more years than the limit, before any file is read."""
    rule, most = study.scenarios.validation_years, study.limits.years
    counts = {
        "scenarios.search_years": study.scenarios.search_years,
        "scenarios.validation_years": rule.at_most if isinstance(rule, StoppingRule) else rule,
    }
    faults = [
        (path, f"asks for {years:,} years. Use fewer, or raise limits.years (now {most:,}).")
        for path, years in counts.items()
        if years > most
    ]
    if faults:
        raise study.document.refusal(faults)


def check_limits(cases: Cases, plan: Plan) -> None:
    """Refuse a plan beyond the study's limits."""
    if faults := list(_excesses(cases.base, plan)):
        raise cases.base.document.refusal(faults)


def _excesses(study: Study, plan: Plan) -> Iterator[tuple[str, str]]:
    cures = {
        "design_years": "Use fewer cases, generations or years",
        "memory_gb": "Use fewer years or a smaller population",
        "store_gb": "Set store.samples to `recommended` or `none`",
    }
    for name in (field.name for field in fields(plan) if field.name in cures):
        needed, most = getattr(plan, name), getattr(study.limits, name)
        if needed > most:
            yield (
                f"limits.{name}",
                f"the study needs up to {needed:,.4g}, and the limit is {most:,.4g}. "
                f"{cures[name]}, or raise the limit.",
            )
