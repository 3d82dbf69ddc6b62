"""The cells of an xlsx workbook, as text."""

import datetime as dt
import io
import warnings
from typing import Any

from hresflow.errors import InputError
from hresflow.inputs.reading import Reading, listed, quoted

MOST_CELLS = 40_000_000

Row = tuple[str, ...]


def too_many_cells(reading: Reading) -> InputError:
    """Return the refusal of a table that would fill the memory."""
    return reading.error(
        f"has more than the limit of {MOST_CELLS:,} cells. "
        "Keep only the columns that you need, or split it by year."
    )


def workbook_rows(data: bytes, reading: Reading) -> list[Row]:
    """Return the rows of the sheet that is asked for, or of the one that holds the data."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which aren't read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _rows(sheet, reading) for sheet in _wanted(book.worksheets, reading)}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its XML and zip readers raise
        raise reading.error("is not a workbook that can be read. Save it again as xlsx or CSV.") from None
    sizes = {title: sum(map(any, rows)) for title, rows in sheets.items()}
    if not any(sizes.values()):
        raise reading.error("is empty. If its cells are formulas, open and save it so that they have values.")
    full = [title for title, size in sizes.items() if 2 * size > max(sizes.values())]
    if len(full) > 1:
        raise reading.error(
            f"has data on the sheets {listed(full)}. Only one can be read.", "sheet to its name"
        )
    if len(sheets) > 1:
        reading.note(f"read the sheet {quoted(full[0])}, the longest.")
    return sheets[full[0]]


def _wanted(sheets: list[Any], reading: Reading) -> list[Any]:
    wanted = reading.keys.sheet
    if wanted is None:
        return sheets
    if named := [sheet for sheet in sheets if sheet.title.strip().lower() == str(wanted).strip().lower()]:
        return named
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return [sheets[int(wanted) - 1]]
    titles = listed([sheet.title for sheet in sheets])
    raise reading.error(f"has no sheet {quoted(wanted)}.", f"sheet to one of {titles}")


def _rows(sheet: Any, reading: Reading) -> list[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row) + 10
        if cells > MOST_CELLS:
            raise too_many_cells(reading)
        rows.append(tuple(map(_text, row)))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, dt.datetime) and value.year <= 1900 and value.month == 1:  # a time of 24:00 or more
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return "" if value is None else str(value)
