"""What `hresflow check` prints."""

import math

from hresflow.config import paths
from hresflow.report.numbers import readable
from hresflow.report.terminal import printable
from hresflow.studies.preflight import Preflight
from hresflow.studies.preparation import Case


def plan_text(checked: Preflight) -> str:
    """Return the plan of a study. With several cases, decisions and years are those of the last."""
    assert checked.latest is not None
    plan, case = checked.plan, checked.latest[1]
    years = case.years
    axes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in checked.cases.axes)
    searched = (
        f"{len(years.search):,} to search, " if case.decisions and not case.study.optimize.designs else ""
    )
    rows = {
        "cases": f"{plan.cases:,}" + (f" ({axes})" if axes else ""),
        "decisions": _decisions_text(case),
        "uncertain": ", ".join(paths.distributions(case.study)) or "no numbers",
        "years": f"{len(years.validation):,}, in sample"
        if years.in_sample
        else f"{searched}{len(years.validation):,} to validate",
        "real years": f"{case.model.record_years:,}",
        "design-years": f"up to {plan.design_years:,}",
        "tasks": f"about {plan.tasks:,} on two cores",
        "memory": f"about {readable(plan.memory_gb, 2)} GB" + " for each running case" * (plan.cases > 1),
        "store size": f"up to {readable(1000 * plan.store_gb, 2)} MB before compression",
    }
    lines = [
        f"{checked.cases.base.document.name} is valid. The plan:",
        *(f"  {name:<13}{text}" for name, text in rows.items()),
    ]
    lines += [f"Note: {line}" for line in case.all_notes()] + [
        f"Warning: {line}" for line in checked.warnings[:20]
    ]
    return printable("\n".join(lines))


def _decisions_text(case: Case) -> str:
    names, levels = ", ".join(case.decisions), [decision.levels() for decision in case.decisions.values()]
    if listed := case.study.optimize.designs:
        return f"{names} ({len(listed):,} listed designs)"
    counts = [len(values) for values in levels if values is not None]
    return (
        f"{names} ({math.prod(counts):,} designs)"
        if names and len(counts) == len(levels)
        else names or "none"
    )
