"""A record of twelve monthly means."""

import numpy as np

from hresflow import clock
from hresflow.config.site import Site
from hresflow.inputs.part import QUANTITY, Channel, Part
from hresflow.inputs.reading import Log, Reading
from hresflow.inputs.sun_check import TOP_W_M2, cos_zenith
from hresflow.inputs.units import parse_unit

TYPED = {"ghi": ("ghi_kwh_m2_day", "kWh/m2/day"), "wind": ("wind_m_s", "m/s"), "temp": ("temp_c", "C")}


def typed_part(site: Site, log: Log) -> Part:
    """Return the means that a study gives under `site.monthly`."""
    channels = {
        name: Channel(np.array(values, float), key, parse_unit(unit, QUANTITY[name]))
        for name, (key, unit) in TYPED.items()
        if (values := getattr(site.monthly, key)) is not None
    }
    return Part(Reading("site.monthly", site, "site", log), "monthly means", None, channels)


def monthly_means(parts: list[Part]) -> tuple[dict[str, np.ndarray], Part | None]:
    """Return each variable in our unit from the first file that has it, and the file that gave the wind."""
    values, wind_from = {}, None
    for name in TYPED:
        if part := next((part for part in parts if name in part.channels), None):
            channel = part.channels[name]
            values[name] = channel.unit.convert(channel.values) if channel.unit else channel.values
            wind_from = part if name == "wind" else wind_from
    return values, wind_from


def check_monthly_sun(ghi_w_m2: np.ndarray | None, latitude: float | None, reading: Reading) -> None:
    """Warn of a month that is brighter than the top of the atmosphere allows."""
    if ghi_w_m2 is None or latitude is None:
        return
    height = np.maximum(cos_zenith(np.arange(clock.HOURS) + 0.5, latitude, 0.0, 0.0), 0)
    top = TOP_W_M2 * np.bincount(clock.MONTH_OF_HOUR, height) / (clock.DAYS_IN_MONTH * 24)
    if (bright := ghi_w_m2 > 0.85 * top + 3).any():
        reading.warn(
            "the sun and the irradiance disagree: "
            f"month {int(np.argmax(bright)) + 1} is brighter than a cloudless sky "
            f"at latitude {latitude:g}. Check the latitude's sign, the unit and the order of the months."
        )
