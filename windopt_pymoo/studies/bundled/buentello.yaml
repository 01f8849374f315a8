# Buentello Duque, Hernández González and Jiménez García (2019): 12 m/s from the northeast.
# Assumed: k and Ct, and power that goes with the cube of the speed. The rating follows from their result,
# 92,259.98 kW at 97.48% efficiency.
name: Buentello Duque et al. 2019, 30 turbines on 10 x 10 cells
site:
  boundary:
    polygons: [[[0, 0], [4000, 0], [4000, 4000], [0, 4000]]]
  roughness: 0.14
wind: {file: winds/northeast-12.csv}
turbines:
  - {name: R40, diameter: 80, hub_height: 60, rated_power_kw: 3154.8, cut_in: 0, rated_speed: 12, cut_out: 25, ct: 0.88}
wake: {model: jensen, k: 0.075}
problem: {n_turbines: 30, min_spacing: 400, cell_size: 400, maximize: efficiency}
