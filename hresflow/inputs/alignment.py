"""Put one weather file's variables on the site's clock, in our units."""

from dataclasses import dataclass, replace

import numpy as np

from hresflow.inputs.intervals import LEAD, Intervals, ordered_intervals
from hresflow.inputs.part import IRRADIANCE, Part, Place
from hresflow.inputs.plausible import converted
from hresflow.inputs.sun_check import SHIFT_MINUTES, cos_zenith, lag_minutes
from hresflow.inputs.years import Hourly
from hresflow.inputs.zones import Zone, offset_name

HALF_HOUR_ZONES = (-9.5, -3.5, 3.5, 4.5, 5.5, 6.5, 9.5, 10.5)
MEANING = {"start": "the start of its interval", "end": "the end of its interval", "instant": "an instant"}


@dataclass(frozen=True)
class Timed:
    """A file whose units, zone and stamps are settled."""

    part: Part
    intervals: Intervals
    values: dict[str, np.ndarray]  # one for each interval

    def hourly(self, name: str, shift_hours: float = 0.0) -> Hourly:
        """Return a variable's hourly means, on a clock that is this far ahead of the file's."""
        channel, keys = self.part.channels[name], self.part.reading.keys
        marks = keys.stamps or channel.marks or self.intervals.marks or self.part.likely_marks
        shift_s = (
            shift_hours * 3600 + channel.delay_s + (keys.shift_minutes * 60 if name in IRRADIANCE else 0)
        )
        return self.intervals.hourly(self.values[name], marks, shift_s, whole=name not in IRRADIANCE)


def settle(part: Part, place: Place, site_zone: Zone | None) -> Timed:
    """Convert a file's units, and decide what its stamps mean. The sun decides what nothing else does."""
    assert part.timeline is not None
    reading = part.reading
    zone = next(
        (zone for zone in (reading.keys.file_timezone, part.zone, site_zone) if zone is not None), None
    )
    columns = [channel.values for channel in part.channels.values()]
    intervals = ordered_intervals(part.timeline, columns, zone, part.marks, reading)
    values = {}
    for name, channel in part.channels.items():
        values[name] = converted(
            name, channel, channel.values[intervals.rows], intervals.lengths_s / 3600, reading
        )
        if np.isnan(values[name]).all():
            reading.warn(f"{channel.label} holds no values, and is left out.")
            del values[name]
    timed = Timed(part, intervals, values)
    if "ghi" in values and place.longitude is not None:
        timed = _by_the_sun(timed, place.longitude)
    if timed.intervals.offset_hours is None and part.timeline.stamped:
        reading.note(
            "its stamps name no time zone, and are taken as local time.", "file_timezone if they aren't"
        )
    if timed.intervals.marks is None and part.timeline.stamped:
        reading.note(f"each stamp is taken to mark {MEANING[part.likely_marks]}.", "stamps if it doesn't")
    if reading.keys.shift_minutes and "ghi" in values:
        reading.note(f"irradiance is moved by {reading.keys.shift_minutes:+g} minutes, as the study asks.")
    return timed


def on_site_clock(timed: Timed, place: Place, offset_hours: float | None) -> dict[str, Hourly]:
    """Return a file's variables in the site's standard time."""
    own, reading = timed.intervals.offset_hours, timed.part.reading
    shift = 0.0 if own is None or offset_hours is None else offset_hours - own
    if shift and own is not None:
        reading.note(f"its times are moved from {offset_name(own)} to {offset_name(own + shift)}.")
    series = {name: timed.hourly(name, shift) for name in timed.values}
    if place.latitude is None or place.longitude is None or offset_hours is None:
        return series
    where = (place.latitude, place.longitude, offset_hours)
    for name in set(series) & set(IRRADIANCE):  # many loggers write nothing at night
        missing = np.flatnonzero(np.isnan(series[name].values))
        if len(missing) > 0.2 * len(series[name].values):
            dark = missing[cos_zenith(series[name].first + missing + 0.5, *where) < 0.03]
            if len(dark) > 0.8 * len(missing):
                series[name].values[dark] = 0.0
                reading.note("irradiance is missing at night, and is taken as zero.")
    if "ghi" not in series and {"dni", "dhi"} <= set(series):
        dni, dhi = series["dni"], series["dhi"]
        height = np.maximum(cos_zenith(np.arange(dni.first, dni.end) + 0.5, *where), 0)
        series["ghi"] = replace(dni, values=dni.values * height + dhi.between(dni.first, dni.end))
        reading.note("has no GHI, so it is summed from direct and diffuse irradiance.")
    return series


def _by_the_sun(timed: Timed, longitude: float) -> Timed:
    intervals, part = timed.intervals, timed.part
    lag = lag_minutes(timed.hourly("ghi"), longitude, intervals.offset_hours or 0.0)
    if lag is None:
        return timed
    if intervals.offset_hours is None:
        offset, marks = _zone_by_noon(timed, lag / 60, longitude)
        return replace(timed, intervals=replace(intervals, offset_hours=offset, marks=marks))
    if intervals.marks_stated or abs(lag) < SHIFT_MINUTES:
        return timed
    step_minutes = float(np.median(intervals.lengths_s)) / 60
    for marks, lead in LEAD.items():
        if abs(lag - (lead - LEAD[intervals.marks or part.likely_marks]) * step_minutes) < 10:
            # A provider that is known to stamp both ways needs no warning.
            tell = part.reading.warn if part.likely_marks == "start" else part.reading.note
            tell(
                f"its irradiance is shifted {abs(lag):.0f} minutes against the sun unless each stamp marks "
                f"{MEANING[marks]}, so it is read that way.",
                f"stamps to {marks} to confirm it, or site.file_timezone if the zone is the cause",
            )
            return replace(timed, intervals=replace(intervals, marks=marks))
    return timed


def _zone_by_noon(timed: Timed, ahead_hours: float, longitude: float) -> tuple[float, str | None]:
    """Return the zone, and the meaning of a stamp, that put the irradiance's noon at the sun's."""
    reading, marks = timed.part.reading, timed.intervals.marks
    solar = longitude / 15
    ahead_hours = solar + (ahead_hours - solar + 12) % 24 - 12
    offset = round(ahead_hours * 2) / 2
    free = marks is None and np.median(timed.intervals.lengths_s) == 3600
    if offset % 24 in ((0, 0.5, 1) if free else (0,)) and not -0.75 <= offset - solar <= 1.7:
        offset, marks = 0.0, marks or {0: "start", 0.5: "instant", 1: "end"}[offset % 24]
    elif offset % 1 and offset not in HALF_HOUR_ZONES:
        offset, marks = (offset - 0.5, "instant") if free else (float(round(ahead_hours)), marks)
    if offset and not -1.5 <= offset - solar <= 3.25:
        raise reading.error(
            "names no time zone, and the sun and the irradiance disagree: "
            f"its noon fits {offset_name(offset)}, "
            f"which is far from longitude {longitude:g}. Check the longitude's sign: west is negative.",
            "timezone, and site.file_timezone if the stamps are in another",
        )
    reading.note(
        "names no time zone. "
        f"Solar noon fits {offset_name(offset)}, with each stamp marking {MEANING[marks or 'start']}.",
        "timezone to be sure",
    )
    return offset + 0.0, marks or "start"
