"""Power curves, each with a kernel that turns wind at the record's height into output.

A kernel gets the wind twice: as it blows, which decides when the turbine stops, and as the speed that would
carry the same power in standard air (IEC 61400-12). `lifts` holds each row's factor for both.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hresflow.components.output import by_row, frozen
from hresflow.jit import compiled

if TYPE_CHECKING:
    from hresflow.components.wind.turbine import Turbine

STANDARD_AIR_KG_M3 = 1.225
BETZ_LIMIT = 16 / 27
STEPS_PER_M_S = 100
CP_TERMS = 11  # a count that is fixed when compiling lets the loop over hours vectorise


@compiled
def _cubic(
    wind: np.ndarray,
    standard: np.ndarray,
    rows: np.ndarray,
    lifts: np.ndarray,
    speeds: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(rows)):
        year, lift, standard_lift = rows[row], lifts[row, 0], lifts[row, 1]
        cut_in, rated, cut_out = speeds[row, 0], speeds[row, 1], speeds[row, 2]
        start = cut_in * cut_in * cut_in
        slope = 1 / max(rated * rated * rated - start, 1e-9)  # uncertain speeds may cross
        for hour in range(out.shape[1]):
            speed = standard[year, hour] * standard_lift
            share = min(max((speed * speed * speed - start) * slope, 0.0), 1.0)
            out[row, hour] = share if wind[year, hour] * lift <= cut_out else 0.0


@compiled
def _table(
    wind: np.ndarray,
    standard: np.ndarray,
    rows: np.ndarray,
    lifts: np.ndarray,
    steps: np.ndarray,
    first: float,
    last: float,
    out: np.ndarray,
) -> None:
    idle = len(steps) - 1.0
    for row in range(len(rows)):
        year, lift, standard_lift = rows[row], lifts[row, 0], lifts[row, 1]
        # The look-up doesn't vectorise, so all else is done before it.
        for hour in range(out.shape[1]):
            speed = standard[year, hour] * standard_lift
            runs = (speed >= first) & (wind[year, hour] * lift <= last)
            out[row, hour] = min(speed, last) * STEPS_PER_M_S if runs else idle
        for hour in range(out.shape[1]):
            place = out[row, hour]
            step = np.uint32(place)
            out[row, hour] = steps[step, 0] + steps[step, 1] * (place - step)


@compiled
def _polynomial(
    wind: np.ndarray,
    standard: np.ndarray,
    rows: np.ndarray,
    lifts: np.ndarray,
    terms: tuple[float, ...],
    first: float,
    last: float,
    out: np.ndarray,
) -> None:
    for row in range(len(rows)):
        year, lift, standard_lift = rows[row], lifts[row, 0], lifts[row, 1]
        for hour in range(out.shape[1]):
            speed, carrying = wind[year, hour] * lift, standard[year, hour] * standard_lift
            cp = 0.0
            for term in range(CP_TERMS):
                cp = cp * speed + terms[term]
            kw_m2 = STANDARD_AIR_KG_M3 / 2000 * min(max(cp, 0.0), BETZ_LIMIT) * carrying * carrying * carrying
            out[row, hour] = kw_m2 if (speed >= first) & (speed <= last) else 0.0


@dataclass(frozen=True)
class Cubic:
    """Output as a share of rated power, rising with the cube of the speed (Hossain 2019, eq. 2.1)."""

    shape_keys: ClassVar[tuple[str, ...]] = ("cut_in_m_s", "rated_m_s", "cut_out_m_s")
    peak: ClassVar[float] = 1.0

    def fill(self, turbine: "Turbine", winds: tuple[Any, ...], out: np.ndarray) -> None:
        """Write each row's output into `out`."""
        _cubic(*winds, by_row(out, turbine.cut_in_m_s, turbine.rated_m_s, turbine.cut_out_m_s), out)


@dataclass(frozen=True, eq=False)
class TableCurve:
    """Output in kW, in straight lines between points, and none outside them."""

    steps: np.ndarray  # the power at each hundredth of a m/s and its rise to the next; then a row of zeros
    first_m_s: float
    last_m_s: float
    peak: float
    shape_keys: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def through(cls, wind_m_s: Any, power_kw: Any) -> "TableCurve":
        """Return the curve through these points. What a turbine draws on standby is left out."""
        speeds = np.arange(math.ceil(wind_m_s[-1] * STEPS_PER_M_S) + 2) / STEPS_PER_M_S
        power = np.interp(speeds, wind_m_s, np.maximum(power_kw, 0.0))
        steps = np.vstack([np.column_stack([power[:-1], np.diff(power)]), [0.0, 0.0]])
        return cls(steps, float(wind_m_s[0]), float(wind_m_s[-1]), float(np.max(power_kw)))

    def fill(self, turbine: "Turbine", winds: tuple[Any, ...], out: np.ndarray) -> None:
        """Write each row's output into `out`."""
        _table(*winds, frozen(self.steps), self.first_m_s, self.last_m_s, out)


@dataclass(frozen=True)
class Polynomial:
    """Output in kW per m² of rotor, from a polynomial of the power coefficient (Kamjoo 2015, eq. 2.1)."""

    coefficients: tuple[float, ...]  # highest power first
    first_m_s: float
    last_m_s: float
    shape_keys: ClassVar[tuple[str, ...]] = ()

    @property
    def peak(self) -> float:
        """The most that it gives in standard air."""
        speeds = np.linspace(self.first_m_s, self.last_m_s, 2001)
        cp = np.clip(np.polyval(self.coefficients, speeds), 0.0, BETZ_LIMIT)
        return float(np.max(cp * wind_kw_m2(speeds)))

    def fill(self, turbine: "Turbine", winds: tuple[Any, ...], out: np.ndarray) -> None:
        """Write each row's output into `out`."""
        terms = (0.0,) * (CP_TERMS - len(self.coefficients)) + self.coefficients
        _polynomial(*winds, terms, self.first_m_s, self.last_m_s, out)


Curve = Cubic | TableCurve | Polynomial


def wind_kw_m2(wind_m_s: Any) -> Any:
    """Return the power that standard air carries through a square metre."""
    return STANDARD_AIR_KG_M3 / 2000 * wind_m_s**3
