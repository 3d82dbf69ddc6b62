"""The height of a record's wind, and whether that wind is fit for sizing a turbine."""

import numpy as np

from hresflow.config.site import Site
from hresflow.inputs.joining import wind_height_m
from hresflow.inputs.part import Part

USUAL_WIND_HEIGHT_M = 10.0
LOW_HEIGHT_M = 8
WEAK_WIND_M_S = 2.5  # as a mean at 10 m
STRONG_WIND_M_S = 12.0


def checked_height_m(part: Part | None, wind: np.ndarray | None, site: Site) -> float:
    """Return the height of a record's wind, and warn if a turbine can't be sized on it."""
    if part is None or wind is None:
        return float(site.wind_height_m or USUAL_WIND_HEIGHT_M)
    reading, stated = part.reading, part.channels["wind"].height_m
    height = wind_height_m(part) or USUAL_WIND_HEIGHT_M
    if wind_height_m(part) is None:
        reading.note(
            "the wind's height isn't stated, and is assumed to be 10 m.", "wind_height_m if it is another"
        )
    elif stated and stated != height:
        reading.warn(
            f"has its wind at {stated:g} m, but it is taken as at {height:g} m, as wind_height_m says."
        )
    mean = float(wind.mean())
    at_10_m = mean * (10 / height) ** (1 / 7)
    if height < LOW_HEIGHT_M:
        reading.warn(
            f"its wind is at {height:g} m, too low to size a turbine on: "
            "the speed at a hub would be mostly guessed. "
            "For a turbine, add a file with wind at 10 m or higher."
        )
    if at_10_m < WEAK_WIND_M_S:
        reading.warn(
            f"its mean wind of {mean:.1f} m/s at {height:g} m is too weak to size a turbine on. "
            "A sheltered station or a coarse grid may understate an open site."
        )
    elif at_10_m > STRONG_WIND_M_S:
        reading.warn(
            f"its mean wind of {mean:.1f} m/s is stronger than almost anywhere.",
            "column_units.wind if it is in km/h or knots",
        )
    return float(height)
