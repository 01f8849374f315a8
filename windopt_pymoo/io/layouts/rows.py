"""Which rows of a layout are turbines that stand or are planned, and which are something else."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windopt_pymoo.errors import note
from windopt_pymoo.io.layouts.ids import id_columns
from windopt_pymoo.io.layouts.vocabulary import (
    is_just_turbine,
    letters_of,
    says_other_structure,
    says_turbine,
    unused_columns,
)
from windopt_pymoo.io.messages import first_few
from windopt_pymoo.io.tables.columns import Column
from windopt_pymoo.io.tables.numbers import GAPS
from windopt_pymoo.io.tables.table import Table

KIND, STATUS = Column("kind"), Column("status")
"""The columns that the option `columns` may choose, or turn off with None."""

# The patterns below are for the letters of a heading or a cell.
_KIND = "kind|power|generatorsource|energietrager|energietraeger|(?:structure|asset|object|feature|element)(?:type)?"
_MAYBE_KIND = "class|clase|category|categoria|layer|manmade"
_STATUS = "(?:turbine|wtg|operational|operating|project|planning|einheit)?(?:betriebs)?status|estado|situacion"
_GONE = (
    "(?:application|planning|permission|planningpermission)?"
    "(?:decommissioned|dismantled|demolished|removed|deleted|dropped|cancell?ed|withdrawn|refused|rejected|abandoned"
    "|retired|excluded|disabled)"
    "|(?:desmantelad|eliminad|descartad|cancelad|denegad)[oa]|endgue?ltigstillgelegt|nedtaget|afmeldt"
)
_IN_USE = "(?:is)?(?:active|enabled|included?|used?|activo|incluir)"
_OUT_OF_USE = "(?:is)?(?:disabled|excluded?|removed|decommiss(?:ioned)?)"
_DATE_OF_REMOVAL = "datoforafmeldning|datedecommissioning|datumendgue?ltigenstilllegung|datumendgueltigestilllegung"
_NO, _YES = ("0", "0.0", "false", "no", "n", "falso"), ("1", "1.0", "true", "yes", "y", "x", "si", "sí", "verdadero")


class _Mark(NamedTuple):
    """The rows, counted from 0, that one column marks as not being turbines, and the reason in words."""

    heading: str
    rows: set[int]
    reason: str


def turbine_rows(table: Table) -> Table:
    """Return the table without substations, masts and the like, and without turbines that are gone. Both get a note."""
    marks: list[_Mark] = []
    if _is_wanted(table, "kind"):
        marks = list(_other_structures(table))
        table = _without(table, marks, "kind")
    if _is_wanted(table, "status"):
        gone = _removed_turbines(table)
        table = _without(table, gone, "status")
        _note_statuses(table)
        marks += gone
    used = {mark.heading for mark in marks if mark.rows} - id_columns(table).keys()
    return table.without_unused(*used)


def own_substations(table: Table) -> set[int]:
    """Return the rows whose `id` is their `substation_id`, which is how ORBIT and WOMBAT mark a substation."""
    ids = next((cells for heading, cells in id_columns(table).items() if letters_of(heading) == "id"), [])
    substations = next(iter(_columns(table, "substationid").values()), [])
    pairs = enumerate(zip(ids, substations, strict=False))
    return {row for row, (own, substation) in pairs if substation and own.strip() == substation}


def _is_wanted(table: Table, option: str) -> bool:
    return option in table or option not in table.reading.columns


def _columns(table: Table, pattern: str) -> dict[str, list[str]]:
    """Return the unused columns whose headings fit a pattern, with their cells stripped."""
    return {heading: [cell.strip() for cell in cells] for heading, cells in unused_columns(table, pattern).items()}


def _chosen(table: Table, name: str) -> dict[str, list[str]]:
    return {table.columns[name].heading: table.columns[name].texts} if name in table else {}


def _mark(heading: str, cells: Sequence[str], applies: Callable[[str], object]) -> _Mark:
    marked = {cell for cell in set(cells) if cell.lower() not in GAPS and applies(cell)}
    listed = first_few([f"'{cell}'" for cell in sorted(marked)], 5)
    rows = {row for row, cell in enumerate(cells) if cell in marked}
    return _Mark(heading, rows, f"their {heading} is {listed}")


def _marks(columns: dict[str, list[str]], applies: Callable[[str], object]) -> list[_Mark]:
    return [_mark(heading, cells, applies) for heading, cells in columns.items()]


def _other_structures(table: Table) -> Iterator[_Mark]:
    """Yield marks for the rows that are substations, masts or other structures."""
    yield _Mark("substation_id", own_substations(table), "their id is their substation_id, as a substation's is")
    kinds = _chosen(table, "kind") or _columns(table, _KIND)
    naming_turbines = [heading for heading, cells in kinds.items() if any(map(says_turbine, set(cells)))]
    for heading, cells in kinds.items():
        yield _mark(heading, cells, says_other_structure)
        if heading in naming_turbines:  # then whatever else the column names is no turbine
            yield _mark(heading, cells, lambda cell: not says_turbine(cell))
    yield from _marks(_chosen(table, "type") | _columns(table, _MAYBE_KIND), says_other_structure)
    if not naming_turbines:  # where a column says what each row is, a name cannot overrule it
        yield from _marks(id_columns(table), lambda name: not name.startswith("'") and says_other_structure(name))


def _removed_turbines(table: Table) -> list[_Mark]:
    """Return marks for the turbines that are decommissioned, cancelled or switched off."""
    statuses = _chosen(table, "status") or _columns(table, _STATUS)
    return [
        *_marks(statuses, lambda cell: re.fullmatch(_GONE, letters_of(cell))),
        *_marks(_columns(table, _IN_USE), lambda cell: cell.lower() in _NO),
        *_marks(_columns(table, _OUT_OF_USE), lambda cell: cell.lower() in _YES),
        *_marks(_columns(table, _DATE_OF_REMOVAL), bool),
    ]


def _without(table: Table, marks: list[_Mark], option: str) -> Table:
    """Remove the marked rows, with a note. If no row would remain, all are kept, since the user chose them."""
    everything = set(range(len(table.lines)))
    for mark in marks:
        if option == "status" and mark.rows == everything:
            note(f"{table.source}: all rows are taken as turbines, though {mark.reason}")
    marks = [mark for mark in marks if mark.rows and mark.rows != everything]
    if not everything.difference(*(mark.rows for mark in marks)):
        return table

    removed = set[int]()
    for mark in marks:
        if rows := mark.rows - removed:
            note(
                f"{table.source}: {len(rows)} of {len(everything)} rows are not taken as turbines, since "
                f"{mark.reason}. To take them, set columns: {{{option}: null}}"
            )
        removed |= mark.rows
    rest = table.only_rows(np.array([row not in removed for row in range(len(table.lines))]))

    used = {mark.heading for mark in marks}
    columns = dict(rest.columns)
    if "type" in rest and columns["type"].heading in used and all(map(is_just_turbine, columns["type"].texts)):
        del columns["type"]  # it told turbines from substations, and names no type
    return replace(rest, columns=columns)


def _note_statuses(table: Table) -> None:
    """Give a note if the statuses differ, because built and planned turbines may not be meant as one farm."""
    for heading, cells in (_chosen(table, "status") or _columns(table, _STATUS)).items():
        counts = Counter(cell or "empty" for cell in cells)
        if len(counts) > 1:
            listed = ", ".join(f"{status} ({count})" for status, count in counts.most_common(8))
            note(f"{table.source}: the turbines differ in '{heading}', and all are taken: {listed}")
