"""The cases of a sensitivity analysis."""

import warnings
from typing import Any

import numpy as np

from hresflow.config.axes import Axis
from hresflow.config.overrides import multiplied, value_at
from hresflow.config.sensitivity import Sensitivity
from hresflow.config.study import Study


def problem(analysis: Sensitivity) -> dict[str, Any]:
    """Describe the parameters as SALib wants them."""
    bounds = [list(span.ends()) for span in analysis.parameters.values()]
    return {"num_vars": len(bounds), "names": list(analysis.parameters), "bounds": bounds}


def trial_points(analysis: Sensitivity, seed: int) -> np.ndarray:
    """Return (trial, parameter): values, or multiples for a span of `times`. NaN keeps the study's own.

    One at a time, the study itself comes first, then each parameter low and high; each `repeats` times.
    """
    if analysis.method == "one_at_a_time":
        points = np.full((2 * len(analysis.parameters) + 1, len(analysis.parameters)), np.nan)
        for at, span in enumerate(analysis.parameters.values()):
            points[2 * at + 1 : 2 * at + 3, at] = span.ends()
        return np.repeat(points, analysis.repeats, axis=0)
    if analysis.method == "morris":
        from SALib.sample import morris

        return morris.sample(problem(analysis), analysis.samples, seed=seed + 1)
    from SALib.sample import sobol

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of sizes that are no power of two
        return sobol.sample(problem(analysis), analysis.samples, calc_second_order=False, seed=seed + 1)


def trial_axis(study: Study, analysis: Sensitivity) -> Axis:
    """Return the dimension `trial`."""
    points = trial_points(analysis, study.seed)
    trials: list[dict[str, Any]] = [{} for _ in points]
    for (path, span), column in zip(analysis.parameters.items(), points.T, strict=True):
        try:
            base = value_at(study, path) if span.times else None
            for trial in np.flatnonzero(~np.isnan(column)):
                value = float(column[trial])
                trials[trial][path] = multiplied(base, value) if span.times else value
        except ValueError as error:
            raise study.document.refusal([(f"sensitivity.parameters.{path}", str(error))]) from None
    if analysis.method == "one_at_a_time" and analysis.repeats > 1:
        first = study.seed if study.optimize.seed is None else study.optimize.seed
        for at, overrides in enumerate(trials):
            overrides["optimize.seed"] = first + at % analysis.repeats
    return Axis("trial", "sensitivity.parameters", list(range(len(trials))), trials, "sensitivity trial")
