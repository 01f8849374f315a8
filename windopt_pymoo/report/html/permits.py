"""The sections of a report on the noise and shadow flicker at the receptors, and on the turbines' turbulence."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from windopt_pymoo.core.display import first_few
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import Constraint
from windopt_pymoo.metrics.turbulence import turbulence_ratio
from windopt_pymoo.model.assessment import limits_on
from windopt_pymoo.report.html.page import Block, drawn, pictures, table
from windopt_pymoo.report.permit_figures import draw_flicker, draw_noise
from windopt_pymoo.report.permits import FLICKER_HOURS, NOISE, TURBULENCE, Quantity, quantities_in
from windopt_pymoo.report.records import JsonObject

_ON_NOISE = (
    "The noise follows ISO 9613-2 in octave bands, with each receptor downwind of every turbine at the highest "
    "sound power of its type or mode, and leaves out barriers, reflections, tones and any margin for uncertainty."
)
_ON_FLICKER = (
    "The shadow flicker is the worst case, in which the sky is always clear, every rotor turns and faces the sun, and "
    "no hill, tree or building hides it."
)
_ON_TURBULENCE = (
    "The ratio is a turbine's effective turbulence by IEC 61400-1, annex E, over what its class permits, at the worst "
    "wind speed; it leaves out the turbulence that the terrain adds, and is no calculation of loads."
)
_NOT_CERTIFIED = "This is not a certified assessment."
_MAP_SIZE = (8, 7)


def permit_sections(
    evaluation: Evaluation, summary: JsonObject, constraints: Sequence[Constraint]
) -> dict[str, list[Block]]:
    """Return the sections by title. One for which the summary has no figures is empty."""
    return {
        "Receptors": _receptors(evaluation, summary.get("receptors", [])),
        "Effective turbulence": _turbulence(evaluation, summary["turbines"], constraints),
    }


def _receptors(evaluation: Evaluation, receptors: list[JsonObject]) -> list[Block]:
    quantities = quantities_in(receptors)
    if not quantities:
        return []
    methods, maps = [], {}
    if NOISE in quantities:
        methods.append(_ON_NOISE)
        maps["the_noise_contours"] = drawn(partial(draw_noise, evaluation), _MAP_SIZE, "png")
    if FLICKER_HOURS in quantities:
        methods.append(_ON_FLICKER)
        maps["the_shadow_flicker"] = drawn(partial(draw_flicker, evaluation), _MAP_SIZE, "png")
    return [
        *_against_limits("Receptor", receptors, quantities),
        Block("text", " ".join([*methods, _NOT_CERTIFIED])),
        *(pictures(**{name: image}) for name, image in maps.items()),
    ]


def _turbulence(evaluation: Evaluation, turbines: list[JsonObject], constraints: Sequence[Constraint]) -> list[Block]:
    if TURBULENCE.key not in turbines[0]:
        return []
    limits = limits_on(turbulence_ratio, constraints, evaluation, otherwise=np.ones(len(turbines)))
    classes = {each.name: each.turbulence_class for each in evaluation.model.turbines}
    records = [
        turbine | {"class": classes[turbine["type"]], TURBULENCE.limit_key: limit}
        for turbine, limit in zip(turbines, limits.tolist(), strict=True)
    ]
    return [
        *_against_limits("Turbine", records, [TURBULENCE], described_by=("type", "class")),
        Block("text", f"{_ON_TURBULENCE} {_NOT_CERTIFIED}"),
    ]


def _against_limits(
    noun: str, records: list[JsonObject], quantities: list[Quantity], described_by: Sequence[str] = ()
) -> list[Block]:
    """Return a verdict, and a table of each record's values and limits. Those above a limit come first."""
    records = sorted(records, key=lambda record: not any(each.is_exceeded(record) for each in quantities))
    columns = [(noun, [record["id"] for record in records])]
    columns += [(key.capitalize(), [record[key] for record in records]) for key in described_by]
    for each in quantities:
        title = f"{each.title} ({each.unit})" if each.unit else each.title
        columns.append((title, [each.text(record[each.key]) for record in records]))
        if each.limit_key in records[0]:
            columns.append(("Limit", [record[each.limit_key] for record in records]))
    columns.append(("State", [_state(record, quantities) for record in records]))
    header, cells = zip(*columns, strict=True)
    return [Block("text", _verdict(noun.lower(), records, quantities)), table(header, zip(*cells, strict=True))]


def _state(record: JsonObject, quantities: list[Quantity]) -> str:
    if exceeded := dict.fromkeys(each.title.lower() for each in quantities if each.is_exceeded(record)):
        return f"too high: {' and '.join(exceeded)}"
    return "met" if _has_limit(record, quantities) else "no limit"


def _verdict(noun: str, records: list[JsonObject], quantities: list[Quantity]) -> str:
    if above := [record["id"] for record in records if any(each.is_exceeded(record) for each in quantities)]:
        return f"A limit is exceeded at {len(above):,} of {len(records):,} {noun}s: {first_few(above)}."
    if any(_has_limit(record, quantities) for record in records):
        return f"No {noun} is above a limit."
    return f"No {noun} has a limit."


def _has_limit(record: JsonObject, quantities: list[Quantity]) -> bool:
    return any(record.get(each.limit_key) is not None for each in quantities)
