# A made-up lease whose turbines must stand on a regular grid. benchmarks/cases.py adds the climate.
name: lease-60
sites:
  area:
    boundary:
    - [320000, 4562500]
    - [325200, 4560000]
    - [334500, 4561800]
    - [336000, 4567000]
    - [329800, 4568300]
    - [328300, 4572600]
    - [321500, 4569800]
    spacing_m: 400
layout: {min_turbines: 60, max_turbines: 60, min_spacing_m: 800, placement: grid}
turbine:
  rotor_diameter_m: 200
  hub_height_m: 130
  curve:
    speed_ms: [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 17.0, 18.0, 19.0, 20.0, 21.0,
      22.0, 23.0, 24.0, 25.0]
    power_kw: [0.0, 311.0, 823.0, 1588.0, 2654.0, 4074.0, 5897.0, 8173.0, 10954.0, 11000.0, 11000.0, 11000.0, 11000.0, 11000.0,
      11000.0, 11000.0, 11000.0, 11000.0, 11000.0, 11000.0, 11000.0, 11000.0, 11000.0]
    ct: [0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.601, 0.463, 0.364, 0.292, 0.237, 0.195, 0.163, 0.137, 0.117, 0.1, 0.086,
      0.075, 0.066, 0.058, 0.051]
wind:
  speed_bin_edges_ms: [2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5, 16.5, 17.5, 18.5, 19.5,
    20.5, 21.5, 22.5, 23.5, 24.5, 25.5]
  subdivisions: 30
wake: {expansion: 0.04}
cables:
- {name: small, capacity_kw: 44000, cost_per_m: 600}
- {name: large, capacity_kw: 77000, cost_per_m: 850}
substations:
- {x: 327300, y: 4565400, max_feeders: 10}
routing: {clearance_m: 60}
economics: {hours_per_year: 8760, price_per_kwh: 0.08, opex_per_rated_kwh: 0.008, turbine_cost: 32000000, lifetime_years: 25,
  discount_rate: 0.05}
