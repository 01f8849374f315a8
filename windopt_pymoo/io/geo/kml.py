"""The placemarks of a KML file, or of a KMZ archive with the files that it links to inside itself."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from windopt_pymoo.core.limits import MARKUP_BYTES, NESTING
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.io.aliases import Feature
from windopt_pymoo.io.geo.systems import DEGREES
from windopt_pymoo.io.text import as_input_error, ending, read_bytes, unzipped
from windopt_pymoo.io.xml import parse_xml

_UNREAD = {"Track": "tracks", "Model": "3D models", "GroundOverlay": "images"}


def read_kml(path: Path) -> list[Feature]:
    """Read the placemarks of a KML or KMZ file. One that has several geometries appears once for each.

    A placemark's `layer` names the folders and inner documents around it, joined by slashes.
    """
    data = read_bytes(path, MARKUP_BYTES)
    files = {"": data}
    if data.startswith(b"PK"):
        with unzipped(data, MARKUP_BYTES) as archive:
            names = [name for name in archive.namelist() if ending(name) == ".kml"]
            files = {name.replace("\\", "/"): archive.read(name) for name in names if "__MACOSX" not in name}
        if not files:
            raise InputError("the archive holds no .kml file")

    traversal = _Traversal(path, files)
    main_file = min(files, key=lambda name: (name.lower() != "doc.kml", "/" in name))
    placemarks = list(traversal.placemarks_of(main_file, "", depth=0))
    if traversal.has_outside_links:
        note(f"{path} links to other files, which are not followed")
    if traversal.unread_files:
        note(f"{path}: nothing links to these files in it, so they are not read: {', '.join(traversal.unread_files)}")
    if traversal.unread_kinds:
        note(f"{path}: its {' and '.join(sorted(traversal.unread_kinds))} are not read")
    return placemarks


@dataclass
class _Traversal:
    """A pass through the documents, in which each file is read at most once."""

    path: Path
    unread_files: dict[str, bytes]
    read_files: set[str] = field(default_factory=set)
    unread_kinds: set[str] = field(default_factory=set)
    has_outside_links: bool = False

    def placemarks_of(self, file: str, layer: str, depth: int, link_name: str = "") -> Iterator[Feature]:
        root = parse_xml(self.unread_files.pop(file), self.path)
        self.read_files.add(file)
        self.unread_kinds |= {_UNREAD[element.tag] for element in root.iter() if element.tag in _UNREAD}
        documents = [root] if root.tag == "Document" else root.findall("Document")
        if depth == 0 and len(documents) == 1:  # the name of the main document is a title, and no layer
            documents[0].tag = "MainDocument"
        elif depth > 0:
            is_named = any(_name(each) for each in (*documents, *root.findall("Folder")))
            layer = _within(layer, link_name or ("" if is_named else Path(file).stem))
        yield from self._placemarks_in(root, file, layer, depth)

    def _placemarks_in(self, element: Element, file: str, layer: str, depth: int) -> Iterator[Feature]:
        NESTING.check(depth)
        if element.tag == "Placemark":
            yield from _placemarks(element, layer)
        elif element.tag == "NetworkLink":
            address = unquote(element.findtext(".//href") or "").strip().replace("\\", "/").partition("#")[0]
            target = posixpath.normpath(posixpath.join(posixpath.dirname(file), address))
            if target in self.unread_files:
                yield from self.placemarks_of(target, layer, depth + 1, _name(element))
            elif target not in self.read_files:
                self.has_outside_links = True
        else:
            inner_layer = _within(layer, _name(element)) if element.tag in ("Folder", "Document") else layer
            for child in element:
                yield from self._placemarks_in(child, file, inner_layer, depth + 1)


def _name(element: Element) -> str:
    return (element.findtext("name") or "").strip()


def _within(layer: str, name: str) -> str:
    """Return the layer of a container inside `layer`. A name that a link and its document share counts once."""
    if not name or name == layer.rpartition("/")[2]:
        return layer
    return f"{layer}/{name}" if layer else name


def _placemarks(element: Element, layer: str) -> list[Feature]:
    attributes = {each.get("name", ""): each.findtext("value") for each in element.iter("Data")}
    attributes |= {each.get("name", ""): each.text for each in element.iter("SimpleData")}
    attributes["name"] = _name(element) or attributes.get("name") or ""
    with located(f"placemark '{_name(element)}'"):
        shapes = [_shape(each) for each in element.iter() if each.tag in ("Point", "LineString", "Polygon")]
        rings = [*element.findall("LinearRing"), *element.findall(".//MultiGeometry/LinearRing")]
        shapes += [_shape(each) for each in rings]
    return [Feature(shape, attributes, layer, DEGREES) for shape in shapes]


def _shape(element: Element) -> shapely.Geometry:
    def points(holder: Element) -> list[list[float]]:
        tuples = re.sub(r"\s*,\s*", ",", holder.findtext(".//coordinates") or "").split()
        if any(each.count(",") not in (1, 2) for each in tuples):
            raise ValueError("each point must be longitude,latitude or longitude,latitude,height")
        return [[float(value) for value in each.split(",")[:2]] for each in tuples]

    with as_input_error(f"its {element.tag} has faulty coordinates", ShapelyError, ValueError, TypeError, LookupError):
        if element.tag != "Polygon":
            return (shapely.Point if element.tag == "Point" else shapely.LineString)(points(element))
        holes = [points(ring) for ring in element.findall("innerBoundaryIs/LinearRing")]
        return shapely.Polygon(points(element.findall("outerBoundaryIs")[0]), holes)
