# The site of `example`, with invented costs in euros: how many turbines, how tall and where, for the best NPV.
name: Example with costs, roads and cables
site:
  boundary:
    polygons:
      - [[500000, 4700000], [504200, 4700000], [504600, 4701700], [502900, 4702000],
         [502700, 4703600], [500300, 4703900]]
    setback: 70
  exclusions:
    - &pond {polygons: [[[501050, 4702550], [501550, 4702500], [501600, 4702850], [501100, 4702900]]], setback: 70}
    - {circle: {x: 503900, y: 4700450, radius: 40}, setback: 450}                        # a farmhouse
    - {line: &road [[499900, 4701500], [502000, 4701350], [504700, 4701450]], setback: 110}
wind:
  file: example/wind.csv
  turbulence_intensity: 0.09
  reference_height: 100
  shear_exponent: 0.16
  air_density: 1.19
turbines:
  - name: G136
    curve: example/turbine.csv
    diameter: 136
    hub_height: 112
    hub_heights: {min: 92, max: 152, step: 20}
    cost: 2900000
    tower_cost_per_m: 11000
    foundation_cost: 380000
    foundation_surcharge_per_m: 0.01
    installation_cost: 250000
wake: {model: bastankhah, k: 0.035}
economics:
  lifetime: 25
  discount_rate: 0.07
  price_per_mwh: 48
  price_growth: 0.015
  availability: 0.97
  other_losses: 0.02
  fixed_capex: 2500000
  opex_per_mw: 36000
  opex_growth: 0.02
  decommissioning_share: 0.04
roads: {access: *road, cost_per_m: 220, closed: [*pond]}
cables:
  voltage_kv: 33
  sections:
    - {name: 150 Al, rating_mva: 17, cost_per_m: 75, resistance_ohm_per_km: 0.26}
    - {name: 400 Al, rating_mva: 28, cost_per_m: 105, resistance_ohm_per_km: 0.10}
  closed: [*pond]
  substations:
    - cost: 1500000
      transformers:
        - {name: 80 MVA, rating_mva: 80, cost: 1300000, resistance_ohm: 0.05}
        - {name: 150 MVA, rating_mva: 150, cost: 1900000, resistance_ohm: 0.025}
      link:
        line: [[499500, 4699500], [499700, 4704200]]
        capacity_mw: 140
        voltage_kv: 132
        sections: [{name: overhead, rating_mva: 160, cost_per_m: 260, resistance_ohm_per_km: 0.08}]
layout: example/layout.csv
problem:
  n_turbines: [10, 36]
  min_spacing_diameters: 3
  cell_size: 5
  maximize: npv
