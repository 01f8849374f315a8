"""Which row is a table's header, and which of its headings is which column."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.io.tables.columns import Column, Match, match, unit_in, words
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.sheets import Sheet


class Choice(NamedTuple):
    """Where a column stands, and the unit that its heading gives."""

    column: Column
    index: int  # type: ignore[assignment]
    unit: str | None


def _matches(header: Sequence[str], column: Column, reading: Reading) -> dict[int, Match]:
    """The headings that name a column, by their places."""
    if column.name not in reading.columns:
        mapped = {"".join(words(str(each))) for each in reading.columns.values()}
        found = {
            i: match(text, column) for i, text in enumerate(header) if not (mapped and "".join(words(text)) in mapped)
        }
        return {i: each for i, each in found.items() if each}
    if (wanted := reading.columns[column.name]) is None:
        return {}
    for spelling in (str(wanted), re.sub(r"\s*[(\[][^(\[]*$", "", str(wanted))):
        if places := [i for i, text in enumerate(header) if text.casefold() == spelling.strip().casefold()]:
            return dict.fromkeys(places, Match(unit_in(str(wanted), column), False))
    return {}


def find_header(sheets: list[Sheet], known: Sequence[Column], reading: Reading) -> tuple[Sheet, int, list[str]]:
    """The first row that names the most columns."""
    best: dict[str | None, tuple[int, Sheet, int, list[str]]] = {}
    for sheet in sheets:
        for line, row in sheet.head:
            if any(re.fullmatch(r"\s*[+-]?[\d.,]*\d\s*", cell) for cell in row[1:]) and not reading.columns:
                continue
            header = [" ".join(cell.split()) for cell in row]
            is_comment = bool(header) and header[0].startswith("#")
            header[:1] = [text.lstrip("# ") for text in header[:1]]
            header = header[1:] if sheet.delimiter == " " and is_comment and not header[0] else header
            named = sum(bool(_matches(header, column, reading)) for column in known)
            # A sentence can hold the same words as a header, so spaces and comments come last.
            score = named and (1 if is_comment or sheet.delimiter == " " else 100) * (named > 1) * named + 1
            if score > best.get(sheet.name, (0,))[0]:
                best[sheet.name] = score, sheet, line, header
    if len(rivals := [str(name) for name, (score, *_) in best.items() if score > 100]) > 1:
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


def choose_columns(source: str, header: list[str], known: Sequence[Column], reading: Reading) -> dict[str, Choice]:
    """The known columns that a header has. Raises if a heading is ambiguous or looks misspelt."""
    chosen: dict[str, Choice] = {}
    for column in known:
        found = _matches(header, column, reading)
        found = {i: each for i, each in found.items() if not each.qualified} or found
        if not found and (wanted := reading.columns.get(column.name)):
            raise InputError(f"there is no column '{wanted}'. {suggest(wanted, filter(None, header))}")
        if len(found) > 1 and column.name not in ("date", "time"):
            rivals = ", ".join(f"'{header[i]}'" for i in found)
            raise InputError(
                f"the column '{column.name}' appears {len(found)} times: as {rivals}. "
                f"Remove the others, or choose one: columns: {{{column.name}: HEADING}}"
            )
        for index, each in list(found.items())[:1]:
            chosen[column.name] = Choice(column, index, each.unit)
            if each.qualified:
                note(f"{source}: {column.name} is read from the column '{header[index]}'")
    taken = {each.index for each in chosen.values()}
    absent = {c.name.replace("_", ""): c.name for c in known if c.name not in chosen and c.name not in reading.columns}
    absent = {key: name for key, name in absent.items() if "x" not in chosen or name not in ("longitude", "latitude")}
    for text in (text for i, text in enumerate(header) if i not in taken):
        for close in difflib.get_close_matches("".join(words(re.split(r"[(\[]", text)[0])), absent, n=1, cutoff=0.75):
            raise InputError(
                f"unknown column '{text}'. Did you mean '{absent[close]}'? Rename it, or set columns: "
                f"{{{absent[close]}: HEADING}}; with null for the heading if the table has no such column"
            )
    return chosen
