"""What the trials of a sensitivity analysis say about each parameter."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from hresflow.config.sensitivity import Sensitivity
from hresflow.config.trials import problem, trial_points
from hresflow.store.manifest import OK
from hresflow.store.publishing import Mapper
from hresflow.store.variables import Table, coordinate, dataset, variable
from hresflow.studies.storing import OpenStore

INDICES = {
    "sobol": {
        "first_order": ("S1", "share of the variance that the parameter causes alone"),
        "first_order_half_width": ("S1_conf", "half-width of the first-order index's 95% interval"),
        "total": ("ST", "share of the variance that the parameter has a part in"),
        "total_half_width": ("ST_conf", "half-width of the total index's 95% interval"),
    },
    "morris": {
        "mu": ("mu", "mean elementary effect, over the parameter's whole span"),
        "mu_star": ("mu_star", "mean size of the elementary effects"),
        "mu_star_half_width": ("mu_star_conf", "half-width of that mean's 95% interval"),
        "sigma": ("sigma", "spread of the elementary effects: curvature and interactions"),
    },
}


def analyse(analysis: Sensitivity, seed: int, store: OpenStore, spread: Mapper = map) -> xr.Dataset:
    """Return the group `/sensitivity`. A trial without a design counts as NaN."""
    trials = [means or {} for means in store.map_results(chosen_means, ("designs", "summary"), spread)]
    metrics = list(dict.fromkeys(name for trial in trials for name in trial))
    values = np.array([[trial.get(metric, np.nan) for metric in metrics] for trial in trials])
    points, spans = trial_points(analysis, seed), analysis.parameters.values()
    group = {
        "parameter": coordinate("parameter", list(analysis.parameters), "dotted path"),
        "metric": coordinate("metric", np.array(metrics, dtype=str), "mean of the recommended design"),
        "end": coordinate("end", ["low", "high"], "end of the span"),
        "span": variable(
            "parameter end", [span.ends() for span in spans], "the parameter's values or multiples"
        ),
        "is_multiple": variable(
            "parameter", [span.times is not None for span in spans], "whether they are multiples"
        ),
        "setting": variable(
            "trial parameter", points, "each trial's value or multiple; NaN is the study's own"
        ),
    }
    if analysis.method == "one_at_a_time":
        return dataset(group | _tornado(values, analysis))
    found = [_indices(analysis, points, column, seed) for column in values.T]
    group |= {
        name: variable(
            "parameter metric", np.reshape([each[key] for each in found], (-1, len(spans))).T, long_name
        )
        for name, (key, long_name) in INDICES[analysis.method].items()
    }
    return dataset(group)


def chosen_means(result: xr.DataTree) -> dict[str, float]:
    """Return the recommended design's mean metrics and its sizes."""
    if result.attrs["status"] != OK:
        return {}
    designs, row = result["designs"], int(result["summary"].variables["chosen_design"].values)
    variables = {str(name): data for name, data in designs.variables.items()}
    # With several project years, the last.
    means = {
        name: it.values[row, 0].flat[-1]
        for name, it in variables.items()
        if it.dims[:2] == ("design", "statistic")
    }
    decided = {
        name: it for name, it in variables.items() if it.dims == ("design",) and name in designs.coords
    }
    return means | {name: it.values[row] for name, it in decided.items() if it.dtype.kind == "f"}


def _tornado(values: np.ndarray, analysis: Sensitivity) -> Table:
    by_repeat = values.reshape(2 * len(analysis.parameters) + 1, analysis.repeats, values.shape[1])
    varied = by_repeat[1:].reshape(len(analysis.parameters), 2, *by_repeat.shape[1:])
    with np.errstate(invalid="ignore"):
        swing = varied[:, 1].mean(axis=1) - varied[:, 0].mean(axis=1)
    return {
        "base": variable("repeat metric", by_repeat[0], "with the study's own values"),
        "varied": variable("parameter end repeat metric", varied, "with one parameter at an end of its span"),
        "swing": variable("parameter metric", swing, "the high end's mean less the low end's"),
    }


def _indices(analysis: Sensitivity, points: np.ndarray, values: np.ndarray, seed: int) -> dict[str, Any]:
    from SALib.analyze import morris, sobol

    if not np.isfinite(values).all() or np.ptp(values) == 0:
        level = 0.0 if np.isfinite(values).all() else np.nan  # nothing moves a constant
        return {key: np.full(points.shape[1], level) for key, _ in INDICES[analysis.method].values()}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a resample may be constant
        if analysis.method == "morris":
            return morris.analyze(problem(analysis), points, values, seed=seed + 1)
        return sobol.analyze(problem(analysis), values, calc_second_order=False, seed=seed + 1)
