"""What `hresflow check` prints."""

import math

from hresflow.config import paths
from hresflow.report.numbers import readable
from hresflow.report.terminal import printable
from hresflow.studies.preflight import Preflight


def plan_text(checked: Preflight) -> str:
    """Return the plan of a study. With several cases, decisions and years are those of the last."""
    assert checked.latest is not None
    plan, case = checked.plan, checked.latest[1]
    years, sizes = case.years, [decision.levels() for decision in case.decisions.values()]
    grid = f" ({math.prod(len(levels) for levels in sizes if levels is not None):,} designs)"
    axes = " × ".join(f"{len(axis.labels):,} {axis.name}" for axis in checked.cases.axes)
    searched = f"{len(years.search):,} to search, " if case.decisions else ""
    rows = {
        "cases": f"{plan.cases:,}" + (f" ({axes})" if axes else ""),
        "decisions": ", ".join(case.decisions) + grid * all(levels is not None for levels in sizes)
        if sizes
        else "none",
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
