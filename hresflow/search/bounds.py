"""Upper bounds on sizes, from load and resource. Series are (year, hour) in kW."""

import math
from itertools import pairwise

import numpy as np

from hresflow.clock import MONTH_START_HOURS
from hresflow.search import rules

WIND_DISCOUNT = 0.5  # Maheri's eq. 40 reckons with a power coefficient of 0.2, about half of a real one
POOREST_SHARE = 0.1  # of the yearly mean: a polar night or a calm month must not make a bound endless
STORAGE_DAYS = 5
PEAK_MARGIN = 0.5


def source_multiple(load_kw: np.ndarray, output_kw: np.ndarray) -> float:
    """Return how many such sources alone serve the highest daily load in their poorest month.

    These are eq. 40-41 of Maheri (2014), whose days are each month's typical one. A source that never
    gives anything gets 0.
    """
    monthly_kw = [output_kw[:, start:stop].mean() for start, stop in pairwise(MONTH_START_HOURS)]
    poorest_kw = max(min(monthly_kw), POOREST_SHARE * output_kw.mean())
    return rules.worst_day_kw(load_kw) / poorest_kw if poorest_kw > 0 else 0.0


def storage_kwh(load_kw: np.ndarray) -> float:
    """Return the most energy that a battery need deliver."""
    return rules.autonomy_kwh(load_kw, STORAGE_DAYS)


def power_kw(load_kw: np.ndarray) -> float:
    """Return the most power that a diesel or a converter need have."""
    return rules.peak_load_kw(load_kw, PEAK_MARGIN)


def rounded_up(value: float) -> float:
    """Return the next number with two significant digits, so that a bound reads well."""
    if value <= 0:
        return 0.0
    decimals = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**decimals - 1e-9) / 10.0**decimals, decimals)
