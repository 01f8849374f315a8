# An invented site between houses, with an invented turbine. Lengths are in m.
# The best layouts reach the limits on noise, shadow flicker and turbulence.
name: Example with houses
site:
  latitude: 53.5
  longitude: 9
  boundary:
    polygons:
      - [[0, 0], [1900, 0], [2100, 900], [1500, 1500], [100, 1400]]
    setback: 70
wind:
  file: example/wind.csv
  turbulence_intensity: 0.12
  reference_height: 100
  shear_exponent: 0.16
  air_density: 1.19
turbines:
  - name: G136
    curve: example/turbine.csv
    diameter: 136
    hub_height: 112
    sound_power_dba: [86.4, 93.6, 98.1, 100.0, 99.5, 96.8, 90.9, 79.3]  # the octaves from 63 Hz to 8 kHz
    blade_depth: 2.4
    turbulence_class: A
wake: {model: bastankhah, k: 0.035}
receptors: houses/houses.csv  # the owner of Long Acre leases the land, and accepts more noise
noise: {ground_factor: 0.5, temperature_c: 10, humidity_percent: 70}
layout: houses/layout.csv
problem:
  n_turbines: 8
  min_spacing: 340
  cell_size: 5
  maximize: aep
  subject_to: ["noise <= noise_limit", "flicker_hours <= 30", "flicker_minutes <= 30", "turbulence_ratio <= 1"]
