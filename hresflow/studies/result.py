"""From a case's findings to its groups in the store."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.scenarios.diagnosis import diagnose
from hresflow.statistics.requirements import assess
from hresflow.statistics.scores import WORST, objective_values
from hresflow.statistics.summary import summarize
from hresflow.store.groups import Group, Groups, coordinate, from_dataset, variable
from hresflow.store.manifest import NO_DESIGN, OK, SampleParts
from hresflow.studies import tables
from hresflow.studies.case import Findings
from hresflow.studies.comparison import compare_with_typical_year
from hresflow.studies.designs import Samples, count, one, take
from hresflow.studies.naming import Scope
from hresflow.studies.references import TYPICAL_YEAR
from hresflow.studies.simulator import Simulator
from hresflow.studies.verdict import Verdict, bound_warnings, is_compromise, judge, search_warnings

DIAGNOSIS_YEARS = 50


@dataclass(frozen=True)
class Result:
    """A finished case."""

    status: str
    groups: Groups
    sample_parts: SampleParts | None  # where `/samples` lies, if it is too large to copy


def build_result(simulator: Simulator, found: Findings, scope: Scope) -> Result:
    """Judge the candidates, and lay out all that is known of them, best first."""
    case, validation = simulator.case, found.validation
    judged = {metric: validation[metric] for metric in sorted({*case.wanted, "unmet_kwh", "npc"})}
    statistics = {metric: summarize(validation[metric]) for metric in case.system.metrics}
    verdict = judge(take(judged, slice(count(found.candidates))), case.study.optimize, case.years.in_sample)
    rows = np.lexsort(verdict.objectives.T[::-1])
    status, labels = OK if verdict.found else NO_DESIGN, _design_labels(found, verdict, rows)
    designs = labels | _judgement(simulator, found, verdict, rows, judged)
    groups = {
        "summary": _summary(simulator, found, verdict, rows, statistics),
        "designs": designs | tables.statistic_table(case, "design", take(statistics, rows)),
        "search": tables.search_table(case.study.optimize, found.search) if found.search else {},
        "comparison": found.comparison,
        **_reference_groups(simulator, found, verdict, judged, statistics),
    }
    if scope.details:
        costs, cash, patterns = (take(validation.means(kind), rows) for kind in ("cost", "cash", "pattern"))
        groups["reliability"] = labels | tables.reliability_table(patterns, judged["unmet_kwh"][rows])
        groups["costs"] = labels | tables.cost_table(case, costs, cash)
        groups["hourly"] = _hourly(simulator, found, verdict.chosen, judged)
    if scope.alone and case.inputs.record is not None and not case.model.replays:
        groups["weather"] = from_dataset(diagnose(case.model, case.inputs.record, years=DIAGNOSIS_YEARS))
    groups["samples"], parts = _samples(simulator, found, verdict, rows) if scope.details else ({}, None)
    return Result(status, {name: group for name, group in groups.items() if group}, parts)


def _design_labels(found: Findings, verdict: Verdict, rows: np.ndarray, numbers: Any = None) -> Group:
    labels = {
        "design": coordinate("design", np.arange(len(rows)) if numbers is None else numbers, "design"),
        **tables.decision_table("design", take(found.candidates, rows)),
        "recommended": coordinate("design", (rows == verdict.chosen) & verdict.found, "the design to build"),
        "valid": coordinate("design", np.ones(len(rows), bool), "a real design, and not padding"),
    }
    if found.listed is not None:
        labels["listed"] = coordinate("design", found.listed[rows], "place in optimize.designs, from 0")
    return labels


def _judgement(
    simulator: Simulator, found: Findings, verdict: Verdict, rows: np.ndarray, judged: Samples
) -> Group:
    optimize, in_sample = simulator.case.study.optimize, simulator.case.years.in_sample
    group = {
        "passed": coordinate("design", verdict.passed[rows], "certified to meet every requirement"),
        "on_front": coordinate("design", verdict.on_front[rows], "beaten by no other that passed"),
        "test_order": variable("design", rows, "place in the order of testing, from 0"),
        **tables.objective_table("design", optimize, verdict.objectives[rows]),
        **tables.requirement_table("design", take(judged, rows), optimize.require, in_sample),
    }
    if found.in_search:
        samples = take(found.in_search, rows)
        values = tables.plain_objectives(optimize, objective_values(samples, optimize))
        group["objective_in_search"] = variable(
            "design objective", values, "the objective on the search's years"
        )
        if estimates := [assess(samples, each).estimate for each in optimize.require]:
            long_name = "the requirement's estimate on the search's years"
            group["requirement_in_search"] = variable(
                "design requirement", np.column_stack(estimates), long_name
            )
    return group


def _reference_groups(
    simulator: Simulator, found: Findings, verdict: Verdict, judged: Samples, statistics: Samples
) -> Groups:
    if found.references is None:
        return {}
    case, methods = simulator.case, np.array(found.references.methods)
    optimize, rows = case.study.optimize, count(found.candidates) + np.arange(len(methods))
    objectives = objective_values(take(judged, rows), optimize)
    groups = {
        "references": {
            "method": coordinate("reference", methods, "how the design was sized"),
            **tables.decision_table("reference", found.references.designs),
            **tables.objective_table("reference", optimize, objectives),
            **tables.requirement_table(
                "reference", take(judged, rows), optimize.require, case.years.in_sample
            ),
            **tables.statistic_table(case, "reference", take(statistics, rows)),
        }
    }
    if optimize.compare and optimize.compare.typical_year:
        groups["fronts"] = compare_with_typical_year(
            verdict.objectives[verdict.on_front], objectives[methods == TYPICAL_YEAR]
        )
    return groups


def _hourly(simulator: Simulator, found: Findings, row: int, judged: Samples) -> Group:
    unmet, cost = (
        judged[metric][row].reshape(found.validation.years, -1)[:, -1] for metric in ("unmet_kwh", "npc")
    )
    order = np.lexsort([cost, unmet])
    scenarios = [int(order[len(order) // 2]), int(order[-1])]
    flows = simulator.trace(one(found.candidates, row), scenarios)
    scenario = coordinate("year", scenarios, "the year's number among the samples")
    return tables.hourly_table(flows, "year", ["median", "worst"]) | {"scenario": scenario}


def _samples(
    simulator: Simulator, found: Findings, verdict: Verdict, rows: np.ndarray
) -> tuple[Group, SampleParts | None]:
    case, validation, kept = simulator.case, found.validation, simulator.case.study.store.samples
    scenario = {"scenario": coordinate("scenario", np.arange(validation.years), "validation year")}
    if kept == "none" or (kept == "recommended" and not verdict.found):
        return {}, None
    if kept == "recommended":
        chosen = np.array([verdict.chosen])
        values = {metric: validation[metric][chosen] for metric in case.system.metrics}
        labels = _design_labels(found, verdict, chosen, np.flatnonzero(rows == verdict.chosen))
        return labels | scenario | tables.metric_table(case, "design scenario", values), None
    # Empty arrays carry the labels; the values stay in the segments.
    forms = {
        metric: np.empty((0, 0, *validation.segments[0].form(f"sample/{metric}")[1][2:]))
        for metric in case.system.metrics
    }
    group = (
        _design_labels(found, verdict, rows) | scenario | tables.metric_table(case, "design scenario", forms)
    )
    return group, SampleParts([segment.key for segment in validation.segments], rows.tolist(), list(forms))


def _summary(
    simulator: Simulator, found: Findings, verdict: Verdict, rows: np.ndarray, statistics: Samples
) -> Group:
    case = simulator.case
    warnings = [*case.all_warnings(), *_warnings(simulator, found, verdict, statistics)]
    stages = ("search", "comparison", "refinement", "validation")
    return {
        "chosen_design": variable(
            "", np.flatnonzero(rows == verdict.chosen)[0], "the recommended design, or the nearest miss"
        ),
        "compromise": variable(
            "", is_compromise(case.study.optimize), "whether that is only the front's knee"
        ),
        "in_sample": variable(
            "", case.years.in_sample, "whether designs were chosen and judged on the same years"
        ),
        "validation_years": variable("", found.validation.years, "years behind the reported figures"),
        "record_years": variable("", case.model.record_years, "real years behind the weather"),
        "stage": coordinate("stage", stages, "stage"),
        "design_years": variable(
            "stage", [found.design_years.get(stage, 0) for stage in stages], "design-years simulated"
        ),
        "search_stopped": variable(
            "", found.search.history.stopped if found.search else "", "why the search ended"
        ),
        "warnings": variable("", "\n".join(warnings), "what may mislead, one to a line"),
        "notes": variable("", "\n".join(case.all_notes()), "assumptions and repairs, one to a line"),
    }


def _warnings(simulator: Simulator, found: Findings, verdict: Verdict, statistics: Samples) -> Iterator[str]:
    case = simulator.case
    if found.search:
        yield from bound_warnings(one(found.candidates, verdict.chosen), case.decisions)
        yield from search_warnings(found.search.history)
    if (np.abs(verdict.objectives[verdict.chosen]) >= WORST).any():
        yield "An objective is undefined for this design in some years, so it could not steer the choice."
    unmet = statistics["unmet_fraction"][verdict.chosen, 0].max()
    if case.decisions and verdict.found and unmet > 0.5:
        served = "nothing" if unmet > 0.999 else f"only {1 - unmet:.0%} of the load"
        yield (
            f"The best design serves {served}, since no requirement asks for more. "
            "Under optimize.require, add {metric: unmet_fraction, at_most: 0.01, probability: 0.9}, say."
        )
    if not found.validation.converged:
        yield f"The stopping rule reached its cap of {found.validation.years:,} years, short of its aim."
