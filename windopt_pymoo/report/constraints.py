"""The value, limit and slack of a layout's constraints, as plain data, as a DataFrame and in words."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from windopt_pymoo.core.display import Section, shortened
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.constraints import ROUNDING, rows_of
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.wording import significant

if TYPE_CHECKING:
    import pandas as pd

BINDING_SHARE = 0.005
"""A constraint binds if its slack is at most this fraction of its limit."""

HEADER = ("Constraint", "Value", "Limit", "Slack", "State")
_NUMBERS = ("value", "limit", "slack")
_MOST_IN_TEXT = 8  # constraints


def constraint_records(spec: ProblemSpec, evaluation: Evaluation) -> list[JsonObject]:
    """Return `constraints` of a summary: a record for each element of each constraint, for one evaluated layout."""
    return [
        {
            "name": row.name,
            "value": _finite(row.value),
            "relation": row.relation,
            "limit": _finite(row.limit),
            "slack": _finite(row.slack),
            "met": row.is_met,
            "constraint": constraint.label,
        }
        for constraint in spec.constraints
        for row in rows_of(constraint, evaluation)
    ]


def constraint_frame(records: Sequence[JsonObject]) -> "pd.DataFrame":
    """Return the records as the table `Result.constraints`."""
    import pandas as pd

    frame = pd.DataFrame(list(records), columns=["name", "value", "relation", "limit", "slack"])
    return frame.astype(dict.fromkeys(_NUMBERS, float))


def state_of(record: JsonObject) -> str:
    """Return "broken", "binding" or "met"."""
    if not record["met"]:
        return "broken"
    return "binding" if _relative_slack(record) <= BINDING_SHARE else "met"


def by_constraint(records: Sequence[JsonObject]) -> dict[str, list[JsonObject]]:
    """Return the records of each constraint by its label, with the tightest element first."""
    groups: dict[str, list[JsonObject]] = {}
    for record in records:
        groups.setdefault(record["constraint"], []).append(record)
    return {label: sorted(group, key=_relative_slack) for label, group in groups.items()}


def cells_of(record: JsonObject) -> list[str]:
    """Return the text of one record under each heading of `HEADER`."""
    value, limit, slack = ("undefined" if record[key] is None else significant(record[key], 5) for key in _NUMBERS)
    if record["met"] and abs(_relative_slack(record)) <= ROUNDING:
        slack = "0"
    return [record["name"], value, f"{record['relation']} {limit}", slack, state_of(record)]


def overview(records: Sequence[JsonObject]) -> Section:
    """Return a table with one row for each constraint. That of a vector shows its tightest element."""
    rows = []
    for group in by_constraint(records).values():
        *cells, state = cells_of(group[0])
        alike = sum(state_of(record) == state for record in group)
        rows.append([*cells, f"{state} in {alike:,} of {len(group):,} elements" if len(group) > 1 else state])
    return Section("Constraints", HEADER, rows)


def constraint_rows(records: Sequence[JsonObject]) -> list[tuple[str, str]]:
    """Return the labels and texts that a terminal shows for the first few constraints."""
    rows = overview(records).rows
    texts = [
        f"{shortened(name)}: {value} for {limit}, slack {slack}; {state}" for name, value, limit, slack, state in rows
    ]
    if len(texts) > _MOST_IN_TEXT:
        texts[_MOST_IN_TEXT:] = ["... (--json lists them all)"]
    return [("" if i else "Constraints", text) for i, text in enumerate(texts)]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _relative_slack(record: JsonObject) -> float:
    """Return the slack as a fraction of the limit. A limit of 0 binds only within rounding."""
    slack, limit = record["slack"], record["limit"]
    if slack is None:
        return math.inf if record["met"] else -math.inf
    return float(slack / (abs(limit) if limit else ROUNDING / BINDING_SHARE))
