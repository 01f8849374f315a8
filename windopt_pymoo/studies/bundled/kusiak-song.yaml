# Kusiak and Song (2010), from the account in Serrano González (2012, 2.4.6). They ran 2 to 6 turbines.
# Assumed: 38.5 m is the rotor's radius, as the spacing rule of 8 radii implies; the power rises linearly from 0;
# no cut-out below 40 m/s; the 1% that the printed sectors lack is in the second; the wake is read with overlap.
name: Kusiak and Song 2010, 6 turbines in a circle
site:
  boundary:
    circle: {x: 0, y: 0, radius: 500}
wind: {file: winds/kusiak-song.csv}
turbines:
  - {name: KS-1500, curve: kusiak-song.csv, diameter: 77, hub_height: 80, ct: 0.8}
wake: {model: jensen, k: 0.075}
problem: {n_turbines: 6, min_spacing: 308, cell_size: 0.5, maximize: mean_power}
