name: tiny
sites:
  points:
  - [0, 0]
  - [500, 0]
  - [1000, 0]
  - [0, 600]
  - [500, 700]
layout: {min_turbines: 2, max_turbines: 3, min_spacing_m: 300}
turbine:
  rotor_diameter_m: 100
  cubic: {cut_in_ms: 4, rated_ms: 12, cut_out_ms: 25, air_density: 1.225, efficiency: 0.6}
wind:
  sectors:
    direction_deg: [0, 90, 180, 270]
    frequency: [1, 2, 3, 4]
    weibull_scale_ms: [9, 10, 11, 12]
    weibull_shape: [2, 2, 2.2, 2.4]
  speed_bin_edges_ms: [0, 6, 12, 18, 24]
  subdivisions: 1
wake: {expansion: 0.05}
cables:
- {name: thin, capacity_kw: 3000, cost_per_m: 200}
- {name: thick, capacity_kw: 9000, cost_per_m: 350}
substations:
- {x: 250, y: -300, max_feeders: 2}
economics: {price_per_kwh: 0.06, opex_per_rated_kwh: 0.005, turbine_cost: 5000000,
  lifetime_years: 20, discount_rate: 0.06}
