"""The keys of a study file. Their values are checked by the classes that they become."""

from collections import Counter
from dataclasses import MISSING, fields
from itertools import takewhile
from typing import Annotated, Any, Literal, get_args, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, create_model

from windopt_pymoo.economics.cash import Economics
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.io.yaml import Document
from windopt_pymoo.plant.cables.equipment import Cable, Transformer
from windopt_pymoo.plant.foundations import Foundation
from windopt_pymoo.plant.installation import Installation

Points = list[list[float]]
Lines = list[float] | Points | list[Points]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]  # a section such as 240
Keys = tuple[str | int, ...]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leaving_out: str) -> dict[str, Any]:
        """The keys that have a value."""
        return {key: value for key, value in self if value is not None and key not in leaving_out}


class CircleSection(Section):
    x: float
    y: float
    radius: float


class BoundarySection(Section):
    circle: CircleSection | None = None
    polygons: list[Points] | None = None
    holes: list[Points] | None = None
    setback: float = 0.0


class ExclusionSection(BoundarySection):
    line: Points | None = None


class SiteSection(Section):
    boundary: BoundarySection | None = None
    exclusions: list[ExclusionSection] | None = None
    roughness: float | None = None
    elevation: str | None = None
    depth: str | float | None = None
    soil_surcharge: str | float | None = None


class WindSection(Section):
    file: str
    turbulence_intensity: float | None = None
    reference_height: float | None = None
    shear_exponent: float | None = None
    roughness: float | None = None
    air_density: float | None = None
    rescale: bool | None = None
    direction_step: float | None = None
    speed_step: float | None = None


class HeightsSection(Section):
    min: float
    max: float
    step: float = 10.0


class TurbineSection(Section):
    name: str
    diameter: float
    hub_height: float
    hub_heights: list[float] | HeightsSection | None = None
    curve: str | None = None
    rated_power_kw: float | None = None
    cut_in: float | None = None
    rated_speed: float | None = None
    cut_out: float | None = None
    ct: float | None = None
    air_density: float | None = None
    cost: float | None = None
    tower_cost_per_m: float | None = None
    foundation_cost: float | None = None
    foundation_surcharge_per_m: float | None = None
    installation_cost: float | None = None


class NeighbourSection(Section):
    name: str
    layout: str
    turbines: list[TurbineSection] | None = None
    min_spacing: float = 0.0


def _keys_of(kind: type, **overrides: Any) -> Any:
    """The section that has the fields of a dataclass, which keeps their defaults."""
    types = get_type_hints(kind) | overrides
    keys: dict[str, Any] = {
        each.name: (types[each.name], ...) if each.default is MISSING else (types[each.name] | None, None)
        for each in fields(kind)
    }
    return create_model(f"{kind.__name__}Section", __base__=Section, **keys)


EconomicsSection, FoundationSection = _keys_of(Economics), _keys_of(Foundation)
InstallationSection = _keys_of(Installation, port=list[float] | Points)
CableSection, TransformerSection = _keys_of(Cable, name=Name), _keys_of(Transformer, name=Name)


class RoadsSection(Section):
    access: Lines
    cost_per_m: float | None = None
    closed: list[ExclusionSection] | None = None


class LinkSection(Section):
    line: Lines
    voltage_kv: float
    sections: list[CableSection]  # type: ignore[valid-type]
    capacity_mw: float | None = None


class SubstationSection(Section):
    x: float | None = None
    y: float | None = None
    cost: float | None = None
    transformers: list[TransformerSection] | None = None  # type: ignore[valid-type]
    link: LinkSection | None = None


class CablesSection(Section):
    voltage_kv: float
    sections: list[CableSection]  # type: ignore[valid-type]
    substations: list[SubstationSection] | None = None
    closed: list[ExclusionSection] | None = None
    power_factor: float | None = None
    coupling: str | None = None
    stand_in: float | None = None


class WakeSection(Section):
    model_config = ConfigDict(extra="allow")  # the model's own parameters, which it checks itself

    model: str = "bastankhah"
    superposition: str | None = None


