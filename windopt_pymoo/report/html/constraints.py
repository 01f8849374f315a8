"""The section of a report that says how near a layout is to each of its limits."""

from collections.abc import Sequence

from windopt_pymoo.core.display import first_few
from windopt_pymoo.report.constraints import BINDING_SHARE, HEADER, by_constraint, cells_of, overview, state_of
from windopt_pymoo.report.html.page import Block, table
from windopt_pymoo.report.records import JsonObject

_METHOD = (
    "The slack is how far a value may still move, in its own unit. "
    f"A constraint counts as binding if its slack is at most {BINDING_SHARE:.1%} of its limit."
)
_ON_VECTORS = " The row of a vector shows its tightest element."


def constraints_section(records: Sequence[JsonObject]) -> list[Block]:
    """Return a table with a row for each constraint, and a folded table of the elements of each vector."""
    if not records:
        return []
    groups = by_constraint(records)
    vectors = [
        table(HEADER, map(cells_of, group), folded=f"The {len(group):,} elements of {label}, tightest first")
        for label, group in groups.items()
        if len(group) > 1
    ]
    text = f"{_verdict(groups)} {_METHOD}{_ON_VECTORS if vectors else ''}"
    return [Block("text", text), table(HEADER, overview(records).rows), *vectors]


def _verdict(groups: dict[str, list[JsonObject]]) -> str:
    """Return sentences that name the constraints that are broken, and those that bind."""
    sentences = []
    for state in ("broken", "binding"):
        if labels := [label for label, group in groups.items() if state_of(group[0]) == state]:
            sentences.append(f"{state.capitalize()}: {first_few(labels)}.")
    return " ".join(sentences) or "No constraint binds."
