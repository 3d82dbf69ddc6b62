"""A case's answer in sentences."""

import math

import xarray as xr

from hresflow.report.cases import CaseView, decision_names, last_year
from hresflow.report.numbers import percent, quantity, readable

NOUNS = {
    "pv": "PV",
    "wind": "wind turbines",
    "battery": "battery",
    "diesel": "diesel",
    "converter": "converter",
}
COSTS = ("npc", "annual_cost", "lcoe")


def design_in_words(design: xr.Dataset) -> str:
    """Return what to build, such as `120 kW of PV and 3 wind turbines`."""
    decided = [(design[name].attrs, design[name].to_numpy().item()) for name in decision_names(design)]
    # Another case's decisions are padded here, with NaN or no text.
    own = [(attrs, value) for attrs, value in decided if value != "" and value == value]
    return _listed([_decision_in_words(attrs["path"], value, attrs["units"]) for attrs, value in own])


def _decision_in_words(path: str, value: float | str, units: str) -> str:
    steps = path.split(".")
    noun, amount = NOUNS.get(steps[0], steps[0]), quantity("", value, units)
    noun += f" ({steps[2]})" if steps[1:2] == ["units"] else ""
    is_own_key = len(steps) == (4 if steps[1:2] == ["units"] else 2)
    if is_own_key and steps[-1].startswith("size_"):
        return f"{amount} of {noun}" if value else f"no {noun}"
    if is_own_key and steps[0] == "wind" and steps[-1] == "count":
        return f"{amount if value else 'no'} {noun.replace('turbines', 'turbine') if value == 1 else noun}"
    return f"{path} = {amount}"


def _listed(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def mean(design: xr.Dataset, metric: str) -> str:
    """Return a metric's mean with its unit."""
    data = last_year(design[metric])
    return quantity(metric, data.sel(statistic="mean").to_numpy().item(), data.attrs["units"])


def answer(case: CaseView) -> str:
    """Return what to build, what it costs, and how often it meets each requirement."""
    status = case.summary["status"]
    if status in ("failed", "pending"):
        return f"Failed: {case.summary['error']}" if status == "failed" else "Not finished yet."
    design, parts = case.chosen, design_in_words(case.chosen)
    kept = (
        _listed(requirements_in_words(case))
        or f"leaves {mean(design, 'unmet_fraction')} of the load unmet on average"
    )
    facts = f"has a net present cost of {mean(design, 'npc')} ({mean(design, 'lcoe')}), and {kept}."
    if status == "no_design":
        return (
            f"No design meets the requirements. The {f'nearest, {parts},' if parts else 'given one'} {facts}"
        )
    if not parts:
        return f"The design {facts}"
    return f"{'A compromise, the knee of the front' if case.summary['compromise'] else 'Recommended'}: {parts}, which {facts}"


def requirements_in_words(case: CaseView) -> list[str]:
    """Return, for each requirement, how the chosen design does."""
    design, found = case.chosen, []
    for at in range(design.sizes.get("requirement", 0)):
        row = {
            name: data.to_numpy()[at]
            for name, data in design.variables.items()
            if data.dims == ("requirement",)
        }
        if not (metric := str(row["requirement_metric"])):
            continue  # padding
        on_mean, units = math.isnan(row["requirement_probability"]), design[metric].attrs["units"]
        estimate, low, high = (
            quantity(metric, value, units) if on_mean else percent(value)
            for value in (row[f"requirement_{name}"] for name in ("estimate", "low", "high"))
        )
        limit = f"at {'least' if ' at least ' in row['requirement_label'] else 'most'} {quantity(metric, row['requirement_limit'], units)}"
        sure = "in sample" if case.summary["in_sample"] else f"95% interval {low} to {high}"
        verdict = "" if row["requirement_met"] else ", so it is not certified"
        if on_mean:
            found.append(f"has a mean {metric} of {estimate} ({sure}; {limit} is required{verdict})")
        else:
            asked = percent(row["requirement_probability"])
            found.append(
                f"keeps {metric} {limit} in {estimate} of years ({sure}; {asked} is required{verdict})"
            )
    return found


def how_sure(case: CaseView) -> list[str]:
    """Return what the figures rest on, and what their intervals leave out."""
    summary, design = case.summary, case.chosen
    years, real = summary["validation_years"], summary["record_years"]
    if summary["in_sample"]:
        lines = [
            f"The figures are in sample: they come from {_years(years, '')}, each used once, with nothing drawn."
        ]
    else:
        basis = f"{_years(real, 'real ')} of weather" if real else "no hourly record"
        lines = [
            f"The figures come from {_years(years, 'fresh sampled ')}. Intervals cover sampling only; the model rests on {basis}."
        ]
    if "objective_in_search" in design and not summary["in_sample"]:
        lines.append(_gap(design))
    labels = [str(label) for label in design["objective_label"].to_numpy()]
    labels += (
        [str(label) for label in design["requirement_label"].to_numpy()]
        if "requirement" in design.dims
        else []
    )
    if any(label.startswith(COSTS) and ("quantile" in label or "of years" in label) for label in labels):
        lines.append(
            "A cost's quantile assumes that one sampled year repeats, which overstates the weather's share of the spread."
        )
    return lines


def _years(count: int, kind: str) -> str:
    return f"{count:,} {kind}year{'s' * (count != 1)}"


def _gap(design: xr.Dataset) -> str:
    pairs = [
        (str(design["objective_metric"].to_numpy()[0]), "objective_in_search", "objective_value", 0, readable)
    ]
    for at in range(design.sizes.get("requirement", 0)):
        if metric := str(design["requirement_metric"].to_numpy()[at]):
            on_mean = math.isnan(design["requirement_probability"].to_numpy()[at])
            name = f"mean {metric}" if on_mean else f"years within the limit on {metric}"
            pairs.append(
                (name, "requirement_in_search", "requirement_estimate", at, readable if on_mean else percent)
            )
    gaps = [
        f"{name} {show(design[a].to_numpy()[at])} against {show(design[b].to_numpy()[at])}"
        for name, a, b, at, show in pairs
    ]
    return f"Search against validation: {'; '.join(gaps)}."
