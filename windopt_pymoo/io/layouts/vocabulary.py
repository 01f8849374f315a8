"""The words by which a file says that a point is a turbine, a substation or something else."""

import re

from windopt_pymoo.io.tables.headings import words
from windopt_pymoo.io.tables.table import Table

_TURBINE = re.compile(
    r"\b(?:(?:wind)?turbines?|wtgs?|wt|wea|wec|wind|windmill|generator|turbinas?|aerogenerador(?:es)?)\b"
)
_SUBSTATION = (
    "sub ?stations?|oss|osp|ohvs|onss|converter(?: station| platform)?|transformer(?: station| platform)?"
    "|subestacion(?:es)?|umspannwerk"
)
_OTHER = (
    "(?:met ?)?masts?|met ?towers?|meteorological (?:mast|tower)|lidar|sodar|buoy|landfall|platform"
    "|mastil|torre (?:de )?(?:medicion|meteorologica|anemometrica)|messmast"
)
_NEARNESS = re.compile(r"\b(?:near|by|at|of|to|beside|was|junto|cerca)\b|^t \d")
_NUMBERING = r"(?: \d+| [a-z]| north| south| east| west)*"


def letters_of(heading: str) -> str:
    """Return a heading in lower case, without spaces, signs, accents and the smallest words."""
    return "".join(word for word in words(heading) if word not in ("de", "del", "la", "of", "der"))


def unused_columns(table: Table, pattern: str) -> dict[str, list[str]]:
    """Return the cells of a table's unused columns, where the `letters_of` their headings fit a pattern."""
    return {heading: cells for heading, cells in table.unused.items() if re.fullmatch(pattern, letters_of(heading))}


def says_turbine(text: str) -> bool:
    """Return whether a text has a word for a turbine, as "Existing WTG" does."""
    return bool(_TURBINE.search(" ".join(words(text))))


def is_just_turbine(text: str) -> bool:
    """Return whether a text is nothing but a word for a turbine, and so names no type."""
    return bool(text) and not _TURBINE.sub("", " ".join(words(text))).strip()


def says_substation(text: str) -> bool:
    """Return whether a text is the name of a substation, such as "OSS 2" or "North Bank substation"."""
    return _ends_with(_SUBSTATION, text)


def says_other_structure(text: str) -> bool:
    """Return whether a text is the name of a substation, a mast or the like."""
    return _ends_with(f"{_SUBSTATION}|{_OTHER}", text)


def _ends_with(structures: str, text: str) -> bool:
    """Return whether a name ends with one of some words and any numbering. "T3 by the mast" is still a turbine."""
    plain = " ".join(words(text))
    found = re.search(rf"\b(?:{structures}){_NUMBERING}$", plain[-100:])
    return bool(found) and not _NEARNESS.search(plain) and not _TURBINE.search(plain.replace("wind", ""))
