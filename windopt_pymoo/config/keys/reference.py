"""The declarations of the keys, as a JSON Schema and as a page of the manual."""

from collections.abc import Iterator
from typing import Any

from windopt_pymoo.config.keys.base import sections_in
from windopt_pymoo.config.keys.plant import EconomicsSection
from windopt_pymoo.config.keys.risk import EconomicsChangesSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.wakes.base import CHOICES, WAKE_MODELS

_OPENING = """\
# Study keys

This page is the output of `windopt schema --markdown`. [Studies](studies.md) explains the file, and
[Formats](formats.md) the files that it names. A key that takes a file takes a path, or a mapping of `file` and its
options.
"""


def json_schema() -> dict[str, PlainData]:
    """Return the JSON Schema of a study, with which editors complete and explain the keys."""
    import windopt_pymoo.wakes.deficits  # noqa: F401  (registers the models)

    schema = StudyFile.model_json_schema()
    wake = schema["$defs"]["WakeSection"]["properties"]
    for key, words in {"model": WAKE_MODELS, **CHOICES}.items():
        wake[key]["examples"] = sorted(words)
    wake["k"] = {"type": ["number", "null"], "description": "The wake's growth per m downwind, in models that have one"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "A windopt_pymoo study"}


def markdown() -> str:
    """Return the reference page of the keys. Each section has one table, under the first key that leads to it."""
    return _OPENING + "".join(_tables(StudyFile, {StudyFile: ""}))


def _tables(section: Any, places: dict[Any, str]) -> Iterator[str]:
    """Yield the Markdown table of a section, and then those of new sections in it. `places` collects their paths."""
    path, opened = places[section], []
    base = next((each for each in section.__mro__[1:] if each in places), None)
    yield f"\n## {path or 'The study'}\n\n" + (f"The keys of `{places[base]}`, and:\n\n" if base else "")
    yield "| Key | Meaning | Default |\n|---|---|---|\n"
    for name, key in section.model_fields.items():
        if base and name in base.model_fields:
            continue
        meaning = key.description
        for inner, suffix in sections_in(key.annotation):
            if place := places.get(EconomicsSection if inner is EconomicsChangesSection else inner):
                meaning += f". Keys as in `{place}`"
            else:
                places[inner] = f"{path}.{name}{suffix}".lstrip(".")
                opened.append(inner)
        default = (key.json_schema_extra or {}).get("default", key.default)
        yield f"| `{name}` | {meaning} | {'required' if key.is_required() else _shown(default)} |\n"
    for inner in opened:
        yield from _tables(inner, places)


def _shown(default: Any) -> str:
    """Format a key's default for the table."""
    if type(default) in (int, float):
        return f"{default:,.{3 if default < 1 else 10}g}"
    return "" if default is None else str(default).lower()
