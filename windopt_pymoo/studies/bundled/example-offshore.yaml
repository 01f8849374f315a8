# An invented farm at sea, in euros, with uncertain price, capex and wind: the layout with the best CVaR, and its link.
name: Example at sea, under risk
site:
  boundary:
    polygons:
      - [[500000, 4700000], [504200, 4700000], [504600, 4701700], [502900, 4702000],
         [502700, 4703600], [500300, 4703900]]
  depth: example/depth.csv
wind: {file: example/wind.csv, turbulence_intensity: 0.06, reference_height: 100, shear_exponent: 0.1}
turbines:
  - {name: G136, curve: example/turbine.csv, diameter: 136, hub_height: 112, cost: 4600000}
wake: {model: bastankhah, k: 0.03}
foundations:
  - {name: monopile, cost_per_mw: 200000, cubic: 9}
  - {name: floating, cost_per_mw: 500000, linear: 4000, floating: true}
installation: {port: [470000, 4690000], transport_cost_per_day: 90000, installation_cost_per_day: 120000}
cables:
  voltage_kv: 66
  sections: [{name: 240 Cu, rating_mva: 50, cost_per_m: 450, resistance_ohm_per_km: 0.1}]
  substations: [{cost: 3000000}]
economics: {lifetime: 25, discount_rate: 0.07, price_per_mwh: 110, availability: 0.95, opex_per_mw: 70000}
sampling:
  count: 64
  distributions:  # with the parameters of scipy.stats
    price_per_mwh: {distribution: uniform, loc: 95, scale: 30}  # from 95 to 125
    capex_factor: {distribution: norm, loc: 1, scale: 0.08}
    speed_factor: {distribution: norm, loc: 1, scale: 0.03}
transmission: {distance_km: 30, grid_kv: 220, samples: 10000, maximize: "cvar(npv, 0.1)"}
export: {cost: 30915000, loss_share: 0.0506, capacity_mw: 125}  # from `windopt transmission`
layout: example/layout.csv
problem:
  n_turbines: [15, 28]
  min_spacing_diameters: 4
  cell_size: 10
  maximize: cvar(npv, 0.2)
