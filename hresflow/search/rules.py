"""Rules of thumb for sizing (Maheri 2014, §2; Kamjoo 2015, ch. 3 and 4).

Series are hourly kW along the last axis, in whole days. A battery's size is the energy that it must
deliver: `nominal_kwh` turns that into the size to buy.
"""

import numpy as np

from hresflow.config.numbers import Decision

AUTONOMY_DAYS = 3  # Kamjoo's choice


def by_day(series_kw: np.ndarray) -> np.ndarray:
    """Return (..., day, hour of the day)."""
    return series_kw.reshape(*series_kw.shape[:-1], -1, 24)


def nominal_kwh(
    delivered_kwh: np.ndarray | float, usable_share: float, discharge_efficiency: float
) -> np.ndarray:
    """Return the size of a battery that delivers this much from full."""
    return np.asarray(delivered_kwh) / (usable_share * discharge_efficiency)


def autonomy_kwh(load_kw: np.ndarray, days: float, margin: float = 0.0) -> float:
    """Return the energy of so many days of the highest daily load (Maheri eq. 21)."""
    return float(days * by_day(load_kw).sum(axis=-1).max() * (1 + margin))


def peak_load_kw(load_kw: np.ndarray, margin: float = 0.0) -> float:
    """Return the diesel that covers the highest hourly load alone (Maheri §2.2)."""
    return float(load_kw.max() * (1 + margin))


def worst_day_kw(load_kw: np.ndarray, margin: float = 0.0) -> float:
    """Return the diesel that covers the mean load of the day with the highest load (Maheri §2.3)."""
    return float(by_day(load_kw).mean(axis=-1).max() * (1 + margin))


def worst_day_kwh(load_kw: np.ndarray, diesel_kw: float) -> float:
    """Return what a battery must deliver beside this diesel on that day, without sun or wind (Maheri §2.3).

    It is the deepest draw over any run of hours, when the diesel's spare power recharges the battery.
    """
    days = by_day(load_kw).reshape(-1, 24)
    lack_kw = days[days.sum(axis=1).argmax()] - diesel_kw
    # The day is taken as a cycle, so that a peak across midnight counts as one.
    from_each_hour = np.lib.stride_tricks.sliding_window_view(np.tile(lack_kw, 2), 24)
    deepest = float(from_each_hour.cumsum(axis=1).max())
    return deepest if deepest > 1e-9 * diesel_kw else 0.0


def peak_shortage_kwh(
    load_kw: np.ndarray, renewable_kw: np.ndarray, is_peak: np.ndarray, margin: float = 0.0
) -> np.ndarray:
    """Return the most that PV and wind leave unmet in one day's peak hours (Kamjoo eq. 3.6)."""
    return by_day(np.maximum(load_kw * (1 + margin) - renewable_kw, 0) * is_peak).sum(axis=-1).max(axis=-1)


def next_size(needed: np.ndarray, decision: Decision) -> np.ndarray:
    """Return the smallest size on offer that is enough. A rule may ask for more than the decision's `max`."""
    if decision.choices is not None:
        offered = np.array(decision.choices, dtype=float)
        enough = offered[np.minimum(np.searchsorted(offered, needed - 1e-9), len(offered) - 1)]
        return np.where(needed > offered[-1] + 1e-9, np.ceil(needed - 1e-9), enough)
    above = np.maximum(needed - decision.min, 0)
    if decision.step:
        above = np.ceil(above / decision.step - 1e-9) * decision.step
    return np.where(needed > 0, np.round(decision.min + above, 12), 0.0)
