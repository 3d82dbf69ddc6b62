"""Which hourly flows make up each carrier's balance. A flow that is in none is drawn apart, as a line."""

from dataclasses import dataclass

from hresflow.report.figures.style import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY

SLATE, MINT = "#5b6470", "#8fd3c0"


@dataclass(frozen=True)
class Balance:
    """Supply less uses is the demand. Each flow has its name in the legend, and its colour."""

    demands: tuple[str, ...]
    supply: dict[str, tuple[str, str]]
    uses: dict[str, tuple[str, str]]
    charge: str = ""  # the state of its store

    @property
    def names(self) -> set[str]:
        """Return every hourly variable that it shows."""
        return {*self.demands, *self.supply, *self.uses, self.charge}


BALANCES = {
    "electricity": Balance(
        ("load_kw",),
        {
            "pv_kw": ("PV", ORANGE),
            "wind_kw": ("Wind", SKY),
            "battery_discharge_kw": ("From battery", GREEN),
            "diesel_kw": ("Diesel", SLATE),
            "grid_import_kw": ("Bought", BLUE),
            "unmet_kw": ("Unmet", RED),
        },
        {
            "battery_charge_kw": ("To battery", MINT),
            "grid_export_kw": ("Sold", PINK),
            "off_site_kw": ("Sold off site", "#e7c3d8"),
            "converter_loss_kw": ("Converter loss", INK),
            "spilled_kw": ("Spilled", "#d3d8de"),
        },
        "battery_soc",
    ),
    "heat": Balance(
        ("heating_kw", "hot_water_kw"),
        {
            "solar_heat_kw": ("Sun", ORANGE),
            "heat_tank_discharge_kw": ("From tank", GREEN),
            "heat_pump_heat_kw": ("Heat pump", SKY),
            "biomass_heat_kw": ("Biomass", PINK),
            "gas_heat_kw": ("Gas", SLATE),
            "unmet_heat_kw": ("Unmet", RED),
        },
        {"heat_tank_charge_kw": ("To tank", MINT)},
        "heat_tank_soc",
    ),
    "cooling": Balance(
        ("cooling_kw",),
        {
            "heat_pump_cooling_kw": ("Heat pump", SKY),
            "chiller_cooling_kw": ("Chiller", BLUE),
            "unmet_cooling_kw": ("Unmet", RED),
        },
        {},
    ),
}
OTHER = "other"
