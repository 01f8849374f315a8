"""The effective turbulence of IEC 61400-1, annex E, after Frandsen (2007), against what a turbine's class permits."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.flow_cases import FINE_STEP, sectors_around, spread_over_sectors
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindTable
from windopt_pymoo.wakes.added_turbulence import frandsen_intensity
from windopt_pymoo.wakes.reach import SMALLEST_CT

REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
REACH = 10.0
"""The distance in its own diameters from which a turbine adds no turbulence."""

_BINS = 3600  # of direction
_HALF_WINDOW = 10.8  # degrees to either side of the line between two turbines, within which one wakes the other
_QUANTILE, _USUAL_DEVIATION = 1.28, 0.2  # 90% in standard deviations, and a deviation as a fraction of the mean
_NOBODY = -1


class Rose(NamedTuple):
    """The wind at one turbine, at each speed at which its class is checked. Intensities are relative to the limit."""

    speeds: Floats  # [speed]: at the hub, in m/s
    permitted: Floats  # [speed]: the turbulence intensity that the class permits
    cumulative: Annotated[Floats, 2]  # [bin + 1, speed]: the probability of the directions before a bin
    ambient: Annotated[Floats, 2]  # [bin, speed]: the square of the characteristic ambient intensity
    is_new: NDArray[np.bool_]  # [bin]: whether `ambient` differs from that of the bin before
    exponent: float  # Wöhler's

    @classmethod
    def of(cls, wind: Wind, turbine: Turbine, hub_height: float) -> "Rose":
        """Return the rose for a wind with a turbulence intensity, and a turbine with a class."""
        speeds, speed_up = _checked_speeds(turbine), float(wind.speed_up(hub_height))
        permitted = REFERENCE_INTENSITY[str(turbine.turbulence_class)] * (0.75 * speeds + 5.6) / speeds
        cases = (np.arange(_BINS)[:, None] + 0.5) * (360 / _BINS), speeds / speed_up
        mean, deviation = wind.turbulence_at(*cases), wind.turbulence_std_at(*cases)
        assert mean is not None
        ambient = ((mean + _QUANTILE * (_USUAL_DEVIATION * mean if deviation is None else deviation)) / permitted) ** 2
        chance = _by_direction(wind, speeds, speed_up)
        cumulative = np.vstack([np.zeros(len(speeds)), np.cumsum(chance / chance.sum(axis=0), axis=0)])
        is_new = np.append(True, np.diff(ambient, axis=0).any(axis=1))
        return cls(
            speeds, permitted, cumulative, np.ascontiguousarray(ambient), is_new, float(turbine.woehler_exponent)
        )

    @property
    def undisturbed(self) -> Floats:
        """The damage [speed] without wakes. Damage is the ratio to the limit, raised to the Wöhler exponent."""
        return (np.diff(self.cumulative, axis=0) * self.ambient ** (self.exponent / 2)).sum(axis=0)

    def added_damage(self, east: Floats, north: Floats, ct: Floats) -> Floats:
        """Return the damage [source, speed] that single sources add, at offsets in their own diameters."""
        centre = np.degrees(np.arctan2(east, north)) * (_BINS / 360) - 0.5
        first, stop = (np.ceil(centre + side * _HALF_WINDOW * _BINS / 360).astype(np.int64) for side in (-1, 1))
        chance = (
            self.cumulative[stop % _BINS] - self.cumulative[first % _BINS] + (stop // _BINS - first // _BINS)[:, None]
        )
        ambient, distance = self.ambient[np.round(centre).astype(np.int64) % _BINS], np.hypot(east, north)[:, None]
        added = (frandsen_intensity(distance, np.maximum(ct, SMALLEST_CT)) / self.permitted) ** 2
        return chance * ((ambient + added) ** (self.exponent / 2) - ambient ** (self.exponent / 2)) * (distance < REACH)


def has_gaps(wind: Wind) -> bool:
    """Return whether a wind's directions are so far apart that a turbine upwind can hide between two of them."""
    if isinstance(wind, WeibullWind):
        return False
    cases = wind.cases()
    return bool(sectors_around(cases.direction).width @ cases.probability > _HALF_WINDOW)


def _checked_speeds(turbine: Turbine) -> Floats:
    """Return 0.6 of the rated speed, the cut-out, and each whole speed between them, in m/s."""
    speed, power = turbine.curve.speed, turbine.curve.power_kw
    reached = int(np.argmax(power >= 0.99 * power.max()))
    rising = slice(max(reached - 1, 0), reached + 1)
    rated = speed[reached] if turbine.curve.cubic else np.interp(0.99 * power.max(), power[rising], speed[rising])
    lowest, cut_out = 0.6 * rated, speed[np.flatnonzero(power)[-1]]
    return np.unique([lowest, *range(math.ceil(lowest), math.floor(cut_out) + 1), cut_out])


