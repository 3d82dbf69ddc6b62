"""The inputs as read, and the weather model against its record."""

import numpy as np
import xarray as xr

from hresflow.clock import DAYS_IN_MONTH, TimeAxis
from hresflow.errors import InputError, suggest
from hresflow.report.cases import CaseView
from hresflow.report.figures import style
from hresflow.report.figures.operation import MONTH_STARTS
from hresflow.report.figures.style import Figure, axis, figure, line
from hresflow.report.labels import MONTHS, Label, label_of
from hresflow.report.reading import Absent, held, values

VARIABLES = {"ghi_w_m2": "Sun", "wind_m_s": "Wind", "temp_c": "Temperature"}
# For each statistic: what it is called, and what lies along the x axis.
STATISTICS = {
    "monthly_mean": ("Monthly means", ""),
    "quantiles": ("Distribution of the hours", "Hours at or below (%)"),
    "autocorrelation": ("Persistence", "Lag (days)"),
    "low_spells": ("Dull and calm spells", "Least length of the spell (days)"),
}
SOURCES = (("The record", style.INK, "solid"), ("Sampled years", style.ORANGE, "dash"))


def input_series(results: xr.DataTree, name: str, variable: str | None = None) -> Figure:
    """Plot a file as it was read: monthly means and their range over the years, or a power curve."""
    files = results["inputs"].children if "inputs" in results.children else {}
    if name not in files:
        raise Absent(
            f"There is no input '{name}'. {suggest(name, files) if files else 'The study reads no file.'}"
        )
    data = files[name].to_dataset(inherit=False)
    options = plotted_variables(data)
    if (variable := variable or options[0]) not in options:
        raise InputError(f"The input '{name}' has no variable '{variable}'. {suggest(variable, options)}")
    label, found, dims = label_of(data, variable), values(data, variable), data.variables[variable].dims
    if dims == ("month",):
        return figure([line(list(MONTHS), found, "Mean", mode="lines+markers")], axis(""), axis(label))
    if len(dims) == 1:
        along = str(dims[0])
        return figure(
            [line(values(data, along), found, label.title)], axis(label_of(data, along)), axis(label)
        )
    means = np.add.reduceat(TimeAxis.of(found).hourly_means(found), MONTH_STARTS, axis=1) / (
        24 * DAYS_IN_MONTH
    )
    traces = style.band(list(MONTHS), means.min(axis=0), means.max(axis=0), "Range") if len(means) > 1 else []
    traces.append(line(list(MONTHS), means.mean(axis=0), "Mean", mode="lines+markers"))
    return figure(traces, axis(""), axis(label, rangemode="tozero"), showlegend=False)


def plotted_variables(data: xr.Dataset) -> list[str]:
    """Return an input's variables, with sun, wind and temperature first."""
    names = [str(name) for name in data.data_vars]
    return [name for name in VARIABLES if name in names] + [name for name in names if name not in VARIABLES]


def weather_model(case: CaseView, variable: str, statistic: str) -> Figure:
    """Plot a statistic of the sampled weather beside the record's."""
    for word, options in ((variable, VARIABLES), (statistic, STATISTICS)):
        if word not in options:
            raise InputError(f"The weather has no '{word}'. {suggest(word, options)}")
    data, name = held(case, "weather"), f"{variable}_{statistic}"
    if name not in data:
        raise Absent(f"These results have no {statistic} of {variable}.")
    along = values(data, str(data.variables[name].dims[-1]))
    x = {"monthly_mean": list(MONTHS), "quantiles": 100 * along, "autocorrelation": along / 24}.get(
        statistic, along
    )
    titles = {"autocorrelation": "Autocorrelation", "low_spells": "Spells a year"}
    label = (
        Label(titles[statistic])
        if statistic in titles
        else Label(VARIABLES[variable], label_of(data, name).unit)
    )
    traces = [
        line(x, found, *look)
        for found, look in zip(values(data, name), SOURCES, strict=True)
        if not np.isnan(found).all()
    ]
    return figure(traces, axis(STATISTICS[statistic][1]), axis(label), showlegend=True)
