"""Twelve plain systems whose shortfall shows whether sampled weather predicts real blackouts.

Each serves a flat 1 kW from sun, wind or both, with one or three days of battery, and is sized to miss 5% or
1% of the load over a given record. They use nothing of the product's power and dispatch models.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hresflow.clock import HOURS
from hresflow.jit import compiled
from hresflow.weather.fit import SampledYears
from hresflow.weather.numerics import for_kernel

SOLAR_SHARES = (1.0, 0.5, 0.0)
BATTERY_HOURS = (24.0, 72.0)
TARGETS = (0.05, 0.01)
HUB_MEAN_M_S = 6.5
CUT_IN_M_S, RATED_M_S, CUT_OUT_M_S = 3.0, 11.0, 25.0
CHARGE_EFFICIENCY = 0.9
RUN_IN_HOURS = 720


@dataclass(frozen=True)
class ReferenceSystems:
    """Each array has a value for every system."""

    solar_share: np.ndarray
    battery_hours: np.ndarray
    target: np.ndarray
    oversize: np.ndarray  # mean generation over mean load
    lift: float  # from the record's wind to the hub's
    mean_outputs: np.ndarray  # of sun and turbine, over the record

    def unmet(self, weather: SampledYears) -> np.ndarray:
        """Return the unmet share of the load as (year, system)."""
        return self._unmet(*_outputs(weather, self.lift))

    def _unmet(self, sun: np.ndarray, turbine: np.ndarray) -> np.ndarray:
        shares = np.array([self.solar_share, 1 - self.solar_share])
        sizes = self.oversize * shares / np.maximum(self.mean_outputs, 1e-9)[:, None]
        unmet = np.zeros((len(sun), len(self.target)))
        _run(sun, turbine, sizes[0], sizes[1], self.battery_hours, np.empty(len(self.target)), unmet)
        return unmet / HOURS


def size_systems(record: SampledYears) -> ReferenceSystems:
    """Size the systems on these years. Those that need a source that the site lacks are left out."""
    mean_m_s = float(record["wind_m_s"].mean()) if "wind_m_s" in record else 0.0
    lift = HUB_MEAN_M_S / mean_m_s if mean_m_s > 0 else 0.0
    outputs = _outputs(record, lift)
    means = np.array([output.mean() for output in outputs])
    shares = [
        share for share in SOLAR_SHARES if (share == 0 or means[0] > 0) and (share == 1 or means[1] > 0)
    ]
    table = np.array(list(product(shares, BATTERY_HOURS, TARGETS))).reshape(-1, 3).T.copy()
    systems = ReferenceSystems(table[0], table[1], table[2], np.full(table.shape[1], 2**2.5), lift, means)
    for step in 1.75 * 0.5 ** np.arange(14):  # bisection between 0.5 and 64 times the load
        short = systems._unmet(*outputs).mean(axis=0) > systems.target
        systems = replace(systems, oversize=systems.oversize * 2.0 ** np.where(short, step, -step))
    return systems


def score(predicted: np.ndarray, real: np.ndarray) -> dict[str, float]:
    """Compare the unmet shares of sampled and real years, each as (year, system).

    `bias` is predicted over real unmet energy, as a geometric mean; `error` is the typical factor by which
    one system is off; `p90_holds` is the share of real years within the sampled 90th percentile.
    """
    means = [np.maximum(unmet.mean(axis=0), 1e-9) for unmet in (predicted, real)]
    logs = np.log(np.clip(means[0] / means[1], 0.01, 100))
    return {
        "bias": float(np.exp(logs.mean())),
        "error": float(np.exp(np.abs(logs).mean())),
        "p90_holds": float(np.mean(real <= np.quantile(predicted, 0.9, axis=0) + 1e-12)),
    }


def _outputs(weather: SampledYears, lift: float) -> tuple[np.ndarray, np.ndarray]:
    nothing = np.zeros(next(iter(weather.values())).shape)
    speed = weather.get("wind_m_s", nothing) * lift
    share = np.clip((speed * speed * speed - CUT_IN_M_S**3) / (RATED_M_S**3 - CUT_IN_M_S**3), 0, 1)
    return for_kernel(weather.get("ghi_w_m2", nothing)), share * (speed < CUT_OUT_M_S)


@compiled
def _run(
    sun: np.ndarray,
    turbine: np.ndarray,
    pv_size: np.ndarray,
    wind_size: np.ndarray,
    battery_kwh: np.ndarray,
    stored: np.ndarray,
    unmet: np.ndarray,
) -> None:
    for year in range(len(sun)):
        for system in range(len(stored)):
            stored[system] = battery_kwh[system]
        for hour in range(-RUN_IN_HOURS, HOURS):  # the year's own last month settles the battery
            light, wind, counts = sun[year, hour], turbine[year, hour], 1.0 * (hour >= 0)
            for system in range(len(stored)):
                surplus = pv_size[system] * light + wind_size[system] * wind - 1.0
                level = stored[system] + min(surplus, CHARGE_EFFICIENCY * surplus)
                unmet[year, system] += counts * max(-level, 0.0)
                stored[system] = min(max(level, 0.0), battery_kwh[system])
