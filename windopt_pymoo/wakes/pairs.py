"""The geometry of the exact solver: the downwind order of a farm, and which turbine may wake which."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, inlined
from windopt_pymoo.compiled.lanes import Lanes, bits, count_bits, load, lowest_bit
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.wakes.formula import Offsets

_SCREEN = 64  # targets tested against a cone at once
FIRST_PARAMETER = 6
PAIR_LANES = 16
_PAIRS = 512  # pairs listed at a time, so that memory does not grow with the square of the farm


class Variants(NamedTuple):
    """The properties of each variant of turbine, which is a pair of type and hub height. Lengths are in m."""

    type: NDArray[np.int64]  # -1 for a point of the flow, which has no wake
    diameter: Floats
    height: Floats
    speed_up: Floats
    cone: Floats  # [variant, level, 2]: the wake's half-width in m at the rotor, and its growth
    levels: NDArray[np.float32]  # [level]: the highest turbulence intensity at the source for which each cone holds
    parameters: NDArray[np.float32]  # [variant, the model's parameters]


class SolverIO(NamedTuple):
    """The farms that the kernel solves, and the arrays into which it writes the results."""

    x: Floats  # [farm, slot]
    y: Floats
    variant: NDArray[np.int64]
    size: NDArray[np.int64]  # [farm]
    n_neighbours: int  # the number of leading slots that hold neighbours, whose energy is left out of `by_direction`
    sector: NDArray[np.int64]  # [direction], of a wind map
    local: NDArray[np.float32]  # [farm, slot, sector, 3], as `local_wind`; no rows without a map
    by_turbine: Floats  # [farm, chunk, slot], MWh
    by_direction: Floats  # [farm, direction], MWh
    squares: Floats  # [farm, chunk, slot]: as `by_turbine`, of the square of the power; no rows if not wanted
    by_case: Floats  # [farm, case]: the power in kW, weighed by the map's shares of time; no rows if not wanted
    speeds: Floats  # [farm, case, slot]; no rows if not wanted
    turbulence: Floats  # as `speeds`
    unsettled: Floats  # [farm, chunk]: the weight of the cases in which the blockage has not converged


def place_columns(n_parameters: int) -> int:
    """Return the length of a row of `Workspace.places`, which is padded to a multiple of four."""
    return (FIRST_PARAMETER + n_parameters + 3) // 4 * 4


class Workspace(NamedTuple):
    """A thread's work space. Turbines are in downwind order, and pairs in the order of their sources."""

    slot: NDArray[np.int64]  # [turbine]
    variant: NDArray[np.int64]
    pairs_end: NDArray[np.int64]
    level: NDArray[np.int64]  # of its cone
    along: Floats
    across: Floats
    height: Floats
    along32: NDArray[np.float32]
    across32: NDArray[np.float32]
    places: NDArray[np.float32]  # [turbine, the columns that `pair_geometry` reads, and the model's parameters]
    source: NDArray[np.uint32]  # [pair]
    target: NDArray[np.uint32]
    s: NDArray[np.float32]  # [pair], as in a WakePoint
    r: NDArray[np.float32]
    rotor: NDArray[np.float32]
    aside: NDArray[np.float32]  # [pair], as in `Offsets`
    rise: NDArray[np.float32]
    above_image: NDArray[np.float32]
    total: NDArray[np.float32]  # [turbine, lane], flat: the wakes so far
    ti: NDArray[np.float32]  # the same for the added turbulence, and then the turbine's turbulence intensity
    blockage: NDArray[np.float32]  # [turbine, lane], flat, as are the next four: the loss of speed in m/s
    free_at: NDArray[np.float32]  # the free speed at the hub
    speed: NDArray[np.float32]
    ct: NDArray[np.float32]
    power: NDArray[np.float32]
    free: NDArray[np.float32]  # [lane]
    ambient: NDArray[np.float32]  # [lane]: the turbulence intensity
    weight: Floats  # [lane]
    farm_power: NDArray[np.float32]  # [lane]
    rows: NDArray[np.uint32]  # [lane]

    @classmethod
    def allocate(cls, slots: int, width: int, variants: Variants) -> "Workspace":
        pairs = _PAIRS + slots + _SCREEN
        whole, single = np.int64, np.float32
        s, r, rotor, aside, rise, above_image = np.ones((6, pairs), single)
        total, ti, blockage, free_at, speed, ct, power = _aligned(7, slots * width)
        return cls(
            slot=np.empty(slots, whole),
            variant=np.empty(slots, whole),
            pairs_end=np.empty(slots, whole),
            level=np.zeros(slots, whole),
            along=np.empty(slots),
            across=np.empty(slots),
            height=np.empty(slots),
            along32=np.zeros(slots + _SCREEN, single),
            across32=np.zeros(slots + _SCREEN, single),
            places=np.ones((slots + _SCREEN + 1, place_columns(variants.parameters.shape[1])), single),
            source=np.zeros(pairs, np.uint32),
            target=np.zeros(pairs, np.uint32),
            s=s,
            r=r,
            rotor=rotor,
            aside=aside,
            rise=rise,
            above_image=above_image,
            total=total,
            ti=ti,
            blockage=blockage,
            free_at=free_at,
            speed=speed,
            ct=ct,
            power=power,
            free=np.empty(width, single),
            ambient=np.empty(width, single),
            weight=np.empty(width),
            farm_power=np.empty(width, single),
            rows=np.empty(width, np.uint32),
        )


