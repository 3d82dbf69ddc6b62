"""When each row of a table was measured, from whichever columns say so."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from hresflow import clock
from hresflow.config.table_file import parse_timezone
from hresflow.inputs.coded_stamps import TIME_NAME, coded_stamps
from hresflow.inputs.numbers import to_number
from hresflow.inputs.reading import quoted
from hresflow.inputs.stamps import DAY_S, FIRST_YEAR, LAST_YEAR, NO_YEAR, Stamps, month_numbers, read_stamps
from hresflow.inputs.table import Table
from hresflow.inputs.unstamped import unstamped_seconds

AFTER = r"( (utc|gmt|lst|local|ending|end|beginning|start|of day|h|[01] 2[34]))*"
PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|annee|ano|anno|jaar",
    "month": r"month|mo|mon|mm|monat|mois|mes|mese|maand",
    "day": r"day|dy|dd|tag|jour|dia|giorno|dag|day of month",
    "day_of_year": r"doy|day of year|julian day",
    "hour": rf"(hours?|hr|hh|h|he|stunde|heure|hora|ora|uur|time|hhmm){AFTER}",
    "minute": r"minutes?|min|mi|minuto",
    "period": r"(settlement |trading )?(period|interval)( number| no)?",
}
COUNTER = r"|\w|no|nr|id|idx|index|row|record|(time ?)?step|unnamed.*|column \d+"
END_NAME = r".*\b(end|ending|ended|until|to|he|bis|ende|fin|tot|hourending)\b.*"
START_NAME = r".*\b(start|starting|begin|beginning|from|von|debut|van)\b.*"


@dataclass(frozen=True)
class Timeline:
    """The stamps of a table's rows, as written."""

    seconds: np.ndarray  # since 1970, on the stamps' own clock
    lines: np.ndarray | None = None
    offsets_s: np.ndarray | None = None  # east of UTC, where the stamps say so
    dated: bool = True
    marks: str | None = None  # `start` or `end` of the interval, where the file says so
    stamped: bool = True
    columns: set[int] = field(default_factory=set)  # those that hold time, not values


def find_timeline(
    table: Table, step_minutes: float | None = None, year: int | None = None, column: int | None = None
) -> Timeline:
    """Find a table's time. A format may know its column, or the step and year of rows without stamps."""
    keys = table.reading.keys
    parts = {part: found[0] for part, pattern in PARTS.items() if (found := _numeric(table, pattern))}
    if "day" in parts and (named := table.matching(PARTS["month"])):  # perhaps as Jan, Feb, ...
        parts["month"] = named[0]
    asked = column if keys.time_column is None else table.require(keys.time_column, "time_column")
    if (timeline := _from_stamps(table, parts, asked) or _from_parts(table, parts)) is not None:
        return replace(timeline, columns=timeline.columns | set(parts.values()))
    year = getattr(keys, "year", None) or year
    seconds = unstamped_seconds(table, keys.step_minutes or step_minutes or _counted_step(table, parts), year)
    return Timeline(seconds, table.lines, None, year is not None, None, False, set(parts.values()))


def value_columns(table: Table, timeline: Timeline) -> list[int]:
    """Return the columns of numbers that hold neither time nor the rows' own numbers."""
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number" and at not in timeline.columns]
    counts = [list(range(first, first + min(24, len(table.rows)))) for first in (0, 1)]
    counters = [
        at for at in table.matching(COUNTER) if [to_number(row[at]) for row in table.rows[:24]] in counts
    ]
    return [at for at in numeric if at not in counters] or numeric


