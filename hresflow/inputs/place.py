"""Where a record is from, and which clock it keeps."""

import math

import numpy as np

from hresflow import clock
from hresflow.config.site import Site
from hresflow.inputs.alignment import Timed
from hresflow.inputs.part import Part, Place
from hresflow.inputs.reading import Reading
from hresflow.inputs.zones import offset_name, standard_offset_hours, year_of

FAR_KM = 150


def find_place(parts: list[Part], site: Site, reading: Reading) -> Place:
    """Return the site's coordinates: the study's, else those of the first file that has any."""
    located = [part for part in parts if part.place.latitude is not None and part.place.longitude is not None]
    for part in located:
        assert part.place.latitude is not None and part.place.longitude is not None
        on_earth = abs(part.place.latitude) <= 90 and -180 <= part.place.longitude <= 360
        if not on_earth and (site.latitude is None or site.longitude is None):
            raise part.reading.error("its coordinates are not on Earth.", "latitude and site.longitude")
    stated = located[0].place if located else Place()
    latitude = stated.latitude if site.latitude is None else site.latitude
    longitude = stated.longitude if site.longitude is None else site.longitude
    altitudes = (site.altitude_m, *(part.place.altitude_m for part in parts))
    altitude = next((value for value in altitudes if value is not None and -500 <= value <= 9000), None)
    zone = next((part.place.local_zone for part in parts if part.place.local_zone is not None), None)
    place = Place(latitude, longitude - 360 if longitude and longitude > 180 else longitude, altitude, zone)
    if latitude is None or longitude is None:
        reading.note("gives no coordinates, which PV needs.", "latitude and site.longitude")
        return place
    for part in located:
        if (distance := _distance_km(part.place, place)) > FAR_KM:
            part.reading.warn(
                f"is for latitude {part.place.latitude:g}, longitude {part.place.longitude:g}, "
                f"{distance:,.0f} km from the site. Check the file, and the signs of the coordinates."
            )
    return place


def _distance_km(one: Place, other: Place) -> float:
    north, east, other_north, other_east = (
        math.radians(degrees or 0)
        for degrees in (one.latitude, one.longitude, other.latitude, other.longitude)
    )
    cosine = math.sin(north) * math.sin(other_north)
    cosine += math.cos(north) * math.cos(other_north) * math.cos(east - other_east)
    return 6371 * math.acos(max(-1.0, min(1.0, cosine)))


def site_offset_hours(timed: list[Timed], site: Site, place: Place, reading: Reading) -> float | None:
    """Return the site's standard time. Stamps in UTC say nothing of it."""
    year = year_of(np.median(timed[-1].intervals.seconds)) if timed else clock.PLAIN_YEAR
    zone = place.local_zone if site.timezone is None else site.timezone
    if zone is not None:
        offset = float(standard_offset_hours(zone, year))
        # No country's clock is much more than three hours from the sun. UTC may be meant.
        if (
            offset
            and place.longitude is not None
            and abs((offset - place.longitude / 15 + 12) % 24 - 12) > 3.5
        ):
            reading.warn(
                f"{offset_name(offset)} is far from the sun's time at longitude {place.longitude:g}, so "
                "the sun and the load may be hours apart. Check the signs of site.timezone and longitude."
            )
        return offset
    offsets = [one.intervals.offset_hours for one in timed if one.intervals.offset_hours is not None]
    if any(offsets):
        return next(offset for offset in offsets if offset)
    if place.longitude is None:
        if offsets:
            reading.note("its stamps are in UTC, which is taken as local time.", "timezone if it isn't")
        return 0.0 if offsets else None
    offset = float(round(place.longitude / 15))
    reading.note(
        f"local time is taken as {offset_name(offset)}, from the longitude.", "timezone to that of the load"
    )
    return offset
