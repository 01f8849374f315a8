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

SELIG = "A wing 12\n1.0 0.001\n0.6 0.05\n0.3 0.08\n0.05 0.04\n0.0 0.0\n0.05 -0.02\n0.3 -0.04\n0.6 -0.02\n1.0 -0.001\n"
LEDNICER = "A wing 12\n 5. 5.\n\n"
LEDNICER += "0 0\n.05 .04\n.3 .08\n.6 .05\n1 .001\n\n0 0\n.05 -.02\n.3 -.04\n.6 -.02\n1 -.001\nFrom a survey"

POLAR_CSV = "AoA [deg],CL,CD,Cm,Re\n-4,-0.1,0.008,0,2e6\n0,0.3,0.007,0,2e6\n4,0.8,0.008,0,2e6\n10,1.3,0.02,0,2e6\n"
XFOIL = """\
       XFOIL         Version 6.99

 Calculated polar for: A wing

 1 1 Reynolds number fixed          Mach number fixed
 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     2.000 e 6     Ncrit =   9.000
   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
   0.000   0.3000   0.00700   0.00100  -0.0500   0.5000   0.5000
   4.000   0.8000   0.00800   0.00100  -0.0500   0.5000   0.5000
  10.000   1.3000   0.02000   0.00100  -0.0500   0.5000   0.5000
   0.000   0.3000   0.00700   0.00100  -0.0500   0.5000   0.5000
  -4.000  -0.1000   0.00800   0.00100  -0.0500   0.5000   0.5000
"""
_ROWS = "-4.00 -0.100 0.0080 0.0\n0.00 0.300 0.0070 0.0\n4.00 0.800 0.0080 0.0\n10.00 1.300 0.0200 0.0\n"
AERODYN_13 = "A wing\n12 % thick\n\n1 Number of airfoil tables\n2.0 Reynolds number in millions\n"
AERODYN_13 += f"0.0 Control\n8.0 Stall\n{_ROWS}EOT\n"
AERODYN_15 = '! A wing\n"DEFAULT" InterpOrd\n0 NumCoords\n1 NumTabs\n2.0 Re ! millions\n'
AERODYN_15 += f"False InclUAdata\n4 NumAlf\n! Alpha Cl Cd\n{_ROWS}"
