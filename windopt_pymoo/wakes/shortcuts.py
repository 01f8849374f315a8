"""The flow cases that need no wakes: those in which no turbine runs, and those in which all run at rated power."""

import math
from typing import NamedTuple

from windopt_pymoo.compiled.jit import helper, keep_apart
from windopt_pymoo.wakes.curves import CurveTables
from windopt_pymoo.wakes.flows import SortedFlowCases
from windopt_pymoo.wakes.pairs import SolverIO, Variants, Workspace


class Where(NamedTuple):
    """The indices of what is being solved."""

    farm: int
    chunk: int
    direction: int
    sector: int  # of a wind map


@helper
def active_speeds(
    job: SolverIO, farm: int, sector: int, variants: Variants, curves: CurveTables
) -> tuple[float, float]:
    """Return the range of speeds at the reference height, in m/s, outside which this farm gives no power."""
    if len(job.speeds):
        return -1.0, math.inf
    low, high = math.inf, 0.0
    for slot in range(job.size[farm]):
        variant = job.variant[farm, slot]
        first = curves.active[variants.type[variant], 0] / variants.speed_up[variant]
        last = curves.active[variants.type[variant], 1] / variants.speed_up[variant]
        if len(job.local):
            scale, root = job.local[farm, slot, sector, 0], 1.0 / job.local[farm, slot, sector, 1]
            first, last = (max(first, 0.0) / scale) ** root - 1e-6, (last / scale) ** root
        low, high = min(low, first), max(high, last)
    return low, high


@helper
def add_rated_cases(
    job: SolverIO,
    where: Where,
    first: int,
    stop: int,
    variants: Variants,
    curves: CurveTables,
    flows: SortedFlowCases,
    work: Workspace,
) -> int:
    """Add the cases from `first` on in which all turbines have their rated power. Return the next case to solve.

    If all have it at the highest speed in `work`, they keep it up to the cut-out, since Ct does not rise on the way.
    """
    keep_apart()
    farm, chunk, direction, _ = where
    width, fastest = len(work.free), math.inf
    for i in range(job.size[farm]):
        variant = work.variant[i]
        if work.speed[i * width + width - 1] < curves.rated[variants.type[variant], 0]:
            return first
        fastest = min(fastest, curves.rated[variants.type[variant], 1] / variants.speed_up[variant])
    last, weight, farm_power = first, 0.0, 0.0
    while last < stop and flows.speed[last] <= fastest:
        weight += flows.weight[last]
        last += 1
    for i in range(job.size[farm]):
        power, slot = float(work.power[i * width + width - 1]), work.slot[i]
        job.by_turbine[farm, chunk, slot] += power * weight
        farm_power += power if slot >= job.n_neighbours else 0.0
        if len(job.squares):
            job.squares[farm, chunk, slot] += power * power * weight
    job.by_direction[farm, direction] += farm_power * weight
    for case in range(first, last if len(job.by_case) else first):
        job.by_case[farm, case] = farm_power
    return last
