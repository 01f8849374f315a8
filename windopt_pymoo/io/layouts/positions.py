"""The positions in a table of points: x and y, or longitude and latitude."""

import re
from dataclasses import replace

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import CRSLike
from windopt_pymoo.io.geo.frame import ProjectCRS, refuse_degrees
from windopt_pymoo.io.geo.systems import (
    DEGREES,
    degrees_of,
    in_own_units,
    is_beyond_degrees,
    longitudes_near,
    title,
    transformed,
)
from windopt_pymoo.io.tables.columns import LATITUDE, LONGITUDE, X, Y
from windopt_pymoo.io.tables.headings import words
from windopt_pymoo.io.tables.table import Table

_ROUNDING = 100.0  # m, as from degrees with three decimals
_METRES_PER_DEGREE = 111_200.0  # of latitude
_WIDEST_SPACING = 10_000.0  # m to the nearest turbine, beyond which points are hardly one farm
_NARROWEST_SPACING = 5.0  # m
_SCALES = (1.03, 6.0)  # x and y that stretch lengths by such a factor are in Web Mercator or in feet
_FINE_ROUNDING = 30.0  # m in a length, as from degrees with four decimals
_DANISH = "{0}koordinatutm32euref89 {0}coordinateutm32euref89"
_COMPASS_WORDS = ("east", "north", "st", "ost", "nord")  # `words` drops the ø of "øst"


COORDINATES = (
    X.with_aliases("pointx rechtswert ostwert ekoordinat xaerogenerateur xkoordinat " + _DANISH.format("x")),
    Y.with_aliases("pointy hochwert nordwert nkoordinat yaerogenerateur ykoordinat " + _DANISH.format("y")),
    LONGITUDE.with_aliases("xlong xlon londec langengrad laengengrad koordinatelangengrad"),
    LATITUDE.with_aliases("ylat latdec breitengrad koordinatebreitengrad"),
)
"""The columns of a position, with the headings of ArcGIS and of the US and several European turbine registers."""


def is_in_degrees(table: Table) -> bool:
    """Return whether the positions come from longitudes and latitudes. Beside x and y, those are only a check."""
    return ("longitude" in table or "latitude" in table) and not ("x" in table and "y" in table)


def without_false_metres(frame: ProjectCRS, table: Table, source_crs: CRSLike) -> Table:
    """Mark x and y as unused if the longitudes and latitudes beside them show that they are not in metres.

    Web maps add such columns to the tables that they export: in degrees, in Web Mercator, or in feet.
    """
    axes = ("x", "y", "longitude", "latitude")
    if source_crs is not None or not all(axis in table for axis in axes) or "x" in table.reading.columns:
        return table
    try:
        plain = _without_compass_words(table)
        xy, degrees = np.hsplit(np.column_stack([plain.numbers(axis) for axis in axes]), 2)
    except InputError:  # The degrees may have gaps. A fault in x or y is raised again when they are read.
        return table
    if is_beyond_degrees(degrees):
        return table
    if np.allclose(xy, degrees, rtol=0, atol=0.001) and degrees.any():
        return table.marking_unused("x", "y")
    is_coarse = np.allclose(degrees, degrees.round(3), rtol=0, atol=1e-9)
    if frame.crs is not None or is_coarse:
        return table

    length, true_length = _reach(xy), _reach(_in_metres(degrees))
    if not _SCALES[0] * true_length + _FINE_ROUNDING < length < _SCALES[1] * true_length:
        return table
    note(
        f"{table.source}: lengths in its x and y are {length / true_length:.2f} times those on the ground, so its "
        "longitudes and latitudes are used. To use x and y, set columns: {longitude: null, latitude: null}"
    )
    return table.marking_unused("x", "y")


def _reach(xy: Floats) -> float:
    """Return the distance from the first point to the farthest."""
    return float(np.hypot(*(xy - xy[0]).T).max())


def _in_metres(degrees: Floats) -> Floats:
    """Project longitudes and latitudes onto a flat map in m that is nearly true to scale around them."""
    longitude, latitude = longitudes_near(degrees[:, 0], degrees[0, 0]), degrees[:, 1]
    return _METRES_PER_DEGREE * np.column_stack([longitude * np.cos(np.radians(np.median(latitude))), latitude])


