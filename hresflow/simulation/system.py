"""All that workers need of a study, made once on the driver."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from hresflow.config import paths
from hresflow.config.numbers import Distribution
from hresflow.config.study import Study
from hresflow.config.unit import all_units
from hresflow.economics.baseline import baseline_study
from hresflow.power.site import PowerSite, power_site
from hresflow.power.sources import Source, make_source
from hresflow.scenarios.model import ScenarioModel
from hresflow.scenarios.values import draw_values
from hresflow.simulation import ageing, identity
from hresflow.simulation.calendars import Calendars, calendars_of
from hresflow.simulation.metrics import metrics_of
from hresflow.simulation.series import fails_at_random

Designs = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class System:
    """A study without its files, and what was read from them."""

    study: Study
    baseline: Study | None
    model: ScenarioModel
    site: PowerSite
    sources: dict[str, Source]
    calendars: Calendars
    project_years: tuple[int, ...]

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        """The uncertain numbers by path."""
        return paths.distributions(self.study)

    @cached_property
    def metrics(self) -> dict[str, tuple[str, str]]:
        """The units and long name of every metric that applies."""
        return metrics_of(self.study)

    @property
    def is_random(self) -> bool:
        """Whether anything is drawn: weather, load, outages or uncertain numbers."""
        fails = any(fails_at_random(unit) for unit in all_units(self.study).values())
        return self.model.is_random or fails or bool(self.distributions)

    @property
    def cycle_years(self) -> int:
        """When nothing is drawn: the number of scenarios that holds every real year."""
        return max(self.model.cycle_years, 0 if self.calendars.log is None else len(self.calendars.log))

    @cached_property
    def designed_sources(self) -> frozenset[str]:
        """The sources whose hourly series differs between designs, or in the baseline."""
        chosen = {*paths.decisions(self.study), *self.study.economics.baseline}
        return frozenset(path for path, source in self.sources.items() if chosen & set(source.shape_paths))

    @cached_property
    def block_key(self) -> str:
        """Equal for two systems whose blocks of years are equal."""
        shapes = {
            path: [source, None if path in self.designed_sources else self._shape_values(source)]
            for path, source in self.sources.items()
        }
        return identity.key_of(self.model, self.site, shapes, self.calendars)

    @cached_property
    def operation_key(self) -> str:
        """Equal for two systems that give equal totals for the same designs."""
        studies = [identity.what_steers_dispatch(study) for study in (self.study, self.baseline) if study]
        return identity.key_of(self.block_key, self.project_years, studies)

    def _shape_values(self, source: Source) -> list[Any]:
        values = dict(paths.leaves(self.study))
        return [values.get(path) for path in source.shape_paths]

    def drawn(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """Return the uncertain numbers in these scenarios, as (1, scenario)."""
        scenarios = np.asarray(numbers, dtype=np.int64).tobytes()
        return {
            path: _drawn(self.study.seed, path, law, scenarios) for path, law in self.distributions.items()
        }

    def bound(self, designs: Designs, numbers: np.ndarray) -> Study:
        """Return the study with these designs and these scenarios' draws in place."""
        return paths.bind(self.study, self.drawn(numbers) | as_columns(designs))

    def bound_baseline(self, drawn: Mapping[str, Any]) -> Any:
        """Return the baseline with these draws in place, apart from those that it fixes."""
        fixed = self.study.economics.baseline
        return paths.bind(self.baseline, {path: value for path, value in drawn.items() if path not in fixed})


def prepare(study: Study, inputs: Any, scenario_model: ScenarioModel) -> System:
    """Return the system of a study without sweeps."""
    units = study.units("pv") | study.units("wind")
    sources = {path: make_source(path, unit, inputs) for path, unit in units.items()}
    if study.is_building:
        from hresflow.simulation.building import heat_sources

        sources |= heat_sources(study, inputs)
    light = _without_data(study)
    return System(
        study=light,
        baseline=baseline_study(light),
        model=scenario_model,
        site=power_site(inputs.record),
        sources=sources,
        calendars=calendars_of(study, inputs.files),
        project_years=ageing.project_years(study),
    )


def as_columns(designs: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Return a table of designs, or one design, as (design, 1) arrays."""
    return {path: np.array(values).reshape(-1, 1) for path, values in designs.items()}


def count_of(designs: Designs) -> int:
    """Return the number of designs. A study without decisions has one."""
    return np.size(next(iter(designs.values()), 0))


def _without_data(study: Study) -> Study:
    """Leave behind what only the driver needs, since it may hold whole data sets."""
    critical = study.load.critical and study.load.critical.model_copy(update={"file": None})
    load = study.load.model_copy(update={"file": None, "critical": critical})
    kept = {key: part for key, part in study if key not in ("site", "sweep", "cases", "sensitivity")}
    return Study.model_construct(None, **kept | {"load": load})


@lru_cache(maxsize=2048)
def _drawn(seed: int, path: str, law: Distribution, scenarios: bytes) -> np.ndarray:
    """Remember draws, because a search asks for the same ones in every generation."""
    values = draw_values(seed, {path: law}, np.frombuffer(scenarios, dtype=np.int64))[path][None, :]
    values.flags.writeable = False
    return values