def calendar_days(table: Table, year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return days since 1970, and refuse a day that doesn't exist."""
    good = (
        (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    )
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(good, day - 1, 0).astype(np.int64)
    good &= days.astype("datetime64[M]") == months
    if not good.all():
        at = int(np.argmin(good))
        date = f"{year[at]:g}-{month[at]:g}-{day[at]:g}"
        raise table.reading.error(f"{date} is not a date. Mend the row.", line=table.lines[at])
    return days.astype(np.int64)


def _numeric(table: Table, pattern: str) -> list[int]:
    return [column for column in table.matching(pattern) if table.kinds[column] == "number"]


def _from_stamps(table: Table, parts: dict[str, int], asked: int | None) -> Timeline | None:
    written = [column for column, kind in enumerate(table.kinds) if kind == "stamp"]
    coded = [at for at in dict.fromkeys([*_numeric(table, TIME_NAME), 0]) if table.kinds[at] == "number"]
    varying = [column for column in written if len(set(table.sample(column))) > 1]
    found: dict[int, Stamps] = {}
    for column in dict.fromkeys([*varying, *coded, *written] if asked is None else [asked]):
        stamps = (
            coded_stamps(table, column) if table.kinds[column] == "number" else read_stamps(table, column)
        )
        if stamps is not None:
            found[column] = stamps
            if stamps.has_date:
                return _dated(table, parts, column, stamps, set(written))
    if asked is not None and not found:
        raise table.reading.error(
            f"{table.label(asked)} holds no dates.", "time_column to another, or leave it out"
        )
    if not found:
        return None
    column, times = next(iter(found.items()))
    if (days := _part_days(table, parts)) is not None:
        return _timeline(table, replace(times, days=days[0], has_year=days[1]), column, set(written))
    # Times of day alone: a new day starts whenever the time goes back.
    day = np.concatenate([[0], np.cumsum(np.diff(times.seconds) < 0)])
    first = clock.dates(getattr(table.reading.keys, "year", None) or clock.PLAIN_YEAR).astype(np.int64)[0]
    timeline = _timeline(table, replace(times, days=first + day), column, set(written))
    return replace(timeline, dated=getattr(table.reading.keys, "year", None) is not None, stamped=False)


def _dated(table: Table, parts: dict[str, int], column: int, dates: Stamps, written: set[int]) -> Timeline:
    if dates.has_time and np.ptp(dates.seconds) > 0:
        return _timeline(table, dates, column, written | {column})
    if len(np.unique(dates.days)) == len(dates.days):
        return _timeline(table, dates, column, written | {column})  # daily rows: a time there is a sunrise
    for other in sorted(written - {column}, key=lambda at: (at < column, at)):
        times = read_stamps(table, other)
        if times.has_time and np.ptp(times.seconds) > 0:
            both = times if times.has_date and np.ptp(times.days) > 1 else replace(times, days=dates.days)
            return _timeline(table, replace(both, has_year=dates.has_year), other, written | {column})
    if timed := _part_seconds(table, parts):
        return _timeline(table, replace(dates, seconds=timed[0]), timed[1], written | {column})
    return _timeline(table, dates, column, written | {column})


def _from_parts(table: Table, parts: dict[str, int]) -> Timeline | None:
    if (days := _part_days(table, parts)) is None:
        return None
    seconds, column = _part_seconds(table, parts) or (
        np.zeros(len(table.rows), np.int64),
        next(iter(parts.values())),
    )
    return _timeline(table, Stamps(days[0], seconds, has_year=days[1]), column, set())


def _part_days(table: Table, parts: dict[str, int]) -> tuple[np.ndarray, bool] | None:
    if "day" not in parts and "day_of_year" not in parts:
        return None
    ones = np.ones(len(table.rows))
    year = table.numbers(parts["year"]) if "year" in parts else ones * np.nan
    has_year = bool(np.mean((year >= FIRST_YEAR) & (year <= LAST_YEAR)) > 0.5)
    if {"month", "day"} <= set(parts):
        month, day = month_numbers(table, parts["month"]), table.numbers(parts["day"])
        return calendar_days(table, year if has_year else ones * NO_YEAR, month, day), has_year
    day = table.numbers(parts.get("day_of_year", parts.get("day", 0)))
    if not ((day >= 0) & (day <= 366)).all() or (day.max() <= 31 and (np.diff(day) < 0).any()):
        return None
    year = year if has_year else ones * (NO_YEAR if np.ptp(day) == 365 else clock.PLAIN_YEAR)
    return calendar_days(table, year, ones, ones) + day.astype(np.int64) - (day.min() > 0), has_year


def _part_seconds(table: Table, parts: dict[str, int]) -> tuple[np.ndarray, int] | None:
    column = parts.get("hour", parts.get("period"))
    if column is None:
        return None
    hours = table.numbers(column)
    highest = np.nanmax(hours)
    if "hour" not in parts:
        per_day = min((24, 48, 96, 144, 288), key=lambda count: abs(count - highest))
        hours = (hours - np.nanmin(hours)) * 24 / per_day
    elif 2300 <= highest <= 2400:
        hours = hours // 100 + hours % 100 / 60
    elif highest > 25:  # hours of the year
        hours = (hours - np.nanmin(hours)) % 24
    elif 0.9 < highest <= 1 and len(np.unique(hours)) >= 24:  # a spreadsheet's share of the day
        hours = hours * 24
    minutes = table.numbers(parts["minute"]) if "minute" in parts else np.zeros(len(hours))
    good = (hours >= 0) & (hours <= 25) & (minutes >= 0) & (minutes <= 60)
    if not good.all():
        raise table.reading.error(
            "has no valid time of day. Mend the row.", line=table.lines[int(np.argmin(good))]
        )
    return np.round(hours * 60 + minutes).astype(np.int64) * 60, column


def _counted_step(table: Table, parts: dict[str, int]) -> float | None:
    """Return the step of a column that counts hours, in minutes."""
    if "hour" not in parts or not table.words[parts["hour"]].startswith("h") or len(table.rows) < 3:
        return None
    steps = np.diff(table.numbers(parts["hour"]))
    usual = np.median(steps)
    if not 0 < usual <= 1:
        return None
    if (broken := ~((np.abs(steps - usual) < 0.02 * usual + 1e-3) | (steps < -22))).any():
        at = int(np.argmax(broken)) + 1
        raise table.reading.error(
            f"hour {quoted(table.rows[at][parts['hour']])} doesn't follow the one above. "
            "Give every hour a row.",
            line=table.lines[at],
        )
    return float(round(usual * 60))


def _timeline(table: Table, stamps: Stamps, column: int, columns: set[int]) -> Timeline:
    name, marks = table.words[column], None
    if stamps.ranges or re.fullmatch(START_NAME, name):
        marks = "start"
    elif re.fullmatch(END_NAME, name) or (stamps.seconds.max() >= DAY_S and stamps.seconds.min() > 0):
        marks = "end"
    offsets = stamps.offsets_s
    if offsets is None and (hours := _named_offset(table.names[column])) is not None:
        offsets = np.full(len(stamps.days), round(hours * 3600))
    seconds = stamps.days * DAY_S + stamps.seconds
    return Timeline(seconds, table.lines, offsets, stamps.has_year, marks, True, columns | {column})


def _named_offset(name: str) -> float | None:
    match = re.search(r"(?<![a-z])(?:utc|gmt)(?: ?[+-] ?[\d:.]+)?(?![a-z])", name.lower())
    try:
        return float(parse_timezone(match[0])) if match and "bst" not in name.lower() else None
    except ValueError:
        return None
