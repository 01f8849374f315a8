"""The sun's position in each minute of a year, by the short formulas of the Astronomical Almanac."""

from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats

DAYS, MINUTES_PER_DAY = 365, 1440
SEASONS = 12
"""The number of groups of days. In each, the sun has about the same declination, and so the same path."""

LOWEST_SUN = 3.0
"""The elevation in degrees below which haze and obstacles are taken to hide the sun."""

_START = 9131.5  # the beginning of 2025 in UT, in days after J2000
_TILT = 23.439  # of the Earth's axis, in degrees


class SunPath(NamedTuple):
    """The minutes of a year in which the sun is high enough, sorted into cells of 1° by azimuth and then elevation."""

    toward: Annotated[Floats, 2]  # [(x, y, up), minute]: the unit vector to the sun, on the site's grid
    day: NDArray[np.int64]  # [minute]: the local day
    first: NDArray[np.int64]  # [360 x 90 + 1]: the first minute of each cell
    season: NDArray[np.int64]  # [day]


def _declination_and_hour_angle(days: Floats) -> tuple[Floats, Floats]:
    """Return both in radians, the second at Greenwich, at times in days after J2000."""
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(_TILT - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    return np.arcsin(np.sin(tilt) * np.sin(ecliptic)), np.radians(280.46062 + 360.98564737 * days) - right_ascension


def toward_sun(minutes: Floats, latitude: float, longitude: float) -> Floats:
    """Return the unit vector [(east, north, up), time] at times in minutes after the start of 2025, in UT."""
    declination, hour_angle = _declination_and_hour_angle(_START + minutes / MINUTES_PER_DAY)
    hour_angle, phi = hour_angle + np.radians(longitude), np.radians(latitude)
    polar, equatorial = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    east = -np.cos(declination) * np.sin(hour_angle)
    return np.array(
        [east, np.cos(phi) * polar - np.sin(phi) * equatorial, np.sin(phi) * polar + np.cos(phi) * equatorial]
    )


@lru_cache(maxsize=4)
def sun_path(latitude: float, longitude: float, grid_north_bearing: float) -> SunPath:
    """Return the path for a site whose y axis has the true bearing `grid_north_bearing`. All are in degrees."""
    minutes = np.arange(DAYS * MINUTES_PER_DAY, dtype=np.float64) + 0.5
    toward = toward_sun(minutes, latitude, longitude)
    is_up = toward[2] >= np.sin(np.radians(LOWEST_SUN))
    (east, north, up), turn = toward[:, is_up], np.radians(grid_north_bearing)
    x, y = east * np.cos(turn) - north * np.sin(turn), east * np.sin(turn) + north * np.cos(turn)
    azimuth = np.floor(np.degrees(np.arctan2(x, y))).astype(np.int64) % 360
    cell = 90 * azimuth + np.minimum(np.degrees(np.arcsin(np.minimum(up, 1))).astype(np.int64), 89)
    order = np.argsort(cell, kind="stable")
    day = ((minutes[is_up] + 4 * longitude) // MINUTES_PER_DAY).astype(np.int64) % DAYS
    declination = np.degrees(_declination_and_hour_angle(_START + np.arange(DAYS) + 0.5)[0])
    season = np.clip((declination / _TILT + 1) / 2 * SEASONS, 0, SEASONS - 1).astype(np.int64)
    first = np.searchsorted(cell[order], np.arange(360 * 90 + 1))
    return SunPath(np.ascontiguousarray(np.array([x, y, up])[:, order]), day[order], first, season)
