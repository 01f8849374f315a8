"""Text files with spaces between their numbers, such as WAsP's, also after a spreadsheet has saved them again."""

import re
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import ROWS
from windopt_pymoo.errors import InputError

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?0?[0-9]{1,2})?")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_NUMBERS = re.compile(r"[0-9.][\s;]+[-+.0-9]")
_SEPARATOR_HINT = re.compile(r'"?sep=.?"?')  # A first line by which Excel is told the separator.
_DECIMAL_COMMA = re.compile(r"(?<![^\s=])([+-]?[0-9]+),(?=[0-9]*([eE][+-]?[0-9]+)?(\s|$))")
_SAMPLED_LINES = 20


class Line(NamedTuple):
    """A line that is not blank, with spaces between its values. Its `number` counts from 1."""

    number: int
    text: str

    def numbers(self, count: int | None = None) -> Floats:
        """Return the numbers on the line, of which there must be `count` if that is given."""
        values = np.array([to_float(f"a value on line {self.number}", each) for each in self.text.split()])
        if count is not None and len(values) != count:
            raise InputError(f"line {self.number} has {len(values)} numbers, and needs {count}")
        return values

    def fault(self, expected: str) -> InputError:
        """Return the error for a line that does not have the `expected` content."""
        return InputError(f"line {self.number} must have {expected}, and reads: {self.text.strip()[:60]}")

    def has_numbers(self, *counts: float) -> bool:
        """Return whether the line holds only numbers, and as many as one of the `counts`."""
        values = self.text.split()
        return len(values) in counts and all(is_number(each) for each in values)


def is_number(text: str) -> bool:
    """Return whether the text is one number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(text.strip()) is not None


def to_float(what: str, text: str | None) -> float:
    """Return the number in a text. If there is none, the error message calls the text `what`."""
    if text is None or not is_number(text):
        raise InputError(f"{what} is {'missing' if text is None else repr(text[:30])}, where a number must be")
    return float(text.replace(",", "."))


def lines_of(text: str) -> list[Line]:
    """Split a file into lines, without the separators, quotes and empty cells that a spreadsheet adds.

    Spaces are kept as they are, because some formats have fields of fixed width. Any comma that remains is not a
    separator.
    """
    ROWS.check(text.count("\n"))
    stripped = (row.rstrip(" \t,;\xa0") for row in text.replace('""', "").split("\n"))
    lines = [Line(number, row) for number, row in enumerate(stripped, 1) if row]
    if lines and _SEPARATOR_HINT.fullmatch(lines[0].text):
        lines = lines[1:]
    commas_separate = _commas_separate(lines)
    lines = [Line(line.number, _with_spaces(line.text, commas_separate)) for line in lines]
    return [line for line in lines if line.text]


def lines_with_decimal_points(text: str) -> list[Line]:
    """Split a file as `lines_of` does, and put a point in place of each decimal comma."""
    return [Line(line.number, _DECIMAL_COMMA.sub(r"\1.", line.text)) for line in lines_of(text)]


def _commas_separate(lines: list[Line]) -> bool:
    """Return whether commas separate the values. If something else separates them, commas are decimal marks."""
    without_title = lines[1:] or lines
    unquoted = [_QUOTED.sub("0", line.text) for line in without_title[-_SAMPLED_LINES:]]
    with_numbers = [text for text in unquoted if text[-1] in "0123456789."]
    fullest = max(with_numbers, key=lambda text: text.count(","), default="")
    cells = fullest.split(",")
    has_name = len(cells) > 2 and re.search("[a-df-zA-DF-Z]", cells[0]) is not None  # A name may hold spaces.
    values = ",".join(cells[1:]) if has_name else fullest
    return len(cells) > 1 and not _SPACED_NUMBERS.search(values)


def _with_spaces(text: str, commas_separate: bool) -> str:
    """Return the text with spaces for its separators, and with no quotes."""
    pieces = text.replace(";", " ").replace("\t", " ").replace("\xa0", " ").split('"')
    if commas_separate:  # Every second piece stood in quotes, where a comma is a decimal comma.
        pieces[::2] = [piece.replace(",", " ") for piece in pieces[::2]]
    return "".join(pieces).rstrip()
