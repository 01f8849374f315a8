"""Finds the weights of a table's rows. A pressure P must not be taken for a weight, nor a true weight be ignored."""

from collections.abc import Sequence

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.climate import without_repeated_sector
from windopt_pymoo.io.tables.headings import parse_heading, words
from windopt_pymoo.io.tables.numbers import loose_numbers
from windopt_pymoo.io.tables.table import Table


def without_false_weights(table: Table, is_dated: bool) -> Table:
    """Set aside a pressure or a count of samples. Raises if it is not clear whether a column weighs the rows."""
    chosen_by_user = table.reading.columns
    if "probability" in table and "probability" not in chosen_by_user:
        _, heading, _, cells = table.columns["probability"]
        if (is_dated or words(heading)[0] in ("p", "f")) and not _has_usual_total(cells, slack=0.05):
            table = table.marking_unused("probability")
    if "duration" in table and "probability" in table:
        table = table.marking_unused("duration")
    elif "duration" in table and is_dated and "duration" not in chosen_by_user:
        heading = table.columns["duration"].heading
        if "count" in heading.lower():
            table = table.marking_unused("duration")
        elif "date" in table:
            raise InputError(
                f"the rows have dates, and the column '{heading}' may weigh them. If it does, set columns: "
                f"{{duration: {heading}}}; if not, columns: {{duration: null}}"
            )
    if not has_weights(table) and not is_dated:
        _refuse_hidden_weights(table)
    return table


def has_weights(table: Table) -> bool:
    """Return whether the rows have weights, and so are flow cases or sectors rather than a time series."""
    return "probability" in table or "duration" in table


def written_weights(table: Table) -> Floats:
    """Return the probabilities, or else the durations in hours."""
    if "duration" not in table:
        return table.numbers("probability")
    durations = table.numbers("duration")
    if durations.min() < 0 or not durations.any():
        raise InputError(f"line {table.lines[int(durations.argmin())]}: a duration must be positive")
    return durations


def with_probabilities(table: Table, rows: KeywordArguments) -> KeywordArguments:
    """Convert durations to shares of their total. Probabilities stay as they are, and the `Wind` checks their total."""
    if "duration" not in table:
        return rows
    rows = without_repeated_sector(rows, table.source)  # which the scaling would hide
    total = rows["probability"].sum()
    note(f"{table.source}: the durations total {total:,.6g}, and stand for the whole year")
    return rows | {"probability": rows["probability"] / total}


def _refuse_hidden_weights(table: Table) -> None:
    """Raise if an unused column looks like weights. Ignoring it would give all flow cases the same weight."""
    suspects = [name for name, cells in table.unused.items() if len(cells) > 1 and _has_usual_total(cells)]
    suspects += [name for name in table.unused if words(name) and {*words(name)} <= {"pct", "percent", "porcentaje"}]
    suspects = [name for name in suspects if not parse_heading(name).status]
    has_days = any(words(name) in (["day"], ["dia"], ["dy"]) for name in table.unused)
    if "time" in table and not has_days and len(table.lines) <= 1000:
        steps = np.diff(table.loose_numbers("time"))
        if not np.isnan(steps).any() and (steps <= 0).any() and np.any(steps % 24 != 1):
            suspects.append(table.columns["time"].heading)
    if suspects and table.reading.columns.get("probability", "") is not None:
        raise InputError(
            f"the column '{suspects[0]}' may weigh the rows. If it does, set columns: {{probability: {suspects[0]}}}, "
            "or {duration: ...}; if not, columns: {probability: null}"
        )


def _has_usual_total(cells: Sequence[str], slack: float = 0.01) -> bool:
    """Return whether a column looks like probabilities, as fractions or in percent, or like the hours of a year."""
    return bool(np.isclose(loose_numbers(cells).sum(), [1, 100, 8760], rtol=slack).any())
