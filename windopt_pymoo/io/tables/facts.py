"""What the lines around a table say of its columns, such as the height at which they were measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from windopt_pymoo.io.tables.headings import metres_in, words

_HIGHEST = 500.0  # m: a greater height is that of the ground above the sea
_NUMBER = r"(?P<value>\d+(?:[.,]\d+)?) ?(?P<unit>ft|feet)?"
_IS = r"(?: ?[(\[](?P<key_unit>[^)\]]*)[)\]])?[\s:=,;|]+"
_ABOVE_GROUND = r"(?:[ _](?:agl|a\.g\.l\.|above ground(?: level)?|de (?:medida|medici[oó]n|buje|referencia)))?"
_OF_THE_WIND = r"(?:hub|measurement|measuring|meas\.?|sensor|anemometer|reference|ref\.?|wind|data)[ _-]?"
_NEW_ITEM = r"(?:^[\s#!]*|[\t,;|] *|  +|\d )"
_HEIGHT_KEY = rf"(?:\b{_OF_THE_WIND}|{_NEW_ITEM})(?:height|altura){_ABOVE_GROUND}"
_NOT_ABOVE_SEA = r"(?![\d.,]* ?m?\.? ?(?:a\.?m?\.?s\.?l|above (?:mean )?sea|s\.?n\.?m))"
_HEIGHTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_HEIGHT_KEY}{_IS}{_NUMBER}{_NOT_ABOVE_SEA}",  # Hub-Height=80
        rf"\b(?:wind|speeds?|measured|viento|velocidad)(?: data| series)? (?:at|a|@) {_NUMBER}(?:m|meters|metres)\b"
        + _NOT_ABOVE_SEA,
    )
]
_WINDPRO = re.compile(rf"windpro time series export.*\n.*\n{_NUMBER}", re.IGNORECASE)  # a title, a name, a height
_DISPLACEMENT = re.compile(rf"displacement height{_IS}{_NUMBER}", re.IGNORECASE)
_UNIT = re.compile(r"^\s*units?[\s:=,;]+(?P<unit>[^\s,;]+)", re.IGNORECASE)
_SECTION = re.compile(r"^\s*(?:\[(?P<name>[^\]]+)\]|channel[\s#:,;]+(?P<channel>\d+))[\s,;]*$", re.IGNORECASE)


@dataclass
class Section:
    """The height in m and the unit that a block of lines gives for one sensor."""

    height: float | None = None
    unit: str | None = None


@dataclass
class Facts:
    """What the lines around a table say about it. Heights are in m above the ground."""

    heights: list[float] = field(default_factory=list)
    """The heights that are given for the table as a whole."""
    displacement: float = 0.0
    sections: dict[tuple[str, ...], Section] = field(default_factory=dict)
    """The facts of each sensor, keyed by the words with which its headings begin."""

    def section_of(self, heading: str) -> Section:
        """Return what the lines say about the sensor of one column."""
        own = tuple(words(heading))
        return next((each for name, each in self.sections.items() if own[: len(name)] == name), Section())


def facts_in(lines: Sequence[str], headings: Sequence[str]) -> Facts:
    """Collect facts from lines such as `height: 80`. Lines after `[NAME]` or `Channel 1` describe only that sensor."""
    facts, section = Facts(), None
    lines = [line.replace("\xa0", " ") for line in lines]
    if windpro := _WINDPRO.search("\n".join(lines[:6])):
        return Facts(heights=[metres_in(windpro)])
    beginnings = [tuple(words(heading)) for heading in headings]
    for line in lines:
        if start := _SECTION.match(line):
            name = tuple(words(start["name"] or f"ch {start['channel']}"))
            is_sensor = (
                start["channel"] or ";" in line or any(name and each[: len(name)] == name for each in beginnings)
            )
            section = facts.sections.setdefault(name, Section()) if is_sensor else None
        heights = [metres_in(found) for pattern in _HEIGHTS for found in pattern.finditer(line)]
        heights = [height for height in heights if 0 < height <= _HIGHEST]
        if section is None:
            facts.heights += [height for height in dict.fromkeys(heights) if height not in facts.heights]
        elif heights:
            section.height = heights[0]
        elif unit := _UNIT.match(line):
            section.unit = unit["unit"]
        if displacement := _DISPLACEMENT.search(line):
            facts.displacement = metres_in(displacement)
    return facts


def as_lines(rows: Sequence[Sequence[str]], delimiter: str | None) -> list[str]:
    """Return rows as lines of text. Where a row of names stands over a row of values, each pair gives a line too."""
    lines = [(delimiter or "\t").join(row) for row in rows]
    for names, values in pairwise(rows):
        if len(names) == len(values) > 1 and not re.search(r"\d", "".join(names)):
            lines += [f"{name}: {value}" for name, value in zip(names, values, strict=True)]
    return lines
