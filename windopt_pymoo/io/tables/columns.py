"""The columns that tables can have: their usual names in English and Spanish, and their units."""

import math
import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from windopt_pymoo.io.tables.headings import (
    FOOT,
    MEANS,
    STATISTICS,
    joined_words,
    parse_heading,
    states_height,
    word_set,
)

Units = Mapping[str, float]
"""The factor from each unit to the package's own unit. A unit is spelt with only its letters and digits."""


def _units(**spellings: float) -> Units:
    return {name: factor for names, factor in spellings.items() for name in names.split("_")}


LENGTH = _units(m_metre_metres_meter_meters_metros=1, km=1000, ft_feet_pies_usft_ftus=FOOT)
SPEED = _units(
    ms_ms1_mps_msec_mseg_meterssecond_metressecond_meterspersecond=1,
    kmh_kmh1_kmhr_kph_kilometershour=1 / 3.6,
    kn_kt_kts_knot_knots_nudo_nudos=1852 / 3600,
    mph_mileshour=0.44704,
    fts=FOOT,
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
DECIBELS = _units(dba_db=1)
DENSITY = _units(kgm3_km3_kgm=1, gm3=0.001)


class Column(NamedTuple):
    """A column of numbers in `units`, or of text if it has none. `aliases` are its other names, without spaces."""

    name: str
    aliases: str = ""
    units: Units | None = None
    is_measured: bool = False
    """Whether a mast measures it, so that its heading may also describe the sensor."""
    short_names: str = ""
    """Names that are too vague to count without one of the `units`, such as `M` in `M(m/s)`."""

    @property
    def names(self) -> frozenset[str]:
        """Its own name and its aliases, as `joined_words` spells them."""
        return word_set(f"{self.name.replace('_', '')} {self.aliases}")

    def with_aliases(self, aliases: str) -> "Column":
        """Return a copy that also accepts the headings in `aliases`."""
        return self._replace(aliases=f"{self.aliases} {aliases}")


def _coordinate(axis: str, synonyms: str) -> Column:
    forms = "{0} utm{0} {0}utm coord{0} {0}coord {0}coordinate coordenada{0} {0}position pos{0} {0}pos"
    return Column(axis, " ".join(forms.format(name) for name in [axis, *synonyms.split()]), LENGTH)


X, Y = _coordinate("x", "east easting este"), _coordinate("y", "north northing norte")
LONGITUDE, LATITUDE = Column("longitude", "lon long lng longitud", ANGLE), Column("latitude", "lat latitud", ANGLE)
TYPE = Column("type", "turbinetype turbtype model turbinemodel tipo modelo tipoturbina tipoaerogenerador")
HUB_HEIGHT = Column("hub_height", "hh hub hubht hubhgt hubheigh alturabuje", LENGTH)
WIND_SPEED = Column(
    "speed",
    "windspeed windspeeds ws wsp wspd spd windspd vel velocity windvelocity velocidad velocidadviento vv anem "
    "anemometer anemometro",
    SPEED,
    is_measured=True,
    short_names="wind viento m",
)
DIRECTION = Column(
    "direction",
    "winddirection winddirections wd wdir dir winddir windfromdirection direccion direccionviento dv rumbo vane veleta",
    ANGLE,
    is_measured=True,
    short_names="wind viento d",
)
PROBABILITY = Column(
    "probability",
    "prob p frequency freq freqval freqtable f weight share sectorprobability sectorfrequency "
    "probabilidad frecuencia peso",
    SHARE,
)
DURATION = Column("duration", "hours hoursperyear count counts duracion horas", TIME)
WEIBULL_A = Column("weibull_a", "a aweibull weibullc c scale weibullscale escala factorescala", SPEED)
WEIBULL_K = Column("weibull_k", "k kweibull shape weibullshape forma factorforma", SHARE)
U = Column("u", "vx ux ucomponent ucomponentwind eastwardwind componenteu", SPEED)
V = Column("v", "vy uy vcomponent vcomponentwind northwardwind componentev", SPEED)
TURBULENCE = Column(
    "turbulence_intensity",
    "ti turbint turbulence turbulenceintensities turbulencia intensidadturbulencia",
    SHARE,
    is_measured=True,
)
AIR_DENSITY = Column(
    "air_density",
    "rho rhoair airrho density dens airdens densidad densidadaire luftdichte",
    DENSITY,
    True,
    short_names="de",
)
DATE = Column(
    "date",
    "fecha datetime timestamp fechahora fechayhora dateandtime timeanddate datetimestamp validtime yyyymmdd "
    "dateutc datetimeutc timestamputc datetimelocal timestamplocal",
)
CLOCK = Column("time", "hour hora tiempo hhmm timeutc utctime timelocal localtime")
POWER_KW = Column("power_kw", "power p poweroutput activepower electricalpower potencia potenciaelectrica", POWER)
CT = Column("ct", "thrustcoefficient thrustcoeff thrustcoef coeficienteempuje coefempuje", SHARE)

_DATUM = re.compile(r"\b(?:wgs|etrs|ed|nad|utm|epsg|huso|zone|agl|asl|amsl)\b")
_LETTER = re.compile(r"[^\W\d_]")
_CHANNEL = word_set("ch channel")
_OF_A_SENSOR = word_set(
    "anem anemometer anemometro cup vane veleta sonic lidar sodar wind horizontal horiz hor scalar true hub height"
)
_NO_WIND = word_set(
    "hz frequency freq pulses counts temp temperature heater heating voltage volt volts mv current cnr snr tilt inflow "
    "uncertainty error packets rho density"
)
"""Words for the other signals that a logger writes under the name of an anemometer or a vane."""
_LONGEST_HEADING = 200  # characters


class MatchQuality(IntEnum):
    """How surely a heading names a column. Among several headings, the one with the lowest value is chosen."""

    EXACT = 0
    QUALIFIED = 1  # it adds a height, a channel or a word such as "mean"
    LOOSE = 2  # it has only a short name, or words that are not understood


class Match(NamedTuple):
    """How a heading names a column."""

    unit: str | None
    quality: MatchQuality


def unit_in(heading: str, column: Column) -> str | None:
    """Return a known unit from a heading's brackets or its end, or else any unknown unit in its brackets."""
    if not (units := column.units):
        return None
    parts = parse_heading(heading)
    bracketed = [each.split() for each in parts.bracketed]
    spellings = ["".join(form) for each in reversed(bracketed) for form in (each, _without_numbers(each))]
    literal = () if parts.height else parts.literal  # the end of Spd80mS is a height and a boom, and not m/s
    for outside in (literal, parts.quantity, _without_numbers(parts.quantity)):
        endings = ["".join(outside[-size:]) for size in (3, 2, 1) if size < len(outside)]
        spellings += [ending for ending in endings if not ending.isdigit()]
    if known := next((each for each in spellings if each in units), None):
        return known
    unknown = ["".join(_without_numbers(each.split())) for each in parts.bracketed if not _DATUM.search(each)]
    return next(filter(None, unknown), None)


def match(heading: str, column: Column) -> Match | None:
    """Return how a heading names the column, or None. A heading for its standard deviation or status does not count."""
    if len(heading) > _LONGEST_HEADING or not _LETTER.search(heading):
        return None
    parts = parse_heading(heading)
    unit = unit_in(heading, column)
    has_known_unit = unit in (column.units or ())
    if column.names & {"".join(parts.literal), _without_unit(parts.literal, unit)}:
        if not column.units:
            return Match(None, MatchQuality.EXACT)
        if ({parts.statistic, parts.status} & set(parts.bracketed)) - set(column.units):  # as in "Speed (max)"
            return None
        return Match(unit, MatchQuality.QUALIFIED if parts.height and column.units != LENGTH else MatchQuality.EXACT)
    if parts.statistic in column.names and not _without_numbers(parts.quantity):  # a count
        return Match(unit, MatchQuality.QUALIFIED)
    if not column.units or parts.status or parts.statistic not in (None, unit if has_known_unit else None):
        return None
    if names_quantity(parts.quantity, column, unit):
        return Match(unit, MatchQuality.QUALIFIED if has_known_unit or not unit else MatchQuality.LOOSE)
    name = _without_numbers(parts.quantity)
    if has_known_unit and _without_unit(name, unit) in column.short_names.split():
        return Match(unit, MatchQuality.LOOSE)
    starts_with_name = any("".join(name[:size]) in column.names for size in (1, 2))
    if column.is_measured and starts_with_name and len(name[0]) > 1 and states_height(heading):
        others = [each for each in (WIND_SPEED, DIRECTION, TURBULENCE) if each.name != column.name]
        is_other_quantity = any(names_quantity(name[-size:], other) for size in (1, 2) for other in others)
        is_other_signal = not has_known_unit and not _NO_WIND.isdisjoint(name)
        return None if is_other_quantity or is_other_signal else Match(unit, MatchQuality.LOOSE)
    return None


def names_quantity(quantity: Sequence[str], column: Column, unit: str | None = None) -> bool:
    """Return whether some words of a heading are a name of the column, ignoring a channel and a unit."""
    forms = [list(quantity), _without_numbers(quantity), _without_numbers(_without_unit_words(quantity, unit))]
    forms += [[*form[:1], *(word for word in form[1:] if word != "a")] for form in forms]  # Spanish for "at"
    if column.is_measured:
        forms += [[word for word in form if word not in _OF_A_SENSOR] for form in forms]
    return any(column.names & {"".join(form), _without_unit(form, unit)} for form in forms)


def is_remark(cell: str, column: Column) -> bool:
    """Return whether a cell under a heading gives its unit or its statistic, as loggers' files do."""
    text = joined_words(cell)
    return not text.isdigit() and (text in (column.units or ()) or text in MEANS | STATISTICS)


def _without_numbers(all_words: Sequence[str]) -> list[str]:
    return [word for word in all_words if not word.isdigit() and word not in _CHANNEL]


def _without_unit_words(all_words: Sequence[str], unit: str | None) -> Sequence[str]:
    size = next((size for size in range(1, len(all_words)) if "".join(all_words[-size:]) == unit), 0)
    return all_words[: len(all_words) - size]


def _without_unit(all_words: Sequence[str], unit: str | None) -> str:
    """Join the words into one text, leaving out a unit at their end."""
    return "".join(_without_unit_words(all_words, unit))
