"""Power and thrust curves as tables that a kernel reads for many speeds at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanes import Lanes, bits, gather, store_indices
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.turbine import Curve

_BUCKETS_PER_MS = 8  # a power of two, so that the usual knots start a bucket exactly
_TOP_SPEED = 64
_BUCKETS = _TOP_SPEED * _BUCKETS_PER_MS + 1
_ROW = 8
_LEVEL_MARGIN = 0.3  # m/s, for wakes that do not quite weaken as Ct falls


class CurveTables(NamedTuple):
    """Each curve as pieces that cover all speeds.

    A row is (start, end, P, dP/du, cubic term, Ct, dCt/du, row of the next piece). Each type has a row for each
    narrow bucket of speeds, which repeats the piece in which the bucket starts. The pieces themselves follow.
    """

    rows: NDArray[np.float32]
    active: Floats  # [type, 2]: no power at or below the first speed; neither power nor thrust above the second
    rated: Floats  # [type, 2]: a speed from which the power is level and Ct does not rise, and the cut-out


def tabulate(curves: Sequence[Curve]) -> CurveTables:
    """Build the tables for the curves of a model's turbine types."""
    pieces, buckets, active = [], [], []
    offset = len(curves) * _BUCKETS
    for curve in curves:
        rows = _pieces(curve)
        rows[:, -1] = offset + 1 + np.arange(len(rows))
        offset += len(rows)
        pieces.append(rows)
        buckets.append(rows[np.searchsorted(rows[:, 0], np.arange(_BUCKETS) / _BUCKETS_PER_MS, side="right") - 1])
        first = np.flatnonzero(curve.power_kw)[0]
        lowest = curve.speed[first - 1] if first else curve.speed[0] * (1 - 1e-6) - 1e-9
        active.append([lowest, np.inf if curve.cubic else curve.speed[-1] * (1 + 1e-6)])
    return CurveTables(
        np.concatenate(buckets + pieces), np.array(active), np.array([_level_part(each) for each in curves])
    )


def _level_part(curve: Curve) -> tuple[float, float]:
    """Return a curve's row of `CurveTables.rated`. Its first speed is infinite if the curve does not end level."""
    is_level = (curve.power_kw[:-1] == curve.power_kw[-1]) & (np.diff(curve.ct) <= 0)
    first = np.flatnonzero(~is_level).max(initial=-1) + 1
    start = curve.speed[first] + _LEVEL_MARGIN if first < len(is_level) else np.inf
    return float(start), float(curve.speed[-1])


def _pieces(curve: Curve) -> NDArray[np.float32]:
    width = np.diff(curve.speed)
    knots = curve.speed.astype(np.float32)
    knots[-1] = np.nextafter(knots[-1], np.float32(np.inf))  # the last point belongs to the curve
    rows = np.zeros((len(knots) + 1, _ROW), dtype=np.float32)
    rows[1:, 0], rows[:, 1] = knots, [*knots, np.inf]
    inner = rows[1:-1]
    inner[:, 2], inner[:, 3] = curve.power_kw[:-1], np.diff(curve.power_kw) / width
    inner[:, 5], inner[:, 6] = curve.ct[:-1], np.diff(curve.ct) / width
    if curve.cubic:
        inner[0, 3:5] = 0, curve.power_kw[1] / width[0] ** 3
        rows[:, 5] = curve.ct[0]
    return rows


@inlined
def power_and_thrust(
    tables: CurveTables, turbine_type: int, speed: Lanes, rows: NDArray[np.uint32]
) -> tuple[Lanes, Lanes]:
    """Return the power in kW, and Ct capped at 1, at speeds that are not negative. `rows` is work space."""
    piece = np.floor(np.minimum(speed, _TOP_SPEED) * _BUCKETS_PER_MS) + turbine_type * _BUCKETS
    while True:
        store_indices(rows, 0, piece)
        start, end, power, power_slope, cubic, ct, ct_slope, following = gather(tables.rows, rows, 0, speed, _ROW)
        beyond = speed >= end
        if bits(beyond) == 0:
            break
        piece = np.where(beyond, following, piece)
    t = speed - start
    return np.maximum(power + t * (power_slope + t * t * cubic), 0), np.minimum(ct + t * ct_slope, 1)
