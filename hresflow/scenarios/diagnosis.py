"""Compare sampled weather with the record, as a Dataset and as text, to show what a generator loses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hresflow.clock import DAYS_IN_MONTH, MONTHS
from hresflow.errors import InputError
from hresflow.scenarios.model import SAMPLED, ScenarioModel
from hresflow.weather.fit import SampledYears
from hresflow.weather.persistent import FEW_YEARS
from hresflow.weather.record import NAMES, SiteRecord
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

TITLES = {"ghi_w_m2": "Sun (W/m²)", "wind_m_s": "Wind (m/s)", "temp_c": "Temperature (°C)"}
LAGS = {"1 hour": 1, "1 day": 24, "3 days": 72, "14 days": 336}
SOURCE_OF_SHARE = {1.0: "sun", 0.5: "sun and wind", 0.0: "wind"}
FAIR_BIAS = (0.8, 1.25)

ComparedRow = tuple[str, ArrayLike, str]  # a label, the record's and the sampled value, and their format


def diagnose(model: ScenarioModel, record: xr.Dataset | None, years: int = 200) -> xr.Dataset:
    """Return statistics of the record and of so many sampled years, along the dimension `source`.

    The site's scales are left out. What monthly means can't tell of the record is NaN.
    """
    if record is None:
        raise InputError("site: there is no weather to diagnose. Give site.weather or site.monthly.")
    if years < 1:
        raise InputError(f"A diagnosis needs at least 1 sampled year, not {years}.")
    site = SiteRecord.of(record)
    names = [NAMES[variable] for variable in site.variables]
    made = model.weather.sample(model.seed, np.arange(model.record_years if model.replays else years))
    sampled = {name: made[name] for name in names}
    real = {name: site.values[name] for name in names} if site.years else None
    baseline = real or sampled
    figures = [_figures(weather, baseline) for weather in (real, sampled) if weather]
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


def _figures(weather: SampledYears, baseline: SampledYears) -> xr.Dataset:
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
            found |= _spells(name, years, baseline[name])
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


def _spells(name: str, years: np.ndarray, baseline: np.ndarray) -> dict[str, Any]:
    """Count runs of low days: those that the baseline has in its lowest third, for their season."""
    daily = by_day(baseline).mean(axis=2)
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


def _shortfalls(real: SampledYears | None, sampled: SampledYears) -> xr.Dataset:
    systems = size_systems(real or sampled)
    if not len(systems.target):
        return xr.Dataset()
    predicted = systems.unmet(sampled)
    observed = systems.unmet(real) if real else np.full((1, len(systems.target)), np.nan)
    both, dims = (observed, predicted), ("source", "system")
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
    scores = score(predicted, observed) if real else dict.fromkeys(SCORES, np.nan)
    found |= {f"shortfall_{name}": ((), value, _labels("1", SCORES[name])) for name, value in scores.items()}
    coords = {
        "solar_share": ("system", systems.solar_share, _labels("1", "share of generation from the sun")),
        "battery_hours": ("system", systems.battery_hours, _labels("h", "battery, in hours of load")),
        "target": ("system", systems.target, _labels("1", "unmet share that the system is sized for")),
    }
    return xr.Dataset(found, coords)


def describe(diagnosis: xr.Dataset) -> str:
    """Return the Dataset from `diagnose` as text: the record and the sampled years side by side."""
    count = diagnosis.attrs["record_years"]
    record = f"{count} real year{'s' * (count > 1)}" if count else "monthly means"
    lines = [
        f"{diagnosis.attrs['sampled_years']} sampled years against {record} ({diagnosis.attrs['generators']})"
    ]
    for name, title in TITLES.items():
        if f"{name}_quantiles" in diagnosis:
            lines += _table(title, _variable_rows(diagnosis, name))
    if "sun_wind_correlation" in diagnosis:
        lines += _table(
            "Sun and wind", iter([("daily correlation", diagnosis["sun_wind_correlation"], ".2f")])
        )
    if "unmet_fraction" in diagnosis:
        lines += [
            *_table("Unmet energy of reference systems", _system_rows(diagnosis)),
            "  None is sized above 64 times the load, so some may miss their aim.",
            "",
            _conclusion(diagnosis),
        ]
    return "\n".join(lines)


def _table(title: str, rows: Iterator[ComparedRow]) -> list[str]:
    lines = ["", f"{title:<48}{'record':>9}{'sampled':>9}"]
    for label, pair, form in rows:
        cells = ("-" if np.isnan(value) else format(value, form) for value in np.asarray(pair))
        lines.append(f"  {label:<46}" + "".join(f"{cell:>9}" for cell in cells))
    return lines


def _variable_rows(diagnosis: xr.Dataset, name: str) -> Iterator[ComparedRow]:
    monthly = diagnosis[f"{name}_monthly_mean"].values
    form = ".1f" if name == "ghi_w_m2" else ".2f"
    yield "mean", np.average(monthly, axis=1, weights=DAYS_IN_MONTH), form
    worst = int(np.abs(monthly[0] - monthly[1]).argmax())
    yield f"mean of the month that differs most ({MONTHS[worst].title()})", monthly[:, worst], form
    for share in (0.7, 0.95) if name == "ghi_w_m2" else (0.05, 0.95):
        yield (
            f"{share:.0%} of hours are at or below",
            diagnosis[f"{name}_quantiles"].sel(quantile=share),
            form,
        )
    yield "spread of yearly means (sd)", diagnosis[f"{name}_year_sd"], form
    for label, lag in LAGS.items():
        yield f"autocorrelation after {label}", diagnosis[f"{name}_autocorrelation"].sel(lag_hours=lag), ".2f"
    if f"{name}_low_spells" in diagnosis:
        yield "low spells of 5 days or more, a year", diagnosis[f"{name}_low_spells"].sel(spell_days=5), ".1f"
        yield "a year's longest low spell, in days", diagnosis[f"{name}_longest_low_spell"], ".1f"


def _system_rows(diagnosis: xr.Dataset) -> Iterator[ComparedRow]:
    for at in range(diagnosis.sizes["system"]):
        system = diagnosis["unmet_fraction"].isel(system=at)
        source = SOURCE_OF_SHARE[float(system["solar_share"])]
        yield (
            f"{source}, {system['battery_hours']:.0f} h of battery, sized for {system['target']:.0%}",
            system,
            ".2%",
        )


def _conclusion(diagnosis: xr.Dataset) -> str:
    bias = float(diagnosis["shortfall_bias"])
    if np.isnan(bias):
        return "Monthly means hold no real shortfall to compare with: the systems are sized on sampled years."
    text = f"The sampled years foresee {bias:.2f} times the record's shortfall"
    if bias < FAIR_BIAS[0]:
        return f"{text}: they flatter reliability."
    if bias > FAIR_BIAS[1] and diagnosis.attrs["record_years"] < FEW_YEARS:
        return f"{text}. More than 1 is expected from so short a record, as they allow for worse years."
    return f"{text}: they are cautious." if bias > FAIR_BIAS[1] else f"{text}."
