# yaml-language-server: $schema=study.schema.json
#
# An invented farm to start from. Put in your own data, and run:
#   windopt evaluate study.yaml
#   windopt optimize study.yaml --out results --time-limit 60
# Lengths are in m, and paths are relative to this file. `windopt schema --markdown` lists every key.
name: My wind farm

site:
  # crs: EPSG:25830                   # the system of all x and y; with it, results come as GIS files too
  boundary:
    # file: boundary.geojson          # in place of polygons: GeoJSON, KML, a GeoPackage or a shapefile
    polygons:
      - [[500000, 4700000], [504200, 4700000], [504600, 4701700], [502900, 4702000], [502700, 4703600], [500300, 4703900]]
    setback: 70                       # from the edge to a tower
  exclusions:
    - {circle: {x: 503900, y: 4700450, radius: 40}, setback: 450}                      # a farmhouse
    - {line: [[499900, 4701500], [502000, 4701350], [504700, 4701450]], setback: 110}  # a road
    # - {file: houses.gpkg, setback: 500}
  # elevation: terrain.tif

wind:
  file: wind.csv                      # Weibull sectors, flow cases or a time series; also .xlsx, .tab and .wrg
  # columns: {speed: Anemometer 2}    # for headings that are not usual ones
  direction_step: 1                   # spread each direction over its sector, so that no turbine hides between two
  turbulence_intensity: 0.09
  reference_height: 100               # that of the speeds in the file
  shear_exponent: 0.16
  air_density: 1.19

turbines:
  - name: G136
    curve: turbine.csv                # speed, power and thrust; also .wtg, and FLORIS or windIO YAML
    diameter: 136
    hub_height: 112
    # hub_heights: [92, 112, 132]     # the search then chooses
    cost: 4800000

wake:
  model: niayifar                     # on land; offshore and among clusters of farms, use turbopark
  # blockage: self_similar            # the wind slows ahead of the rotors; a small loss, to add for the final layout

economics:                            # leave it out for energy alone
  lifetime: 25
  discount_rate: 0.07
  price_per_mwh: 48
  availability: 0.97
  opex_per_mw: 36000

# roads: {access: [[499900, 4701500], [502000, 4701350], [504700, 4701450]], cost_per_m: 220}
# cables:
#   voltage_kv: 33
#   sections: [{name: 400 Al, rating_mva: 28, cost_per_m: 105, resistance_ohm_per_km: 0.1}]
# scenarios:
#   - {name: as expected, probability: 0.7}
#   - {name: calm and cheap, probability: 0.3, speed_factor: 0.95, economics: {price_per_mwh: 40}}

layout: layout.csv                    # what evaluate judges, and where optimize starts

problem:
  n_turbines: 20                      # or a range, such as [15, 25]
  min_spacing: 410
  cell_size: 5
  maximize: aep                       # or npv; with a minimize beside it, the result is a front
  # subject_to: [capacity_mw <= 100]
