"""Set sampled weather beside the record, to show what a generator keeps and what it loses."""

from typing import Any

import numpy as np
import xarray as xr

from hresflow.errors import InputError
from hresflow.scenarios.diagnosis_text import describe
from hresflow.scenarios.model import SAMPLED, ScenarioModel
from hresflow.weather.fit import Years
from hresflow.weather.record import NAMES, Record
from hresflow.weather.reference import score, size_systems
from hresflow.weather.seasonal import (
    CELL_OF_HOUR,
    by_day,
    cell_moments,
    daily_anomalies,
    monthly_means,
    ratio,
    season,
)

__all__ = ["describe", "diagnose"]

SOURCES = ["record", "sampled"]
SHARES = np.array([0.01, 0.05, *np.arange(1, 10) / 10, 0.95, 0.99])
LAGS_HOURS = np.arange(14 * 24 + 1)
SPELL_DAYS = np.arange(1, 22)
LOW_SHARE = 1 / 3  # this share of the record's days count as low
SCORES = {
    "bias": "foreseen over real unmet energy, geometric mean of the reference systems",
    "error": "typical factor by which one reference system's unmet energy is off",
    "p90_holds": "share of real years within the sampled 90th percentile of unmet energy",
}


def diagnose(model: ScenarioModel, record: xr.Dataset | None, years: int = 200) -> xr.Dataset:
    """Return statistics of the record and of so many sampled years, along the dimension `source`.

    The site's scales are left out. What monthly means can't tell of the record is NaN.
    """
    if record is None:
        raise InputError("site: there is no weather to diagnose. Give site.weather or site.monthly.")
    if years < 1:
        raise InputError(f"A diagnosis needs at least 1 sampled year, not {years}.")
    site = Record.of(record)
    names = [NAMES[variable] for variable in site.variables]
    made = model.weather.sample(model.seed, np.arange(model.record_years if model.replays else years))
    sampled = {name: made[name] for name in names}
    real = {name: site.values[name] for name in names} if site.years else None
    yardstick = real or sampled
    figures = [_figures(weather, yardstick) for weather in (real, sampled) if weather]
    found = xr.concat(figures, dim="source").assign_coords(source=np.array(SOURCES[-len(figures) :], object))
    found = found.reindex(source=np.array(SOURCES, object))
    if real is None:
        for name in names:
            found[f"{name}_monthly_mean"][0] = site.values[name]
    found = found.merge(_shortfalls(real, sampled))
    found["source"].attrs = _labels("1", "the real record, or sampled years")
    return found.assign_attrs(
        generators=", ".join(f"{variable}: {name}" for variable, name in model.weather.generators.items()),
        record_years=len(site.years),
        sampled_years=len(sampled[names[0]]),
    )


def _labels(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}


def _figures(weather: Years, yardstick: Years) -> xr.Dataset:
    found: dict[str, Any] = {}
    for name, years in weather.items():
        units, what = SAMPLED[name]
        yearly = years.mean(axis=1)
        spread = yearly.std(ddof=1) if len(yearly) > 1 else np.nan
        quantiles = np.sort(years, axis=None)[np.rint(SHARES * (years.size - 1)).astype(int)]
        found |= {
            f"{name}_quantiles": ("quantile", quantiles, _labels(units, f"hourly {what}")),
            f"{name}_monthly_mean": ("month", monthly_means(years), _labels(units, f"mean {what}")),
            f"{name}_year_sd": ((), spread, _labels(units, f"standard deviation of the yearly mean {what}")),
            f"{name}_autocorrelation": (
                "lag_hours",
                _autocorrelation(years),
                _labels("1", f"autocorrelation of {what}, less its mean by month and hour"),
            ),
        }
        if name != "temp_c":
            found |= _spells(name, years, yardstick[name])
    if {"ghi_w_m2", "wind_m_s"} <= set(weather):
        sun, wind = (daily_anomalies(by_day(weather[name]).mean(axis=2)) for name in ("ghi_w_m2", "wind_m_s"))
        correlation = ratio(np.mean(sun * wind), sun.std() * wind.std(), np.nan)
        found["sun_wind_correlation"] = (
            (),
            correlation,
            _labels("1", "correlation of daily sun and wind anomalies"),
        )
    coords = {
        "quantile": ("quantile", SHARES, _labels("1", "share of hours at or below")),
        "month": ("month", np.arange(1, 13), _labels("1", "month")),
        "lag_hours": ("lag_hours", LAGS_HOURS, _labels("h", "lag")),
        "spell_days": ("spell_days", SPELL_DAYS, _labels("d", "least length of a low spell")),
    }
    return xr.Dataset(found, coords)


def _autocorrelation(years: np.ndarray) -> np.ndarray:
    departures = years - cell_moments(years)[0][CELL_OF_HOUR]
    spectrum = np.fft.rfft(departures, 9216)  # padded beyond the longest lag
    products = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[LAGS_HOURS]
    covariance = products / (years.shape[1] - LAGS_HOURS)
    return ratio(covariance, covariance[0], np.nan)


def _spells(name: str, years: np.ndarray, yardstick: np.ndarray) -> dict[str, Any]:
    """Count runs of low days: those that the yardstick has in its lowest third, for their season."""
    daily = by_day(yardstick).mean(axis=2)
    usual = season(daily)
    low = by_day(years).mean(axis=2) < np.quantile(ratio(daily, usual, 1.0), LOW_SHARE) * usual * (1 - 1e-9)
    edges = np.diff(low.astype(int), axis=1, prepend=0, append=0)
    (year, starts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    longest = np.zeros(len(years))
    np.maximum.at(longest, year, ends - starts)
    counts = ((ends - starts)[:, None] >= SPELL_DAYS).sum(axis=0) / len(years)
    what = "dull" if name == "ghi_w_m2" else "calm"
    return {
        f"{name}_low_spells": (
            "spell_days",
            counts,
            _labels("1/year", f"{what} spells of at least this length"),
        ),
        f"{name}_longest_low_spell": (
            (),
            longest.mean(),
            _labels("d", f"mean of each year's longest {what} spell"),
        ),
    }


def _shortfalls(real: Years | None, sampled: Years) -> xr.Dataset:
    systems = size_systems(real or sampled)
    if not len(systems.target):
        return xr.Dataset()
    foreseen = systems.unmet(sampled)
    met = systems.unmet(real) if real else np.full((1, len(systems.target)), np.nan)
    both, dims = (met, foreseen), ("source", "system")
    found: dict[str, Any] = {
        "unmet_fraction": (
            dims,
            [unmet.mean(axis=0) for unmet in both],
            _labels("1", "mean unmet share of the load"),
        ),
        "unmet_fraction_p90": (
            dims,
            [np.quantile(unmet, 0.9, axis=0) for unmet in both],
            _labels("1", "unmet share of the load, 90th percentile of years"),
        ),
    }
    scores = score(foreseen, met) if real else dict.fromkeys(SCORES, np.nan)
    found |= {f"shortfall_{name}": ((), value, _labels("1", SCORES[name])) for name, value in scores.items()}
    coords = {
        "solar_share": ("system", systems.solar_share, _labels("1", "share of generation from the sun")),
        "battery_hours": ("system", systems.battery_hours, _labels("h", "battery, in hours of load")),
        "target": ("system", systems.target, _labels("1", "unmet share that the system is sized for")),
    }
    return xr.Dataset(found, coords)
