"""The root of a store: what it is, of which format, and whether it is complete."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hresflow import __version__
from hresflow.errors import InputError
from hresflow.store.arrays import METADATA, group_metadata
from hresflow.store.location import Location

FORMAT_VERSION = 1
RESULTS, YEARS = "hresflow results", "hresflow sampled years"
COMPLETE, PARTIAL = "complete", "partial"
PACKAGES = ("numpy", "numba", "scipy", "pandas", "pvlib", "statsmodels", "pymoo", "dask", "xarray", "zarr")


def provenance(content: str) -> dict[str, Any]:
    """Return the attributes that say what made a store."""
    versions = {"hresflow": __version__, "python": platform.python_version()}
    return {
        "content": content,
        "format_version": FORMAT_VERSION,
        "package_versions": versions | {name: version(name) for name in PACKAGES},
    }


def processor() -> str:
    """Name this machine's processor. Another kind may round the last digit differently."""
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _node(location: Location) -> dict[str, Any]:
    try:
        node = json.loads(location.read(METADATA) or b"{}")
    except ValueError:
        return {}
    return node if isinstance(node, dict) else {}


def read_root(location: Location) -> dict[str, Any] | None:
    """Return a store's attributes, or None if this is no store of ours. Refuse a newer format."""
    attrs = _node(location).get("attributes")
    if not isinstance(attrs, dict) or attrs.get("content") not in (RESULTS, YEARS):
        return None
    if attrs.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{location}: has store format {attrs.get('format_version')}, and hresflow {__version__} "
            f"reads formats up to {FORMAT_VERSION}. Upgrade hresflow."
        )
    return attrs


def claim(location: Location, content: str) -> dict[str, Any] | None:
    """Return the attributes of the store that is here, or None if the place is free. Refuse anything else."""
    attrs = read_root(location)
    if attrs is None and not location.is_empty():
        raise InputError(f"{location}: is not a store, and won't be overwritten. Choose another with --out.")
    if attrs is not None and attrs["content"] != content:
        raise InputError(f"{location}: holds {attrs['content']}. Choose another store with --out.")
    return attrs


def write_root(
    location: Location, attrs: dict[str, Any], status: str, members: dict[str, Any] | None = None
) -> None:
    """Replace the root in one step. Plain xarray sees these `members`; by default, the same as before."""
    if members is None:
        members = _node(location).get("consolidated_metadata", {}).get("metadata", {})
    location.write(METADATA, json.dumps(group_metadata(attrs | {"status": status}, members)).encode())
