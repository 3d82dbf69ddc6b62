# A block of 24 flats in Greensboro, North Carolina: electricity, heat, cooling and cars.
# Run it with: hresflow run building.yaml
#
# Today it has a gas boiler, a chiller, petrol cars and the grid. The search trades cost against CO₂ and the
# renewable share of its primary energy. All demands, efficiencies and prices are assumptions, not quotes.
name: building
seed: 1

site:
  weather: pvlib:723170TYA.CSV      # a typical year that comes with pvlib

# Any demand may be a file instead: `heating: {file: heat.csv}`.
load:                       # appliances, used at random while people are at home
  occupancy:
    households: 24
    uses:                   # per household
      fridge_and_standby: {daily_kwh: 3}
      appliances: {daily_kwh: 7, times_per_day: 10}
heating: {kw_per_c: 2.5, base_c: 17}        # by degree-hours, from each sampled year's own temperature
cooling: {kw_per_c: 4, base_c: 21}
hot_water:
  occupancy:
    households: 24
    uses:
      taps: {daily_kwh: 7, times_per_day: 4}
transport:                  # at the wheels: 40 km a day at 0.15 kWh
  occupancy:
    households: 24
    uses:
      car: {daily_kwh: 6, times_per_day: 1, hours: {from: 17, to: 7}}

roof: {area_m2: 600, spacing: 1.4}          # shared by the collectors and the PV on site

pv:
  units:
    roof:
      size_kw: {min: 0, max: 85}
      tilt_deg: 25
      derating: 0.86
      cost: {capital: 1800, om_per_year: 20, life_years: 25}    # per kW
    field:
      size_kw: {min: 0, max: 200}
      derating: 0.86
      off_site: {land_m2: 20, rent_per_m2_year: 0.25}           # sells all that it makes
      cost: {capital: 1200, om_per_year: 18, life_years: 25}

wind:
  count: {min: 0, max: 4}
  turbine: generic_25kw
  off_site: {land_m2: 2000, rent_per_m2_year: 0.25}
  cost: {capital: 100000, om_per_year: 2000, life_years: 20}    # per turbine

solar_thermal:
  area_m2: {min: 0, max: 200}
  cost: {capital: 600, om_share: 1%, life_years: 20}            # per m²
heat_tank:
  volume_m3: {min: 0, max: 15}
  cost: {capital: 1500, life_years: 25}                         # per m³

# Heat pump and biomass boiler share the heat that the sun leaves. Gas takes the rest.
heat_pump:
  size_kw: {min: 0, max: 120}
  heat_share: {min: 0, max: 1, step: 0.05}
  cooling_share: {min: 0, max: 1, step: 0.05}                   # the chiller takes the rest
  heating_cop: 3.2          # at 7 °C; it falls with the outside temperature, to min_cop
  cooling_cop: 3.3          # at 35 °C
  cost: {capital: 900, om_share: 1.5%, life_years: 18}          # per kW of heat
biomass_boiler:
  size_kw: {min: 0, max: 120}
  heat_share: {min: 0, max: 1, step: 0.05}
  collection_price_per_t: 110
  storage_price_per_t: 15
  transport_price_per_t_km: 0.25
  distance_km: 60
  cost: {capital: 600, om_share: 3%, life_years: 20}
gas_boiler:
  size_kw: 110
  fuel_price_per_m3: {normal: {mean: 0.5, sd: 0.08}}
chiller: {size_kw: 60, cooling_cop: 2.8}

electric_cars:
  share: {min: 0, max: 1, step: 0.05}                           # petrol takes the rest
  fleet: 24
  cost: {capital: 8000, life_years: 12}                         # per car, above a petrol one
petrol_cars: {fuel_price_per_l: 0.9}

grid:
  import_price_per_kwh: 0.14
  export_price_per_kwh: 0.04
  co2_kg_per_kwh: 0.3
primary_energy: {grid: 2.5, grid_renewable_share: 0.1, gas: 1.1, oil: 1.1, biomass: 1}

economics: {years: 20, discount_rate: 0.05, currency: USD}

scenarios:
  search_years: 25
  validation_years: 200

optimize:
  minimize: [npc, co2_kg]
  maximize: [renewable_energy_ratio]
  require:
    - {metric: unmet_fraction, at_most: 0.001}                  # of all four carriers together
  algorithm: nsga2          # or dmopso
  population: 100
  generations: 60
