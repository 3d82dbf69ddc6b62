"""A block of sampled years, with all the work on them that no design changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.config import paths
from hresflow.config.study import DEMANDS
from hresflow.config.unit import all_units
from hresflow.power.base import Prepared
from hresflow.scenarios.model import sample_years
from hresflow.simulation.ageing import output_left
from hresflow.simulation.series import Lanes, Series
from hresflow.simulation.system import System

Supply = dict[str, tuple[Any, Series]]  # each source's scale and series, by its path


@dataclass(frozen=True)
class Block:
    """Some scenarios. It serves every system with the same `block_key`, and is never changed."""

    numbers: np.ndarray
    series: dict[str, Series]  # the demands, the calendars, and sources by their path
    prepared: dict[str, Prepared]  # the sources whose series depends on the design

    @property
    def load_kw(self) -> np.ndarray:
        """The load as (scenario, hour), before growth."""
        return self.series["load"].of_one_design(len(self.numbers))

    @property
    def nbytes(self) -> int:
        """The memory of its hourly arrays."""
        arrays = [series.values for series in self.series.values() if isinstance(series.values, np.ndarray)]
        arrays += [array for prepared in self.prepared.values() for array in prepared.arrays]
        return sum({id(array): array.nbytes for array in arrays}.values())

    def __sizeof__(self) -> int:
        """Let a scheduler see what it weighs."""
        return self.nbytes


def make_block(system: System, numbers: Any) -> Block:
    """Sample the scenarios with these numbers."""
    numbers = np.asarray(numbers, dtype=np.int64)
    years = sample_years(system.model, numbers)
    demands = [name for name in ("load", "critical_load", *DEMANDS) if f"{name}_kw" in years]
    series = {name: Series.of(years[f"{name}_kw"]) for name in demands}
    if system.model.load.others and "temp_c" in years:
        series["temp_c"] = Series.of(years["temp_c"])
    series |= system.calendars.series(years["weekday"], numbers)
    units, prepared = all_units(system.study), {}
    for path, source in system.sources.items():
        ready = source.prepare(system.site, years)
        if path in system.designed_sources:
            prepared[path] = ready
        else:
            drawn = {
                at: values[0] for at, values in system.drawn(numbers).items() if at in source.shape_paths
            }
            unit = paths.bind(units[path], drawn, path)
            series[path] = Series.of(source.series(unit, ready, np.arange(len(numbers))))
    return Block(numbers, series, prepared)


def supply_of(system: System, study: Any, block: Block, lanes: Lanes) -> Supply:
    """Return the output of each PV, wind and collector unit of a bound study when new, with its outages."""
    supply = {}
    for path, unit in (study.units("pv") | study.units("wind") | study.units("solar_thermal")).items():
        source = system.sources[path]
        series = block.series.get(path) or _designed(system, path, unit, block, lanes)
        supply[path] = (
            source.scale(unit),
            lanes.failing(path, unit, series, source.pieces(unit), lanes.sums_sources),
        )
    return supply


def _designed(system: System, path: str, unit: Any, block: Block, lanes: Lanes) -> Series:
    source = system.sources[path]
    leaves = paths.leaves(unit, path)
    arrays = {at: value for at, value in leaves if at in source.shape_paths and isinstance(value, np.ndarray)}

    def make(scenarios: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
        by_row = paths.bind(unit, dict(zip(arrays, values, strict=True)), path)
        return source.series(by_row, block.prepared[path], scenarios)

    return lanes.varied(list(arrays.values()), make, lanes.sums_sources)


def unit_output(
    system: System, block: Block, design: Mapping[str, Any], project_year: int | None = None
) -> dict[str, np.ndarray]:
    """Return each on-site PV and wind unit's kW as (scenario, hour), by default in the last project year."""
    study, count = system.bound(design, block.numbers), len(block.numbers)
    units, year = study.units("pv") | study.units("wind"), project_year or system.project_years[-1]
    supply = supply_of(system, study, block, Lanes((1, count), study.seed, block.numbers))
    return {
        path: np.reshape(scale * output_left(units[path], year), (-1, 1)) * series.of_one_design(count)
        for path, (scale, series) in supply.items()
        if path in units and units[path].off_site is None
    }
