"""Rows of text from delimited files, workbooks and DataFrames."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from windopt_pymoo.core.limits import LINE_LENGTH, ROWS
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.io.text import as_input_error, decoded, is_frame, name_of, read_bytes, unzipped

Rows = Iterator[tuple[int, list[str]]]
"""Each row's line, counted from 1, and its cells."""

_HEAD = 500  # lines among which the header must be
_DELIMITERS = ",;\t| "
_APPENDIX = re.compile(r'\n(?="?\[[^\]\n]+\][",;\t ]*\n[^\n=]+=)')
_LONGEST_APPENDIX = 200_000  # characters
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_REST_OF_CELL = re.compile(r'[^",;\t]*"(?:[,;\t]|$)')
_LONG_LINE = re.compile(f"\n[^\n]{{{LINE_LENGTH.most}}}")


class Sheet(NamedTuple):
    """One way to read a source: a worksheet, or a text under one delimiter."""

    name: str | None
    delimiter: str | None  # None where cells have types, so that a number's point is never a separator
    head: list[tuple[int, list[str]]]
    rows_after: Callable[[int], Rows]
    appendix: Sequence[str] = ()
    """The lines of any sections such as `[System]` after the rows, in which a logger describes its sensors."""


def sheets_of(source: Any, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """Return the possible readings of a source: one for each worksheet, or for each delimiter of a text."""
    if not (is_frame(source) or name_of(source) == str(source)):
        raise InputError("a table must be a path or a DataFrame")
    data = b"" if is_frame(source) else read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a protected Excel file. Save it as .xlsx or CSV")
    if sheet is not None:
        raise InputError("only a workbook has sheets. Remove sheet")
    if is_frame(source):
        ROWS.check(len(source))
        has_index = any(source.index.names) or source.index.dtype.kind == "M"
        frame = source.rename_axis(source.index.name or "time") if source.index.dtype.kind == "M" else source
        frame = frame.reset_index(allow_duplicates=True) if has_index else frame
        return [_typed(None, lambda: chain([frame.columns], frame.itertuples(index=False, name=None)))]
    text = decoded(data, source, encoding)
    ROWS.check(text.count("\n") - _HEAD)
    if _LONG_LINE.search("\n" + text[: LINE_LENGTH.most]) or _LONG_LINE.search(text):
        LINE_LENGTH.check(float("inf"))
    first = list(enumerate(_with_wrapped_cells_joined(islice(_lines(text), _HEAD)), 1))
    appendix = _appendix(text)
    heads = {each: [(line, _cells(row, each)) for line, row in first] for each in _DELIMITERS}
    return [Sheet(None, each, head, partial(_delimited, text, each), appendix) for each, head in heads.items()]


def _with_wrapped_cells_joined(lines: Iterable[str]) -> list[str]:
    """Join the lines of a heading that is wrapped inside its cell. The whole row moves to the last of them."""
    joined = list(lines)
    for index in range(len(joined) - 1):
        has_open_quote = joined[index].count('"') % 2 and _OPEN_CELL.search(joined[index])
        if has_open_quote and _REST_OF_CELL.match(joined[index + 1]):
            joined[index + 1] = f"{joined[index].rstrip()} {joined[index + 1]}"
            joined[index] = "\n"
    return joined


def _appendix(text: str) -> list[str]:
    start = _APPENDIX.search(text, max(len(text) - _LONGEST_APPENDIX, 0))
    return text[start.end() :].replace('"', "").splitlines() if start else []


def _lines(text: str) -> Iterator[str]:
    def blocks() -> Iterator[io.StringIO]:  # a StringIO takes four bytes a character
        start = 0
        while start < len(text):
            stop = text.find("\n", start + 1_000_000) + 1 or len(text)
            yield io.StringIO(text[start:stop])
            start = stop

    return chain.from_iterable(blocks())


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    lines = (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == " " else lines
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(_reader([line], delimiter), [])


def _delimited(text: str, delimiter: str, after: int) -> Rows:
    reader = _reader(islice(_lines(text), after, None), delimiter)
    line = after
    try:
        for row in reader:
            line, last = line + 1, after + reader.line_num
            if last > line and any(delimiter in cell.partition("\n")[2] for cell in row):
                raise InputError(f"line {line} opens a quote that takes in the rows up to line {last}. Close it")
            yield line, row
            line = last
    except csv.Error:
        raise InputError(f"line {line + 1} opens a quote that is never closed") from None


def _typed(name: str | None, values: Callable[[], Iterable[Iterable[object]]]) -> Sheet:
    """Return a sheet for a worksheet or a DataFrame, whose cells are converted to text."""

    def rows_after(after: int) -> Rows:
        for line, row in islice(enumerate(values(), 1), after, None):
            ROWS.check(line - _HEAD)
            yield line, ["" if cell is None else str(cell) for cell in row]

    head = list(islice(rows_after(0), _HEAD))
    return Sheet(name, None, head, rows_after, _appendix("\n".join("".join(row) for _, row in head)))


def _worksheets(data: bytes, wanted: str | None) -> list[Sheet]:
    import openpyxl  # which parses with defusedxml

    def guarded(make: Callable[[], Iterable[Any]]) -> Iterator[Any]:
        with as_input_error("this is not a sound .xlsx workbook", Exception):  # it raises whatever its parsers do
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")
                items = make()
            yield from items

    with unzipped(data):
        pages = list(guarded(lambda: openpyxl.load_workbook(io.BytesIO(data), True, data_only=True).worksheets))
    if wanted is not None and wanted not in (names := [page.title for page in pages]):
        raise InputError(f"there is no sheet '{wanted}'. {suggest(wanted, names)}")
    for page in pages:
        page.reset_dimensions()  # some programs declare a wrong size, at which the rows would be cut off
    chosen = [page for page in pages if wanted in (None, page.title)]
    return [_typed(page.title, partial(guarded, partial(page.iter_rows, values_only=True))) for page in chosen]
