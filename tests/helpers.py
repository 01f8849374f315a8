"""Small models and problems that many tests share."""

import warnings
from itertools import combinations

import numpy as np
import shapely
from typer.testing import CliRunner

import windopt_pymoo as wo
from windopt_pymoo.cli.commands import app
from windopt_pymoo.wakes.base import WAKE_MODELS
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS

MODELS = sorted(name for name, model in WAKE_MODELS.items() if model.__module__.startswith("windopt_pymoo"))
RULES = sorted(SUPERPOSITIONS)
SQUARE = [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]
SIXTEEN_SPEEDS = np.linspace(3.4, 15.2, 16)
"""They fill the solver's 16 lanes. Each other number of lanes would compile a wake model's kernel once more."""


def wake(name, **options):
    """A model by name, with k = 0.05 if it has one."""
    return wo.wake_model(name, **dict.fromkeys(WAKE_MODELS[name].parameter_names(), 0.05) | options)


def plain_turbine(name="plain", ct=0.8, hub_height=90, **options):
    """D = 100 m, a constant Ct, and 100 kW for each m/s."""
    table = {"speed": [0, 30], "power_kw": [0, 3000], "ct": ct}
    return wo.Turbine.from_table(name, diameter=100, hub_height=hub_height, **table, **options)


def real_turbine(name="real", diameter=100, hub_height=90, size=1.0, **options):
    """Curves of a usual shape, with uneven knots."""
    return wo.Turbine.from_table(
        name,
        diameter=diameter,
        hub_height=hub_height,
        speed=[3, 4.3, 6, 8.05, 10, 11.7, 13, 17, 25],
        power_kw=np.array([0, 120, 450, 1150, 2200, 2850, 3000, 3000, 3000]) * size,
        ct=[0, 0.86, 0.82, 0.8, 0.74, 0.55, 0.38, 0.16, 0.05],
        **options,
    )


def steady(direction=270, speed=8, **options):
    return wo.WindTable([direction], [speed], [1], turbulence_intensity=0.1, **options)


def rose():
    """Twelve directions at one speed, mostly from the west."""
    weight = np.array([1, 1, 1, 2, 1, 1, 2, 4, 6, 5, 2, 1])
    return wo.WindTable(np.arange(12) * 30, 9, weight / weight.sum(), turbulence_intensity=0.1)


def model(name="jensen", wind=None, turbines=None, site=None, **options):
    """By default: D 100 m, Ct 0.8, 8 m/s from the west, and a Jensen wake with k = 0.05."""
    turbines = turbines or [plain_turbine()]
    return wo.FarmModel(wind=wind or steady(), turbines=turbines, wake=wake(name, **options), site=site)


def problem(site=None, turbines=None, kind=wo.LayoutProblem, **options):
    """By default: eight turbines on a 2 km square."""
    farm = model(wind=rose(), turbines=turbines, site=site or wo.Site(wo.Polygons(SQUARE)))
    cells = {} if "positions" in options else {"cell_size": 10}
    return kind(farm, **{"n_turbines": 8, "min_spacing": 300, **cells, **options})


def scattered(rng, count, side=2500, apart=150):
    """x and y of random points that are not too close."""
    points = []
    while len(points) < count:
        point = rng.uniform(0, side, 2)
        if all(np.hypot(*(point - other)) >= apart for other in points):
            points.append(point)
    return np.array(points).T


def mosetti_model(directions=(0,)):
    """The site, turbine and wake of Mosetti et al. (1994), at 12 m/s."""
    speed = np.linspace(0, 20, 401)
    turbine = wo.Turbine.from_table("M", diameter=40, hub_height=60, speed=speed, power_kw=0.3 * speed**3, ct=0.88)
    wind = wo.WindTable(directions, 12, 1 / len(directions))
    return wo.FarmModel(
        site=wo.Site(wo.Polygons(SQUARE), roughness=0.3), wind=wind, turbines=[turbine], wake=wo.Mosetti()
    )


def grady_layout():
    """The optimum of Grady et al. (2005) for wind from the north: three full rows."""
    return wo.Layout(np.tile(np.arange(100, 2000, 200), 3), np.repeat([1900, 900, 100], 10))


STUDY = """\
name: Small
site:
  boundary:
    polygons: [[[0, 0], [2000, 0], [2000, 2000], [0, 2000]]]
wind: {file: wind.csv, turbulence_intensity: 0.1}
turbines:
- {name: plain, curve: curve.csv, diameter: 100, hub_height: 90}
wake: {model: jensen, k: 0.05}
layout: layout.csv
problem: {n_turbines: 2, min_spacing: 300, cell_size: 10, maximize: aep}
"""


def write_study(folder, *replacements, **files):
    """The default `model` as files, with two turbines 500 m apart along the wind."""
    text = STUDY
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    tables = {
        "wind": "direction,speed,probability\n270,8,1\n",
        "curve": "speed,power_kw,ct\n0,0,0.8\n30,3000,0.8\n",
        "layout": "x,y\n500,1000\n1000,1000\n",
    }
    for name, content in (tables | files).items():
        (folder / f"{name}.csv").write_text(content)
    (folder / "study.yaml").write_text(text)
    return folder / "study.yaml"


def windopt(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def notes_of(make):
    """What a function returns, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wo.InputNote)
        made = make()
    return made, "\n".join(str(each.message) for each in caught if each.category is wo.InputNote)


def thin_airfoil(name="thin", cd=0.008, zero_lift=-4, naca=None):
    """Its lift grows by 0.1 a degree, up to 1.6."""
    polar = wo.Polar(zero_lift + np.array([-10, 0, 16, 22]), [-1, 0, 1.6, 1.1], [cd, cd, cd, 0.2])
    return wo.Airfoil(name, wo.Airfoil.naca(naca).coordinates if naca else None, polar)


def terms(**changes):
    """20 years at 6%, and 50 per MWh."""
    return wo.Economics(**{"lifetime": 20, "discount_rate": 0.06, "price_per_mwh": 50, **changes})


def collector(substations=None, rating_mva=9, **options):
    """One cable of 100 per m, for three of the plain turbines, and a substation at the origin."""
    cable = wo.Cable("only", rating_mva=rating_mva, cost_per_m=100, resistance_ohm_per_km=0.2)
    return wo.Collector(voltage_kv=20, cables=[cable], substations=substations or [wo.Substation(0, 0)], **options)


def box(west, south, east, north, **options):
    return wo.Polygons([[west, south], [east, south], [east, north], [west, north]], **options)


def costed(**changes):
    """The 2 km square with the wind of `rose`, turbines of 3 million, and a road along its north edge."""
    parts = {
        "site": wo.Site(wo.Polygons(SQUARE)),
        "wind": rose(),
        "turbines": [plain_turbine(cost=3e6)],
        "wake": wake("jensen"),
        "economics": terms(opex_per_mw=30_000),
        "roads": wo.Roads([[0, 2000], [2000, 2000]], cost_per_m=200),
    }
    return wo.FarmModel(**parts | changes)


def meetings(links):
    """How many pairs of links share a point that is not an end of both."""
    lines = [shapely.LineString(link.path) for link in links if link.length]
    return sum(not ((a & b) - (a.boundary & b.boundary)).is_empty for a, b in combinations(lines, 2))
