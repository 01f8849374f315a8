# Mosetti, Poloni and Diviacco (1994), as Grady, Hussaini and Abdullah (2005) restate it: 12 m/s from 36 equally likely directions.
# The power is 0.3 u³ kW. The cut-out is assumed, and plays no part.
name: Mosetti et al. 1994, case B
site:
  boundary:
    polygons: [[[0, 0], [2000, 0], [2000, 2000], [0, 2000]]]
  roughness: 0.3
wind: {file: winds/even-12.csv}
turbines:
  - {name: Mosetti, diameter: 40, hub_height: 60, rated_power_kw: 2400, cut_in: 0, rated_speed: 20, cut_out: 20, ct: 0.88}
wake: {model: mosetti}
problem: {n_turbines: [1, 100], min_spacing: 200, cell_size: 200, minimize: mosetti_cost / mean_power}
