"""The columns that tables can have: their usual names in English and Spanish, and their units."""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

Units = Mapping[str, float]
"""What each unit is worth in the package's own, by its letters and digits."""


def _units(**spellings: float) -> Units:
    return {name: factor for names, factor in spellings.items() for name in names.split("_")}


LENGTH = _units(m_metre_metres_meter_meters_metros=1, km=1000, ft_feet_pies_usft_ftus=0.3048)
SPEED = _units(
    ms_ms1_mps_msec_mseg_meterssecond_metressecond_meterspersecond=1,
    kmh_kmh1_kmhr_kph_kilometershour=1 / 3.6,
    kn_kt_kts_knot_knots_nudo_nudos=1852 / 3600,
    mph_mileshour=0.44704,
    fts=0.3048,
)
POWER = _units(kw=1, w_watt_watts=0.001, mw=1000)
ANGLE = _units(
    deg_degn_degt_degtrue_degree_degrees_degreesnorth_degreeseast_grado_grados_dd=1,
    rad_radian_radians_radianes=180 / math.pi,
)
SHARE = _units(fraction_fraccion_pu_01_1=1, pct_percent_porcentaje=0.01, permille=0.001)
TIME = _units(
    h_hr_hrs_hours_horas_hyear_hyr_hano_ha=1, min_minutes_minutos=1 / 60, s_sec_seconds=1 / 3600, d_days_dias=24
)


class Column(NamedTuple):
    """A column of numbers in `units`, or of text if it has none. `aliases` are its other names, without spaces."""

    name: str
    aliases: str = ""
    units: Units | None = None


def _coordinate(axis: str, words: str) -> Column:
    names = [axis, *words.split()]
    around = (
        "{}",
        "utm{}",
        "{}utm",
        "coord{}",
        "{}coord",
        "{}coordinate",
        "coordenada{}",
        "{}position",
        "pos{}",
        "{}pos",
    )
    return Column(axis, " ".join(form.format(name) for name in names for form in around), LENGTH)


X, Y = _coordinate("x", "east easting este"), _coordinate("y", "north northing norte")
LONGITUDE, LATITUDE = Column("longitude", "lon long lng longitud", ANGLE), Column("latitude", "lat latitud", ANGLE)
TYPE = Column("type", "turbinetype turbtype model turbinemodel tipo modelo tipoturbina tipoaerogenerador")
HUB_HEIGHT = Column("hub_height", "hh hub hubht hubhgt hubheigh alturabuje", LENGTH)
WIND_SPEED = Column(
    "speed",
    "windspeed ws wsp wspd spd windspd vel velocity windvelocity velocidad velocidadviento vv anem anemometer",
    SPEED,
)
DIRECTION = Column(
    "direction",
    "winddirection wd wdir dir winddir windfromdirection direccion direccionviento dv rumbo vane veleta",
    ANGLE,
)
PROBABILITY = Column(
    "probability",
    "prob p frequency freq f weight share sectorprobability sectorfrequency probabilidad frecuencia peso",
    SHARE,
)
DURATION = Column("duration", "hours hoursperyear count counts duracion horas", TIME)
WEIBULL_A = Column("weibull_a", "a aweibull weibullc c scale weibullscale escala factorescala", SPEED)
WEIBULL_K = Column("weibull_k", "k kweibull shape weibullshape forma factorforma", SHARE)
U = Column("u", "vx ux ucomponent eastwardwind componenteu", SPEED)
V = Column("v", "vy uy vcomponent northwardwind componentev", SPEED)
TURBULENCE = Column("turbulence_intensity", "ti turbulence turbulencia intensidadturbulencia", SHARE)
DATE = Column("date", "fecha datetime timestamp fechahora fechayhora dateandtime validtime")
CLOCK = Column("time", "hour hora tiempo")
POWER_KW = Column("power_kw", "power p poweroutput activepower electricalpower potencia potenciaelectrica", POWER)
CT = Column("ct", "thrustcoefficient thrustcoeff thrustcoef coeficienteempuje coefempuje", SHARE)

