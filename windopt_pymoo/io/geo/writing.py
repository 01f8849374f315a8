"""Layers as GeoJSON, KML and GeoPackage files."""

import json
import re
import warnings
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from windopt_pymoo.errors import extra_module
from windopt_pymoo.io.aliases import Attributes
from windopt_pymoo.io.geo.systems import DEGREES, transformed
from windopt_pymoo.io.text import PathLike, replacing, write_text

Layers = dict[str, list[Attributes]]
"""The rows of each layer: a shapely `geometry`, which is a single point, line or polygon, and attributes."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_KML_COLOURS = {
    "boundary": "4d4133",
    "exclusions": "0077c7",
    "roads": "6080a0",
    "cables": "b27200",
    "grid_links": "a779cc",
    "noise_contours": "005ed5",
    "flicker_contours": "a3516a",
}


def _in_degrees(rows: list[Attributes], crs: str) -> list[tuple[shapely.Geometry, Attributes]]:
    """Return each row's geometry in degrees, to about 0.1 mm and with anticlockwise outlines, and its attributes."""
    shapes = shapely.transform([row["geometry"] for row in rows], lambda xy: transformed(xy, crs, DEGREES).round(9))
    return [
        (
            orient(shape) if isinstance(shape, shapely.Polygon) else shape,
            {k: v for k, v in row.items() if k != "geometry"},
        )
        for shape, row in zip(shapes, rows, strict=True)
    ]


def write_geojson(path: PathLike, name: str, layers: Layers, crs: str) -> None:
    """Write GeoJSON in longitude and latitude, as RFC 7946 requires. Each feature has the property `layer`."""
    features = [
        json.dumps({"type": "Feature", "properties": {"layer": layer, **rest}, "geometry": shape.__geo_interface__})
        for layer, rows in layers.items()
        for shape, rest in _in_degrees(rows, crs)
    ]
    listed = ",\n".join(features)
    write_text(path, f'{{"type": "FeatureCollection", "name": {json.dumps(name)}, "features": [\n{listed}\n]}}\n')


def write_kml(path: PathLike, name: str, layers: Layers, crs: str) -> None:
    """Write KML with a folder for each layer. It has no descriptions, because viewers would read those as HTML."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", name)
    for layer, colour in _KML_COLOURS.items():
        if layer.endswith("_contours") and layer not in layers:
            continue
        style = SubElement(document, "Style", id=layer)
        line = SubElement(style, "LineStyle")
        _add(line, "color", f"ff{colour}")
        _add(line, "width", 2)
        _add(style, "PolyStyle/color", f"30{colour}")
    for layer, rows in layers.items():
        folder = SubElement(document, "Folder")
        _add(folder, "name", layer)
        for number, (shape, attributes) in enumerate(_in_degrees(rows, crs)):
            placemark = SubElement(folder, "Placemark")
            _add(placemark, "name", attributes.get("id", f"{layer} {number + 1}"))
            if layer in _KML_COLOURS:
                _add(placemark, "styleUrl", f"#{layer}")
            data = SubElement(placemark, "ExtendedData")
            for key, value in attributes.items():
                _add(SubElement(data, "Data", name=key), "value", "" if value is None else value)
            _add_shape(SubElement(placemark, shape.geom_type), shape)
    indent(root, " ")
    write_text(path, '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode") + "\n")


def _add(parent: Element, tags: str, text: object) -> None:
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = _NOT_XML.sub("\ufffd", str(text))


def _add_shape(element: Element, shape: shapely.Geometry) -> None:
    def listed(part: shapely.Geometry) -> str:
        return " ".join(f"{x:.9f},{y:.9f}" for x, y in part.coords)

    if isinstance(shape, shapely.Polygon):
        _add(element, "outerBoundaryIs/LinearRing/coordinates", listed(shape.exterior))
        for ring in shape.interiors:
            _add(element, "innerBoundaryIs/LinearRing/coordinates", listed(ring))
    else:
        _add(element, "coordinates", listed(shape))


def write_geopackage(path: PathLike, name: str, layers: Layers, crs: str | None) -> None:
    """Write a GeoPackage in the site's own coordinates."""
    raw = extra_module("pyogrio.raw", "gis")
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for layer, rows in layers.items():
            shapes = [row["geometry"] for row in rows]
            cells = {key: [row[key] for row in rows] for key in rows[0] if key != "geometry"}
            gaps = [np.array([cell is None for cell in each]) for each in cells.values()]
            columns = [_as_array(each) for each in cells.values()]
            options = {"layer": layer, "driver": "GPKG", "geometry_type": shapes[0].geom_type, "crs": crs}
            try:
                raw.write(
                    draft,
                    shapely.to_wkb(shapes),
                    columns,
                    list(cells),
                    gaps,
                    dataset_options={"VERSION": "1.3"},
                    **options,
                )
            except RuntimeError as error:
                raise OSError(str(error)) from None


def _as_array(cells: list[object]) -> NDArray[Any]:
    """Return a column of texts as objects, and a column of numbers with 0 in its gaps."""
    if any(isinstance(cell, str) for cell in cells):
        return np.array(cells, dtype=object)
    return np.array([0 if cell is None else cell for cell in cells])
