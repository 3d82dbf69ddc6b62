"""Names that depend on content alone, so that equal work can be recognised."""

import hashlib
import json
import os
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

SCALARS = {str, int, float, bool, type(None)}


def plain(value: Any) -> Any:
    """Return the value as JSON holds it."""
    if type(value) in SCALARS:
        return value
    if type(value) is dict and set(map(type, value)) <= {str}:
        return {key: plain(part) for key, part in value.items()}
    if type(value) in (list, tuple) and _is_plain_table(value):  # such as thousands of listed designs
        return list(value)
    return json.loads(json.dumps(value, default=_stand_in))


def _is_plain_table(rows: Sequence[Any]) -> bool:
    return (
        set(map(type, rows)) <= {dict}
        and set(map(type, chain.from_iterable(rows))) <= {str}
        and set(map(type, chain.from_iterable(map(dict.values, rows)))) <= SCALARS
    )


def fingerprint(*values: Any) -> str:
    """Return a short hash of plain values, arrays and datasets."""
    return hashlib.sha256(json.dumps(values, default=_exact).encode()).hexdigest()[:20]


def _stand_in(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value)


def _exact(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        data = str(value.tolist()).encode() if value.dtype.kind in "OT" else value.tobytes()
        return [str(value.dtype), value.shape, hashlib.sha256(data).hexdigest()]
    if hasattr(value, "to_xarray"):  # pandas
        return value.to_csv()
    if hasattr(value, "variables"):  # an xarray Dataset
        return [{str(name): part.values for name, part in value.variables.items()}, value.attrs]
    if hasattr(value, "dims"):
        return value.to_dataset(name=value.name or "values")
    return _stand_in(value)
