"""Small files in other programs' formats, with invented values."""

import json


def wtg(*tables):
    """Each table is (density, comment, W at 10 m/s)."""
    text = "".join(
        f'<PerformanceTable AirDensity="{density}"><Comments>{comment}</Comments>'
        '<StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="22"/><DataTable>'
        '<DataPoint WindSpeed="3" PowerOutput="0" ThrustCoEfficient="0.9"/>'
        f'<DataPoint WindSpeed="10" PowerOutput="{watts}" ThrustCoEfficient="0.76"/>'
        '<DataPoint WindSpeed="25" PowerOutput="2000000" ThrustCoEfficient="0.1"/></DataTable></PerformanceTable>\n'
        for density, comment, watts in tables
    )
    heights = "<SuggestedHeights><Height>75</Height></SuggestedHeights>"
    root = f'<WindTurbineGenerator Description="Molino 2" RotorDiameter="88">{heights}\n{text}</WindTurbineGenerator>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}'


WTG = wtg((1.2, "Mode 0", 1_400_000), (1.0, "Mode 0", 1_120_000))

TAB = """\
A mast
42.1 -3.5 80.0
4 1.0 0.0
    10.0 20.0 30.0 40.0
4   500  250  100  0
8   500  500  400  600
12  0    250  500  400
"""


def wrg_line(x, y, a, name="GridPoint"):
    """Two sectors, of 25% and 75%. The name, x and y touch if they are long."""
    return f"{name:<10}{x:>10}{y:>10}{120:>8}{90:>5}{8.1:>5}{2.2:>6}{512.3:>15}{2:>3} 250{a:>4}  210 750 100  305\n"


WRG = "2 2 4500000.25 4700000.25 50\n" + "".join(
    wrg_line(4500000.25 + 50 * i, 4700000.25 + 50 * j, 70 + 10 * i + j) for i in (0, 1) for j in (0, 1)
)

FLORIS = """\
turbine_type: molino
hub_height: 80.0
rotor_diameter: 100
TSR: 8
power_thrust_table:
  ref_air_density: 1.2
  wind_speed: [3, 10, 25]
  power: [0, 2100.5, 2500]
  thrust_coefficient: [0.9, 0.7, 0.1]
"""

ASC = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 100\nNODATA_value -1\n10 20 30\n40 50.5 -1\n"

CORNERS = [[-3.0, 42.0], [-2.97, 42.0], [-2.97, 42.02], [-3.0, 42.02], [-3.0, 42.0]]
"""From the central meridian of UTM zone 30, where x is 500,000 m."""

GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": None, "geometry": {"type": "Polygon", "coordinates": [CORNERS]}}
        ],
    }
)

KML = f"""\
<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Finca</name><Placemark><name>Coto</name>
<MultiGeometry><Polygon><outerBoundaryIs><LinearRing><coordinates>
{" ".join(f"{x},{y},850" for x, y in CORNERS)}
</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark></Folder></Document></kml>
"""

WINDIO = """\
name: Two in a row
site:
  name: Square
  boundaries: {polygons: [{x: [0, 2000, 2000, 0], y: [0, 0, 2000, 2000]}]}
  exclusions: {circle: {center: {x: 1500, y: 300}, radius: 100}}
  energy_resource:
    name: West
    wind_resource:
      wind_direction: [270, 0]
      wind_speed: [8, 4]
      probability: {data: [[1, 0], [0, 0]], dims: [wind_speed, wind_direction]}
      turbulence_intensity: {data: 0.1, dims: []}
wind_farm:
  name: Pair
  layouts: {coordinates: {x: [500, 1000], y: [1000, 1000]}}
  turbines:
    name: plain
    hub_height: 90
    rotor_diameter: 100
    performance:
      power_curve: {power_values: [0, 3000000], power_wind_speeds: [0, 30]}
      Ct_curve: {Ct_values: [0.8, 0.8], Ct_wind_speeds: [0, 30]}
attributes:
  analysis:
    wind_deficit_model: {name: Jensen, wake_expansion_coefficient: {k_a: 0.02, k_b: 0.3}}
optimisation: {constraints: {minimum_spacing: {radius: 450}}}
"""
