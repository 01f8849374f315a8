name: Stored with format 1
site: {boundary: {polygons: [[[0, 0], [1500, 0], [1500, 1200], [0, 1200]]]}}
wind: {file: wind.csv, turbulence_intensity: 0.1, direction_step: 10}
turbines:
  - {name: T3, diameter: 110, hub_height: 90, rated_power_kw: 3000, cut_in: 3, rated_speed: 11, cut_out: 25, ct: 0.8, cost: 3000000}
wake: {model: jensen, k: 0.05}
economics: {lifetime: 20, discount_rate: 0.06, price_per_mwh: 50, opex_per_mw: 30000}
roads: {access: [[0, 0], [1500, 0]], cost_per_m: 200}
problem: {n_turbines: [4, 7], min_spacing: 330, cell_size: 10, maximize: npv}
