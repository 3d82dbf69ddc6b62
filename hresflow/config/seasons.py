"""Parts of the year, as a study names them: `winter`, `jul`, or `nov-mar`."""

from collections.abc import Iterable

from hresflow.errors import suggest

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
NORTHERN_SEASONS = {"winter": (11, 0, 1), "spring": (2, 3, 4), "summer": (5, 6, 7), "autumn": (8, 9, 10)}


def months_of(name: str, southern: bool = False) -> list[int]:
    """Return the months that a season, a month or a range of months covers. January is 0."""
    if name in NORTHERN_SEASONS:
        return [(month + 6 * southern) % 12 for month in NORTHERN_SEASONS[name]]
    ends = name.split("-")
    if len(ends) > 2 or not set(ends) <= set(MONTHS):
        hint = suggest(name, [*NORTHERN_SEASONS, *MONTHS])
        raise ValueError(f"{name!r} is not a season, a month, or a range such as nov-mar. {hint}")
    first, last = MONTHS.index(ends[0]), MONTHS.index(ends[-1])
    return [(first + step) % 12 for step in range((last - first) % 12 + 1)]


def name_of_each_month(names: Iterable[str], southern: bool = False) -> list[str]:
    """Return the name that covers each of the twelve months, and refuse gaps and overlaps."""
    names = list(names)
    months = {name: months_of(name, southern) for name in names}
    if 0 < sum(name in NORTHERN_SEASONS for name in names) < len(names):
        raise ValueError("mixes seasons with months. Use the four seasons, or months such as nov-mar.")
    found: dict[int, str] = {}
    for name in names:
        for month in months[name]:
            if found.setdefault(month, name) != name:
                raise ValueError(f"gives {MONTHS[month]} twice, in {found[month]} and in {name}.")
    if len(found) < 12:
        known = NORTHERN_SEASONS if not names or names[0] in NORTHERN_SEASONS else None
        missing = (
            [name for name in known if name not in names]
            if known
            else [name for month, name in enumerate(MONTHS) if month not in found]
        )
        raise ValueError(
            f"must cover the whole year, and lacks {', '.join(missing)}. "
            "For seasons of other lengths, name ranges of months, such as oct-mar and apr-sep."
        )
    return [found[month] for month in range(12)]
