"""Weighted flow cases, and how their directions are spread over sectors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.core.limits import FLOW_CASES

FASTEST_WIND = 90.0
"""The highest accepted speed in m/s. A higher value is a logger's error code, such as 99.9, or in another unit."""

FINE_STEP = 1.0
"""A direction step in degrees that is so fine that no layout can hide its wakes between the directions."""


class FlowCases(NamedTuple):
    """Directions in [0, 360), speeds at the reference height in m/s, and probabilities that total 1."""

    direction: Floats
    speed: Floats
    probability: Floats


class Sectors(NamedTuple):
    """The sector for which each flow case stands, in degrees."""

    width: Floats
    middle: Floats


def checked_directions(values: ArrayLike, rows: int | None = None) -> Floats:
    """Return a list of directions in degrees as a read-only array in [0, 360)."""
    # A value within one turn of 0 to 360 is a valid angle. One further out is a logger's error code, such as -999.
    given = column("direction", values, rows=rows, at_least=-360, at_most=720)
    return column("direction", given % 360 % 360)  # twice: a tiny negative angle first rounds to 360


def sectors_around(direction: Floats) -> Sectors:
    """Return a sector for each direction. It reaches halfway to each neighbour, but not across missing sectors."""
    # Rounding joins the directions that differ only through a change of units.
    distinct, member = np.unique(np.round(direction, 9) % 360, return_inverse=True)
    gaps = np.diff(distinct, append=distinct[0] + 360)
    if np.allclose(gaps, gaps.min()):
        exact = np.unique(direction)
        even_width = np.diff(exact, append=exact[0] + 360).min() if len(exact) == len(distinct) else gaps.min()
        return Sectors(np.full(len(direction), even_width), direction)
    if clusters := _count_clusters(gaps):
        return Sectors(np.full(len(direction), 360 / clusters), direction)
    clockwise = _without_missing_sectors(gaps)
    anticlockwise = np.roll(clockwise, 1)
    width = (clockwise + anticlockwise) / 2
    shift = (clockwise - anticlockwise) / 4
    return Sectors(width[member], direction + shift[member])


def _count_clusters(gaps: Floats) -> int:
    """Return the number of sectors if the directions lie in tight clusters all around the circle, and otherwise 0.

    A vane that logs only sectors gives such clusters once it has been realigned.
    """
    between_clusters = gaps[gaps >= 0.75 * gaps.max()]
    is_clustered = 4 <= len(between_clusters) < len(gaps) and between_clusters.sum() >= 270
    return len(between_clusters) if is_clustered else 0


def _without_missing_sectors(gaps: Floats) -> Floats:
    """Return the gaps in degrees from each direction to the next, less any missing sectors in them."""
    least = gaps.min()
    is_regular = _are_alike(gaps, np.roll(gaps, 1)) & _are_alike(gaps, np.roll(gaps, -1))
    if is_regular.any():  # three equal gaps in a row show the width of a sector
        widest = gaps[is_regular].max()
    elif _are_alike(gaps, np.round(gaps / least) * least, least).all():  # a few sectors of an even rose
        widest = least
    else:
        widest = 2 * np.median(gaps)
    return np.where(gaps < 1.5 * widest, gaps, widest)


def _are_alike(gaps: Floats, others: Floats, width: float | None = None) -> NDArray[np.bool_]:
    """Return whether gaps are the same, allowing for directions that were rounded to whole degrees."""
    return np.abs(gaps - others) <= np.minimum(0.1 * (width or gaps), 1.01)


def parts_of_sector(width: ArrayLike, step: float) -> NDArray[np.int64]:
    """Return how many equal parts of at most `step` degrees make up a sector of `width` degrees."""
    return np.maximum(np.ceil(np.divide(width, step) - 1e-6), 1).astype(np.int64)


def spread_over_sectors(cases: FlowCases, step: float, width: float | None = None) -> FlowCases:
    """Spread each flow case evenly over its sector.

    Parameters
    ----------
    cases : FlowCases
        The flow cases to spread.
    step : float
        The widest gap between the new directions, in degrees.
    width : float, optional
        The width of every sector, in degrees. By default `sectors_around` derives the sectors from the directions.
    """
    step = check_float("direction_step", step, at_least=0.05)
    distinct, member = np.unique(cases.direction % 360 + 1j * cases.speed, return_inverse=True)
    direction, speed = distinct.real, distinct.imag
    sectors = Sectors(np.full(len(direction), width), direction) if width else sectors_around(direction)
    parts = parts_of_sector(sectors.width, step)
    FLOW_CASES.check(int(parts.sum()))
    middle = np.where(parts > 1, sectors.middle, direction)
    case = np.repeat(np.arange(len(distinct)), parts)
    part = np.arange(len(case)) - (np.cumsum(parts) - parts)[case]
    turned = middle[case] + sectors.width[case] * ((part + 0.5) / parts[case] - 0.5)
    probability = np.bincount(member, cases.probability) / parts
    return FlowCases(turned % 360, speed[case], probability[case])


def binned(cases: FlowCases, sectors: int, speed_step: float) -> FlowCases:
    """Merge the cases that share a sector and a bin of speed. Each bin stands at the mean speed of its cases.

    The first of the `sectors` is centred on north, and `speed_step` is in m/s.
    """
    key = np.floor(cases.speed / speed_step).astype(np.int64) * sectors + sector_of(cases.direction, sectors)
    keys, member = np.unique(key, return_inverse=True)
    probability = np.bincount(member, cases.probability)
    has_wind = probability > 0
    speed = np.bincount(member, cases.probability * cases.speed)[has_wind] / probability[has_wind]
    direction = keys[has_wind] % sectors * (360 / sectors)
    return FlowCases(direction, speed, probability[has_wind] / probability.sum())


def sector_of(direction: Floats, sectors: int) -> NDArray[np.int64]:
    """Return the index of each direction's sector, among equal `sectors` of which the first is centred on north."""
    return np.floor(direction * sectors / 360 + 0.5).astype(np.int64) % sectors
