"""Studies and yearly totals for the tests of costs."""

from collections import defaultdict

import numpy as np

from hresflow.components.registry import study_class
from hresflow.economics.accounts import breakdown
from hresflow.economics.baseline import baseline_study
from hresflow.economics.costs import cost_metrics


def study_of(**sections):
    return study_class().model_validate({"load": {"constant_kw": 1}} | sections)


def totals_of(given=()):
    """Return one design's totals in one scenario, in which all that isn't given is zero."""
    totals = defaultdict(lambda: np.zeros((1, 1)))
    return totals | {key: np.array(value, float)[None, None] for key, value in dict(given).items()}


def operation_of(by_year):
    return {year: totals_of(totals) for year, totals in by_year.items()}


def metrics_of(study, totals=(), baseline_totals=None):
    baseline = None if baseline_totals is None else (baseline_study(study), {1: totals_of(baseline_totals)})
    return {
        name: value.item() for name, value in cost_metrics(study, {1: totals_of(totals)}, baseline).items()
    }


def parts_of(study, by_year=None):
    """Return the present value of each kind of cost."""
    parts = defaultdict(float)
    for (_, kind), value in breakdown(study, operation_of(by_year or {1: {}})).items():
        parts[kind] += value.item()
    return dict(parts)
