# A Spanish article on placing turbines by particle swarm; the copy that we have names no authors. Its wind is one day
# of eight vectors with durations, and its objective is MWh a day.
# Assumed: "3 km2" is 3 km x 3 km; the wake is Jensen's with Ct 7/12, since the equations are lost; the hub height.
name: The particle swarm article, 50 turbines on 3 km x 3 km
site:
  boundary:
    polygons: [[[0, 0], [3000, 0], [3000, 3000], [0, 3000]]]
wind: {file: winds/one-day.csv}
turbines:
  - name: D75
    diameter: 75
    hub_height: 80
    rated_power_kw: 2000
    cut_in: 0
    rated_speed: 12
    cut_out: 25
    ct: 0.5833333333333334
wake: {model: jensen, k: 0.075}
problem: {n_turbines: 50, min_spacing: 78.75, cell_size: 1, maximize: aep / 365}
