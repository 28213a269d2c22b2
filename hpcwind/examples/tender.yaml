# A bid for an offshore lease of 54 positions, with a grid connection of 420 MW. All of it is made up.
# The run says how far to build beyond that connection, and which substation to take.
name: tender

sites:
  points: [
    [0, 0], [1600, 0], [3200, 0], [4800, 0], [6400, 0], [8000, 0], [9600, 0],
    [400, 1500], [2000, 1500], [3600, 1500], [5200, 1500], [6800, 1500], [8400, 1500], [10000, 1500],
    [11600, 1500], [800, 3000], [2400, 3000], [4000, 3000], [5600, 3000], [7200, 3000], [8800, 3000],
    [10400, 3000], [12000, 3000], [13600, 3000], [1200, 4500], [2800, 4500], [4400, 4500], [6000, 4500],
    [7600, 4500], [9200, 4500], [10800, 4500], [12400, 4500], [14000, 4500], [3200, 6000], [4800, 6000],
    [6400, 6000], [8000, 6000], [9600, 6000], [11200, 6000], [12800, 6000], [14400, 6000], [5200, 7500],
    [6800, 7500], [8400, 7500], [10000, 7500], [11600, 7500], [13200, 7500], [14800, 7500], [7200, 9000],
    [8800, 9000], [10400, 9000], [12000, 9000], [13600, 9000], [15200, 9000]]
# 38 turbines fill the connection. More earn only while the wind is light, when the price is high.
layout: {min_turbines: 38, max_turbines: 44, min_spacing_m: 800, max_substations: 1}

turbine:
  rotor_diameter_m: 200
  hub_height_m: 130
  curve:
    speed_ms: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 25]
    power_kw: [0, 350, 900, 1650, 2700, 4100, 5900, 8100, 10300, 11000, 11000, 11000, 11000, 11000]
    ct: [0.82, 0.81, 0.8, 0.8, 0.8, 0.79, 0.78, 0.73, 0.62, 0.46, 0.28, 0.19, 0.1, 0.05]

wind:
  sectors:
    direction_deg: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    frequency: [0.05, 0.05, 0.06, 0.06, 0.05, 0.06, 0.09, 0.14, 0.17, 0.12, 0.09, 0.06]
    weibull_scale_ms: [9.0, 9.0, 9.4, 9.4, 9.0, 9.4, 10.4, 11.4, 11.8, 11.0, 10.4, 9.6]
    weibull_shape: [2.2, 2.2, 2.3, 2.3, 2.2, 2.2, 2.3, 2.4, 2.4, 2.3, 2.2, 2.2]
# `calibrate` fits the optimized model to the audit, or to your own --yield-model, so there is one NPV.
wake: {model: gaussian, expansion: 0.0325, calibrate: true}

cables:
  - {name: small, capacity_kw: 44000, cost_per_m: 600}
  - {name: large, capacity_kw: 66000, cost_per_m: 800}
substations:
  - {name: Middle, x: 7000, y: 3750, max_feeders: 9, cost: 90000000}
  - {name: Shore side, x: 2600, y: 2250, max_feeders: 9, cost: 84000000}
routing: {clearance_m: 60}

# A site has the depth of the nearest sounding, [x, y, depth]. The sea bed has two hollows.
foundations:
  depth:
    points: [
      [0, 0, 24], [2000, 0, 26], [4000, 0, 27], [6000, 0, 29], [8000, 0, 30],
      [10000, 0, 32], [12000, 0, 33], [14000, 0, 35], [16000, 0, 36], [0, 3000, 26],
      [2000, 3000, 28], [4000, 3000, 29], [6000, 3000, 31], [8000, 3000, 33], [10000, 3000, 34],
      [12000, 3000, 40], [14000, 3000, 63], [16000, 3000, 43], [0, 6000, 28], [2000, 6000, 30],
      [4000, 6000, 31], [6000, 6000, 38], [8000, 6000, 68], [10000, 6000, 41], [12000, 6000, 37],
      [14000, 6000, 39], [16000, 6000, 40], [0, 9000, 30], [2000, 9000, 32], [4000, 9000, 33],
      [6000, 9000, 35], [8000, 9000, 37], [10000, 9000, 38], [12000, 9000, 39], [14000, 9000, 41],
      [16000, 9000, 42]]
  depth_m: [20, 40, 75]
  cost: [4000000, 6000000, 13000000]

economics:
  price_per_kwh: 0.1
  # The price falls when the wind blows. A wind series with a column of prices gives such factors too.
  price_factors: {speed_ms: [6, 15], factor: [1.35, 0.7]}
  export_limit_kw: 420000
  energy_losses: 0.05  # downtime and the like
  uncertainty: 0.08  # of the energy sold, for P75, P90 and P99
  currency: EUR
  opex_per_rated_kwh: 0.006
  turbine_cost: 17000000
  lifetime_years: 25
  discount_rate: 0.05
