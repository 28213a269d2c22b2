name: onshore
sites:
  area:
    boundary:
    - [0, 0]
    - [3000, 0]
    - [3000, 2000]
    - [800, 2000]
    - [0, 1300]
    spacing_m: 500
    setback_m: 70
layout:
  min_turbines: 3
  max_turbines: 4
  min_spacing_m: 350
  ellipse: {along_m: 650, across_m: 390, direction_deg: 240}
turbine:
  rotor_diameter_m: 130
  hub_height_m: 110
  curve:
    speed_ms: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 16, 20, 25]
    power_kw: [0, 190, 430, 780, 1250, 1870, 2620, 3300, 3560, 3600, 3600, 3600, 3600]
    ct: [0.85, 0.82, 0.8, 0.8, 0.8, 0.79, 0.74, 0.61, 0.45, 0.33, 0.13, 0.07, 0.04]
wind:
  resource: {file: ../../../hpcwind/examples/onshore.wrg}
  subdivisions: 1
wake: {model: park, expansion: 0.075}
noise:
  sound_power_db: [85, 93, 97.5, 99.5, 99, 97, 92, 82]
  receptors:
  - {name: Mill, x: 1350, y: 900, limit_db: 43}
  - {name: Upper farm, x: 2900, y: 2150, limit_db: 43}
  - {name: Lower farm, x: 2300, y: 100, limit_db: 43}
  - {name: Lodge, x: -250, y: 300, limit_db: 43}
  - {name: Village, x: 500, y: 2200, limit_db: 38}
cables:
- {name: small, capacity_kw: 10800, cost_per_m: 90}
- {name: large, capacity_kw: 21600, cost_per_m: 150}
substations:
- {x: 1400, y: 250, max_feeders: 3}
routing: {clearance_m: 30}
economics: {price_per_kwh: 0.07, opex_per_rated_kwh: 0.005, turbine_cost: 5200000,
  lifetime_years: 25, discount_rate: 0.06}
