"""`arma`: ARMA models of the transformed and standardised record (Kamjoo 2015, §1.7.2 and §5.2).

Also `best_fit`, which chooses between this and `weibull_beta` (§6.4). Sampling imports no statsmodels.
"""

import warnings
from dataclasses import dataclass, replace
from itertools import product
from statistics import NormalDist
from typing import Any

import numpy as np

from hresflow.clock import HOURS, MONTH_OF_DAY
from hresflow.config.weather import Arma, BestFit
from hresflow.weather import weibull_beta
from hresflow.weather.fit import Fit, YearByYear
from hresflow.weather.numerics import arma_filter, weibull_shape
from hresflow.weather.record import NAMES, SiteRecord
from hresflow.weather.seasonal import (
    CELL_OF_HOUR,
    CELLS,
    by_day,
    cell_maxima,
    cell_moments,
    ratio,
    standardised,
)

NEARLY_NORMAL_SHAPES = (3.26, 3.43, 3.6)  # a Weibull distribution with such a shape is close to normal
BOX_COX_POWERS = np.linspace(0, 3, 61)  # below 0 the inverse has no upper bound
MOST_VALUES = 20_000

VALUES_PER_PARAMETER = 10
LARGEST_ROOT = 0.995  # nearer to 1, a series would not forget its start within the run-in

RUN_IN = {"series": 600, "month_hour": 20}  # steps drawn and dropped, so that a year starts at full spread
HEADROOM = 1.5  # sampled wind stays within this multiple of the record's strongest

TRIAL_YEARS = 100
SHARES = np.linspace(0.05, 0.95, 10)


@dataclass(frozen=True)
class Transform:
    """(x + shift) ** power, or the logarithm at power 0: Box-Cox, less constants (eq. 1.20-1.24)."""

    name: str = "none"
    power: float = 1.0
    shift: float = 0.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Return the transformed values."""
        if self.name == "none":
            return values
        moved = np.maximum(values, 0) + self.shift
        return moved**self.power if self.power else np.log(moved)

    def back(self, values: np.ndarray) -> np.ndarray:
        """Undo `forward`."""
        if self.name == "none":
            return values
        return (np.maximum(values, 0) ** (1 / self.power) if self.power else np.exp(values)) - self.shift


def least_skewed(
    values: np.ndarray, weight: np.ndarray, variable: str, asked: str
) -> tuple[Transform, dict[str, float]]:
    """Return the transform to use on (year, hour) values, and the skewness that each kind leaves."""
    counted = values[:, weight > 0]
    candidates = [Transform()]
    if variable != "temperature" and counted.std() > 1e-9:
        candidates.append(_box_cox(counted.ravel()))
        if variable == "wind":
            shape = float(weibull_shape(counted.std() / counted.mean()))
            candidates += [
                Transform("power", shape / target) for target in NEARLY_NORMAL_SHAPES if shape < 20
            ]
    skewness = {
        candidate: float(np.mean(standardised(candidate.forward(values), weight)[:, weight > 0] ** 3))
        for candidate in candidates
    }
    in_order = sorted(candidates, key=lambda candidate: abs(skewness[candidate]))
    chosen = next((candidate for candidate in in_order if candidate.name == asked), in_order[0])
    return chosen, {candidate.name: round(skewness[candidate], 4) for candidate in reversed(in_order)}


def _box_cox(values: np.ndarray) -> Transform:
    """Return the Box-Cox transform of greatest likelihood."""
    shift = 0.0 if values.min() > 0 else 0.1 * float(values.mean())
    some = values[np.linspace(0, len(values) - 1, min(len(values), MOST_VALUES)).astype(int)]
    logs = np.log(np.maximum(some, 0) + shift)
    logs -= logs.mean()  # at a geometric mean of 1, the likeliest power is the one with least variance
    variances = [np.var(ratio(np.expm1(power * logs), power) if power else logs) for power in BOX_COX_POWERS]
    return Transform("box_cox", round(float(BOX_COX_POWERS[np.argmin(variances)]), 2), shift)


@dataclass(frozen=True)
class ArmaProcess:
    """y[t] = Σ ar[i] y[t−1−i] + e[t] + Σ ma[j] e[t−1−j]. Kamjoo's a are the negatives of `ar`."""

    ar: np.ndarray
    ma: np.ndarray

    def residuals(self, series: np.ndarray) -> np.ndarray:
        """Return the e that would give this series."""
        return arma_filter(series[None], -self.ma[None], -self.ar[None])[0]

    def noise_sd(self) -> float:
        """Return the spread of e that gives y a variance of 1."""
        from statsmodels.tsa.arima_process import arma_acovf

        return float(arma_acovf(np.r_[1, -self.ar], np.r_[1, self.ma], nobs=1)[0] ** -0.5)

    def is_stable(self) -> bool:
        """Whether it is stationary and invertible."""
        roots = np.r_[np.roots(np.r_[1, -self.ar]), np.roots(np.r_[1, self.ma])]
        return bool(np.all(np.abs(roots) < LARGEST_ROOT))


WHITE = ArmaProcess(np.zeros(0), np.zeros(0))


def best_process(series: np.ndarray, settings: Arma) -> tuple[ArmaProcess, dict[str, Any]]:
    """Return the model with the least AIC or FPE, and its tests (eq. 1.25-1.28). `series` is standardised."""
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


