"""The IDs of turbines or receptors, from whichever column of their table holds them."""

import re
from collections import Counter
from collections.abc import Sequence

from windopt_pymoo.errors import note
from windopt_pymoo.io.layouts.vocabulary import says_other_structure, unused_columns
from windopt_pymoo.io.tables.columns import Column
from windopt_pymoo.io.tables.numbers import GAPS
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.tables.writing import escaped, unescaped

ID = Column("id")
"""The column that `columns: {id: HEADING}` chooses. With no such choice, `take_ids` looks among the unused columns."""

_TURBINE = "(?:windturbine|turbine|turb|wtg|wt|wec|wea|turbina|aerogenerador|aero|position|posicion)"
_IDENTIFIER = "(?:id|identifier|identificador|identificacion)"
_NAME = "(?:name|nombre|label|userlabel|etiqueta|tag|code|codigo|ref|reference|referencia|designation|denominacion)"
_NUMBER = "(?:number|numero|num|no|nr|ndeg)"  # `words` spells the sign in "Nº" as "deg"
# Those of the registers of the United States, Denmark and Germany. `words` drops the ø of "Møllenummer".
_REGISTERED = "caseid|(?:turbineidentifier|m(?:oe?)?llenummer)?gsrn|mastrnreinheit|einheitmastrnummer"
_RECEPTOR = "(?:receptor|receiver|house|dwelling|property|vivienda|immissionsort)"
_HEADINGS = {
    "turbine": (
        f"{_TURBINE}{_IDENTIFIER}|{_IDENTIFIER}{_TURBINE}|{_REGISTERED}",
        f"{_TURBINE}{_NAME}|{_NAME}{_TURBINE}",
        f"{_TURBINE}{_NUMBER}|{_NUMBER}{_TURBINE}",
        f"(?:osm|asset)?{_IDENTIFIER}",
        _TURBINE,
        f"{_NAME}|anzeigenameeinheit",
        _NUMBER,
    ),
    "receptor": (
        f"{_RECEPTOR}?{_IDENTIFIER}|{_IDENTIFIER}{_RECEPTOR}",
        f"{_RECEPTOR}?{_NAME}|{_NAME}{_RECEPTOR}",
        _RECEPTOR,
        f"{_RECEPTOR}?{_NUMBER}",
    ),
}
"""Patterns for the letters of a heading, from the most specific to the least."""

_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0+)?")


def id_columns(table: Table, noun: str = "turbine") -> dict[str, list[str]]:
    """Return the cells of the columns that may hold IDs, by their headings, from the most specific to the least."""
    if "id" in table:
        return {table.columns["id"].heading: table.columns["id"].texts}
    patterns = _HEADINGS[noun]
    return {heading: cells for pattern in patterns for heading, cells in unused_columns(table, pattern).items()}


def take_ids(table: Table, noun: str = "turbine") -> tuple[list[str] | None, Table]:
    """Return the IDs if each row has one of its own, and the table without their column among the unused ones."""
    if "id" in table.reading.columns and "id" not in table:  # the user says that there is no such column
        return None, table
    columns = {heading: ids for heading, cells in id_columns(table, noun).items() if any(ids := _as_ids(cells))}
    if not columns:
        return None, table
    for heading, ids in columns.items():
        if _fault_in(ids, table.lines) is None:
            return ids, table.without_unused(heading)
    heading, ids = next(iter(columns.items()))
    note(
        f"{table.source}: '{heading}' cannot give the {noun}s' IDs, since {_fault_in(ids, table.lines)}. They are "
        f"numbered in their order. Give each {noun} an ID of its own, or choose another column: "
        "columns: {id: HEADING}"
    )
    return None, table.without_unused(heading)


def escaped_id(turbine_id: str) -> str:
    """Put an apostrophe, as spreadsheets do, before an ID that would be read as a gap, another number or a mast."""
    return f"'{turbine_id}" if _needs_apostrophe(turbine_id) else turbine_id


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    if escaped(bare) != bare:  # `write_table` protects what looks like a formula
        return False
    has_zero_decimals = bool(_WHOLE_NUMBER.fullmatch(bare)) and not bare.isdigit()
    return has_zero_decimals or bare.lower() in GAPS or says_other_structure(bare)


def _as_ids(cells: Sequence[str]) -> list[str]:
    """Return the cells as IDs, with an empty one for each gap."""
    texts = ["" if cell.strip().lower() in GAPS else cell.strip() for cell in cells]
    numbers = [_WHOLE_NUMBER.fullmatch(text) for text in texts]
    if all(numbers):  # A spreadsheet's 7.0 is 7. Beside 7.1, it is a row and a place, and stays.
        return [number[1] for number in numbers if number]
    return [text[1:] if text.startswith("'") and _needs_apostrophe(text) else unescaped(text) for text in texts]


def _fault_in(ids: list[str], lines: Sequence[int]) -> str | None:
    """Return the reason why these texts cannot be IDs, or None if they can."""
    if "" in ids:
        return f"it is empty in row {lines[ids.index('')]}"
    text, uses = Counter(ids).most_common(1)[0]
    return f"'{text}' appears {uses} times" if uses > 1 else None
