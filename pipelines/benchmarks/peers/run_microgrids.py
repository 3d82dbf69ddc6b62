"""Dispatch and costs of some designs in one year, by the `microgrids` package."""

import exchange
import microgrids


def system(study, design, series):
    """Return a design as a Microgrid. The sources' output is ours: the package takes it as given."""
    battery, diesel, economics = study["battery"], study["diesel"], study["economics"]
    rated_kw = study["wind"]["turbine"]["rated_kw"]
    return microgrids.Microgrid(
        microgrids.Project(economics["years"], economics["discount_rate"]),
        series["load_kw"][0],
        microgrids.DispatchableGenerator(
            power_rated=design["diesel.size_kw"],
            fuel_intercept=diesel["idle_l_per_kw_hour"],
            fuel_slope=diesel["fuel_l_per_kwh"],
            fuel_price=diesel["fuel_price_per_l"],
            investment_price=diesel["cost"]["capital"],
            om_price_hours=0.0,
            lifetime_hours=diesel["cost"]["life_hours"],
        ),
        microgrids.Battery(
            design["battery.size_kwh"],
            *prices(battery),
            lifetime_cycles=1e12,
            charge_rate=battery["c_rate"],
            discharge_rate=battery["c_rate"],
            loss_factor=1 - battery["charge_efficiency"],
            SoC_min=battery["min_soc"],
            SoC_ini=battery["initial_soc"],
        ),
        {
            "pv": microgrids.Photovoltaic(
                design["pv.size_kw"], series["pv_kw"][0], *prices(study["pv"]), derating_factor=1.0
            ),
            "wind": microgrids.WindPower(
                design["wind.count"] * rated_kw,
                series["wind_kw"][0] / rated_kw,
                *prices(study["wind"], rated_kw),
            ),
        },
    )


def prices(unit, size=1.0):
    """Return capital and upkeep for each kW or kWh, and the life."""
    return unit["cost"]["capital"] / size, unit["cost"]["om_per_year"] / size, unit["cost"]["life_years"]


def main():
    """Answer with the rate of `simulate`, and each design's figures."""
    study, designs, series = exchange.read()
    systems = [system(study, design, series) for design in designs]
    results = [each.simulate() for each in systems]
    exchange.write(
        rate=exchange.best_rate(microgrids.Microgrid.simulate, systems),
        figures={
            "npc": [costs.npc for _, costs in results],
            "unmet_kwh": [operation.shed_energy for operation, _ in results],
            "fuel_l": [operation.gen_fuel for operation, _ in results],
        },
    )


if __name__ == "__main__":
    main()
