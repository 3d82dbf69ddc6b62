"""Open-Meteo: one fixed offset for all stamps; radiation is the mean of the hour before, the rest instants."""

from dataclasses import replace
from typing import Any

from hresflow.config.table_file import parse_timezone
from hresflow.inputs.formats.heading import dig, json_table
from hresflow.inputs.intervals import checked_step
from hresflow.inputs.numbers import to_number
from hresflow.inputs.part import IRRADIANCE, Part, Place
from hresflow.inputs.source import Source
from hresflow.inputs.table import Table, find_table
from hresflow.inputs.timeline import find_timeline
from hresflow.inputs.weather_columns import choose_height, height_in, weather_channels, with_defaults

NAMES = {"ghi": "shortwave radiation", "dni": "direct normal irradiance", "dhi": "diffuse radiation"}
NAMES |= {"temp": "temperature 2m"}


def read_csv(source: Source) -> Part | None:
    """Read a CSV or xlsx export."""
    labels = next((at for at, row in enumerate(source.top[:-1]) if "utc_offset_seconds" in row), None)
    if labels is None:
        return None
    headers = [at for at, row in enumerate(source.top) if "time" in row[:2] and at > labels]
    if not headers:
        return None
    filled = [row for row in source.top[labels + 1 : headers[0]] if any(row)]
    if len(filled) != 1:
        raise source.reading.error("holds several places, or none. Download one place at a time.")
    facts = dict(zip(source.top[labels], filled[0], strict=False))
    # Current values may stand above the hourly table, and daily ones below it.
    header = headers[-1] if len(headers) > 1 and headers[1] - headers[0] < 5 else headers[0]
    end = next((at for at in range(header + 1, len(source.rows)) if source.rows[at][:1] == ("time",)), None)
    return _part(find_table(source, header, end=end), facts)


def read_json(source: Source) -> Part | None:
    """Read the API's JSON."""
    if "utc_offset_seconds" not in source.json:
        return None
    block = next(
        (key for key in ("hourly", "minutely_15", "daily") if isinstance(source.json.get(key), dict)), None
    )
    if block is None:
        raise source.reading.error("is from Open-Meteo, but has no hourly values. Ask for hourly variables.")
    columns = {
        name if name == "time" else f"{name} ({dig(source.json, f'{block}_units', name) or ''})": values
        for name, values in source.json[block].items()
    }
    return _part(json_table(columns, source.reading), source.json)


def _part(table: Table, facts: dict[str, Any]) -> Part:
    timeline = find_timeline(table)
    known = {}
    for name, start in NAMES.items():
        found = table.matching(rf"{start}(?! (max|min|mean|sum)\b)( .*)?")
        if found:
            known[name] = min(found, key=lambda at: "instant" in table.words[at])
    if winds := table.matching(r"wind ?speed \d+m(?! (max|min|mean)\b)( .*)?"):
        known["wind"] = winds[
            choose_height([height_in(table.words[at]) or 10 for at in winds], table.reading)
        ]
    channels = with_defaults(weather_channels(table, timeline.columns, known), None, wind="km/h")
    for name in set(channels) & set(IRRADIANCE):
        channels[name] = replace(
            channels[name], marks="instant" if "instant" in channels[name].label else "end"
        )
    zone = (to_number(facts.get("utc_offset_seconds")) or 0.0) / 3600
    try:
        local = (
            parse_timezone(facts.get("timezone")) or None
        )  # GMT is the default, and says nothing of the place
    except ValueError:
        local = None
    latitude, longitude, altitude = (
        to_number(facts.get(key)) for key in ("latitude", "longitude", "elevation")
    )
    part = Part(
        table.reading,
        "Open-Meteo",
        timeline,
        channels,
        Place(latitude, longitude, altitude, local),
        zone,
        "instant",
    )
    if not channels:
        checked_step(timeline, table.reading)  # daily variables have other names
    return part
