"""Keys and metrics carry their unit at the end of their name."""

ENDINGS = {
    "_kwh": "kWh",
    "_kw": "kW",
    "_m2": "m2",
    "_m3": "m3",
    "_m_s": "m/s",
    "_m": "m",
    "_deg": "degree",
    "_hours": "h",
}


def unit_of(path: str) -> str:
    """Return the unit that a key's name ends in, or "1"."""
    plain = "_per_" not in path.rpartition(".")[2]
    return next((unit for ending, unit in ENDINGS.items() if plain and path.endswith(ending)), "1")
