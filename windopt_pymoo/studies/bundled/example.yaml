# An invented onshore site, with an invented turbine. Lengths are in m, as UTM coordinates are.
name: Example
site:
  boundary:
    polygons:
      - [[500000, 4700000], [504200, 4700000], [504600, 4701700], [502900, 4702000],
         [502700, 4703600], [500300, 4703900]]
    holes:
      - [[501050, 4702550], [501550, 4702500], [501600, 4702850], [501100, 4702900]]  # a pond
    setback: 70
  exclusions:
    - {circle: {x: 503900, y: 4700450, radius: 40}, setback: 450}                   # a farmhouse
    - {line: [[499900, 4701500], [502000, 4701350], [504700, 4701450]], setback: 110}  # a road
wind:
  file: example/wind.csv
  turbulence_intensity: 0.09
  reference_height: 100
  shear_exponent: 0.16
  air_density: 1.19
turbines:
  - {name: G136, curve: example/turbine.csv, diameter: 136, hub_height: 112}
wake: {model: bastankhah, k: 0.035}
layout: example/layout.csv
problem:
  n_turbines: 20
  min_spacing: 410
  cell_size: 5
  maximize: aep
