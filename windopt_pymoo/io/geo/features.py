"""The features of GeoJSON, KML, shapefile and GeoPackage files, in their own coordinates."""

import json
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import shapely
from shapely.errors import ShapelyError

from windopt_pymoo.core.limits import FILE_BYTES, MARKUP_BYTES, NESTING, VERTICES
from windopt_pymoo.errors import InputError, extra_module, note
from windopt_pymoo.io.aliases import Feature, PlainData
from windopt_pymoo.io.geo.kml import read_kml
from windopt_pymoo.io.geo.systems import DEGREES
from windopt_pymoo.io.text import (
    PathLike,
    as_input_error,
    ending,
    explaining_file_errors,
    read_bytes,
    read_text,
    unzipped,
)

ENDINGS = (".geojson", ".json", ".kml", ".kmz", ".shp", ".gpkg", ".zip")

_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}  # GDAL would open anything, whatever its name
_MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


def read_features(path: PathLike) -> list[Feature]:
    """Read the features of a GIS file, leaving out those that have no geometry."""
    readers: dict[str, Callable[[Path], Iterable[Feature]]] = {
        ".geojson": _geojson,
        ".json": _geojson,
        ".kml": read_kml,
        ".kmz": read_kml,
        ".zip": _zipped,
    }
    if ending(path) not in ENDINGS:
        raise InputError(f"shapes are read from these files: {', '.join(ENDINGS)}")
    with np.errstate(all="ignore"):
        found = [each for each in readers.get(ending(path), _by_gdal)(Path(path)) if each.geometry is not None]
    shapes = [each.geometry for each in found]
    VERTICES.check(shapely.get_num_coordinates(shapes).sum())
    if not np.all(np.abs(shapely.get_coordinates(shapes)) < 1e9):
        raise InputError("a coordinate is not a number, or is far beyond any map")
    return found


def _geojson(path: Path) -> Iterator[Feature]:
    try:
        root = json.loads(read_text(path, MARKUP_BYTES))
    except RecursionError:
        NESTING.check(np.inf)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    features = root.get("features", [root]) if isinstance(root, dict) and "type" in root else None
    if not isinstance(features, list):
        raise InputError("this is not GeoJSON: it needs a type, such as FeatureCollection")
    crs = DEGREES  # as RFC 7946 has it; older files may name another
    if root.get("crs") is not None:
        try:
            crs = str(root["crs"]["properties"]["name"])
        except _MALFORMED:
            raise InputError("its crs must have a name among its properties") from None
    for index, feature in enumerate(features, 1):
        with as_input_error(f"feature {index} is not valid GeoJSON", *_MALFORMED):
            geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
            attributes = dict(feature.get("properties") or {})
            shape = None if geometry is None else shapely.from_geojson(json.dumps(_flat(geometry)))
        own_id = feature.get("id")
        if isinstance(own_id, str) and not own_id.isdigit():  # a number there is the writer's count of its features
            attributes.setdefault("id", own_id)
        yield Feature(shape, attributes, str(attributes.get("layer") or ""), crs)


def _flat(value: PlainData, depth: int = 0) -> PlainData:
    """Return a GeoJSON geometry with only x and y, without heights and measures."""
    NESTING.check(depth)
    if isinstance(value, dict):
        return {key: _flat(value[key], depth + 1) for key in ("type", "coordinates", "geometries") if key in value}
    if isinstance(value, list):
        return [_flat(each, depth + 1) for each in value] if value and isinstance(value[0], list | dict) else value[:2]
    return value


def _zipped(path: Path) -> list[Feature]:
    """Read all the shapefiles in a ZIP archive."""
    with unzipped(read_bytes(path)) as archive, tempfile.TemporaryDirectory() as folder:
        folders: dict[Path, Path] = {}  # our own names, so that no member can lead out of the folder
        for name in archive.namelist():
            if ending(name) in (".shp", ".shx", ".dbf", ".prj", ".cpg") and not Path(name).name.startswith("."):
                inner = folders.setdefault(Path(name).parent, Path(folder, str(len(folders))))
                inner.mkdir(exist_ok=True)
                (inner / Path(name).name).write_bytes(archive.read(name))
        if not (files := sorted(each for each in Path(folder).glob("*/*") if ending(each) == ".shp")):
            raise InputError("the archive holds no shapefile")
        return [feature for file in files for feature in _by_gdal(file)]


def _by_gdal(path: Path) -> Iterator[Feature]:
    """Read a shapefile or a GeoPackage with GDAL."""
    signature = _SIGNATURES[ending(path)]
    with explaining_file_errors(), path.open("rb") as file:
        FILE_BYTES.check(path.stat().st_size)
        if file.read(len(signature)) != signature:
            raise InputError(f"this is not a {ending(path)} file, whatever its name says")
    pyogrio, raw = extra_module("pyogrio", "gis"), extra_module("pyogrio.raw", "gis")
    try:
        for layer, kind in pyogrio.list_layers(path.absolute()):
            if kind is None:
                continue
            with warnings.catch_warnings(record=True) as complaints:
                warnings.simplefilter("always")
                # Not by `max_features`, for which pyogrio allocates as many rows in every column.
                VERTICES.check(pyogrio.read_info(path.absolute(), layer=layer, force_feature_count=True)["features"])
                about, _, shapes, columns = raw.read(path.absolute(), layer=layer, force_2d=True)
            for text in {str(each.message) for each in complaints if each.category is RuntimeWarning}:
                note(f"{path}: {text}")
            if lost := sum(each is None for each in shapes):
                note(f"{path}: features that have no geometry, or a damaged one: {lost}")
            crs = None if "Undefined" in (about["crs"] or "Undefined")[:30] else about["crs"]
            for row, shape in enumerate(shapely.from_wkb(shapes)):
                attributes = {name: values[row] for name, values in zip(about["fields"], columns, strict=True)}
                yield Feature(shape, attributes, str(layer), crs)
    except InputError:
        raise
    except (RuntimeError, OSError, *_MALFORMED) as error:
        advice = " A shapefile needs its .shx and .dbf beside it." if ending(path) == ".shp" else ""
        raise InputError(f"cannot be read: {str(error).split('. ')[0]}.{advice}") from None