def _by_direction(wind: Wind, speeds: Floats, speed_up: float) -> Floats:
    """Return weights [bin, speed] in proportion to the probability of each direction at each of the hub's speeds."""
    if isinstance(wind, WeibullWind):
        has_wind = wind.probability > 0
        scale, shape = (np.where(has_wind, each, 1.0)[:, None] for each in (wind.weibull_a * speed_up, wind.weibull_k))
        with np.errstate(all="ignore"):
            logarithm = np.log(wind.probability[:, None] * shape / speeds * (speeds / scale) ** shape)
            logarithm = np.nan_to_num(logarithm - (speeds / scale) ** shape, nan=-np.inf, neginf=-1e300)
        apart = ((np.arange(_BINS)[:, None] + 0.5) * (360 / _BINS) - wind.direction + 180) % 360 - 180
        return np.exp(logarithm - logarithm.max(axis=0))[np.abs(apart).argmin(axis=1)]
    cases = wind.cases()
    if isinstance(wind, WindTable) and sectors_around(cases.direction).width.max() <= FINE_STEP + 1e-6:
        cases = spread_over_sectors(cases, 360 / _BINS)  # such a table stands for a rose without gaps
    bins = np.floor(cases.direction * (_BINS / 360) + 1e-6).astype(np.int64) % _BINS
    weights = [cases.probability * (np.abs(cases.speed * speed_up - speed) <= 0.5) for speed in speeds]
    return np.column_stack([np.bincount(bins, each if each.any() else cases.probability, _BINS) for each in weights])


def damage_of(
    rose: Rose,
    places: Floats,
    count: NDArray[np.int64],
    source: NDArray[np.int64],
    ct: Floats,
    asked: NDArray[np.bool_],
) -> Floats:
    """Return the damage [farm, slot, speed] of the turbines that are `asked` [farm, slot], which all have this rose.

    `places` is [farm, slot, (x, y, diameter)] in m. `source` [farm, slot] is each turbine's row in `ct` [row, speed].
    """
    damage = np.zeros((*asked.shape, len(rose.speeds)))
    arrays = map(np.ascontiguousarray, (places, count, source, np.maximum(ct, SMALLEST_CT), asked))
    _sum_over_directions(rose, *arrays, np.empty(_BINS + 1, np.int64), np.empty(_BINS), damage)  # type: ignore[call-arg]
    return damage


@kernel
def _sum_over_directions(
    rose: Rose,
    places: Annotated[Floats, 3],
    count: NDArray[np.int64],
    source: Annotated[NDArray[np.int64], 2],
    ct: Annotated[Floats, 2],
    asked: Annotated[NDArray[np.bool_], 2],
    nearest: NDArray[np.int64],
    distance: Floats,
    out: Annotated[Floats, 3],
) -> None:
    for farm in range(len(count)):
        for slot in range(count[farm]):
            if not asked[farm, slot]:
                continue
            _find_nearest(places[farm], count[farm], slot, nearest, distance)
            first = 0
            for stop in range(1, _BINS + 1):  # bins in a row that are alike are taken together
                if stop < _BINS and nearest[stop] == nearest[first] and not rose.is_new[stop]:
                    continue
                for speed in range(len(rose.speeds)):
                    square = rose.ambient[first, speed]
                    if nearest[first] != _NOBODY:
                        added = frandsen_intensity(distance[first], ct[source[farm, nearest[first]], speed])
                        square += (added / rose.permitted[speed]) ** 2
                    chance = rose.cumulative[stop, speed] - rose.cumulative[first, speed]
                    out[farm, slot, speed] += chance * square ** (rose.exponent / 2)
                first = stop


@inlined
def _find_nearest(places: Floats, count: int, slot: int, nearest: NDArray[np.int64], distance: Floats) -> None:
    """Give each bin of direction the nearest turbine that wakes `slot`, and its distance in its own diameters."""
    for at in range(_BINS):
        nearest[at], distance[at] = _NOBODY, REACH
    for other in range(count):
        east, north = places[other, 0] - places[slot, 0], places[other, 1] - places[slot, 1]
        apart = math.sqrt(east * east + north * north) / places[other, 2]
        if other != slot and apart < REACH:
            centre, half = math.degrees(math.atan2(east, north)) * (_BINS / 360) - 0.5, _HALF_WINDOW * _BINS / 360
            for unwrapped in range(math.ceil(centre - half), math.ceil(centre + half)):
                at = unwrapped % _BINS
                if apart < distance[at]:
                    nearest[at], distance[at] = other, apart
