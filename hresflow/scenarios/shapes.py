"""The built-in loads. They are made-up patterns of plausible use, not measurements."""

import numpy as np

# Relative power in each hour from midnight: on working days, then on Saturday and Sunday.
_HOURS = {
    "village": (
        "45 40 38 38 42 60 85 95 85 80 80 85 90 85 80 82 95 135 190 215 200 160 105 65",
        "48 42 38 38 40 52 72 90 95 92 90 95 100 92 85 85 98 138 192 215 202 168 115 72",
    ),
    "household": (
        "58 48 44 43 44 54 90 125 112 88 82 84 92 86 82 90 118 165 195 188 168 148 116 80",
        "66 53 46 44 44 47 60 88 120 130 126 126 132 120 110 112 130 168 190 182 165 148 122 88",
    ),
    "clinic": (
        "58 56 56 56 56 60 72 100 145 168 175 172 155 160 165 152 128 105 100 95 85 74 65 60",
        "58 56 56 56 56 58 66 80 95 104 108 106 100 96 92 88 85 86 92 90 82 72 64 60",
    ),
    "school": (
        "25 25 25 25 25 28 50 130 215 240 245 240 215 225 215 165 105 65 50 42 35 28 25 25",
        "25 25 25 25 25 25 26 28 32 36 38 38 36 34 32 30 28 28 30 30 28 26 25 25",
    ),
    "commercial": (
        "40 38 38 38 38 42 58 100 155 182 190 194 190 192 190 185 172 145 105 78 60 50 44 42",
        "40 38 38 38 38 40 45 56 78 100 112 116 116 112 106 98 86 72 60 54 48 44 42 40",
    ),
    "telecom": (
        "94 91 89 88 88 90 94 98 101 103 104 105 106 106 106 105 105 105 106 107 107 105 102 98",
        "95 92 89 88 88 89 92 95 99 102 104 105 106 106 106 105 105 105 106 107 107 105 102 98",
    ),
}


def week_of(shape: str) -> np.ndarray:
    """Return a shape's relative power as (weekday, hour), from Monday."""
    working, weekend = (np.array(day.split(), dtype=float) for day in _HOURS[shape])
    return np.array([working] * 5 + [weekend] * 2)
