"""`best_fit`: `weibull_beta` or `arma`, whichever is nearer to the record (Kamjoo 2015, §6.4)."""

from dataclasses import replace

import numpy as np

from hresflow.clock import MONTH_OF_DAY
from hresflow.config.weather import BestFit
from hresflow.weather import arma, weibull_beta
from hresflow.weather.fit import Fit
from hresflow.weather.record import NAMES, Record
from hresflow.weather.seasonal import by_day, cell_moments

TRIAL_YEARS = 100
SHARES = np.linspace(0.05, 0.95, 10)


def fit(settings: BestFit, record: Record, variable: str) -> Fit:
    """Fit both, and keep the one with the least mean squared error. The study's seed plays no part."""
    fits = {
        "weibull_beta": weibull_beta.fit(settings, record, variable),
        "arma": arma.fit(settings, record, variable),
    }
    real = _summary(record.series(variable), settings.compare)
    errors = {}
    for name, candidate in fits.items():
        trial = candidate.sampler.sample(0, np.arange(TRIAL_YEARS), {})[NAMES[variable]]
        errors[name] = float(np.mean((_summary(trial, settings.compare) - real) ** 2))
    best, other = sorted(errors, key=errors.__getitem__)
    note = (
        f"best_fit chose {best} for {variable}: its mean squared error is {errors[best]:.3g}, "
        f"against {errors[other]:.3g} for {other}."
    )
    details = {"chosen": best, "mean_squared_error": errors} | fits[best].details
    return replace(fits[best], details=details, notes=(note, *fits[best].notes))


def _summary(years: np.ndarray, compare: str) -> np.ndarray:
    if compare == "means":
        return cell_moments(years)[0]
    months = (by_day(years)[:, month == MONTH_OF_DAY].reshape(-1, 24) for month in range(12))
    return np.array([np.quantile(days, SHARES, axis=0) for days in months])
