"""Find the table inside a file: its names and its data, without titles, blank rows and footers."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from hresflow.inputs.numbers import kind_of
from hresflow.inputs.source import Source
from hresflow.inputs.table import Table, column_kinds, spread
from hresflow.inputs.units import is_unit
from hresflow.inputs.workbook import Row

VALUES = ("number", "stamp")
DECORATION = re.compile(r"[-=_+|: ]*|avg|smp|tot|min|max|std|wvc")  # rules, and a logger's row of statistics


def find_table(
    source: Source, header: int | None = None, start: int | None = None, end: int | None = None
) -> Table:
    """Find the table in a file. A format that knows the row of its names, or its first data, says so."""
    rows, reading = source.rows, source.reading
    lowest = start if start is not None else 0 if header is None else header + 1
    filled = [
        at
        for at in range(lowest, end or len(rows))
        if (text := "".join(rows[at]).strip()) and not _is_comment(text)
    ]
    sample = [
        row for row in spread([rows[at] for at in filled]) if any(kind_of(cell) in VALUES for cell in row)
    ]
    if not sample:
        raise reading.error("has no rows of numbers. Check that it is the right file, and that it is whole.")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    kinds = column_kinds(sample, width)
    if start is None:
        filled = filled[_first_data([rows[at] for at in filled[:2000]], kinds) :]
    if len(filled) % 8760 == 1 and rows[filled[0]] == ("0",):  # pandas' name for a lone column
        del filled[0]
    _refuse_cut(source, filled, width)
    while filled and not _is_data(rows[filled[-1]], kinds, last=True):
        filled.pop()
    if not filled:
        raise reading.error("has no rows of numbers under one another. Check that it is the right file.")
    names, top = (
        _names(rows, filled[0], kinds, header) if start is None or header is not None else ([], filled[0])
    )
    repeated = {row for row in rows[: filled[0]] if not _is_data(row, kinds)}  # where files were joined
    filled = _with_blank_values([at for at in filled if rows[at] not in repeated], rows, kinds)
    body, names = _joined_stamps([rows[at] for at in filled], names, kinds, source.separator)
    heading = "\n".join(" ".join(cell.strip() for cell in row) for row in rows[:top][:200])
    table = Table(reading, names, body, np.array(filled) + 1, heading, source.separator)
    return _squared(table, width)


def _is_comment(text: str) -> bool:
    return text[0] == "#" and kind_of(text) != "missing"


def _is_data(row: Row, kinds: list[str], last: bool = False) -> bool:
    found = [kind_of(cell) for cell in (*row, *[""] * len(kinds))[: len(kinds)]]
    if "stamp" in kinds:
        return found[kinds.index("stamp")] == "stamp"
    numbers = [has for kind, has in zip(kinds, found, strict=True) if kind == "number"]
    if set(found) == {"missing"}:
        return len(numbers) == 1 and any(cell.strip() for cell in row)
    if numbers[:1] == ["number"]:  # a faulty cell further on is refused when its column is read
        return 2 * numbers.count("missing") <= len(numbers)
    return not last and "number" in numbers and set(numbers) <= {"number", "missing"}


def _first_data(rows: list[Row], kinds: list[str]) -> int:
    if [cell.strip() for cell in rows[0]] == ["", *map(str, range(len(rows[0]) - 1))] != [""]:
        return 1  # the header that pandas writes over unnamed columns
    for at, row in enumerate(rows):
        # A lone date or year in a title isn't followed by more data.
        alone = sum(bool(cell.strip()) for cell in row) < 2 or "stamp" not in kinds
        if _is_data(row, kinds) and not (alone and any(_is_names(r, kinds) for r in rows[at + 1 : at + 4])):
            return at
    return len(rows)


def _is_names(row: Row, kinds: list[str]) -> bool:
    cells = [cell for cell, kind in zip(row, kinds, strict=False) if kind in VALUES]
    return len(cells) > 1 and all(kind_of(cell) == "text" for cell in cells)


def _refuse_cut(source: Source, filled: list[int], width: int) -> None:
    if (
        len(filled) < 3
        or filled[-1] != len(source.rows) - 1
        or source.is_workbook
        or source.text.endswith("\n")
    ):
        return
    last, before = source.rows[-1], source.rows[filled[-2]]
    if len(last) < min(width, len(before)) and last[0].strip()[:1].isdigit():
        raise source.reading.error(
            "stops in the middle of a row. Download or copy it again.", line=len(source.rows)
        )


def _names(rows: list[Row], start: int, kinds: list[str], header: int | None) -> tuple[list[str], int]:
    """Return the names, joined with a row of units if there is one, and the row where they stand."""
    units: list[str] = []
    for at in range(start - 1, max(-1, start - 12) if header is None else header - 1, -1):
        cells = [" ".join(cell.split()) for cell in rows[at]]
        used = [cell for cell in cells if cell]
        if at != header and all(DECORATION.fullmatch(cell.lower()) for cell in used):
            continue
        over_numbers = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number" and cell]
        if (
            at != header
            and not units
            and over_numbers
            and 2 * sum(map(is_unit, over_numbers)) >= len(over_numbers)
        ):
            units, start = cells, at
        elif at == header or (
            header is None and over_numbers and len(cells) >= sum(k in VALUES for k in kinds) - 1
        ):
            cells[0] = cells[0].lstrip("# ")
            pairs = zip(cells, units + [""] * len(cells), strict=False)
            return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs], at
        elif header is None and not used[0].startswith("#"):
            if not over_numbers and kinds[0] == "stamp" and "number" not in kinds and len(used) > 1:
                return cells, at
            break
    return units, start


def _with_blank_values(filled: list[int], rows: list[Row], kinds: list[str]) -> list[int]:
    """In a lone column a blank line is a missing value, if that is what makes the rows a year."""
    span = range(filled[0], filled[-1] + 1)
    is_year = len(span) % 8760 == 0 or len(span) % 8784 == 0
    lone = len(kinds) - kinds.count("missing") == 1
    return list(span) if lone and is_year and len(filled) % 8760 and len(filled) % 8784 else filled


def _joined_stamps(
    rows: list[Row], names: list[str], kinds: list[str], separator: str
) -> tuple[list[Row], list[str]]:
    """Mend a header that has one name too few: over a date and a time, or over a row number."""
    if len(names) != len(kinds) - 1 or not names:
        return rows, names
    if separator == " " and kinds[:2] == ["stamp", "stamp"]:
        return rows, [names[0], *names]
    if [row[0].strip() for row in rows[:3]] in (["0", "1", "2"], ["1", "2", "3"]):
        return rows, ["", *names]
    return rows, names


def _squared(table: Table, usual: int) -> Table:
    """Give all rows one width. A value beyond the last name means that the cells were split wrongly."""
    width = len(table.names) or usual
    rows = table.rows
    for at, row in enumerate(rows):
        if len(row) != width:
            if any(kind_of(cell) == "number" for cell in row[width:]) or (table.separator == " " and row):
                cure = " If its numbers have decimal commas, separate the cells with semicolons."
                raise table.reading.error(
                    f"has {len(row)} cells where {width} are expected."
                    + (cure if table.separator == "," else " Mend the row or the header."),
                    line=table.lines[at],
                )
            rows[at] = (row + ("",) * width)[:width]
    return replace(table, names=table.names or [""] * width)
