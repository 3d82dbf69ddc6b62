"""A diagnosis in words and small tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hresflow.clock import DAYS_IN_MONTH
from hresflow.config.seasons import MONTHS
from hresflow.weather.persistent import FEW_YEARS

TITLES = {"ghi_w_m2": "Sun (W/m²)", "wind_m_s": "Wind (m/s)", "temp_c": "Temperature (°C)"}
LAGS = {"1 hour": 1, "1 day": 24, "3 days": 72, "14 days": 336}
SOURCE_OF_SHARE = {1.0: "sun", 0.5: "sun and wind", 0.0: "wind"}
FAIR_BIAS = (0.8, 1.25)

Row = tuple[str, Any, str]  # a label, the record's and the sampled value, and their format


def describe(diagnosis: Any) -> str:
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
            _verdict(diagnosis),
        ]
    return "\n".join(lines)


def _table(title: str, rows: Iterator[Row]) -> list[str]:
    lines = ["", f"{title:<48}{'record':>9}{'sampled':>9}"]
    for label, pair, form in rows:
        cells = ("-" if np.isnan(value) else format(value, form) for value in np.asarray(pair))
        lines.append(f"  {label:<46}" + "".join(f"{cell:>9}" for cell in cells))
    return lines


def _variable_rows(diagnosis: Any, name: str) -> Iterator[Row]:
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


def _system_rows(diagnosis: Any) -> Iterator[Row]:
    for at in range(diagnosis.sizes["system"]):
        system = diagnosis["unmet_fraction"].isel(system=at)
        source = SOURCE_OF_SHARE[float(system["solar_share"])]
        yield (
            f"{source}, {system['battery_hours']:.0f} h of battery, sized for {system['target']:.0%}",
            system,
            ".2%",
        )


def _verdict(diagnosis: Any) -> str:
    bias = float(diagnosis["shortfall_bias"])
    if np.isnan(bias):
        return "Monthly means hold no real shortfall to compare with: the systems are sized on sampled years."
    text = f"The sampled years foresee {bias:.2f} times the record's shortfall"
    if bias < FAIR_BIAS[0]:
        return f"{text}: they flatter reliability."
    if bias > FAIR_BIAS[1] and diagnosis.attrs["record_years"] < FEW_YEARS:
        return f"{text}. More than 1 is expected from so short a record, as they allow for worse years."
    return f"{text}: they are cautious." if bias > FAIR_BIAS[1] else f"{text}."
