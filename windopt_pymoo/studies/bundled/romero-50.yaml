# Romero Barrera (2023, 5.2). The wind is 8760 draws, with seed 1, from his Weibull distribution (A 7 m/s, k 1.8) and
# his rose of eight directions, read as where the wind blows to; binned at 0.5 m/s. They are not his own draws.
# Assumed: cells as wide as his safety distance; a cubic rise from 4 m/s to 1200 kW at 12.2 m/s, and a cut-out at
# 24 m/s, for the AWEC-60 curve that he gives only as a figure. So compare efficiency, not energy.
name: Romero Barrera 2023, 50 turbines on 50 x 50 cells
site:
  boundary:
    polygons: [[[0, 0], [20000, 0], [20000, 20000], [0, 20000]]]
  roughness: 0.3
wind: {file: winds/romero.csv, turbulence_intensity: 0.035}
turbines:
  - {name: AWEC-60, curve: awec-60.csv, diameter: 80, hub_height: 60, ct: 0.88}
wake: {model: jensen}
problem: {n_turbines: 50, min_spacing: 400, cell_size: 400, maximize: efficiency}
