"""Which row is a table's header, what the rows under it add, and which of its headings is which column."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.tables.columns import SPEED, Column, Match, MatchQuality, is_remark, match, unit_in
from windopt_pymoo.io.tables.facts import Facts, as_lines, facts_in
from windopt_pymoo.io.tables.headings import STATISTICS, joined_words, parse_heading
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.sheets import Sheet, sheets_of
from windopt_pymoo.io.tables.subheader import Subheader, read_subheader
from windopt_pymoo.io.text import ending, name_of

_SURE_SCORE = 100  # for each column that a row names, if nothing casts doubt on the row as a header


class Choice(NamedTuple):
    """A heading that names a column."""

    column: Column
    column_index: int
    heading: str
    unit: str | None = None
    quality: MatchQuality = MatchQuality.EXACT
    height: float | None = None
    """The sensor's height in m, from the heading, from a row under it, or from the lines around the table."""


@dataclass(frozen=True)
class Header:
    """All that a table says before its first row of data."""

    source: str
    sheet: Sheet
    headings: list[str]
    subheader: Subheader
    facts: Facts
    reading: Reading

    def candidates(self, column: Column) -> list[Choice]:
        """Return every heading that names the column, from left to right. Raise if the user's choice is missing."""
        matches = _matches(self.headings, column, self.reading)
        if not matches and (wanted := self.reading.columns.get(column.name)):
            raise InputError(f"there is no column '{wanted}'. {suggest(wanted, filter(None, self.headings))}")
        found = []
        for index, each in matches.items():
            heading = self.headings[index]
            below = {joined_words(cell) for _, cell in self.subheader.remarks(index)} - set(column.units or ())
            if below & STATISTICS and column.name not in self.reading.columns:
                continue
            height = self.subheader.heights.get(index) or self.facts.section_of(heading).height
            found.append(
                Choice(column, index, heading, each.unit, each.quality, height or parse_heading(heading).height)
            )
        return found

    def unit_of(self, choice: Choice) -> str | None:
        """Return the unit of a column, from its heading, or else from a row under it or a section on its sensor."""
        units, unit = choice.column.units or {}, choice.unit
        for line, cell in self.subheader.remarks(choice.column_index):
            is_statistic = joined_words(cell) in STATISTICS - set(units)
            below = None if is_statistic else unit_in(f"[{cell}]", choice.column)
            if unit and below and unit in units and below in units and units[unit] != units[below]:
                raise InputError(f"the column '{choice.heading}' has another unit on line {line}. Keep one")
            unit = unit or below
        stated = self.facts.section_of(choice.heading).unit
        return unit or (unit_in(f"[{stated}]", choice.column) if stated and is_remark(stated, choice.column) else None)


def read_header(source: TableSource, known: Sequence[Column], reading: Reading, more: Sequence[Column] = ()) -> Header:
    """Find the header by the `known` columns. `more` are further columns that the user may choose."""
    names = [column.name for column in (*known, *more)]
    for key in reading.columns:
        if key not in names:
            raise InputError(f"columns has the unknown key '{key}'. {suggest(key, names)}")
    sheet, line, headings = find_header(sheets_of(source, reading.sheet, reading.encoding), known, reading)
    label = f"{name_of(source)}, sheet {sheet.name}" if sheet.name else name_of(source)
    above = [row for at, row in sheet.head if at < line and "".join(row).strip(" \t,;")]
    if titles := sum(not "".join(row).lstrip().startswith(("#", "sep=")) for row in above):
        note(f"{label}: the header is on line {line}; rows above it that were skipped: {titles}")
    columns = {index: column for column in known for index in _matches(headings, column, reading)}
    subheader = read_subheader(sheet.head, line, headings, columns, has_heights=ending(source) == ".srw")
    headings = [heading or subheader.names.get(index, "") for index, heading in enumerate(headings)]
    facts = facts_in([*as_lines(above, sheet.delimiter), *sheet.appendix], headings)
    return Header(label, sheet, headings, subheader, facts, reading)


def _matches(headings: Sequence[str], column: Column, reading: Reading) -> dict[int, Match]:
    """Return the headings that name a column, by their indices."""
    if column.name not in reading.columns:
        mapped = {joined_words(str(each)) for each in reading.columns.values()}
        free = {index: text for index, text in enumerate(headings) if not mapped or joined_words(text) not in mapped}
        return {index: found for index, text in free.items() if (found := match(text, column))}
    if (wanted := reading.columns[column.name]) is None:
        return {}
    without_unit = re.sub(r"\s*[(\[][^(\[]*$", "", str(wanted))
    first_fields = [text.partition("|")[0] for text in headings]
    for texts, spelling in ((headings, str(wanted)), (headings, without_unit), (first_fields, without_unit)):
        if indices := [index for index, text in enumerate(texts) if text.casefold() == spelling.strip().casefold()]:
            return dict.fromkeys(indices, Match(unit_in(str(wanted), column), MatchQuality.EXACT))
    return {}


