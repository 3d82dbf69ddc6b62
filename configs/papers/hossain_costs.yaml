# Six designs of Hossain (2019), Tables 5.4 and 5.8. Compare `npc` with its total cost (eq. 2.18).
name: Hossain 2019, Tables 5.4 and 5.8
site:
  weather: pvlib:703165TY.csv     # any weather will do: these costs don't depend on it
scenarios: {weather: record}
load: {constant_kw: 1}            # and so will any load
pv:
  modules: 24
  # Table 2.2. The two temperature coefficients are assumed.
  datasheet: {voc_v: 64.8, isc_a: 6.2, vmp_v: 54.7, imp_a: 5.86, voc_v_per_c: -0.177, isc_a_per_c: 0.0035}
  cost: {capital: 640, om_share: 1%}
wind:
  count: 3
  turbine: {rated_kw: 1, cut_in_m_s: 3, rated_m_s: 11, cut_out_m_s: 25}     # the speeds are assumed
  hub_height_m: 35
  shear_exponent: 0.14
  cost: {capital: 2400, tower_per_m: 55, om_share: 1%}
battery:
  count: 2
  unit_kwh: 4.284         # 12 V, 357 Ah
  # The cost over 20 years doesn't follow from the printed price. It is solved from the first design.
  cost: {capital: 1970.85}
economics: {years: 20, discount_rate: 0}
cases:
  design_1: {pv.modules: 24, wind.count: 3, battery.count: 2, wind.hub_height_m: 35}
  design_2: {pv.modules: 8, wind.count: 5, battery.count: 4, wind.hub_height_m: 29}
  design_3: {pv.modules: 22, wind.count: 4, battery.count: 2, wind.hub_height_m: 23}
  design_4: {pv.modules: 6, wind.count: 5, battery.count: 2, wind.hub_height_m: 38.6184}
  design_5: {pv.modules: 5, wind.count: 5, battery.count: 2, wind.hub_height_m: 35.2532}
  design_6: {pv.modules: 6, wind.count: 5, battery.count: 2, wind.hub_height_m: 33.4254}
