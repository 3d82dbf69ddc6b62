"""Find the load in a meter's export: its rows, its column and its unit."""

import re
from dataclasses import replace

import numpy as np

from hresflow.inputs.reading import counted, listed, quoted
from hresflow.inputs.table import Table
from hresflow.inputs.timeline import Timeline, value_columns
from hresflow.inputs.units import Unit, parse_unit, unit_in, words

TAKEN = (
    r"\b(import\w*|offtake|consum\w+|delivered|usage|afname|verbruik|levering|\w*bezug|verbrauch"
    r"|prelevement|soutirage|consommation|prelievo|from grid|forbruk|forbrug|forbrukning)\b"
)
GIVEN = (
    r"\b(export\w*|injecti\w+|generat\w+|produ[ck]\w+|received|feed in|einspeisung|teruglevering|immissione"
    r"|to grid|surplus|reactive|kvarh?|kvah?|pv\w*|ppv\w*|solar)\b"
)
LOAD = rf"{TAKEN}|\b(e?load\w*|demand\w*|last|charge|carga)\b"
AMOUNT = (
    r"\b(power|energy|electricity|volume|value|quantity|reading|leistung|wert|puissance|valeur|potencia|p)\b"
)
OTHER = (
    r"\b(cost|price|tariff|rate|eur|usd|gbp|temp\w*|wind\w*|ghi|irradia\w+|humidity|volt\w*|current|frequency"
    r"|factor|id|serial|number|mprn|mpan|ean|code|status|flag|quality|co2|gas|water|weekday|week|duration)\b"
)
MOST_LABELS = 20


def load_rows(table: Table) -> Table:
    """Keep the rows that `rows` asks for, and of mixed import and export rows the import ones."""
    reading = table.reading
    if (asked := getattr(reading.keys, "rows", None)) is not None:
        table = table.keep(_rows_with(table, asked))
    for column in (at for at, kind in enumerate(table.kinds) if kind == "text"):
        cells = table.cells(column)
        labels = list(dict.fromkeys(cells))
        if len(labels) > MOST_LABELS:
            continue
        given = [label for label in labels if re.search(GIVEN, words(label))]
        taken = [label for label in labels if label not in given and re.search(TAKEN, words(label))]
        if given and taken:
            keep = np.isin(cells, taken)
            reading.note(
                f"read the rows marked {listed(taken)}, and left out {counted(int((~keep).sum()), 'other')}."
            )
            if _any_value(table.keep(np.isin(cells, given))):
                reading.warn(
                    "the meter also exported energy, "
                    "so what was generated and used on site is missing from this load."
                )
            table = table.keep(keep)
    return table


def one_value_a_row(table: Table) -> Table:
    """Unfold a table that has a row for each day and a column for each time of day."""
    times = [
        at for at, name in enumerate(table.names) if re.fullmatch(r"\d{1,2}:\d\d(:00)?( ?- ?[\d:]+)?", name)
    ]
    counts = [
        at for at, name in enumerate(table.words) if re.fullmatch(r"(h|he|hr|hour|hh|p)? ?\d{1,2}", name)
    ]
    columns = times or counts
    if len(columns) not in (24, 48, 96) or "stamp" not in table.kinds:
        return table
    starts = [f"{minutes // 60:02d}:{minutes % 60:02d}" for minutes in range(0, 1440, 1440 // len(columns))]
    others = [at for at in range(len(table.names)) if table.kinds[at] == "text"]
    date = table.kinds.index("stamp")
    rows = [
        (row[date], start, row[column], *(row[at] for at in others))
        for row in table.rows
        for start, column in zip(starts, columns, strict=True)
    ]
    table.reading.note(f"has a row for each day, whose {len(columns)} values are read from midnight on.")
    names = ["date", "start", "load", *(table.names[at] for at in others)]
    return replace(table, names=names, rows=rows, lines=np.repeat(table.lines, len(columns)))


def load_column(table: Table, timeline: Timeline) -> int:
    """Return the column that holds the load."""
    reading = table.reading
    if reading.keys.column is not None:
        return table.require(reading.keys.column, "column")
    every = value_columns(table, timeline)
    if not every:
        raise reading.error(
            f"has no column of numbers besides its time. Its columns are {table.choices()}.", "column"
        )
    likely = [at for at in every if not re.search(f"{GIVEN}|{OTHER}", table.words[at])]
    if len(every) == 1 and (
        likely or not re.search(r"temp|wind|ghi|irradia|price|cost", table.words[every[0]])
    ):
        return every[0]
    named = [at for at in likely if re.search(LOAD, table.words[at])]
    with_unit = [at for at in likely if unit_in(table.names[at], "power")]
    amounts = [at for at in likely if re.search(AMOUNT, table.words[at])]
    found = [at for at in named if at in with_unit] or named or with_unit or amounts or likely
    if len(found) != 1:
        raise reading.error(
            f"has no one column that is plainly the load, among {table.choices(found or every)}.",
            "column to the right one",
        )
    reading.note(f"read {table.label(found[0])} as the load.", "column to read another")
    return found[0]


def stated_unit(table: Table, column: int) -> Unit | None:
    """Return the unit in a column's name, in a column of units or labels, or in the lines above the table."""
    if unit := unit_in(table.title(column), "power"):
        return unit
    for other in (at for at, kind in enumerate(table.kinds) if kind == "text"):
        labels = list(dict.fromkeys(table.cells(other)))[: MOST_LABELS + 1]
        units = {unit for label in labels if (unit := _unit_of_label(label))}
        if len(units) > 1:
            raise table.reading.error(
                f"{table.label(other)} mixes the units {listed(sorted(unit.name for unit in units))}.",
                "rows to a text that marks the rows to read",
            )
        if units:
            return units.pop()
    above = set(re.findall(r"(?:\(|\[|\bin |\bunits?\W+)([kM]?Wh?)\b(?!/)", table.heading, re.IGNORECASE))
    if len({text.lower() for text in above}) == 1:
        unit = parse_unit(above.pop(), "power")
        table.reading.note(f"the unit {unit and unit.name} is taken from the lines above the table.")
        return unit
    return None


def _unit_of_label(label: str) -> Unit | None:
    unit = unit_in(label, "power")
    return (
        unit if unit and unit.name != "J" and (len(unit.name) > 1 or len(label) < 3 or "(" in label) else None
    )


def _rows_with(table: Table, asked: str) -> np.ndarray:
    wanted = asked.strip().lower()
    keep = np.array([any(cell.strip().lower() == wanted for cell in row) for row in table.rows])
    if not keep.any():
        keep = np.array([any(wanted in cell.lower() for cell in row) for row in table.rows])
    if not keep.any():
        texts = [cell for at, kind in enumerate(table.kinds) if kind == "text" for cell in table.sample(at)]
        found = f" Its rows have {listed(list(dict.fromkeys(texts)))}." if texts else ""
        raise table.reading.error(
            f"has no row with the text {quoted(asked)}.{found}", "rows to a text that they have"
        )
    return keep


def _any_value(table: Table) -> bool:
    amounts = [at for at in table.matching(f".*({AMOUNT}|kwh?).*") if table.kinds[at] == "number"]
    return any(np.nansum(table.numbers(at)) > 0 for at in amounts[:1])
