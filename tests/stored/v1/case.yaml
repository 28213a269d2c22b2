name: stored
sites:
  grid: {x: [0, 5000], y: [0, 5000], nx: 6, ny: 6}
layout: {min_turbines: 5, max_turbines: 10, min_spacing_m: 240}
turbine:
  rotor_diameter_m: 80
  hub_height_m: 70
  cubic: {cut_in_ms: 4, rated_ms: 16, cut_out_ms: 24, air_density: 1.225, efficiency: 0.26}
wind:
  sectors:
    direction_deg: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    frequency: [0.066, 0.044, 0.043, 0.051, 0.096, 0.114, 0.111, 0.121, 0.115, 0.087, 0.065, 0.089]
    weibull_scale_ms: [9.98, 8.15, 8.86, 8.65, 10.55, 11.27, 10.94, 11.08, 11.50, 11.28, 10.96, 11.35]
    weibull_shape: [2.55, 2.35, 2.05, 2.11, 2.28, 2.29, 2.28, 2.23, 2.40, 2.63, 2.74, 2.81]
  speed_bin_edges_ms: [0, 4, 8, 12, 16, 20, 24]
  subdivisions: 2
  normalize: false
wake: {expansion: 0.04}
cables:
  - {name: light, capacity_kw: 2000, cost_per_m: 135}
  - {name: heavy, capacity_kw: 8000, cost_per_m: 250}
substations:
  - {x: 1666.6666666666667, y: 1666.6666666666667, max_feeders: 4}
  - {x: 3333.3333333333335, y: 3333.3333333333335, max_feeders: 3}
economics:
  hours_per_year: 4000
  price_per_kwh: 0.15
  opex_per_rated_kwh: 0.02
  turbine_cost: 2500000
  lifetime_years: 25
  discount_rate: 0.03
