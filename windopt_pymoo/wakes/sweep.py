"""The kernel of the exact solver.

For each direction it takes the turbines from upwind to downwind. Each gets its speed from the wakes that have
reached it, then casts its own on those inside its cone. Geometry is in float64, and so are the sums of energy;
wakes are in float32, with one wind speed in each SIMD lane. LLVM moves what depends on Ct alone out of the loop
over targets, so a model needs no hook for that.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from windopt_pymoo.compiled.jit import helper, inlined, kernel
from windopt_pymoo.compiled.lanes import Lanes, dot, gather, load, load_each, signed, spread, store
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.curves import CurveTables, power_and_thrust
from windopt_pymoo.wakes.deficits import Jensen
from windopt_pymoo.wakes.flows import SortedFlowCases
from windopt_pymoo.wakes.pairs import (
    FIRST_PARAMETER,
    SolverIO,
    Variants,
    Workspace,
    list_pairs,
    pair_geometry,
    place_columns,
    sort_downwind,
)
from windopt_pymoo.wakes.reach import SMALLEST_CT
from windopt_pymoo.wakes.superposition import add_wake, waked_speed

_PAIR_LANES = 16
Physics = tuple[int, bool, float]  # the `rule` and `from_rotor` of a `Superposition`, and the turbulence intensity


@helper
def _active_speeds(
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


@cache
def callable_from_kernels(formula: Callable[..., Lanes]) -> bool:
    """Register a wake formula with numba. Return whether it is built in, so that its kernels may be cached."""
    inlined(formula)
    return getattr(formula, "__globals__", None) is Jensen.deficit.__globals__


def _no_factor(ct: Lanes) -> Lanes:
    return ct


@cache
def sweep_kernel(
    deficit: Callable[..., Lanes], thrust_factor: Callable[[Lanes], Lanes] | None, n_parameters: int, width: int
) -> Callable[..., None]:
    """Return the solver's kernel for one wake model, which solves `width` wind speeds at a time."""
    separable = thrust_factor is not None
    factor = thrust_factor or _no_factor
    built_in = callable_from_kernels(deficit) & (callable_from_kernels(factor) or not separable)
    columns = place_columns(n_parameters)
    last_parameter = FIRST_PARAMETER + n_parameters

    @inlined
    def measure_pairs(count: int, ti: Lanes, work: Workspace) -> None:
        """Fill in the pairs' geometry. For a separable model, r becomes the part of the deficit free of Ct."""
        like, ct = spread(0, _PAIR_LANES), spread(0.5, 1)
        for first in range(0, count, _PAIR_LANES):
            source = gather(work.places, work.source, first, like, columns)
            s, r, rotor = pair_geometry(source, gather(work.places, work.target, first, like, columns))
            if separable:
                r = deficit(WakePoint(s, r, rotor, ct, ti), *source[FIRST_PARAMETER:last_parameter]) / factor(ct)
            store(work.s, first, s)
            store(work.r, first, r)
            store(work.rotor, first, rotor)

    @inlined
    def solve_turbines(
        job: SolverIO,
        where: tuple[int, int, int],
        variants: Variants,
        curves: CurveTables,
        physics: Physics,
        work: Workspace,
    ) -> float:
        """Solve the speeds in `work` for one direction. Add to each slot's MWh, and return the farm's sum."""
        farm, chunk, sector = where
        size, energy = job.size[farm], job.by_turbine[farm, chunk]
        rule, from_rotor, turbulence = physics
        ti = spread(turbulence, 1)
        listed, pair, farm_energy = 0, 0, 0.0
        store(work.power, 0, spread(0, width))
        for i in range(size):
            store(work.total, i * width, spread(0, width))
        for i in range(size):
            if i == listed:
                listed, pair = list_pairs(i, size, variants, work), 0
                measure_pairs(work.pairs_end[listed - 1], ti, work)
            variant, slot = np.uint64(work.variant[i]), np.uint64(work.slot[i])
            free, share_of_time = load(work.free, 0, width), 1.0
            if len(job.local):
                local = job.local[farm, slot, sector]
                free, share_of_time = np.exp(np.log(free + 1e-9) * local[1]) * local[0], local[2]
            free = free * variants.speed_up[variant]
            speed = waked_speed(rule, load(work.total, i * width, width), free)
            store(work.speed, i * width, speed)
            if variants.type[variant] >= 0:
                power, ct = power_and_thrust(curves, variants.type[variant], speed, work.rows)
                yielded = dot(power, work.weight, 0) * share_of_time
                energy[slot] += yielded
                farm_energy += yielded if work.slot[i] >= job.n_neighbours else 0.0
                if len(job.by_case) and work.slot[i] >= job.n_neighbours:
                    store(work.power, 0, load(work.power, 0, width) + power * share_of_time)
                if len(job.squares):
                    job.squares[farm, chunk, slot] += dot(power * power, work.weight, 0) * share_of_time
                parameters = load_each(work.places, i * columns + FIRST_PARAMETER, n_parameters)
                reference_speed = speed if from_rotor else free
                deepest = np.where(ct > 0, 1, 0)
                ct = np.maximum(ct, SMALLEST_CT)
                for p in range(pair, work.pairs_end[i]):
                    if separable:
                        share = factor(ct) * load(work.r, p, 1)
                    else:
                        at = WakePoint(load(work.s, p, 1), load(work.r, p, 1), load(work.rotor, p, 1), ct, ti)
                        share = deficit(at, *parameters)
                    index = np.int64(work.target[np.uint64(p)]) * width
                    total = add_wake(rule, load(work.total, index, width), reference_speed, np.clip(share, 0, deepest))
                    store(work.total, index, total)
            pair = work.pairs_end[i]
        return farm_energy

    def sweep(
        items: tuple[int, int],
        job: SolverIO,
        variants: Variants,
        curves: CurveTables,
        flows: SortedFlowCases,
        physics: Physics,
        work: Workspace,
    ) -> None:
        for item in range(items[0], items[1]):
            farm, chunk = divmod(item, len(flows.chunks) - 1)
            size, sector = job.size[farm], -1
            low = high = 0.0
            for i in range(size):
                work.slot[i] = i
            for direction in range(flows.chunks[chunk], flows.chunks[chunk + 1]):
                if job.sector[direction] != sector:
                    sector = job.sector[direction]
                    low, high = _active_speeds(job, farm, signed(sector), variants, curves)
                first, stop = flows.first[direction], flows.first[direction + 1]
                while first < stop and flows.speed[first] <= low:
                    first += 1
                while first < stop and flows.speed[stop - 1] > high:
                    stop -= 1
                if first < stop:
                    sort_downwind(job, farm, flows.east[direction], flows.north[direction], variants, work)
                for case in range(first, stop, width):
                    for lane in range(width):
                        work.free[lane] = flows.speed[min(case + lane, stop - 1)]
                        work.weight[lane] = flows.weight[case + lane] if case + lane < stop else 0.0
                    energy = solve_turbines(job, (farm, chunk, signed(sector)), variants, curves, physics, work)
                    job.by_direction[farm, direction] += energy
                    for lane in range(min(width, stop - case) if len(job.by_case) else 0):
                        job.by_case[farm, case + lane] = work.power[lane]
            if len(job.speeds):
                for i in range(size):
                    job.speeds[farm, work.slot[i]] = work.speed[i * width]

    return kernel(
        sweep,
        f"{deficit.__qualname__}_{thrust_factor and thrust_factor.__name__}_{n_parameters}_{width}",
        on_disk=built_in,
    )
