"""Numbers from cells, with either decimal mark, thousands separators, units and compass points."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.io.tables.columns import Units
from windopt_pymoo.io.tables.headings import joined_words

GAPS = {"", "nan", "na", "n/a", "#n/a", "#n/d", "<na>", "nat", "null", "none", "-", "--", "---", "n/d", "s/d", "?"}
GAPS |= {"#div/0!", "#value!", "#num!", "#¡div/0!", "#¡valor!"}
"""What tables write for no value, in lower case."""

_OTHER = {".": ",", ",": "."}
_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_SPLIT = re.compile(r"([+-]?[0-9.,](?:[0-9.,' ]*[0-9.,])?(?:[eE][+-]?[0-9]+)?) ?([^0-9].*)?")
_GRAMMAR = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
        rf"|[+-]?[1-9][0-9]{{0,2}}(?P<separator>[{other} '])[0-9]{{3}}(?:(?P=separator)[0-9]{{3}})*(?:[{mark}][0-9]+)?"
    )
    for mark, other in _OTHER.items()
}
_PART = r"(\d{1,3}(?:\.\d+)?)"
_DEGREES = re.compile(rf"""(-)?{_PART} ?[°º]? ?(?:(?<![\d.]){_PART} ?['′] ?(?:{_PART} ?(?:"|″|''))?)? ?([NSEWO])?""")
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_WORDS = {"north|norte|nord|nor": "n", "south|sur|sud": "s", "oeste": "o", "east|este": "e", "west": "w"}


def decimal_mark(columns: Iterable[tuple[str, Sequence[str]]], delimiter: str | None) -> str:
    """Return the decimal mark that some named columns use. Raise if they could be read either way."""
    doubtful: tuple[str, str] | None = None
    for name, cells in columns:
        has_whole = any(cell.isdigit() for cell in cells[:100])  # so its points need not be a fixed format's
        for cell in cells:
            if ("," in cell or "." in cell) and (found := _SPLIT.fullmatch(cell.translate(_SIGNS))):
                fits = [mark for mark in ".," if _GRAMMAR[mark].fullmatch(found[1])]
                if len(fits) == 1:
                    return fits[0]
                if fits and not doubtful and ("," in cell or delimiter == ";" or (delimiter == "\t" and has_whole)):
                    doubtful = name, cell
    if doubtful:
        name, cell = doubtful
        raise InputError(f"in the column {name}, '{cell}' may have decimals or thousands. Set decimal to '.' or ','")
    return "."


def plain_numbers(cells: Sequence[str], mark: str) -> Floats | None:
    """Convert cells quickly if each is a bare number or is empty, which gives NaN. Otherwise return None."""
    text = "\n".join(cells)
    if not re.search(rf"[^0-9eE+\n{mark}-]", text):
        with suppress(ValueError):
            parts = text.replace(",", ".").split("\n") if mark == "," else cells
            values = np.array([part or "nan" for part in parts], dtype=np.float64)
            return values if len(values) == len(cells) and not np.isinf(values).any() else None
    return None


def loose_numbers(cells: Sequence[str]) -> Floats:
    """Convert cells with either decimal mark, giving NaN for all else. This suits columns whose faults are harmless."""
    values = dict.fromkeys(cells, np.nan)
    for cell in values:
        with suppress(ValueError):
            number = float(cell.replace(",", ".").rstrip("% "))
            values[cell] = number if abs(number) < 1e100 else np.nan
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def number_in(cell: str, mark: str, units: Units) -> tuple[float, str | None] | None:
    """Return a cell's number and any unit after it, or None if the cell is not a number in one of the `units`."""
    if not (found := _SPLIT.fullmatch(cell.translate(_SIGNS))) or not _GRAMMAR[mark].fullmatch(found[1]):
        return None
    value = float(re.sub(f"[{_OTHER[mark]} ']", "", found[1]).replace(",", "."))
    unit = joined_words(found[2]) if found[2] else None
    return (value, unit) if np.isfinite(value) and (unit is None or unit in units) else None


def sexagesimal(cells: Iterable[str]) -> dict[str, float]:
    """Return the degrees of those cells that have minutes and seconds, or a hemisphere: 42°30'10"N, or 3.5 W."""
    found = {}
    for cell in cells:
        if parts := _DEGREES.fullmatch(cell.replace(",", ".")):
            minus, *numbers, hemisphere = parts.groups()
            degrees, minutes, seconds = (float(each or 0) for each in numbers)
            if (parts[3] or hemisphere) and not (minus and hemisphere) and minutes < 60 and seconds < 60:
                sign = -1 if minus or hemisphere in ("S", "W", "O") else 1
                found[cell] = sign * (degrees + minutes / 60 + seconds / 3600)
    return found


def compass_points(cells: Iterable[str]) -> dict[str, float]:
    """Return the degrees of those cells that are points of the compass, in English or in Spanish."""
    found = {}
    for cell in cells:
        letters = re.sub(r"[ -]", "", cell.lower())
        for spellings, letter in _WORDS.items():
            letters = re.sub(spellings, letter, letters)
        if letters.upper().replace("O", "W") in _POINTS:
            found[cell] = letters.upper()
    if {"O", "W"} <= set("".join(found.values())):
        raise InputError("the points of the compass have both O and W, so O may be west or east. Use degrees")
    return {cell: 22.5 * _POINTS.index(letters.replace("O", "W")) for cell, letters in found.items()}