def positions(frame: ProjectCRS, table: Table, source_crs: CRSLike, name: str) -> Floats:
    """Return the positions [row, (x, y)] in m, in the site's coordinate system."""
    if is_in_degrees(table):
        degrees = np.column_stack([table.numbers("longitude"), table.numbers("latitude")])
        _check_degrees(table, degrees)
        return frame.points(degrees, degrees_of(source_crs), name)

    table = _without_compass_words(table)
    xy = np.column_stack([table.numbers("x"), table.numbers("y")])
    for heading, cells in table.unused.items():
        if words(heading)[-1:] in (["zone"], ["huso"]) and len(set(cells)) > 1:
            raise InputError(f"the column '{heading}' has several zones. Give all points in one, or in degrees")
    if source_crs is None and frame.crs is not None:
        source_crs = _system_in(table.columns["x"].heading)
    if source_crs is None:
        refuse_degrees(xy, "Then head their columns longitude and latitude. For km, head them x [km] and y [km]")
    elif table.columns["x"].unit:
        xy = in_own_units(xy, source_crs)
    found = frame.points(xy, source_crs, name)
    if frame.crs and "longitude" in table and "latitude" in table:
        _check_agreement(table, found, frame.crs)
    return found


def note_crowding(xy: Floats, name: str) -> None:
    """Give a note if the turbines stand only a few metres apart, which suggests that x and y are in km."""
    spacing = _usual_spacing(xy)
    if 0 < spacing < _NARROWEST_SPACING:
        note(f"{name}: the turbines stand about {spacing:.2g} m apart. If x and y are km, head them x [km] and y [km]")


def _without_compass_words(table: Table) -> Table:
    """Remove a compass word that was taken for a unit, as in the heading "X (east)"."""
    plain = {name: cells._replace(unit=None) for name, cells in table.columns.items() if cells.unit in _COMPASS_WORDS}
    return replace(table, columns=table.columns | plain)


def _system_in(heading: str) -> str | None:
    """Return the system of the Danish register, whose headings end with "UTM 32 Euref89"."""
    zone = re.search(r"utm (3[23]) euref 89", " ".join(words(heading)))
    return f"EPSG:258{zone[1]}" if zone else None


def _usual_spacing(xy: Floats) -> float:
    """Return the median distance from a point to the nearest other one, or 0 if there is no other."""
    points = shapely.points(np.unique(xy, axis=0))
    _, distances = shapely.STRtree(points).query_nearest(
        points, exclusive=True, all_matches=False, return_distance=True
    )
    return float(np.median(distances)) if len(distances) else 0.0


def _check_degrees(table: Table, degrees: Floats) -> None:
    """Check that longitudes and latitudes are plausible. ORBIT and WOMBAT also put distances under these headings."""
    east, north = (table.columns[axis].heading for axis in ("longitude", "latitude"))
    advice = f"If they are distances, give their unit: columns: {{x: '{east} [km]', y: '{north} [km]'}}"
    if is_beyond_degrees(degrees):
        raise InputError(
            f"these are no longitudes and latitudes, in that order. Check the order, and the source_crs. {advice}"
        )
    spacing = _usual_spacing(_in_metres(degrees))
    if spacing > _WIDEST_SPACING:
        note(
            f"{table.source}: read as degrees, the points stand about {spacing / 1000:,.0f} km apart. "
            f"Are '{east}' and '{north}' really degrees? {advice}"
        )


def _check_agreement(table: Table, xy: Floats, crs: str) -> None:
    """Raise if x and y, taken in `crs`, disagree with the longitudes and latitudes beside them."""
    degrees = np.column_stack([table.numbers_or_nan(axis) for axis in ("longitude", "latitude")])
    distances = np.hypot(*(transformed(degrees, DEGREES, crs) - xy).T)
    farthest = np.nan_to_num(distances, posinf=1e9).max()
    if farthest > _ROUNDING:
        raise InputError(
            f"its x and y, taken in {title(crs)}, are up to {farthest:,.0f} m from its longitudes and latitudes. "
            "Give their source_crs; or leave a pair out, as in columns: {x: null, y: null}"
        )
