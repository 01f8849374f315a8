"""Worst-case shadow flicker: the sky is always clear, and every rotor turns and faces the sun."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.permits.sun import DAYS, SEASONS, SunPath

REACH_PER_BLADE_DEPTH = 681
"""Further away than this many blade depths, a blade covers less than about 20% of the sun (German LAI guidance)."""

_X, _Y, _Z, _RADIUS, _REACH = range(5)
_WORTH_A_THREAD = 2000  # pairs of a farm and a receptor


class Shadows(NamedTuple):
    """The flicker at each receptor. A minute counts once, however many rotors cause it."""

    hours: Floats  # [farm, receptor]: in a year
    worst_days: Floats  # [farm, season, receptor]: the minutes on the worst day of each season


def shadows_of(sun: SunPath, rotors: Floats, count: NDArray[np.int64], receptors: Floats) -> Shadows:
    """Compute the flicker from some farms, each of which has its `count` of rotors.

    `rotors` is [farm, slot, (x, y, z, radius, reach)], and `receptors` is [receptor, (x, y, z)], all in m.
    """
    found = np.zeros((len(rotors), 1 + SEASONS, len(receptors)))
    arguments = sun, np.ascontiguousarray(rotors), np.ascontiguousarray(count), np.ascontiguousarray(receptors)

    def work(first: int, stop: int) -> None:
        _count_minutes((first, stop), *arguments, np.zeros(len(sun.day), np.int64), np.zeros(DAYS, np.int64), found)

    in_parallel(work, len(rotors), smallest=1 + _WORTH_A_THREAD // len(receptors))
    return Shadows(found[:, 0] / 60, found[:, 1:])


@kernel
def _count_minutes(
    farms: tuple[int, int],
    sun: SunPath,
    rotors: Annotated[Floats, 3],
    count: NDArray[np.int64],
    receptors: Annotated[Floats, 2],
    counted_for: NDArray[np.int64],
    by_day: NDArray[np.int64],
    out: Annotated[Floats, 3],
) -> None:
    """Fill `out` [farm, (the year, then each season's worst day), receptor]. The two arrays before it start at 0."""
    for farm in range(farms[0], farms[1]):
        for receptor in range(len(receptors)):
            mark, minutes = 1 + farm * len(receptors) + receptor, 0
            for slot in range(count[farm]):
                minutes += _add_rotor(sun, rotors[farm, slot], receptors[receptor], mark, counted_for, by_day)
            out[farm, 0, receptor] = minutes
            for day in range(DAYS if minutes else 0):
                out[farm, 1 + sun.season[day], receptor] = max(out[farm, 1 + sun.season[day], receptor], by_day[day])
                by_day[day] = 0


@inlined
def _add_rotor(
    sun: SunPath, rotor: Floats, receptor: Floats, mark: int, counted_for: NDArray[np.int64], by_day: NDArray[np.int64]
) -> int:
    """Mark and count the minutes in which the sun is behind a rotor, unless they have the `mark` already."""
    x, y, z = rotor[_X] - receptor[_X], rotor[_Y] - receptor[_Y], rotor[_Z] - receptor[_Z]
    square = x * x + y * y + z * z
    if square > rotor[_REACH] ** 2 or square == 0:
        return 0
    least_projection = math.sqrt(max(square - rotor[_RADIUS] ** 2, 0.0))
    # Only the cells of the sky that the rotor's disc touches are searched.
    size = math.degrees(math.asin(min(rotor[_RADIUS] / math.sqrt(square), 1.0)))
    elevation, azimuth = math.degrees(math.asin(z / math.sqrt(square))), math.degrees(math.atan2(x, y))
    lowest, highest = max(math.floor(elevation - size), 0), min(math.floor(elevation + size), 89)
    half_width = math.degrees(math.asin(min(rotor[_RADIUS] / max(math.hypot(x, y), 1e-9), 1.0)))
    left = math.floor(azimuth - half_width)
    columns = 360 if half_width > 89.9 else math.floor(azimuth + half_width) + 1 - left
    added = 0
    for column in range(left, left + columns if lowest <= highest else left):
        cell = 90 * (column % 360)
        for minute in range(np.uint64(sun.first[cell + lowest]), np.uint64(sun.first[cell + highest + 1])):
            projection = x * sun.toward[0, minute] + y * sun.toward[1, minute] + z * sun.toward[2, minute]
            if projection >= least_projection and counted_for[minute] != mark:
                counted_for[minute] = mark
                by_day[np.uint64(sun.day[minute])] += 1
                added += 1
    return added
