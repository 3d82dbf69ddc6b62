"""The chosen design hour by hour: its worst week, and a median year by month."""

from typing import Any

import numpy as np
import xarray as xr

from hresflow.clock import DAYS_IN_MONTH
from hresflow.report.cases import CaseView
from hresflow.report.figures import style
from hresflow.report.figures.style import Figure, axis, figure, line
from hresflow.report.labels import MONTHS, words
from hresflow.report.reading import Absent, held, texts, values

WEEK_HOURS = 168
MONTH_STARTS = 24 * (np.cumsum(DAYS_IN_MONTH) - DAYS_IN_MONTH)
# The electric balance: each flow's name, colour and side. Any other flow is drawn apart, as a line.
BALANCE = {
    "pv_kw": ("PV", style.ORANGE, 1),
    "wind_kw": ("Wind", style.SKY, 1),
    "battery_discharge_kw": ("From battery", style.GREEN, 1),
    "diesel_kw": ("Diesel", "#5b6470", 1),
    "grid_import_kw": ("Bought", style.BLUE, 1),
    "unmet_kw": ("Unmet", style.RED, 1),
    "battery_charge_kw": ("To battery", "#8fd3c0", -1),
    "grid_export_kw": ("Sold", style.PINK, -1),
    "off_site_kw": ("Sold off site", "#e7c3d8", -1),
    "converter_loss_kw": ("Converter loss", style.INK, -1),
    "spilled_kw": ("Spilled", "#d3d8de", -1),
}
Flows = dict[str, np.ndarray]


def worst_week(case: CaseView, other_flows: bool = False) -> Figure:
    """Plot the flows and the charge in the week of the worst year that leaves most unmet."""
    hourly = held(case, "hourly")
    powers, states = _series(hourly, "worst", "kW"), _series(hourly, "worst", "1")
    hours = _worst_hours(powers)
    # Any year without 29 February serves, since the axis doesn't show it.
    times = np.datetime_as_string(np.datetime64("2001-01-01T00:00") + hours.astype("timedelta64[h]")).tolist()
    week = {name: flow[hours] for name, flow in powers.items()}
    traces = _others(times, week) if other_flows else _stacked(times, week)
    across = axis("", type="date", tickformat="%-d %b", hoverformat="%-d %b, %H:%M", dtick=86_400_000)
    shared: dict[str, Any] = {"hovermode": "x unified", "height": 440, "showlegend": True}
    if not states:
        return figure(traces, across, axis("Power (kW)"), **shared)
    for at, (name, state) in enumerate(states.items()):
        tint = style.GREEN if name == "battery_soc" else style.colour(at)
        traces.append(line(times, 100 * state[hours], words(name), tint, style.DASHES[at % 4], yaxis="y2"))
    lower = axis("Charge (%)", domain=[0, 0.22], range=[0, 104], dtick=50)
    upper = axis("Power (kW)", domain=[0.28, 1])
    return figure(traces, across | {"anchor": "y2"}, upper, yaxis2=lower, **shared)


def monthly_energy(case: CaseView, other_flows: bool = False) -> Figure:
    """Plot each month's energy in the median year."""
    powers = _series(held(case, "hourly"), "median", "kW")
    energy = {name: np.add.reduceat(flow, MONTH_STARTS) for name, flow in powers.items()}
    months = list(MONTHS)
    if other_flows:
        traces = _others(months, energy)
    else:
        traces = [style.bars(months, flow, name, tint) for name, tint, flow, _ in _balance(energy)]
        traces.append(line(months, energy["load_kw"], "Load", style.INK, mode="lines+markers"))
    return figure(
        traces, axis(""), axis("Energy (kWh)"), barmode="relative", hovermode="x unified", showlegend=True
    )


def _series(hourly: xr.Dataset, year: str, units: str) -> Flows:
    row = texts(hourly, "year").index(year)
    names = [str(name) for name in hourly.data_vars if hourly.variables[name].attrs.get("units") == units]
    found = {name: values(hourly, name, year=row) for name in names}
    return {name: flow for name, flow in found.items() if name == "load_kw" or np.nan_to_num(flow).any()}


def _worst_hours(powers: Flows) -> np.ndarray:
    """Without any shortfall, the worst week is the one in which sun and wind leave most to cover."""
    short = sum(flow for name, flow in powers.items() if "unmet" in name)
    strain = short if np.any(short) else powers["load_kw"] - powers.get("pv_kw", 0) - powers.get("wind_kw", 0)
    weeks = np.convolve(np.reshape(strain, (-1, 24)).sum(axis=1), np.ones(7), "valid")
    tied = np.flatnonzero(weeks >= weeks.max() - 1e-9)
    run = tied[tied < tied[0] + 7]  # a short blackout lies in several weeks: centre it
    return 24 * run[len(run) // 2] + np.arange(WEEK_HOURS)


def _balance(flows: Flows) -> list[tuple[str, str, np.ndarray, int]]:
    return [
        (title, tint, side * flows[name] + 0.0, side)
        for name, (title, tint, side) in BALANCE.items()
        if name in flows and flows[name].any()
    ]


def _stacked(times: list[str], flows: Flows) -> list[dict[str, Any]]:
    areas = [
        line(
            times,
            flow,
            name,
            stackgroup=str(side),
            fillcolor=tint,
            line={"width": 0, "color": tint, "shape": "hv"},
        )
        for name, tint, flow, side in _balance(flows)
    ]
    return [
        *areas,
        line(times, flows["load_kw"], "Load", line={"width": 1.5, "color": style.INK, "shape": "hv"}),
    ]


def _others(x: list[str], flows: Flows) -> list[dict[str, Any]]:
    names = [name for name in flows if name not in (*BALANCE, "load_kw")]
    if not names:
        raise Absent("This design has no flows but those of the electric balance.")
    return [
        line(x, flows[name], words(name), style.colour(at), style.DASHES[at // len(style.COLOURS) % 4])
        for at, name in enumerate(names)
    ]