_SYMBOLS = str.maketrans({"%": " pct ", "‰": " permille ", "°": " deg ", "º": " deg "})
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_FILLERS = {"de", "del", "la", "el", "of", "at", "in", "en"}
_QUALIFIER = re.compile(  # a height, perhaps with its boom; a channel; a way of averaging
    r"\b(?:(?:a )?\d+(?: \d+)?(?: m(?! s\b)(?: [abnsew]{1,2})?)?|ch"
    r"|avg|ave|mean|average|media|medio|promedio|smp|wvc)\b"
)
_DATUM = re.compile(r"\b(?:wgs|etrs|ed|nad|utm|epsg|huso|zone|agl|asl|amsl)\b")
_HEIGHT = re.compile(r"(?<![\d.,])(\d{1,3}(?:[.,]\d+)?) ?m(?![a-z/])|^[uv](\d{2,3})$", re.IGNORECASE)


def words(text: str) -> list[str]:
    """The words and numbers of a text, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", text.translate(_SYMBOLS)).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).lower())


class Match(NamedTuple):
    """How a heading names a column. It is `qualified` if it adds a height or a word such as "mean"."""

    unit: str | None
    qualified: bool


@lru_cache(maxsize=4096)
def _parts(heading: str) -> tuple[list[str], list[str]]:
    inside = [" ".join(words(each)) for each in _BRACKETS.findall(heading)]
    return [word for word in words(_BRACKETS.sub(" ", heading)) if word not in _FILLERS], list(filter(None, inside))


def unit_in(heading: str, column: Column) -> str | None:
    """A known unit in a heading's last brackets or at its end; or else whatever stands in brackets as one."""
    if not (units := column.units):
        return None
    outside, inside = _parts(heading)
    bracketed = [text.replace(" ", "") for each in inside[::-1] for text in (each, _QUALIFIER.sub("", each))]
    ends = [outside, _QUALIFIER.sub("", " ".join(outside)).split()]
    endings = ["".join(each[-size:]) for each in ends for size in (3, 2, 1) if size < len(each)]
    if known := next(
        (each for each in [*bracketed, *filter(lambda text: not text.isdigit(), endings)] if each in units), None
    ):
        return known
    return next(
        filter(None, (_QUALIFIER.sub("", each).replace(" ", "") for each in inside if not _DATUM.search(each))), None
    )


def height_in(heading: str) -> float | None:
    """The height in m at which a heading says that its wind was measured."""
    found = _HEIGHT.search(_BRACKETS.sub(r" \1 ", heading).strip()) or _HEIGHT.search(
        _BRACKETS.sub("", heading).strip()
    )
    return (float((found[1] or found[2]).replace(",", ".")) or None) if found else None


def match(heading: str, column: Column) -> Match | None:
    """Whether a heading names the column."""
    if len(heading) > 80:
        return None
    names, unit = {column.name.replace("_", ""), *column.aliases.split()}, unit_in(heading, column)
    whole = " ".join(_parts(heading)[0])
    ending = " ?".join(unit) + " *$" if unit else "$"
    bare = re.sub(ending, "", whole)
    if names & {whole.replace(" ", ""), bare.replace(" ", "")}:
        return Match(unit, bool(column.units == SPEED and height_in(heading)))
    plain = {_QUALIFIER.sub("", bare), re.sub(ending, "", _QUALIFIER.sub("", whole))}
    return Match(unit, True) if column.units and names & {each.replace(" ", "") for each in plain} else None


def is_remark(cell: str, column: Column) -> bool:
    """Whether a cell under a heading gives its unit or how it was averaged, as loggers' files do."""
    text = " ".join(words(cell))
    if re.fullmatch(r"[\d ]+", text):
        return False
    return text.replace(" ", "") in (column.units or ()) or bool(_QUALIFIER.fullmatch(text) and text.isalpha())
