"""A whole study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from hresflow.config import paths
from hresflow.config.battery import Battery
from hresflow.config.converter import Converter
from hresflow.config.diesel import Diesel
from hresflow.config.dispatch import Dispatch
from hresflow.config.document import Document
from hresflow.config.economics import Economics
from hresflow.config.fields import fixed
from hresflow.config.grid import Grid
from hresflow.config.housekeeping import Limits, Store
from hresflow.config.later import Later
from hresflow.config.load import Load
from hresflow.config.optimize import Optimize
from hresflow.config.overrides import is_off
from hresflow.config.pv import PV
from hresflow.config.scenarios import Scenarios
from hresflow.config.section import BY_FORM, ONE, SEVERAL, Section, Several
from hresflow.config.sensitivity import Sensitivity
from hresflow.config.site import Site
from hresflow.config.unit import HEAT_KINDS
from hresflow.config.wind import Wind

DEMANDS = ("heating", "hot_water", "cooling", "transport")  # besides the electric load
BUILDING = (*DEMANDS, *HEAT_KINDS, "heat_tank", "electric_cars", "petrol_cars", "roof", "primary_energy")
COMPONENTS = ("pv", "wind", "battery", "diesel", "converter", "grid", *BUILDING)
VARYING = ("sweep", "cases", "sensitivity")  # the keys that make several cases of one study

PVs = Annotated[Annotated[PV, ONE] | Annotated[Several[PV], SEVERAL], BY_FORM]
Winds = Annotated[Annotated[Wind, ONE] | Annotated[Several[Wind], SEVERAL], BY_FORM]
Batteries = Annotated[Annotated[Battery, ONE] | Annotated[Several[Battery], SEVERAL], BY_FORM]
Diesels = Annotated[Annotated[Diesel, ONE] | Annotated[Several[Diesel], SEVERAL], BY_FORM]


class Study(Section):
    """A validated study. Make one with `load_study`."""

    name: str = "study"
    """The title of the results. Default: the file's name."""
    seed: Annotated[int, fixed(0, whole=True)] = 0
    """Keys every random draw: the same seed gives the same digits."""
    site: Site | None = None
    """The place and its weather."""
    load: Load
    """The electricity that is needed."""
    pv: PVs | None = None
    """A PV array, or several under `units`."""
    wind: Winds | None = None
    """Wind turbines of one model, or several models under `units`."""
    battery: Batteries | None = None
    """A battery, or several under `units`."""
    diesel: Diesels | None = None
    """A diesel generator, or several under `units`."""
    converter: Converter | None = None
    """The converter between the DC and the AC side."""
    grid: Grid | None = None
    """A grid connection and its tariff."""
    heating: Annotated[Any, Later("building_demands", "DegreeHours")] | None = None
    """The space heating that a building needs."""
    hot_water: Annotated[Any, Later("load", "Demand")] | None = None
    """The heat that its hot water needs."""
    cooling: Annotated[Any, Later("building_demands", "DegreeHours")] | None = None
    """The heat that must be removed from it."""
    transport: Annotated[Any, Later("load", "Demand")] | None = None
    """The energy that its cars need at the wheels."""
    solar_thermal: Annotated[Any, Later("heat", "SolarThermal")] | None = None
    """Solar collectors."""
    heat_tank: Annotated[Any, Later("heat", "HeatTank")] | None = None
    """A store of heat."""
    heat_pump: Annotated[Any, Later("heat", "HeatPump")] | None = None
    """A heat pump, for heating and cooling."""
    biomass_boiler: Annotated[Any, Later("heat", "BiomassBoiler")] | None = None
    """A biomass boiler."""
    gas_boiler: Annotated[Any, Later("heat", "GasBoiler")] | None = None
    """A gas boiler, for the rest of the heat."""
    chiller: Annotated[Any, Later("heat", "Chiller")] | None = None
    """A chiller, for the rest of the cooling."""
    electric_cars: Annotated[Any, Later("cars", "ElectricCars")] | None = None
    """Plug-in cars."""
    petrol_cars: Annotated[Any, Later("cars", "PetrolCars")] | None = None
    """Petrol cars, for the rest of the transport."""
    roof: Annotated[Any, Later("building", "Roof")] | None = None
    """The area that PV and collectors share."""
    primary_energy: Annotated[Any, Later("building", "PrimaryEnergy")] | None = None
    """The factors behind `renewable_energy_ratio`."""
    dispatch: Dispatch = Field(default_factory=Dispatch)
    """The rule that runs the system from hour to hour."""
    economics: Economics = Field(default_factory=Economics)
    """The project's life and its rates."""
    scenarios: Scenarios = Field(default_factory=Scenarios)
    """The sampled years."""
    optimize: Optimize = Field(default_factory=Optimize)
    """What is sought and required, and how to search."""
    sweep: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Values by dotted path: a list, `{from, to, step}` or `{times: [...]}`. Each combination is a case."""
    cases: dict[str, dict[str, Any] | None] = {}  # noqa: RUF012
    """Named sets of overrides by dotted path, or a CSV file with a path for each column."""
    sensitivity: Sensitivity | None = None
    """A sensitivity analysis."""
    store: Store = Field(default_factory=Store)
    """What the store keeps."""
    limits: Limits = Field(default_factory=Limits)
    """Sizes beyond which the study is refused."""

    _document: Document = PrivateAttr(default_factory=lambda: Document({}))

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Drop components that are switched off and sections that are empty, and read a name as text."""
        if not isinstance(given, Mapping):
            return given
        kept = {
            key: value
            for key, value in given.items()
            if not (key in cls.model_fields and (value is None or (key in COMPONENTS and is_off(value))))
        }
        return kept | {"name": str(kept["name"])} if isinstance(kept.get("name"), int | float) else kept

    @property
    def document(self) -> Document:
        """Return the study as it was written."""
        return self._document

    @property
    def folder(self) -> Path:
        """Return the folder that file names are relative to."""
        return self._document.folder

    @property
    def is_building(self) -> bool:
        """Return whether it has any section beyond the electric ones."""
        return any(self.__dict__[key] is not None for key in BUILDING)

    def units(self, kind: str) -> dict[str, Any]:
        """Return the units of one kind of component, by dotted path."""
        return paths.units(getattr(self, kind), kind)