def _aligned(rows: int, length: int) -> NDArray[np.float32]:
    """Return rows that each start on a cache line, so that no vector of 16 lanes lies across two lines."""
    padded = -(-length // 16) * 16
    memory = np.empty(rows * padded + 16, np.float32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + rows * padded].reshape(rows, padded)


@helper
def sort_downwind(job: SolverIO, farm: int, east: float, north: float, variants: Variants, work: Workspace) -> None:
    """Sort a farm's turbines from upwind to downwind, and store their rotated coordinates in `work`.

    It is an insertion sort, which is fast because the order for the previous direction is nearly right.
    """
    size = job.size[farm]
    for i in range(size):
        slot = work.slot[i]
        along = (job.x[farm, slot] - job.x[farm, 0]) * east + (job.y[farm, slot] - job.y[farm, 0]) * north
        while i > 0 and work.along[i - 1] > along:
            work.along[i], work.slot[i] = work.along[i - 1], work.slot[i - 1]
            i -= 1
        work.along[i], work.slot[i] = along, slot
    for i in range(size):
        slot = work.slot[i]
        across = (job.y[farm, slot] - job.y[farm, 0]) * east - (job.x[farm, slot] - job.x[farm, 0]) * north
        variant, place = job.variant[farm, slot], work.places[i]
        work.variant[i], work.along32[i], work.across32[i] = variant, work.along[i], across
        work.across[i], work.height[i] = across, variants.height[variant]
        # Each coordinate as two float32 values, so that differences keep their precision in a wide farm.
        place[0], place[1] = work.along32[i], work.along[i] - work.along32[i]
        place[2], place[3] = work.across32[i], across - work.across32[i]
        place[4], place[5] = variants.height[variant], variants.diameter[variant]
        for parameter in range(variants.parameters.shape[1]):
            place[FIRST_PARAMETER + parameter] = variants.parameters[variant, parameter]
    for i in range(size, size + _SCREEN):
        work.across32[i] = math.inf


@helper
def list_pairs(first: int, stop: int, size: int, variants: Variants, work: Workspace) -> int:
    """List the turbines in the wake cone of each source from `first` up to `stop`, until the list in `work` is full.

    The result is the index of the first source that is not listed yet.
    """
    pairs, i = np.uint64(0), first
    while i < stop and pairs < _PAIRS:
        start, growth = (
            variants.cone[work.variant[i], work.level[i], 0],
            variants.cone[work.variant[i], work.level[i], 1],
        )
        for block in range(i + 1, size, _SCREEN):
            half_width = (load(work.along32, block, _SCREEN) - work.along32[i]) * growth + start
            hits = bits(abs(load(work.across32, block, _SCREEN) - work.across32[i]) < half_width)
            end = pairs + np.uint64(count_bits(hits))
            while True:  # write eight pairs at a time, even past the end, to avoid a mispredicted branch per hit
                for _ in range(8):
                    work.source[pairs], work.target[pairs] = i, block + lowest_bit(hits)
                    hits &= hits - 1
                    pairs += np.uint64(1)
                if hits == 0:
                    break
            pairs = end
        work.pairs_end[i] = pairs
        i += 1
    return i


@inlined
def pair_geometry(source: Lanes, target: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return s, r and rotor of a `WakePoint`, from two rows of `Workspace.places`.

    A target that is not downwind gets a very large r, which puts it outside the wake.
    """
    downwind = (target[0] - source[0]) + (target[1] - source[1])
    aside = np.sqrt(((target[2] - source[2]) + (target[3] - source[3])) ** 2 + (target[4] - source[4]) ** 2)
    per_diameter = 1 / source[5]
    r = np.where(downwind > TOLERANCE, aside * per_diameter, 1e4)
    return np.maximum(downwind, TOLERANCE) * per_diameter, r, 0.5 * target[5] * per_diameter


@inlined
def pair_offsets(source: Lanes, target: Lanes, r: Lanes) -> Offsets:
    """Return the `Offsets` of the pairs whose r `pair_geometry` has given."""
    per_diameter = 1 / source[5]
    aside = np.where(r < 1e4, ((target[2] - source[2]) + (target[3] - source[3])) * per_diameter, r)
    return Offsets(aside, (target[4] - source[4]) * per_diameter, (target[4] + source[4]) * per_diameter)
