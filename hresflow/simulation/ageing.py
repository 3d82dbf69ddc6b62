"""What changes over a project: the load grows, PV degrades and batteries fade."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from hresflow.config.unit import all_units
from hresflow.economics.life import age_years, life_of
from hresflow.economics.money import Operation

MOST_REPLACEMENT_YEARS = 8
WIDEST_GAP = 0.3  # of the project. With wider ones, the cost of a growing load is off by more than 1%.


def is_used(value: Any) -> bool:
    """Return whether a number of an unbound study can be anything but zero."""
    return not isinstance(value, int | float) or value != 0


def ages(unit: Any) -> bool:
    """Return whether an unbound unit does less as it gets older."""
    return any(is_used(getattr(unit, key, 0)) for key in ("degradation_per_year", "fade_per_year"))


def changes(study: Any) -> bool:
    """Return whether the years of a project differ."""
    return is_used(study.load.growth_per_year) or any(map(ages, all_units(study).values()))


def project_years(study: Any) -> tuple[int, ...]:
    """Return the years to simulate.

    By default, the first, the last, and those on both sides of a replacement that resets ageing: the one
    before is the hardest, and a straight line across the two would miss the jump. Wide gaps are halved.
    """
    if study.scenarios.project_years is not None:
        return study.scenarios.project_years
    if not changes(study):
        return (1,)
    last = study.economics.years
    years = {1, last}
    for unit in filter(ages, all_units(study).values()):
        for year in _years_before_replacement(unit, last):
            if len(years | {year, year + 1}) <= MOST_REPLACEMENT_YEARS:
                years |= {year, year + 1}
    widest = math.ceil(WIDEST_GAP * last)
    while middles := {(one + other) // 2 for one, other in pairwise(sorted(years)) if other - one > widest}:
        years |= middles
    return tuple(sorted(years))


def _years_before_replacement(unit: Any, last: int) -> list[int]:
    known = getattr(unit.cost, "life_years", None), getattr(unit.existing, "age_years", 0.0)
    if not all(isinstance(value, int | float) for value in known):
        return []
    return [year for year in range(last - 1, 0, -1) if age_years(unit, year + 1) <= age_years(unit, year)]


def load_growth(study: Any, year: int) -> Any:
    """Return the factor on the load in a project year."""
    return _compounded(study.load.growth_per_year, year - 1)


def output_left(unit: Any, year: int) -> Any:
    """Return the share of a source's new output that it has in a project year."""
    rate = getattr(unit, "degradation_per_year", 0.0)
    return _compounded(-rate, age_years(unit, year)) if np.any(rate) else 1.0


def capacity_left(study: Any, path: str, year: int, earlier: Operation) -> Any:
    """Return the share of a battery's new capacity that it has in a project year.

    Where cycles can end its life, the wear of the years already simulated says when it was replaced.
    """
    unit = study.units("battery")[path]
    if not np.any(unit.fade_per_year):
        return 1.0
    age = age_years(unit, year)
    if earlier and (unit.rainflow is not None or getattr(unit.cost, "life_cycles", None) is not None):
        age = life_of(path, unit, earlier, study.economics).steps[year - 2].age_years
    return np.maximum(1 - unit.fade_per_year * age, 0.0)


def _compounded(rate: Any, years: Any) -> Any:
    # Not a power: numpy rounds those differently with the layout of their arrays.
    return np.exp(np.log1p(rate + 0.0) * years)
