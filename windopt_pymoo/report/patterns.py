"""The pattern of a result, and its cost, in words."""

import math

from windopt_pymoo.core.display import counted
from windopt_pymoo.report.records import JsonObject


def pattern_in_words(summary: JsonObject) -> str:
    """Return sentences on the `pattern` of a search's summary, and on its `pattern_cost` if it has one."""
    pattern = summary["pattern"]
    if pattern["kind"] == "grid":
        steps = " and ".join(f"{math.hypot(*vector):,.0f} m at {_bearing(*vector)}" for vector in pattern["vectors"])
        text = f"The turbines stand on a grid with steps of {steps}."
    else:
        east, north = max(((b[0] - a[0], b[1] - a[1]) for a, b in pattern["rows"]), key=lambda row: math.hypot(*row))
        text = f"The turbines stand in {counted(len(pattern['rows']), 'straight row')} at {_bearing(east, north)}."
    if cost := summary.get("pattern_cost"):
        share = "" if cost["fraction"] is None else f" ({cost['fraction']:.2%})"
        found = (
            f"The best free layout found is better by {cost['cost']:,.6g}{share} in {summary['objective_names'][0]}."
        )
        text += f" {found}" if cost["cost"] else " No better free layout was found."
    return text


def _bearing(east: float, north: float) -> str:
    """Return the direction of a line, clockwise from the y axis."""
    return f"{math.degrees(math.atan2(east, north)) % 180:.1f}°"
