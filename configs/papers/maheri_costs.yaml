# The ten designs of Maheri (2014), Table 4, at the prices of its Table 2. Compare `npc` with its TLSC.
name: Maheri 2014, Table 4
site:
  weather: pvlib:703165TY.csv     # any weather will do: these costs don't depend on it
scenarios: {weather: record}
load: {shape: village, daily_kwh: 116.72}     # the energy that the printed LCEs imply
pv:
  area_m2: 12
  efficiency: 12%
  model: derating
  tilt_deg: 0
  cost: {capital: 830, installation_share: 40%, om_share: 1%, life_years: 20}     # per m²
wind:
  rotor_radius_m: 9.7     # the hub follows the rotor
  turbine: maheri
  derating: 0.9
  roughness_m: 0.03
  cost: {capital: 480, installation_share: 20%, om_share: 3%, life_years: 20}     # per m² swept
battery:
  count: 146
  unit_kwh: 0.96          # 24 V, 40 Ah
  charge_efficiency: 0.9
  discharge_efficiency: 1
  cost: {capital: 60, om_share: 1%, life_years: 4}
economics: {years: 20, discount_rate: 4%, salvage: false}
cases:                    # D2 is misprinted with 428 batteries
  D1: {battery.count: 146, wind.rotor_radius_m: 9.7, pv.area_m2: 12}
  D2: {battery.count: 438, wind.rotor_radius_m: 9.5, pv.area_m2: 25}
  D3: {battery.count: 1460, wind.rotor_radius_m: 10.1, pv.area_m2: 0}
  D4: {battery.count: 244, wind.rotor_radius_m: 10.0, pv.area_m2: 0}
  D5: {battery.count: 730, wind.rotor_radius_m: 9.8, pv.area_m2: 11}
  D6: {battery.count: 2432, wind.rotor_radius_m: 10.3, pv.area_m2: 0}
  D7: {battery.count: 366, wind.rotor_radius_m: 10.0, pv.area_m2: 0}
  D8: {battery.count: 1096, wind.rotor_radius_m: 10.1, pv.area_m2: 0}
  D9: {battery.count: 3648, wind.rotor_radius_m: 10.4, pv.area_m2: 0}
  D10: {battery.count: 70, wind.rotor_radius_m: 9.7, pv.area_m2: 12}