def _estimate(series: np.ndarray, ar_order: int, ma_order: int) -> ArmaProcess | None:
    from statsmodels.regression.linear_model import yule_walker
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    try:
        if ma_order:
            long_order = max(2 * max(ar_order, ma_order), min(30, len(series) // 20))
            found, _ = hannan_rissanen(
                series, ar_order, ma_order, initial_ar_order=long_order, unbiased=False
            )
            process = ArmaProcess(np.array(found.ar_params), np.array(found.ma_params))
        else:
            process = ArmaProcess(yule_walker(series, ar_order, method="mle")[0], np.zeros(0))
        return process if process.is_stable() else None
    except (ValueError, np.linalg.LinAlgError):  # too few or too regular values for this order
        return None


def _criteria(process: ArmaProcess, series: np.ndarray) -> dict[str, float]:
    variance = float(np.mean(process.residuals(series) ** 2))
    share = (len(process.ar) + len(process.ma)) / len(series)
    return {"aic": np.log(variance * (1 + 2 * share)), "fpe": variance * (1 + share) / (1 - share)}


def _tests(process: ArmaProcess, series: np.ndarray) -> dict[str, float]:
    """Return the augmented Dickey-Fuller test of the series, and the Ljung-Box test of the residuals."""
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import acf, adfuller, q_stat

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


@dataclass(frozen=True)
class Margins:
    """Turns standard normal values into a variable's own. Each array has a value for every month and hour."""

    transform: Transform
    centre: np.ndarray
    sd: np.ndarray
    low: float
    high: np.ndarray

    def values(self, normal: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Return the values in these cells."""
        found = self.transform.back(self.centre[cells] + self.sd[cells] * normal)
        return np.clip(found, self.low, self.high[cells])


@dataclass(frozen=True)
class ArmaYears(YearByYear):
    """Runs one process for each row of `ar`, and assigns their steps to the hours."""

    ar: np.ndarray
    ma: np.ndarray
    noise_sd: np.ndarray
    steps: int
    places: np.ndarray  # of each hour in the flattened (process, step)
    margins: Margins
    scale: np.ndarray  # of each hour: 1, or the irradiance above the atmosphere

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 values."""
        noise = random.standard_normal((len(self.ar), self.steps)) * self.noise_sd
        normal = arma_filter(noise, self.ar, self.ma).take(self.places)
        return self.margins.values(normal, CELL_OF_HOUR) * self.scale


def fit(settings: Arma, record: SiteRecord, variable: str) -> Fit:
    """Fit one variable of an hourly record. Of the sun, it models the clearness of the lit hours."""
    values = record.clearness() if variable == "sun" else record.series(variable)
    scale = record.sky.top_w_m2 if variable == "sun" else np.ones(HOURS)
    transform, skewness = least_skewed(values, scale, variable, settings.transform)
    normal = standardised(transform.forward(values), scale)
    groups = _groups(scale > 0, settings.form)
    processes, figures = zip(
        *(best_process(normal[:, hours].ravel(), settings) for hours in groups), strict=True
    )

    run_in = RUN_IN[settings.form]
    steps, places = run_in + max(map(len, groups)), np.zeros(HOURS, dtype=np.int64)
    for row, hours in enumerate(groups):
        places[hours] = row * steps + run_in + np.arange(len(hours))
    sampler = ArmaYears(
        variable,
        ar=_padded([process.ar for process in processes]),
        ma=_padded([process.ma for process in processes]),
        noise_sd=np.array([[process.noise_sd()] for process in processes]),
        steps=steps,
        places=places,
        margins=_margins(values, scale, transform, variable),
        scale=scale,
    )
    details = {
        "form": settings.form,
        "transform": transform.name,
        "power": transform.power,
        "skewness": skewness,
    }
    details |= figures[0] if settings.form == "series" else _by_cell(groups, figures)
    refused = settings.transform not in ("auto", transform.name)
    notes = (
        f"arma: {settings.transform} doesn't suit this {variable}, whose transform is {transform.name}.",
    )
    return Fit(sampler, details, notes if refused else (), optimistic=variable != "temperature")


def _groups(counted: np.ndarray, form: str) -> list[np.ndarray]:
    """Return the hours of the year that each process makes, in its order."""
    if form == "series":
        return [np.flatnonzero(counted)]
    return [np.flatnonzero(counted & (cell == CELL_OF_HOUR)) for cell in np.unique(CELL_OF_HOUR[counted])]


def _by_cell(groups: list[np.ndarray], figures: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    cells = (divmod(int(CELL_OF_HOUR[hours[0]]), 24) for hours in groups)
    found = zip(cells, figures, strict=True)
    return {"models": [{"month": month + 1, "hour": hour} | model for (month, hour), model in found]}


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])


def _margins(values: np.ndarray, weight: np.ndarray, transform: Transform, variable: str) -> Margins:
    """Return the map back to the variable. Limits would move its means, so centres are set to keep them."""
    centre, sd = cell_moments(transform.forward(values), weight)
    if variable == "temperature":
        return Margins(transform, centre, sd, -np.inf, np.full(CELLS, np.inf))
    high = cell_maxima(values) if variable == "sun" else np.full(CELLS, HEADROOM * values.max())
    normal = np.array([[NormalDist().inv_cdf((rank + 0.5) / 200)] for rank in range(200)])
    mean = cell_moments(values, weight)[0]
    for step in 0.5 ** np.arange(14):
        found = Margins(transform, centre, sd, 0.0, high).values(normal, np.arange(CELLS)).mean(axis=0)
        centre = centre + step * sd * np.sign(mean - found)
    return Margins(transform, centre, sd, 0.0, high)


def fit_best(settings: BestFit, record: SiteRecord, variable: str) -> Fit:
    """Fit `weibull_beta` and `arma`, and keep the one with less mean squared error, whatever the seed."""
    fits = {
        "weibull_beta": weibull_beta.fit(settings, record, variable),
        "arma": fit(settings, record, variable),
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
