"""`arma`: ARMA models of the transformed and standardised record (Kamjoo 2015, §1.7.2 and §5.2)."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.weather import Arma
from hresflow.weather.filters import arma_filter
from hresflow.weather.fit import Fit, YearByYear
from hresflow.weather.record import Record
from hresflow.weather.seasonal import CELL_OF_HOUR, CELLS, cell_maxima, cell_moments, standardised
from hresflow.weather.transforms import Transform, least_skewed

RUN_IN = {"series": 600, "month_hour": 20}  # steps drawn and dropped, so that a year starts at full spread
HEADROOM = 1.5  # sampled wind stays within this multiple of the record's strongest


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
    """Runs one process for each row of `ar`, and deals their steps out to the hours."""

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


def fit(settings: Arma, record: Record, variable: str) -> Fit:
    """Fit one variable of an hourly record. Of the sun, it models the clearness of the lit hours."""
    from hresflow.weather.arma_orders import best_process  # workers sample without statsmodels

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
    return Fit(sampler, details, notes if refused else (), flatters=variable != "temperature")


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
    """Return the way back to the variable. Limits would move its means, so centres are set to keep them."""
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
