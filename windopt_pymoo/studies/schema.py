"""The keys of a study file. Their values are checked by the classes that they become."""

from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.io.yaml import Document

Points = list[list[float]]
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


class TurbineSection(Section):
    name: str
    diameter: float
    hub_height: float
    hub_heights: list[float] | None = None
    curve: str | None = None
    rated_power_kw: float | None = None
    cut_in: float | None = None
    rated_speed: float | None = None
    cut_out: float | None = None
    ct: float | None = None
    air_density: float | None = None


class WakeSection(Section):
    model_config = ConfigDict(extra="allow")  # the model's own parameters, which it checks itself

    model: str = "bastankhah"
    superposition: str | None = None


class ProblemSection(Section):
    n_turbines: int | list[int] | None = None
    min_spacing: float | None = None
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
    location = fault["loc"]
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
