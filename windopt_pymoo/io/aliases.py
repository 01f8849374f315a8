"""The types that the readers and writers share. Those in quotes name libraries that are slow to import or optional."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from pyproj import CRS
    from shapely import Geometry

    from windopt_pymoo.io.text import PathLike

TableSource: TypeAlias = "PathLike | DataFrame"
"""A file, or a table in memory."""

ShapeSource: TypeAlias = "PathLike | DataFrame | Series | Geometry"
"""A file, a table or a series of geopandas, or a shapely geometry."""

CRSLike: TypeAlias = "str | int | CRS | None"
"""A coordinate system in any form that pyproj takes, such as "EPSG:25830". None means that no system is stated."""

KeywordArguments: TypeAlias = dict[str, Any]
"""The arguments of a class or a reader, as a file or the user gives them. Whatever receives them checks them."""

PlainData: TypeAlias = Any
"""What a YAML or JSON document holds: a number, a text, None, or nested lists and mappings of those."""

Attributes: TypeAlias = dict[str, Any]
"""The values of a GIS feature, by their names."""


class Feature(NamedTuple):
    """A shapely geometry with its attributes. `crs` is None if the file names none."""

    geometry: "Geometry"
    attributes: Attributes
    layer: str
    crs: str | None
