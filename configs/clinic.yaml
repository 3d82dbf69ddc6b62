# A clinic on a weak grid. Run it with: hresflow run clinic.yaml
#
# The vaccine fridges, the theatre and the lights must stay on; the rest may wait for the grid.
# Prices and outages are plausible, not those of a real utility.
name: clinic
seed: 1

site:
  weather: pvlib:12839.tm2    # Miami's typical year, which comes with pvlib, stands in for a tropical site

load:
  shape: clinic
  daily_kwh: 240
  noise: {hourly: 0.1, daily: 0.05}
  critical_fraction: 40%      # served first, with `critical_` twins of the blackout metrics
  deferrable: {daily_kwh: 12, max_kw: 3, storage_kwh: 24}     # a water pump with two days of tank

grid:
  import_price_per_kwh: 0.16
  export_price_per_kwh: 0.03  # for credit that is left in December
  periods:
    evening: {weekdays: {from: mon, to: fri}, hours: {from: 17, to: 22}, import_price_per_kwh: 0.28}
  demand_charge_per_kw: 6
  fixed_charge_per_month: 25
  net_metering: true
  import_limit_kw: 30
  export_limit_kw: 20
  co2_kg_per_kwh: 0.6
  outage:
    schedule: {weekdays: [mon, wed, fri], hours: {from: 18, to: 21}}    # load shedding
    mttf_hours: 200           # and faults at random; `log: outages.csv` replays real ones
    mttr_hours: 5

pv:
  size_kw: {min: 0, max: 120, step: 1}
  tilt_deg: 20
  derating: 0.86
  cost: {capital: 1100, om_per_year: 15, life_years: 25}

battery:
  size_kwh: {min: 0, max: 400, step: 5}
  c_rate: 0.5
  cost: {capital: 380, om_per_year: 8, life_years: 12}

dispatch:
  name: backup                # keeps a reserve for outages, and charges it from the grid
  reserve_soc: {min: 0.3, max: 1, step: 0.1}
  critical_soc: {min: 0.1, max: 0.9, step: 0.1}     # below this, the battery serves the critical load alone

economics: {years: 20, discount_rate: 0.08, currency: USD}

scenarios:
  search_years: 200
  validation_years: 2000

optimize:
  minimize: [npc, blackout_hours]
  require:
    - {metric: critical_blackout_hours, at_most: 8, probability: 0.9}
  population: 60
  generations: 40
