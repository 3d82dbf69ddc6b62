"""What the lines above a table, or a JSON object, say of it."""

import re
from typing import Any

import numpy as np

from hresflow.inputs.numbers import to_number
from hresflow.inputs.part import Place
from hresflow.inputs.reading import Reading
from hresflow.inputs.table import TextTable


def number_after(label: str, text: str) -> float | None:
    """Return the number that follows a label, as in `Latitude (decimal degrees): 45.0`."""
    match = re.search(
        rf'(?<![a-z])(?:{label}) ?(?:\([^)\n]*\))?[":= \t]+([-+]?\d+(?:[.,]\d+)?)', text, re.IGNORECASE
    )
    return to_number(match[1]) if match else None


def place_in(heading: str) -> Place:
    """Return the coordinates that a heading states."""
    degrees = []
    for label, negative in (("latitude|lat", "s"), ("longitude|long?", "w")):
        value = number_after(label, heading)
        flipped = re.search(rf"\b(?:{label})[:= \t]+[\d.,]+ ?°? ?{negative}\b", heading, re.IGNORECASE)
        degrees.append(-value if value and flipped else value)
    return Place(degrees[0], degrees[1], number_after("elevation|altitude", heading))


def nested_value(document: Any, *keys: str) -> Any:
    """Return the value under these keys of nested JSON objects, or None."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def json_table(columns: dict[str, Any], reading: Reading) -> TextTable:
    """Return lists of JSON values as a table. Its lines are positions in the lists."""
    lengths = {len(values) if isinstance(values, list) else 0 for values in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise reading.error("its series are empty or differ in length. Download it again.")
    rows = [tuple(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return TextTable(reading, list(columns), rows, np.arange(1, len(rows) + 1), separator=",")
