"""Checks a study file against its schema, and says where it is wrong."""

from collections import Counter
from itertools import takewhile
from typing import TYPE_CHECKING

from pydantic import ValidationError

from windopt_pymoo.config.keys.base import Section, sections_in
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.spelling import standard_spelling
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.yaml import Document, Keys

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_OUTER_FORMS: dict[type, str] = {type(None): "empty", dict: "a mapping", list: "a list"}
_EXAMPLES = {
    "wake": "wake: {model: jensen}",
    "turbulence_intensity": "turbulence_intensity: 0.08, or turbulence_intensity: {file: ti.csv}",
    "polygons": "polygons: [[[0, 0], [900, 0], [0, 900]]], a list of outlines",
}


def validate(document: Document) -> StudyFile:
    """Return the study's validated sections, or raise an error for its first fault.

    An unknown key is reported first, because a misspelt key also explains a missing one. The document's data are
    converted to their standard spelling in place.
    """
    if not isinstance(document.data, dict):
        raise InputError(f"a study is a YAML mapping with these keys: {', '.join(StudyFile.model_fields)}")
    spelt = standard_spelling(document, document.data, StudyFile)
    document.data.clear()
    document.data.update(spelt)
    try:
        return StudyFile.model_validate(document.data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    if fault["type"] not in ("extra_forbidden", "missing"):
        fault = _likeliest(document.data, fault, faults)
    if fault["type"] in ("extra_forbidden", "missing"):
        parents, key = _existing(document.data, fault["loc"][:-1]), fault["loc"][-1]
        if fault["type"] == "missing":
            raise InputError(f"{document.place((*parents, key))}: this key is required")
        hint = suggest(key, _section_at(parents).model_fields)
        raise InputError(f"{document.place((*parents, key))}: unknown key '{key}'. {hint}")
    keys = _existing(document.data, fault["loc"])
    given = fault["input"]
    rivals = [each for each in faults if _existing(document.data, each["loc"]) == keys]  # one per member of a union
    wanted = ["a mapping of keys" if each["type"] == "model_type" else each["msg"] for each in rivals]
    wording = " or ".join(dict.fromkeys(text.removeprefix("Input should be ") for text in wanted))
    shown = next((text for kind, text in _OUTER_FORMS.items() if isinstance(given, kind)), repr(given)[:60])
    example = next((f". Write it as in {text}" for key, text in _EXAMPLES.items() if key in keys[-3:]), "")
    raise InputError(f"{document.place(keys)}: must be {wording}, not {shown}{example}")


def _likeliest(data: PlainData, fault: "ErrorDetails", faults: list["ErrorDetails"]) -> "ErrorDetails":
    """Choose the error to report when no member of a union fits a value.

    Errors inside a member are preferred to those about its outer form. Among them, the member with the fewest errors is
    probably the one that the user meant.
    """
    start = tuple(takewhile(_existing(data, fault["loc"]).__contains__, fault["loc"]))
    rivals = [each for each in faults if each["loc"][: len(start)] == start]
    per_member = Counter(each["loc"][len(start) :][:1] for each in rivals)
    deep = [each for each in rivals if len(each["loc"]) > len(start) + 1]
    return min(deep or rivals, key=lambda each: per_member[each["loc"][len(start) :][:1]])


def _existing(data: PlainData, location: Keys) -> Keys:
    """Return `location` without the names of union members, which pydantic puts among the keys."""
    keys = []
    for key in location:
        if (isinstance(data, dict) and key in data) or (
            isinstance(data, list) and isinstance(key, int) and key < len(data)
        ):
            keys.append(key)
            data = data[key]  # type: ignore[index]
    return tuple(keys)


def _section_at(location: Keys) -> type[Section]:
    """Return the class of the section that some keys lead to."""
    section: type[Section] = StudyFile
    for key in location:
        if isinstance(key, str):
            section, _ = list(sections_in(section.model_fields[key].annotation))[-1]
    return section
