# Seven designs of Singh (2016), Table 4.2, at the prices of its Table 2.6.
# Compare `annual_cost_own_life` with its annualised cost.
name: Singh 2016, Table 4.2
site:
  weather: pvlib:703165TY.csv     # any weather will do: these costs don't depend on it
scenarios: {weather: record}
load: {constant_kw: 10}           # and so will any load
pv:
  size_kw: 45
  model: derating
  bus: dc
  cost: {capital: 225000, om_share: 2%, life_years: 30}
wind:
  count: 0
  turbine: {rated_kw: 3, cut_in_m_s: 3.5, rated_m_s: 11, cut_out_m_s: 17}     # the rated speed is assumed
  bus: dc
  cost: {capital: 80000, om_share: 2%, life_years: 20}
battery:
  strings: 64
  string_length: 8
  unit_kwh: 2.16
  cost: {capital: 10000, om_share: 2%, life_years: 5}     # per battery
converter:
  size_kw: 21
  cost: {capital: 50000, om_share: 2%, life_years: 10}
economics: {discount_rate: 10%, currency: INR}
cases:
  design_1: {pv.size_kw: 45, wind.count: 0, battery.strings: 64, converter.size_kw: 21}
  design_2: {pv.size_kw: 0, wind.count: 23, battery.strings: 20, converter.size_kw: 21}
  design_3: {pv.size_kw: 0, wind.count: 23, battery.strings: 21, converter.size_kw: 21}
  design_4: {pv.size_kw: 0, wind.count: 24, battery.strings: 19, converter.size_kw: 21}
  design_5: {pv.size_kw: 8, wind.count: 20, battery.strings: 8, converter.size_kw: 20}
  design_6: {pv.size_kw: 6, wind.count: 25, battery.strings: 6, converter.size_kw: 21}
  design_7: {pv.size_kw: 3, wind.count: 25, battery.strings: 10, converter.size_kw: 20}
