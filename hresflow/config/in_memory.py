"""Data that a Python caller gives in place of a file's name."""

from collections.abc import Mapping
from typing import Any

from hresflow.config.fingerprint import fingerprint


class InMemory(str):
    """A name made of the data's hash, which carries the data to its reader. To all else it is text."""

    data: Any


def with_data_named(value: Any) -> Any:
    """Return a study's dict with every xarray or pandas object replaced by its name, and arrays by lists."""
    if hasattr(value, "to_xarray") or hasattr(value, "dims"):
        name = InMemory(f"<{type(value).__name__} {fingerprint(value)}>")
        name.data = value
        return name
    if isinstance(value, Mapping):
        return {key: with_data_named(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [with_data_named(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
