# A field between four homes, with a lower noise limit at night. All of it is made up.
# hpcwind chooses the places and each turbine's mode together, and keeps the turbulence class.
name: quiet
# To have shadow flicker reported too, install the gis extra and remove the two # below.
# crs: EPSG:32632
# flicker: {limit_hours: 30, limit_minutes: 30}

sites:
  area:
    boundary: [[500000, 5760000], [502100, 5760000], [502100, 5761400], [500000, 5761400]]
    spacing_m: 330
    setback_m: 70
layout:
  min_turbines: 4
  max_turbines: 8
  min_spacing_m: 300  # the turbulence sets the real spacing

turbine:
  rotor_diameter_m: 130
  hub_height_m: 110
  curve:  # the mode `standard`
    speed_ms: &speeds [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 16, 20, 25]
    power_kw: [0, 190, 430, 780, 1250, 1870, 2620, 3300, 3560, 3600, 3600, 3600, 3600]
    ct: [0.85, 0.82, 0.8, 0.8, 0.8, 0.79, 0.74, 0.61, 0.45, 0.33, 0.13, 0.07, 0.04]
  # Modes may also come from a .wtg file, or from one table: `modes: {file: modes.csv}`.
  modes:
    - name: N2
      curve:
        speed_ms: *speeds
        power_kw: [0, 190, 430, 780, 1240, 1820, 2440, 2950, 3170, 3240, 3240, 3240, 3240]
        ct: [0.85, 0.82, 0.8, 0.8, 0.78, 0.73, 0.65, 0.53, 0.4, 0.3, 0.12, 0.06, 0.04]
      sound_power_db: [83.4, 91.3, 95.6, 97.5, 96.9, 94.9, 89.8, 79.7]
    - name: N4
      curve:
        speed_ms: *speeds
        power_kw: [0, 190, 430, 770, 1210, 1720, 2220, 2600, 2790, 2850, 2850, 2850, 2850]
        ct: [0.85, 0.82, 0.8, 0.78, 0.73, 0.65, 0.56, 0.45, 0.34, 0.26, 0.1, 0.05, 0.03]
      sound_power_db: [81.8, 89.6, 93.7, 95.5, 94.8, 92.7, 87.6, 77.4]
    - name: N6
      curve:
        speed_ms: *speeds
        power_kw: [0, 190, 430, 750, 1140, 1560, 1950, 2240, 2380, 2430, 2430, 2430, 2430]
        ct: [0.85, 0.82, 0.79, 0.74, 0.66, 0.57, 0.47, 0.37, 0.28, 0.22, 0.09, 0.05, 0.03]
      sound_power_db: [80.2, 87.9, 91.8, 93.5, 92.7, 90.5, 85.4, 75.1]

wind:
  sectors:
    direction_deg: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    frequency: [4, 4, 5, 7, 6, 6, 9, 14, 18, 14, 8, 5]
    weibull_scale_ms: [6.8, 6.6, 7, 7.5, 7.3, 7.4, 8.2, 9.2, 9.6, 9.1, 8.1, 7.2]
    weibull_shape: [2.1, 2.1, 2.2, 2.3, 2.3, 2.2, 2.2, 2.3, 2.3, 2.2, 2.1, 2.1]
wake: {model: park, expansion: 0.075}

noise:
  sound_power_db: [85, 93, 97.5, 99.5, 99, 97, 92, 82]  # of the standard mode, from 63 Hz to 8 kHz
  periods: {day: 16, night: 8}  # in hours
  may_stop: true  # a turbine may also stand still for a whole period
  margin_db: 1  # is added to every level, for uncertainty
  receptors:
    - {name: Mill, x: 499600, y: 5760700, limit_db: {day: 55, night: 40}}
    - {name: Upper farm, x: 501700, y: 5761850, limit_db: {day: 55, night: 40}}
    - {name: Lower farm, x: 502550, y: 5760300, limit_db: {day: 55, night: 40}}
    - {name: Village, x: 500700, y: 5759200, limit_db: {day: 50, night: 35}}

# The site's own turbulence, and the turbine's class under IEC 61400-1.
turbulence: {ambient: 0.13, class: B}

cables:
  - {name: small, capacity_kw: 10800, cost_per_m: 90}
  - {name: large, capacity_kw: 21600, cost_per_m: 150}
substations:
  - {x: 501000, y: 5759900, max_feeders: 3}
routing: {clearance_m: 30}

economics:
  price_per_kwh: 0.07
  opex_per_rated_kwh: 0.005
  turbine_cost: 5600000
  lifetime_years: 25
  discount_rate: 0.06
