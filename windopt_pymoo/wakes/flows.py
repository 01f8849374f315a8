"""Flow cases arranged for the solver: by direction, and within each by speed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.flow_cases import FlowCases

HOURS_PER_YEAR = 8760
_MOST_CHUNKS = 8
_DIRECTIONS_PER_CHUNK = 32


class SortedFlowCases(NamedTuple):
    """Distinct flow cases, sorted. A chunk is a range of directions, which one thread solves at a time.

    The chunks depend on the wind alone, so sums are taken in one order on any number of threads.
    """

    direction: Floats  # [direction], degrees
    east: Floats  # [direction]: the unit vector along which the wind blows
    north: Floats
    first: NDArray[np.int64]  # [direction + 1]: where each direction's cases begin
    speed: Floats  # [case]
    weight: Floats  # [case]: the MWh per year that 1 kW in this case gives
    chunks: NDArray[np.int64]  # [chunk + 1]: where each chunk's directions begin

    @property
    def case_directions(self) -> Floats:
        """The direction of each case, in degrees."""
        return np.repeat(self.direction, np.diff(self.first))


def arrange(cases: FlowCases) -> SortedFlowCases:
    """Sort `cases`, and merge those that are equal."""
    distinct, member = np.unique(cases.direction + 1j * cases.speed, return_inverse=True)
    direction, first = np.unique(distinct.real, return_index=True)
    chunks = min(max(len(direction) // _DIRECTIONS_PER_CHUNK, 1), _MOST_CHUNKS)
    return SortedFlowCases(
        direction=direction,
        east=-np.sin(np.radians(direction)),
        north=-np.cos(np.radians(direction)),
        first=np.append(first, len(distinct)),
        speed=distinct.imag.copy(),
        weight=np.bincount(member, cases.probability).astype(np.float64) * (HOURS_PER_YEAR / 1000),
        chunks=np.arange(chunks + 1) * len(direction) // chunks,
    )
