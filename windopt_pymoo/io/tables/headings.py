"""The grammar of a heading: a quantity, and perhaps a height, a boom, a statistic, a status flag and a unit.

`Spd80mNStd`, `Ch1_Anem_80.00m_N_SD_m/s` and `Anemometer 80m North;wind_speed;StdDev` all say the same.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

FOOT = 0.3048  # m


@cache
def word_set(text: str) -> frozenset[str]:
    """Return the words of a text that lists them with spaces."""
    return frozenset(text.split())


MEANS = word_set("avg ave av mean average media medio promedio smp wvc wvt")
STATISTICS = word_set(
    "std sd stdev stddev stdv dev deviation sigma dispersion variance max maximum min minimum gust gusts peak lull "
    "count samples vertical vert shear ratio offset desv desviacion maxima maximo minima minimo racha rafaga"
)
"""Words for the statistics that a logger writes for a sensor besides its mean."""

MARKS_BAD = word_set(
    "disabled disable invalid excluded exclude rejected bad flagged deaktiviert deshabilitado desactivado"
)
MARKS_GOOD = word_set("valid validity enabled ok good valido")
AVAILABILITY = word_set("availability avail recovery disponibilidad")
_STATUSES = (
    MARKS_BAD | MARKS_GOOD | AVAILABILITY | word_set("status flag flags qc qf quality iced icing estado calidad")
)

_FILLERS = word_set("de del la el of at in en")
_SYMBOLS = str.maketrans({"%": " pct ", "‰": " permille ", "°": " deg ", "º": " deg ", "ρ": " rho "})
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_GLUED = re.compile(r"^(?:mean|avg)(?=[a-z]{2})|(?<=[a-z]{2})(?:mean|avg|std|max|min|status|flag)$")
_PERIOD = re.compile(r"(?<![\d.,])(?:10[ -]?min(?:utes?)?|\d\d?[ -]?(?i:min(?:utes?)?(?=[ _]*(?:av|mean))))(?![a-z])")
_WIND_VECTOR = re.compile(r"_(?:S|D1|DU)(?=_WVT)", re.IGNORECASE)  # Campbell's marks for a mean speed and direction
_BOOM = r"(?:north|south|east|west){1,2}|norte|sur|este|oeste|top|[nsewo]{1,3}|[a-lpqrt]"
_SUFFIX = "|".join(sorted(MEANS | STATISTICS | _STATUSES))
_AFTER_HEIGHT = rf"(?:[ _]?agl)?(?:[ _-]*(?:boom[ _]?)?(?P<boom>{_BOOM}))?(?=(?:{_SUFFIX})?(?![a-z]))"
_NO_METRES = "in|ax|ean|ed|bar|ile|onth|illi|sec"  # what follows the m of "min", "max" and the like
_HEIGHT = re.compile(
    r"(?<![\d.,])(?P<value>\d{1,3}(?:[.,]\d+)?)[ _]?(?P<unit>met(?:er|re|ro)s?|m|ft|feet)(?!/| s-1)"
    + f"(?:{_AFTER_HEIGHT}|(?<=m)(?!{_NO_METRES})(?=[a-z]{{3}}))",
    re.IGNORECASE,
)
_BARE_HEIGHT = re.compile(  # smaller numbers count a mast's sensors
    r"(?<![\d.,])(?<!ch)(?<!ch[ _])(?<!channel )(?P<value>(?:1[05]|[2-9]\d|[12]\d\d|300)(?:\.\d+)?)(?![\d%])(?P<unit>)"
    + _AFTER_HEIGHT,
    re.IGNORECASE,
)
_WINDPRO = re.compile(r"(?P<name>[a-z_]+?)(?:uid(?=_|$)|(?<=status)(?=_\d))(?P<rest>.*)", re.IGNORECASE)


def words(text: str) -> list[str]:
    """Return the words and numbers of a text, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", text.translate(_SYMBOLS)).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).lower())


