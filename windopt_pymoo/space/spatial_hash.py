"""A spatial hash of one layout's turbines, so that a test of the spacing takes the same time in a farm of any size."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.core.checks import Floats

_END = -1


class SpatialHash(NamedTuple):
    """Turbines in linked lists, by the square in which they stand. A square is twice the largest spacing wide."""

    spacing: float  # the largest of any turbine, in m
    xy: Annotated[Floats, 2]  # [slot, (x, y, the turbine's own spacing)]
    head: NDArray[np.int64]  # [bucket]: the first slot of each list; the length is a power of two
    link: NDArray[np.int64]  # [slot]: the next slot in the same list

    @classmethod
    def allocate(cls, slots: int, spacing: float) -> "SpatialHash":
        """Allocate the arrays for a number of slots. Call `clear` before the first use."""
        return cls(
            spacing, np.zeros((slots, 3)), np.empty(2 << slots.bit_length(), np.int64), np.empty(slots, np.int64)
        )


@inlined
def _bucket(spatial_hash: SpatialHash, x: float, y: float) -> int:
    per_metre = 0.5 / spatial_hash.spacing
    return (math.floor(x * per_metre) * 73856093 + math.floor(y * per_metre) * 19349663) & (len(spatial_hash.head) - 1)


@inlined
def clear(spatial_hash: SpatialHash) -> None:
    """Remove every turbine from the hash."""
    for bucket in range(len(spatial_hash.head)):
        spatial_hash.head[bucket] = _END


@inlined
def enter(spatial_hash: SpatialHash, i: int, x: float, y: float, spacing: float) -> None:
    """Add slot `i`, which must not be in the hash, with a turbine at (x, y) that needs `spacing`, all in m."""
    spatial_hash.xy[i, 0], spatial_hash.xy[i, 1], spatial_hash.xy[i, 2] = x, y, spacing
    bucket = _bucket(spatial_hash, x, y)
    spatial_hash.link[i] = spatial_hash.head[bucket]
    spatial_hash.head[bucket] = i


@inlined
def leave(spatial_hash: SpatialHash, i: int) -> None:
    """Remove slot `i`, which must be in the hash."""
    bucket = _bucket(spatial_hash, spatial_hash.xy[i, 0], spatial_hash.xy[i, 1])
    before = spatial_hash.head[bucket]
    if before == i:
        spatial_hash.head[bucket] = spatial_hash.link[i]
        return
    while spatial_hash.link[before] != i:
        before = spatial_hash.link[before]
    spatial_hash.link[before] = spatial_hash.link[i]


@inlined
def meets_spacing(spatial_hash: SpatialHash, x: float, y: float, spacing: float) -> bool:
    """Return whether (x, y) is far enough from every turbine. Of two turbines' spacings, the larger holds."""
    reach, xy = spatial_hash.spacing, spatial_hash.xy
    for corner in range(4):
        east, north = reach if corner & 1 else -reach, reach if corner & 2 else -reach
        i = spatial_hash.head[_bucket(spatial_hash, x + east, y + north)]
        while i != _END:
            if (xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2 < max(spacing, xy[i, 2]) ** 2:
                return False
            i = spatial_hash.link[i]
    return True
