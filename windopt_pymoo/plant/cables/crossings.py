"""Finds the pairs of paths that cross. A kernel decides the clear cases, and shapely's exact test decides the rest."""

from typing import Annotated

import numpy as np
import shapely

from windopt_pymoo.compiled.jit import body, inlined, kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.sizing import Whole

_APART, _CROSSING, _UNCLEAR = range(3)  # the verdict on two paths is the highest verdict on any two of their segments
_TOLERANCE = 1e-6  # m from a line, within which the kernel does not decide the side of a point


def crossing_pairs(paths: shapely.STRtree) -> Whole:
    """Return the pairs of lines that cross, with axes [(line, other line), pair], sorted by the first line."""
    lines = paths.geometries
    pairs = np.ascontiguousarray(paths.query(lines), np.int64)  # their bounding boxes meet
    first = np.append(0, np.cumsum(shapely.get_num_coordinates(lines), dtype=np.int64))
    verdict = np.empty(pairs.shape[1], np.int64)
    judge_pairs(shapely.get_coordinates(lines), first, pairs, verdict)
    is_crossing, is_unclear = verdict == _CROSSING, verdict == _UNCLEAR
    is_crossing[is_unclear] = shapely.crosses(*lines[pairs[:, is_unclear]])
    return pairs[:, is_crossing]


@inlined
def _side(xy: Floats, segment: int, point: int) -> int:
    """Return 1 if a point is left of the line from `xy[segment]` to the next row, -1 if right, and 0 if unclear."""
    dx, dy = xy[segment + 1, 0] - xy[segment, 0], xy[segment + 1, 1] - xy[segment, 1]
    area = dx * (xy[point, 1] - xy[segment, 1]) - dy * (xy[point, 0] - xy[segment, 0])
    margin = _TOLERANCE * (abs(dx) + abs(dy))
    return int(area > margin) - int(area < -margin)


@body
def _judge_segments(xy: Floats, a: int, b: int, ends_of_a: tuple[int, int], ends_of_b: tuple[int, int]) -> int:
    """Return the verdict on the segments that start at the rows `a` and `b`, of paths that end at the given rows."""
    start_side, end_side = _side(xy, a, b), _side(xy, a, b + 1)
    sides_of_a, sides_of_b = _side(xy, b, a) * _side(xy, b, a + 1), start_side * end_side
    if sides_of_a > 0 or sides_of_b > 0:
        return _APART
    if sides_of_a < 0 and sides_of_b < 0:
        return _CROSSING
    if start_side == end_side:  # both segments lie on one line
        return _UNCLEAR
    for i in ends_of_a:  # segments that are not parallel meet only once, and a shared end of the paths is no crossing
        for j in ends_of_b:
            if a <= i <= a + 1 and b <= j <= b + 1 and xy[i, 0] == xy[j, 0] and xy[i, 1] == xy[j, 1]:
                return _APART
    return _UNCLEAR


@kernel
def judge_pairs(xy: Annotated[Floats, 2], first: Whole, pairs: Annotated[Whole, 2], verdict: Whole) -> None:
    """Fill in the `verdict` on each pair of paths. Path k has the points `xy[first[k] : first[k + 1]]`."""
    for pair in range(len(verdict)):
        one, other = pairs[0, pair], pairs[1, pair]
        verdict[pair] = _APART
        if one == other:
            continue
        ends_of_one, ends_of_other = (first[one], first[one + 1] - 1), (first[other], first[other + 1] - 1)
        for a in range(ends_of_one[0], ends_of_one[1]):
            for b in range(ends_of_other[0], ends_of_other[1]):
                verdict[pair] = max(verdict[pair], _judge_segments(xy, a, b, ends_of_one, ends_of_other))