def joined_words(text: str) -> str:
    """Return the `words` of a text with nothing between them, which is how names and units are compared."""
    return "".join(words(text))


class Heading(NamedTuple):
    """The parts of a heading."""

    literal: tuple[str, ...]
    """All its words outside brackets."""
    quantity: tuple[str, ...]
    """The words that remain for the quantity, its channel and its unit."""
    bracketed: tuple[str, ...]
    """The words in each pair of brackets, less any height and any word for the mean."""
    height: float | None
    """The sensor's height above the ground, in m."""
    sensor: str
    """The boom and the channel, which tell the sensors at one height apart."""
    statistic: str | None
    """A word such as "std" or "max". It is None for the mean."""
    status: str | None
    """A word such as "flag", if the column marks the values of other columns as good or bad."""


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading:
    """Split a heading into its quantity, height, sensor, statistic and status."""
    fields = re.split(r"[|;]", heading)
    has_statistic_last = heading.count(";") == 2 and set(words(fields[2])) & (MEANS | STATISTICS)
    if windpro := _WINDPRO.fullmatch(fields[0].strip()):  # the name that a user gave the sensor follows the height
        sensor, quantity = windpro["rest"], windpro["name"]
    elif has_statistic_last and not _take_height(fields[1])[0]:  # Ammonit's are sensor;quantity;statistic
        sensor, quantity = fields[0], " ".join(fields[1:])
    else:
        return _parsed(heading)
    height, boom, label = _take_height(sensor)
    return _parsed(quantity)._replace(height=height, sensor=boom + joined_words(label))


def _parsed(heading: str) -> Heading:
    literal = _without_fillers(words(_BRACKETS.sub(" ", heading)))
    height, boom, rest = _take_height(_PERIOD.sub(" ", _WIND_VECTOR.sub("", heading)))
    outside = _unglued(_without_fillers(words(_BRACKETS.sub(" ", rest))))
    inside = [words(each) for each in _BRACKETS.findall(rest)]
    every_word = [*outside, *(word for each in inside for word in each)]
    statistic = next((word for word in every_word if word in STATISTICS), None)
    status = next((word for word in every_word if word in _STATUSES), None)
    quantity = [word for word in outside if word not in MEANS | STATISTICS | _STATUSES]
    channel = "".join(word for word in quantity if word.isdigit())
    bracketed = [" ".join(word for word in each if word not in MEANS) for each in inside]
    return Heading(
        tuple(literal), tuple(quantity), tuple(filter(None, bracketed)), height, boom + channel, statistic, status
    )


def states_height(heading: str) -> bool:
    """Return whether a heading has a height with its unit, and not only a number that may be one."""
    return bool(_HEIGHT.search(heading))


def metres_in(found: re.Match[str]) -> float:
    """Return the height in m from a match with the group `value`, and perhaps a `unit` or a `key_unit`."""
    units = {str(found.groupdict().get(name)).lower() for name in ("unit", "key_unit")}
    factor = FOOT if units & {"ft", "feet"} else 1
    return round(float(found["value"].replace(",", ".")) * factor, 2)


def _take_height(text: str) -> tuple[float | None, str, str]:
    """Return the height in m that a text gives, the boom that follows it, and the text without them."""
    unbracketed = _BRACKETS.sub(lambda each: "#" * len(each[0]), text)
    found = _HEIGHT.search(text) or _BARE_HEIGHT.search(unbracketed)
    if not found:
        return None, "", text
    return metres_in(found) or None, (found["boom"] or "").lower(), f"{text[: found.start()]} {text[found.end() :]}"


def _without_fillers(all_words: list[str]) -> list[str]:
    return [word for word in all_words if word not in _FILLERS] or all_words


def _unglued(all_words: list[str]) -> list[str]:
    """Split words such as "wsavg", in which no capital letter shows where the second part begins."""
    return [part for word in all_words for part in _GLUED.sub(r" \g<0> ", word).split()]