def find_header(sheets: list[Sheet], known: Sequence[Column], reading: Reading) -> tuple[Sheet, int, list[str]]:
    """Return the first row that names the most columns: its sheet, its line and its headings."""
    best: dict[str | None, tuple[int, Sheet, int, list[str]]] = {}  # by the name of the sheet, with its score first
    for sheet in sheets:
        for line, row in sheet.head:
            if _is_data(row, reading):
                continue
            headings = _headings(row, sheet.delimiter)
            named = sum(bool(_matches(headings, column, reading)) for column in known)
            # A sentence can hold the same words as a header, so spaces and comments come last.
            may_be_prose = sheet.delimiter == " " or "".join(row[:1]).strip().startswith("#")
            # A tab inside a cell shows that the delimiter is only a part of the headings, as a decimal comma is.
            is_split_wrongly = sheet.delimiter is not None and any("\t" in cell.strip() for cell in row)
            weight = 1 if may_be_prose or is_split_wrongly else _SURE_SCORE
            score = named if named < 2 else named * weight + 1
            if score > best.get(sheet.name, (0,))[0]:
                best[sheet.name] = score, sheet, line, headings
    if len(rivals := [str(name) for name, (score, *_) in best.items() if score > _SURE_SCORE]) > 1:
        raise InputError(f"the sheets {', '.join(rivals)} each hold such a table. Choose one: sheet: NAME")
    if best:
        return max(best.values(), key=lambda each: each[0])[1:]
    wanted = ", ".join(column.name for column in known)
    for line, row in (each for sheet in sheets for each in sheet.head if "".join(each[1]).strip()):
        raise InputError(
            f"line {line} must be a header with columns among: {wanted}. It reads: {', '.join(row)[:80]}. "
            "Add one; or, for other headings, say which is which: columns: {NAME: HEADING}"
        )
    raise InputError(f"the table is empty. It needs a header with columns among: {wanted}")


def _is_data(row: Sequence[str], reading: Reading) -> bool:
    """Return whether a row has numbers. Some may be headings, if the user chooses columns."""
    numbers = [cell for cell in row[1:] if re.fullmatch(r"\s*[+-]?[\d.,]*\d\s*", cell)]
    if not numbers or not reading.columns:
        return bool(numbers)
    chosen = [str(heading).casefold() for heading in reading.columns.values()]
    cells = {cell.strip().casefold() for cell in row}
    has_chosen = any(heading in cells or re.split(r" *[(\[]", heading)[0] in cells for heading in chosen)
    return 2 * len(numbers) > len(row) and not has_chosen


def _headings(row: Sequence[str], delimiter: str | None) -> list[str]:
    """Return a row's cells as headings.

    Where spaces separate them, a unit in brackets and the words of "rec nr:" stay with their name.
    """
    cells = [" ".join(cell.split()) for cell in row]
    is_comment = bool(cells) and cells[0].startswith("#")
    cells[:1] = [text.lstrip("# ") for text in cells[:1]]
    if delimiter != " ":
        return cells
    cells = cells[1:] if is_comment and not cells[0] else cells
    has_colons = 2 * sum(cell.endswith(":") for cell in cells) > len(cells) and cells[-1].endswith(":")
    headings: list[str] = []
    for cell in cells:
        if headings and (cell.startswith(("(", "[")) or (has_colons and not headings[-1].endswith(":"))):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    return headings


def choose_columns(header: Header, known: Sequence[Column]) -> dict[str, Choice]:
    """Return the known columns that a header has. Raises if a heading is ambiguous or looks misspelt."""
    chosen = {column.name: only_one(found) for column in known if (found := best_matches(header.candidates(column)))}
    note_choices(header.source, chosen.values())
    absent = [column.name for column in known if column.name not in chosen]
    if "x" in chosen:
        absent = [name for name in absent if name not in ("longitude", "latitude")]
    refuse_misspelt(header, chosen.values(), absent)
    return chosen


def best_matches(candidates: Sequence[Choice]) -> list[Choice]:
    """Return those of the candidate headings that name their column most surely."""
    best = min((each.quality for each in candidates), default=None)
    return [each for each in candidates if each.quality == best]


def only_one(rivals: Sequence[Choice]) -> Choice:
    """Return the only candidate, or raise. Of several dates or times, which a table may have, return the first."""
    name = rivals[0].column.name
    if len(rivals) > 1 and name not in ("date", "time"):
        raise InputError(
            f"the column '{name}' appears {len(rivals)} times: as {quoted(rivals)}. "
            f"Remove the others, or choose one: columns: {{{name}: HEADING}}"
        )
    return rivals[0]


def quoted(choices: Iterable[Choice]) -> str:
    """Return some headings in quotes, as a list for a message."""
    return ", ".join(f"'{each.heading}'" for each in choices)


def note_choices(source: str, chosen: Iterable[Choice]) -> None:
    """Tell which headings were taken for a column although they say more than its name."""
    for each in chosen:
        if each.quality != MatchQuality.EXACT:
            where = f", at {each.height:g} m" if each.height and each.column.units == SPEED else ""
            note(f"{source}: {each.column.name} is read from the column '{each.heading}'{where}")


def refuse_misspelt(header: Header, chosen: Iterable[Choice], absent: Collection[str]) -> None:
    """Raise if a heading that was not chosen is close to the name of an absent column."""
    taken = {each.column_index for each in chosen}
    names = {name.replace("_", ""): name for name in absent if name not in header.reading.columns}
    for index, heading in enumerate(header.headings):
        parts = parse_heading(heading)
        if index in taken or parts.statistic or parts.status:
            continue
        letters = joined_words(re.split(r"[(\[]", heading)[0])
        for close in difflib.get_close_matches(letters, names, n=1, cutoff=0.75):
            raise InputError(
                f"unknown column '{heading}'. Did you mean '{names[close]}'? Rename it, or set columns: "
                f"{{{names[close]}: HEADING}}; with null for the heading if the table has no such column"
            )
