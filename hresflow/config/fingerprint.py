"""Names that depend on content alone, so that equal work can be recognised."""

import hashlib
import json
import os
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Return the value as JSON holds it."""
    return json.loads(json.dumps(value, default=_stand_in))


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
