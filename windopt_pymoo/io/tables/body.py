"""The rows of data under a header, without comments, repeated headers and the remarks under the table."""

import re
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.tables.header import Choice, Header
from windopt_pymoo.io.tables.numbers import GAPS
from windopt_pymoo.io.tables.sheets import Rows

_SUMMARY = re.compile(r" *((grand |sub)?total(s|es)?|suma?|average|mean|promedio|media):? *", re.IGNORECASE)
_VALUE = re.compile(r"\s*(?:[+−-]?[.,]?\d|[NSEWO]{1,3}\s*$)")
_SAMPLE = 20_000  # rows, up to which the unused columns are kept too


class Body(NamedTuple):
    """A table's data as text."""

    lines: list[int]
    texts: list[list[str]]
    """The cells of each chosen column."""
    rows: list[list[str]]
    """The whole rows. The list is empty if there are more than `_SAMPLE`."""


def read_body(header: Header, chosen: Sequence[Choice]) -> Body:
    """Read the rows of data under a header. Raise if a row does not fit the header."""
    headings = header.headings
    width = max(index for index, text in enumerate(headings) if text) + 1
    nameless = [index for index in range(1, width) if not headings[index]]  # the first may be an index
    body = Body([], [[] for _ in chosen], [])
    columns = [(each.column_index, cells) for each, cells in zip(chosen, body.texts, strict=True)]
    numeric = [each.column_index for each in chosen if each.column.units] or [chosen[0].column_index]
    header_rows = [headings[:width], *(row[:width] for row in header.subheader.rows.values())]
    header_cells = {cell for row in header_rows for cell in row[numeric[0] : numeric[0] + 1]}
    last_rows = deque[tuple[int, list[str]]](maxlen=5)
    for line, row in _data_rows(header, numeric):
        if len(row) != width or nameless:
            row = row + [""] * (width - len(row)) if header.sheet.delimiter is None else row
            _check_width(line, row, len(headings), width, nameless)
        if row[numeric[0]] in header_cells and [cell.strip() for cell in row[:width]] in header_rows:
            continue  # files that were joined repeat their header
        for index, cells in columns:
            cells.append(row[index].strip())
        body.lines.append(line)
        last_rows.append((line, row))
        if len(body.lines) <= _SAMPLE:
            body.rows.append(row)
    for line, row in last_rows:
        if labels := [cell for cell in row if _SUMMARY.fullmatch(cell)]:
            raise InputError(f"line {line} is no data, but a row of '{labels[0].strip()}'. Remove it")
    if not body.lines:
        raise InputError("there are no rows below the header")
    return body if len(body.lines) <= _SAMPLE else body._replace(rows=[])


def _check_width(line: int, row: list[str], headings: int, width: int, nameless: Sequence[int]) -> None:
    if len(row) < width or "".join(row[headings:]).strip():
        advice = "With decimal commas, put semicolons between the columns" if len(row) > width else "Mend or remove it"
        raise InputError(f"line {line} has {len(row)} values under {width} columns. {advice}")
    if "".join([*(row[index] for index in nameless), *row[width:]]).strip():
        raise InputError(f"line {line} has a value in a column with no name. Name the column, or remove it")


def _data_rows(header: Header, numeric: Sequence[int]) -> Rows:
    """Yield the rows of data, skipping empty rows, comments, and remarks after the last row with numbers."""
    comments: list[int] = []
    remarks: list[tuple[int, list[str]]] = []
    follows_empty_row, has_data = False, False
    for line, row in header.sheet.rows_after(header.subheader.last_line):
        if not "".join(row).strip():
            follows_empty_row = True
            continue
        if row[0].startswith("# "):  # a first cell such as #DIV/0! is no comment
            comments.append(line)
            continue
        starts_with_digit = len(row) > numeric[0] and row[numeric[0]][:1].isdigit()
        if remarks:
            is_text = _count_values(row, numeric) < min(len(numeric), 2)
        else:
            is_text = has_data and not starts_with_digit and _is_remark(row, numeric, follows_empty_row)
        if is_text:
            remarks.append((line, row))
        else:
            if remarks:  # they were not under the table, so they must pass for data
                yield from remarks
                remarks.clear()
            yield line, row
            has_data = True
        follows_empty_row = False
    if comments:
        note(f"{header.source}: rows that begin with '# ' are skipped: {len(comments)}, from line {comments[0]}")
    if remarks:
        line, row = remarks[0]
        text = " ".join(" ".join(row).split())[:60]
        note(f"{header.source}: the table ends before line {line} ('{text}'); rows of text skipped: {len(remarks)}")


def _count_values(row: Sequence[str], numeric: Sequence[int]) -> int:
    """Return how many of the cells that should hold a number begin with one, or are a point of the compass."""
    return sum(index < len(row) and bool(_VALUE.match(row[index])) for index in numeric)


def _is_remark(row: Sequence[str], numeric: Sequence[int], follows_empty_row: bool) -> bool:
    """Return whether a row is prose, rather than a row of data whose numbers are missing."""
    text = " ".join(cell.strip() for cell in row if cell.strip().lower() not in GAPS)
    if _count_values(row, numeric) or text[:1].isdigit() or re.search(r"\d:\d\d", "".join(row[:2])[:25]):
        return False
    word_count = len(re.findall(r"\b[^\W\d_]{2,}\b", text))
    is_marked = text.startswith(("*", "[", "(")) or ":" in text
    return word_count >= 3 or (word_count >= 1 and is_marked) or (word_count >= 2 and follows_empty_row)
