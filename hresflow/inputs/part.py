"""What a weather format makes of one file, before any conversion."""

from dataclasses import dataclass, field

import numpy as np

from hresflow.inputs.reading import Reading
from hresflow.inputs.timeline import Timeline
from hresflow.inputs.units import PhysicalUnit
from hresflow.inputs.zones import Zone

RECORD_NAMES = {"ghi": "ghi_w_m2", "dni": "dni_w_m2", "dhi": "dhi_w_m2", "wind": "wind_m_s", "temp": "temp_c"}
QUANTITY = {"ghi": "irradiance", "dni": "irradiance", "dhi": "irradiance", "wind": "wind", "temp": "temp"}
IRRADIANCE = ("ghi", "dni", "dhi")


@dataclass(frozen=True)
class Channel:
    """One variable as the file has it, with a value for each row."""

    values: np.ndarray
    label: str  # names it in messages
    unit: PhysicalUnit | None = None
    height_m: float | None = None
    marks: str | None = None  # where it differs from the file's other variables
    delay_s: float = 0.0  # from the stamp to the time that it holds for


@dataclass(frozen=True)
class Place:
    """Where a file says that it is from."""

    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    local_zone: Zone | None = None


@dataclass(frozen=True)
class RecordPart:
    """One weather file's part of the record. Its channels are keyed like RECORD_NAMES."""

    reading: Reading
    format: str
    timeline: Timeline | None  # None for twelve monthly means
    channels: dict[str, Channel]
    place: Place = field(default_factory=Place)
    zone: Zone | None = None  # of the stamps
    marks: str | None = None  # what the format says that a stamp marks
    likely_marks: str = "start"  # where it doesn't say, and unless the sun shows otherwise
    why_no_ghi: str = ""  # why there is no GHI, and what to do

    @property
    def wind_height_m(self) -> float | None:
        """The height of its wind, as the study gives it or else as the file states it."""
        return self.reading.site_keys.wind_height_m or self.channels["wind"].height_m
