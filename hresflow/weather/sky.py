"""What the sun can deliver to level ground in each hour."""

from dataclasses import dataclass

import numpy as np

from hresflow.sun import sun_at

TURN_PER_HOUR = 2 * np.pi / 24
STEPS_PER_HOUR = 12


@dataclass(frozen=True)
class Sky:
    """Arrays of 8,760 values."""

    top_w_m2: np.ndarray  # the hour's mean above the atmosphere: the physical limit
    clear_w_m2: np.ndarray  # a cloudless hour's shape; generators fit its height to the record
    cos_zenith: np.ndarray  # at mid-hour; 0 while the sun is down


def sky_at(latitude: float, longitude: float, utc_offset_hours: float, altitude_m: float = 0.0) -> Sky:
    """Return the limits of irradiance at a site. Hours of sunrise and sunset count their lit part."""
    sun = sun_at(latitude, longitude, utc_offset_hours, altitude_m)
    middle = np.cos(np.radians(sun.zenith_deg))
    height = np.maximum(_within_the_hour(middle), 0)
    top = sun.extra_w_m2 * height
    # Haurwitz's form, eased at the horizon, where diffuse light keeps a real sky brighter.
    clear = 0.81 * top * np.exp(-0.057 / (height + 0.05))
    return Sky(top.mean(axis=0), clear.mean(axis=0), np.maximum(middle, 0))


def _within_the_hour(middle: np.ndarray) -> np.ndarray:
    """Return the zenith's cosine in steps through each hour. It is a sinusoid, so three hours fix it."""
    after, before = np.roll(middle, -1), np.roll(middle, 1)
    odd = (after - before) / (2 * np.sin(TURN_PER_HOUR))
    even = (after + before - 2 * middle) / (2 * (1 - np.cos(TURN_PER_HOUR)))
    angle = TURN_PER_HOUR * ((np.arange(STEPS_PER_HOUR)[:, None] + 0.5) / STEPS_PER_HOUR - 0.5)
    return middle + odd * np.sin(angle) + even * (1 - np.cos(angle))
