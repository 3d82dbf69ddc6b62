"""Score designs by chance constraints: on one year made of hourly quantiles, in place of sampled years."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from distributed import Future

from hresflow.clock import HOURS
from hresflow.config import paths
from hresflow.config.optimize import Chance
from hresflow.config.unit import kind_of
from hresflow.simulation.block import Block, supply_of
from hresflow.simulation.measure import measure
from hresflow.simulation.operate import operate_series
from hresflow.simulation.series import Lanes
from hresflow.simulation.system import System, as_columns
from hresflow.statistics import chance
from hresflow.studies import tasks
from hresflow.studies.designs import Designs, Samples, count, join, one, take
from hresflow.studies.simulator import Simulator
from hresflow.studies.years import cut

MOST_YEARS = 40  # over 1,100 values for each month's hour
TASK_DESIGNS = (25, 256)  # at least, at most
FITTED = {"pv": "beta", "wind": "weibull"}


class ChanceSampler:
    """Stands in for `Simulator.sample` in a search. Its samples have one scenario."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    @cached_property
    def _block(self) -> Future:
        simulator = self._simulator
        years = simulator.case.years.search[:MOST_YEARS]
        return simulator.engine.submit(tasks.sample_years, simulator.system, years=years)

    def __call__(self, designs: Designs, years: range) -> Samples:
        simulator, engine = self._simulator, self._simulator.engine
        size = min(max(math.ceil(count(designs) / engine.cores), TASK_DESIGNS[0]), TASK_DESIGNS[1])
        submit = partial(engine.submit, evaluate_by_chance, simulator.system, self._block)
        parts = (take(designs, rows) for rows in cut(range(count(designs)), size))
        return join(engine.results([submit(designs=part, wanted=simulator.case.wanted) for part in parts]))


def evaluate_by_chance(system: System, block: Block, *, designs: Designs, wanted: frozenset[str]) -> Samples:
    """Dispatch each design's hourly quantiles of supply against the mean load (Kamjoo 2015, eq. 7.5)."""
    means = {path: law.mean() for path, law in system.distributions.items()}
    system = replace(system, study=paths.bind(system.study, means), baseline=system.bound_baseline(means))
    assert system.study.optimize.chance is not None
    supply = _Supply(system, block, system.study.optimize.chance)
    supply_kw = np.stack([supply.quantile_kw(one(designs, row)) for row in range(count(designs))])
    operation = operate_series(system, designs, supply_kw, block.load_kw.mean(axis=0))
    return measure(system, operation, designs, block.numbers[:1], wanted)


class _Supply:
    """Finds designs' hourly quantiles. A source that differs from the last only in size is merely scaled."""

    def __init__(self, system: System, block: Block, settings: Chance) -> None:
        self.system, self.block, self.settings = system, block, settings
        self.keys: dict[str, Any] = {}  # by kind, what the output and the distribution below belong to
        self.output_kw: dict[str, np.ndarray] = {}
        self.laws: dict[str, chance.HourlyOutput] = {}
        self.rho: np.ndarray | None = None

    def quantile_kw(self, design: dict[str, Any]) -> np.ndarray:
        """Return the power that PV and wind together reach in each hour."""
        study = paths.bind(self.system.study, as_columns(design))
        supply = supply_of(
            self.system, study, self.block, Lanes((1, len(self.block.numbers)), 0, None, False)
        )
        pv, wind = (
            self._law(kind, design, {path: unit for path, unit in supply.items() if kind_of(path) == kind})
            for kind in FITTED
        )
        if self.settings.method != "gaussian":
            method = chance.product if self.settings.method == "product" else chance.convolution
            return method(pv, wind, self.settings.confidence)
        if self.rho is None:
            self.rho = chance.correlation(self.output_kw["pv"], self.output_kw["wind"])
        return chance.gaussian(pv, wind, self.settings.confidence, self.rho)

    def _law(self, kind: str, design: dict[str, Any], units: dict[str, Any]) -> chance.HourlyOutput:
        scales = np.array([np.ravel(scale)[0] for scale, _ in units.values()], dtype=float)
        shares = scales / scales.sum() if scales.sum() > 0 else np.ones(len(scales))
        shapes = [design.get(at) for path in units for at in self.system.sources[path].shape_paths]
        if self.keys.get(kind) != (key := (shares.tolist(), shapes)):
            years, settings = len(self.block.numbers), self.settings
            parts = (
                share * series.of_one_design(years)
                for share, (_, series) in zip(shares, units.values(), strict=True)
            )
            self.keys[kind], self.output_kw[kind], self.rho = key, sum(parts, np.zeros((years, HOURS))), None
            fitted = settings.distributions == "fitted" and settings.method != "gaussian"
            self.laws[kind] = chance.hourly_output(
                self.output_kw[kind], settings.confidence, FITTED[kind] if fitted else None
            )
        return self.laws[kind].scaled(scales.sum())
