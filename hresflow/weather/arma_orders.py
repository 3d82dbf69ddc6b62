"""Fit ARMA models of several orders to one series, pick one, and test it (Kamjoo 2015, eq. 1.25-1.28)."""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.special import chdtrc
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acf, adfuller, q_stat

from hresflow.config.weather import Arma
from hresflow.weather.filters import arma_filter

VALUES_PER_PARAMETER = 10
LARGEST_ROOT = 0.995  # nearer to 1, a series would not forget its start within the run-in


@dataclass(frozen=True)
class Process:
    """y[t] = Σ ar[i] y[t−1−i] + e[t] + Σ ma[j] e[t−1−j]. Kamjoo's a are the negatives of `ar`."""

    ar: np.ndarray
    ma: np.ndarray

    def residuals(self, series: np.ndarray) -> np.ndarray:
        """Return the e that would give this series."""
        return arma_filter(series[None], -self.ma[None], -self.ar[None])[0]

    def noise_sd(self) -> float:
        """Return the spread of e that gives y a variance of 1."""
        return float(arma_acovf(np.r_[1, -self.ar], np.r_[1, self.ma], nobs=1)[0] ** -0.5)

    def is_stable(self) -> bool:
        """Whether it is stationary and invertible."""
        roots = np.r_[np.roots(np.r_[1, -self.ar]), np.roots(np.r_[1, self.ma])]
        return bool(np.all(np.abs(roots) < LARGEST_ROOT))


WHITE = Process(np.zeros(0), np.zeros(0))


def best_process(series: np.ndarray, settings: Arma) -> tuple[Process, dict[str, Any]]:
    """Return the model with the least AIC or FPE, and its figures. `series` is standardised."""
    if len(series) < VALUES_PER_PARAMETER or series.std() < 1e-6:
        return WHITE, {"order": [0, 0]}
    orders = product(range(1, settings.max_ar_order + 1), range(settings.max_ma_order + 1))
    # Short or degenerate series make statsmodels warn; their fits are judged here like any other.
    with warnings.catch_warnings(action="ignore"):
        found = (
            _estimate(series, *order) for order in orders if sum(order) * VALUES_PER_PARAMETER <= len(series)
        )
        scored = [(process, _criteria(process, series)) for process in (WHITE, *found) if process]
        process, criteria = min(scored, key=lambda pair: pair[1][settings.criterion])
        figures = criteria | _tests(process, series)
    return process, {
        "order": [len(process.ar), len(process.ma)],
        "ar": process.ar.round(5).tolist(),
        "ma": process.ma.round(5).tolist(),
    } | {name: float(f"{value:.6g}") if np.isfinite(value) else None for name, value in figures.items()}


def _estimate(series: np.ndarray, ar_order: int, ma_order: int) -> Process | None:
    try:
        if ma_order:
            long_order = max(2 * max(ar_order, ma_order), min(30, len(series) // 20))
            found, _ = hannan_rissanen(
                series, ar_order, ma_order, initial_ar_order=long_order, unbiased=False
            )
            process = Process(np.array(found.ar_params), np.array(found.ma_params))
        else:
            process = Process(yule_walker(series, ar_order, method="mle")[0], np.zeros(0))
        return process if process.is_stable() else None
    except (ValueError, np.linalg.LinAlgError):  # too few or too regular values for this order
        return None


def _criteria(process: Process, series: np.ndarray) -> dict[str, float]:
    variance = float(np.mean(process.residuals(series) ** 2))
    share = (len(process.ar) + len(process.ma)) / len(series)
    return {"aic": np.log(variance * (1 + 2 * share)), "fpe": variance * (1 + share) / (1 - share)}


def _tests(process: Process, series: np.ndarray) -> dict[str, float]:
    """Return the augmented Dickey-Fuller test of the series, and the Ljung-Box test of the residuals."""
    parameters = len(process.ar) + len(process.ma)
    lags = max(min(24, len(series) // 5), parameters + 1)
    unit_root = adfuller(series, maxlag=min(12, len(series) // 20), autolag=None)
    q = q_stat(acf(process.residuals(series), nlags=lags)[1:], len(series))[0][-1]
    return {
        "adf_statistic": unit_root[0],
        "adf_p_value": unit_root[1],
        "ljung_box_q": q,
        "ljung_box_p_value": chdtrc(lags - parameters, q),
    }