class ProblemSection(Section):
    n_turbines: int | list[int] | None = None
    min_spacing: float | None = None
    min_spacing_diameters: float | None = None
    cell_size: float | None = None
    positions: str | Points | None = None
    encoding: Literal["integer", "binary"] = "integer"
    maximize: str | list[str] | None = None
    minimize: str | list[str] | None = None
    subject_to: str | list[str] | None = None


class StudyFile(Section):
    name: str | None = None
    site: SiteSection | None = None
    wind: WindSection
    turbines: list[TurbineSection]
    wake: WakeSection | None = None
    economics: EconomicsSection | None = None  # type: ignore[valid-type]
    roads: RoadsSection | None = None
    cables: CablesSection | None = None
    foundations: list[FoundationSection] | None = None  # type: ignore[valid-type]
    installation: InstallationSection | None = None  # type: ignore[valid-type]
    neighbours: list[NeighbourSection] | None = None
    layout: str | None = None
    problem: ProblemSection | None = None


def place(document: Document, keys: Keys) -> str:
    """Where some keys are, as in "line 7, turbines[0].diameter"."""
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
    return f"line {document.line(keys)}, {path}"


def validate(document: Document) -> StudyFile:
    """The study's sections, or an error for its first fault. An unknown key goes first: it explains a missing one."""
    if not isinstance(document.data, dict):
        raise InputError(f"a study is a YAML mapping with these keys: {', '.join(StudyFile.model_fields)}")
    try:
        return StudyFile.model_validate(document.data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    if fault["type"] not in ("extra_forbidden", "missing"):
        fault = _likeliest(document.data, fault, faults)
    location = fault["loc"]
    if fault["type"] in ("extra_forbidden", "missing"):
        location = (*_existing(document.data, location[:-1]), location[-1])
    if fault["type"] == "extra_forbidden":
        hint = suggest(location[-1], _section_at(location[:-1]).model_fields)
        raise InputError(f"{place(document, location)}: unknown key '{location[-1]}'. {hint}")
    if fault["type"] == "missing":
        raise InputError(f"{place(document, location)}: this key is required")
    keys = _existing(document.data, location)
    rivals = [each for each in faults if _existing(document.data, each["loc"]) == keys]  # one per member of a union
    wanted = ["a mapping of keys" if each["type"] == "model_type" else each["msg"] for each in rivals]
    wording = " or ".join(dict.fromkeys(text.removeprefix("Input should be ") for text in wanted))
    shown = "empty" if fault["input"] is None else _brief(fault["input"])
    raise InputError(f"{place(document, keys)}: must be {wording}, not {shown}")


def _likeliest(data: Any, fault: Any, faults: list[Any]) -> Any:
    """Where a union failed, a fault of the member that had the fewest, and then got farthest."""
    start = tuple(takewhile(_existing(data, fault["loc"]).__contains__, fault["loc"]))
    rivals = [each for each in faults if each["loc"][: len(start)] == start]
    per_member = Counter(each["loc"][len(start) :][:1] for each in rivals)
    deep = [each for each in rivals if len(each["loc"]) > len(start) + 1]
    return min(deep or rivals, key=lambda each: per_member[each["loc"][len(start) :][:1]])


def _brief(value: Any) -> str:
    return "a mapping" if isinstance(value, dict) else "a list" if isinstance(value, list) else repr(value)[:60]


def _existing(data: Any, location: Keys) -> Keys:
    """`location` without the names of union members, which pydantic puts among the keys."""
    keys = []
    for key in location:
        if (isinstance(data, dict) and key in data) or (isinstance(data, list) and isinstance(key, int)):
            keys.append(key)
            data = data[key]  # type: ignore[index]
    return tuple(keys)


def _section_at(location: Keys) -> type[Section]:
    section: Any = StudyFile
    for key in location:
        if isinstance(key, str):
            waiting = [section.model_fields[key].annotation]
            while not (isinstance(section := waiting.pop(), type) and issubclass(section, Section)):
                waiting += get_args(section)
    return section
