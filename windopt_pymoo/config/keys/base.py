"""How a key is declared, and the keys with which any section names a file."""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from windopt_pymoo.io.aliases import KeywordArguments, PlainData

Points = list[list[float]]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name, str | int)]  # such as 240


def required(meaning: str) -> Any:
    """Declare a key that a study must give. `meaning` is its description in the schema."""
    return Field(description=meaning)


def optional(meaning: str, default: PlainData = None) -> Any:
    """Declare a key that a study may leave out.

    `default` is only shown in the schema. The value that applies is the default of the class that the section becomes.
    """
    return Field(None, description=meaning, json_schema_extra={"default": default})


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leaving_out: str) -> KeywordArguments:
        """Return the keys that have a value, except those in `leaving_out`."""
        return {key: value for key, value in self if value is not None and key not in leaving_out}


def sections_in(annotation: Any, suffix: str = "") -> Iterator[tuple[type[Section], str]]:
    """Yield the section classes inside a type, each with the suffix, such as "[]", that its path needs."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation, suffix
    for part in get_args(annotation):
        yield from sections_in(part, suffix + {list: "[]", dict: ".NAME"}.get(get_origin(annotation), ""))


def keys_of(kind: type, meanings: dict[str, str], changes: bool = False, **types: Any) -> Any:
    """Create a section class with a key for each field of the dataclass `kind`.

    `meanings` describes each key, and `types` overrides the types of some. With `changes`, the section describes
    changes to an existing object, so no key is required.
    """
    types = get_type_hints(kind) | types
    keys: dict[str, Any] = {}
    for each in fields(kind):
        if each.default is MISSING and not changes:
            keys[each.name] = types[each.name], required(meanings[each.name])
        else:
            shown = each.default if isinstance(each.default, int | float | str) and not changes else None
            keys[each.name] = types[each.name] | None, optional(meanings[each.name], shown)
    return create_model(kind.__name__ + ("ChangesSection" if changes else "Section"), __base__=Section, **keys)


class TableFile(Section):
    file: str = required("A path, relative to the study")
    columns: dict[str, Name | None] | None = optional("The heading of each column that has no usual name")
    sheet: Name | None = optional("A workbook's sheet")
    decimal: Literal[".", ","] | None = optional("The decimal mark, where the numbers leave it open")
    encoding: str | None = optional("Such as cp1250, for a file that is neither Unicode nor Windows-1252")
    missing: list[float] | None = optional("Further codes for a gap in a time series or a map")


_SOURCE_CRS = "The coordinate system that these are in, if it is not the site's and no file names it"


class ShapesFile(Section):
    file: str = required("GeoJSON, KML, a GeoPackage or a shapefile")
    layer: str | list[str] | None = optional("A layer or a KML folder, a list of them, or * for all")
    source_crs: Name | None = optional(_SOURCE_CRS)


class PointsFile(TableFile):
    layer: str | list[str] | None = optional("In a GIS file: a layer or a KML folder")
    source_crs: Name | None = optional(_SOURCE_CRS)


class MapFile(TableFile):
    scale: float | None = optional("Multiplies the values. -1 turns a seabed's elevation into depth", 1)
    band: int | None = optional("That of a GeoTIFF file with several")
    source_crs: Name | None = optional(_SOURCE_CRS)


Lines = list[float] | Points | list[Points] | str | ShapesFile
