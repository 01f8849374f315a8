"""The points, lines or areas that a file holds for one purpose, in the site's coordinates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.site import Polygons, Shape, Site, shapes_of
from windopt_pymoo.io.aliases import CRSLike, Feature, ShapeSource
from windopt_pymoo.io.geo.features import read_features
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.systems import DEGREES
from windopt_pymoo.io.messages import first_few
from windopt_pymoo.io.text import PathLike, ending, name_of

Layers = str | Sequence[str] | None

POINTS, LINES, AREAS = (0,), (1,), (2,)
_ALL_KINDS = (*POINTS, *LINES, *AREAS)
_KINDS = ("points", "lines", "polygons")


def read_geometry(
    source: ShapeSource, *, crs: CRSLike = None, layer: Layers = None, source_crs: CRSLike = None
) -> shapely.GeometryCollection:
    """Read all the shapes of a GIS layer, and bring them into one coordinate system.

    Parameters
    ----------
    source : str, path-like, GeoDataFrame or shapely geometry
        A file may be GeoJSON, KML, KMZ, a GeoPackage, or a shapefile, which may be zipped.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the site, such as "EPSG:25830". It must be projected, in metres east and north. The
        default is the source's own system if that is in metres and true to scale and to north at the shapes.
        Otherwise it is the UTM zone of the shapes. A note names the choice.
    layer : str or list of str, optional
        The layers to read. A name may also be that of a KML folder, a value of the GeoJSON property ``layer``, or the
        name of a feature. "*" takes all layers. It may be left out if the source has only one layer.
    source_crs : str, int or pyproj.CRS, optional
        The coordinate system of a source that names none. It also overrides a system that the source names.

    Returns
    -------
    shapely.GeometryCollection
        The single points, lines and polygons, with x and y in m and without heights.

    Raises
    ------
    InputError
        If the source cannot be read, has no shapes, or leaves the choice of the layer open.

    Examples
    --------
    >>> import shapely
    >>> wo.read_geometry(shapely.box(0, 0, 2000, 1000)).area
    2000000.0
    """
    found = features_in(ProjectCRS(crs), source, _ALL_KINDS, layer=layer, source_crs=source_crs)
    return shapely.GeometryCollection([each.geometry for each in found])


def read_site(
    boundary: ShapeSource,
    *,
    exclusions: Sequence[PathLike] = (),
    setback: float = 0.0,
    crs: CRSLike = None,
    layer: Layers = None,
    source_crs: CRSLike = None,
) -> Site:
    """Read the boundary and the exclusion zones of a site from GIS files.

    Parameters
    ----------
    boundary : str, path-like, GeoDataFrame or shapely geometry
        The polygons in which turbines may stand, in any form that `read_geometry` takes.
    exclusions : sequence of str or path-like, optional
        GIS files with the points, lines and polygons that turbines must avoid. Shapes that are too far from the
        boundary to matter are left out.
    setback : float, default 0
        The distance in m that turbines keep from the boundary and from each exclusion zone.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the site, which must be projected, in metres east and north. By default the first
        file that names a system decides, as in `read_geometry`.
    layer : str or list of str, optional
        The layers of `boundary` to read, as in `read_geometry`. The default is the layer called "boundary", or else
        the only layer that has polygons.
    source_crs : str, int or pyproj.CRS, optional
        The coordinate system of `boundary`, if it names none. It does not apply to the exclusions.

    Returns
    -------
    Site
        The site, with its `crs`. Use `dataclasses.replace` to add maps and more zones.

    Raises
    ------
    InputError
        If a file cannot be read, a shape is invalid, or one polygon of the boundary lies inside another.

    Examples
    --------
    >>> import shapely
    >>> site = wo.read_site(shapely.box(0, 0, 2000, 1000), setback=50)
    >>> site.boundary.geometry.bounds
    (0.0, 0.0, 2000.0, 1000.0)
    """
    frame = ProjectCRS(crs)
    outline = boundary_in(frame, boundary, setback, layer=layer, source_crs=source_crs)
    files = exclusions if isinstance(exclusions, list | tuple) else [exclusions]
    zones = [zone for file in files for zone in zones_in(frame, file, setback, near=outline.geometry)]
    return Site(outline, zones, crs=frame.crs)


def boundary_in(frame: ProjectCRS, source: ShapeSource, setback: float, **options: Any) -> Polygons:
    """Read a site's boundary as the union of a layer's polygons, with a `setback` in m."""
    features = features_in(frame, source, AREAS, "boundary", **options)
    outlines = [each.geometry for each in features]
    with located(name_of(source)):
        boundary = Polygons(*outlines, setback=setback)
        outer, inner = shapely.STRtree(outlines).query(outlines, "contains_properly")
        if len(outer):
            names = [f"{i + 1} {features[i].attributes.get('name') or ''}".strip() for i in (inner[0], outer[0])]
            raise InputError(
                f"polygon {names[0]} lies inside polygon {names[1]}. Choose the boundary by its name or its layer, "
                "and give what is closed as an exclusion"
            )
    note_names(name_of(source), features, "polygons", options.get("layer"), "boundary")
    return boundary


def zones_in(
    frame: ProjectCRS, source: ShapeSource, setback: float, near: shapely.Geometry | None = None, **options: Any
) -> list[Shape]:
    """Read each shape as an exclusion zone, except those farther than `setback` m from the area `near`."""
    shapes = np.array([each.geometry for each in features_in(frame, source, _ALL_KINDS, "exclusions", **options)])
    if rings := np.sum(shapely.is_closed(shapes)):
        note(f"{name_of(source)}: closed lines, whose insides stay open: {rings}. To close an area, use a polygon")
    for i in np.flatnonzero(~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)):
        if near is None or shapely.dwithin(shapely.envelope(shapes[i]), near, setback + 1):
            raise InputError(
                f"{name_of(source)}: shape {i + 1} is faulty: {shapely.is_valid_reason(shapes[i])}. Mend it"
            )
    if near is not None and not len(shapes := shapes[shapely.dwithin(shapes, near, setback + 1)]):
        note(f"{name_of(source)}: none of its shapes is near the site. Check its coordinate system")
    with located(name_of(source)):
        return shapes_of(shapes, setback=setback)


def features_in(
    frame: ProjectCRS,
    source: ShapeSource,
    kinds: Sequence[int],
    usual: str = "",
    layer: Layers = None,
    source_crs: CRSLike = None,
) -> list[Feature]:
    """Read the single points, lines or polygons of a layer, in the site's coordinates.

    `kinds` are the dimensions of the wanted shapes, such as `AREAS`. `usual` names the layer to take by default.
    """
    name = name_of(source)
    with located(name):
        parts = [each._replace(geometry=part) for each in _features(source) for part in _singles(each.geometry)]
        parts = _of_kind(name, _of_layer(parts, kinds, usual, layer), kinds)
        for crs in dict.fromkeys(each.crs for each in parts):
            rows = [i for i, each in enumerate(parts) if each.crs == crs]
            shapes = np.array([parts[i].geometry for i in rows])
            own = _system(name, source, crs, source_crs, shapes)
            moved = shapely.transform(shapes, partial(frame.points, source=own, name=name))
            for i, shape in zip(rows, moved, strict=True):
                parts[i] = parts[i]._replace(geometry=shape)
        return parts


def _features(source: Any) -> list[Feature]:
    if isinstance(source, shapely.Geometry):
        return [Feature(source, {}, "", None)]
    if hasattr(source, "geometry") and hasattr(source, "crs"):  # geopandas
        rows = source.to_dict("records") if hasattr(source, "columns") else [{}] * len(source)
        if index_name := getattr(getattr(source, "index", None), "name", None):
            rows = [{index_name: label} | row for label, row in zip(source.index, rows, strict=True)]
        crs = source.crs and source.crs.to_string()
        return [Feature(shape, row, "", crs) for shape, row in zip(source.geometry, rows, strict=True) if shape]
    return read_features(source)


def _singles(shape: shapely.Geometry) -> list[shapely.Geometry]:
    if hasattr(shape, "geoms"):
        return [single for part in shape.geoms for single in _singles(part)]
    return [] if shape.is_empty else [shapely.force_2d(shape)]


def _fits(feature: Feature, kinds: Sequence[int]) -> bool:
    return shapely.get_dimensions(feature.geometry) in kinds


def _labels(feature: Feature) -> set[str]:
    """Return the names that select a feature: its layer, each KML folder around it, and its own name."""
    return {feature.layer, *feature.layer.split("/"), str(feature.attributes.get("name") or feature.layer)}


def _of_layer(parts: list[Feature], kinds: Sequence[int], usual: str, layer: Layers) -> list[Feature]:
    if layer is None:
        if usual and (found := [each for each in parts if usual in each.layer.lower().split("/")]):
            return found
        fitting = list(dict.fromkeys(each.layer for each in [each for each in parts if _fits(each, kinds)] or parts))
        if len(fitting) > 1:
            listed = ", ".join(map(repr, fitting[:20]))
            raise InputError(f"it has the layers {listed}. Set layer to one, to a list, or to '*' for all")
        return [each for each in parts if each.layer in fitting]
    wanted = {layer} if isinstance(layer, str) else set(layer)
    known = {label for each in parts for label in _labels(each)}
    for name in wanted - known - {"*"}:
        raise InputError(f"there is no layer '{name}'. {suggest(name, sorted(known - {''})[:200])}")
    return [each for each in parts if "*" in wanted or wanted & _labels(each)]


def note_names(source: str, features: list[Feature], what: str, layer: Layers, usual: str) -> None:
    """Give a note that lists the named features taken, because one may be something else, such as a mast.

    There is no note if the user chose a `layer`, or if all the features are in the `usual` one.
    """
    names = list(dict.fromkeys(str(each.attributes["name"]) for each in features if each.attributes.get("name")))
    if layer is None and {each.layer.lower() for each in features} != {usual} and len(names) > 1:
        listed = first_few(sorted(names, key=lambda name: name[-1].isdigit()), 12)  # those with no number come first
        note(f"{source}: all {len(features)} {what} are taken: {listed}. To take some, list their names as layer")


def _of_kind(name: str, parts: list[Feature], kinds: Sequence[int]) -> list[Feature]:
    wanted = " or ".join(_KINDS[kind] for kind in kinds)
    found = [each for each in parts if _fits(each, kinds)]
    if not found and kinds == AREAS:  # drawings often have outlines as lines
        rings = [each for each in parts if each.geometry.is_closed and len(each.geometry.coords) > 3]
        if found := [each._replace(geometry=shapely.Polygon(each.geometry.coords)) for each in rings]:
            note(f"{name} has no polygons, so its closed lines are taken as their outlines")
    if not found:
        raise InputError(f"it has no {wanted}")
    if len(found) < len(parts):
        note(f"{name}: shapes that are not {wanted}, and are left aside: {len(parts) - len(found)}")
    return found


def _system(name: str, source: ShapeSource, stated: str | None, given: CRSLike, shapes: NDArray[np.object_]) -> CRSLike:
    """Return the coordinate system of some shapes. The user's `given` one overrides the file's `stated` one."""
    if given is not None:
        if stated not in (None, DEGREES, given):
            note(f"{name} names a coordinate system of its own. The source_crs is used in its place")
        return given
    is_beyond = stated == DEGREES and np.abs(shapely.get_coordinates(shapes)).max() > 360
    if is_beyond and ending(source) in (".geojson", ".json"):
        note(f"{name} is not in longitude and latitude, as GeoJSON should be. It is taken to be in the site's x and y")
        return None
    if stated is None and ending(source):
        note(f"{name} names no coordinate system. It is taken to be in the site's x and y")
    return stated
