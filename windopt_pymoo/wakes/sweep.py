"""The kernel of the exact solver.

For each direction it takes the turbines from upwind to downwind. Each gets its speed and its turbulence from the wakes
that have reached it, then casts its own on those inside its cone. Geometry is in float64, and so are the sums of
energy; wakes are in float32, with one wind speed in each SIMD lane. LLVM moves what depends on Ct alone out of the
loop over targets, so a model needs no hook for that.

Blockage acts upwind too. So the wakes are solved again with the blockage of the last solution, until that settles.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.compiled.lanes import Lanes, dot, gather, load, load_each, signed, spread, store
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.wakes.added_turbulence import NO_ADDED_TURBULENCE, AddedTurbulence
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.blockage import blockage_kernel
from windopt_pymoo.wakes.curves import CurveTables, power_and_thrust
from windopt_pymoo.wakes.flows import SortedFlowCases
from windopt_pymoo.wakes.formula import Offsets, WakeFormula, deficit_at_rotor, share_in_wake
from windopt_pymoo.wakes.pairs import (
    FIRST_PARAMETER,
    PAIR_LANES,
    SolverIO,
    Variants,
    Workspace,
    list_pairs,
    pair_geometry,
    pair_offsets,
    place_columns,
    sort_downwind,
)
from windopt_pymoo.wakes.reach import SMALLEST_CT
from windopt_pymoo.wakes.shortcuts import Where, active_speeds, add_rated_cases
from windopt_pymoo.wakes.superposition import add_wake, waked_speed

_SERIES_TOLERANCE = 1e-6  # of the last term in the mean of a Gaussian over a rotor, and about that of the mean
SETTLED, UNSETTLED = 1e-4, 2e-3
"""In m/s: the change in the blockage at which its iteration ends, and that above which a case has not converged."""


class Physics(NamedTuple):
    """The settings of the solver that need no machine code of their own."""

    rule: int  # this and `from_rotor` are as in `Superposition`
    from_rotor: bool
    ambient: Floats  # [case]: the turbulence intensity
    blockage_iterations: int  # at most
    may_skip_rated: bool  # whether `add_rated_cases` may be used


def _no_factor(ct: Lanes) -> Lanes:
    return ct


@inlined
def _no_blockage(size: int, variants: Variants, work: Workspace) -> Lanes:
    return spread(0, 1)


@cache
def _wake_kernel(
    formula: WakeFormula, turbulence: AddedTurbulence, has_blockage: bool, width: int
) -> Callable[[SolverIO, Where, Variants, CurveTables, Physics, Workspace], None]:
    """Return the function that solves the wakes for the speeds in `work`, in one direction."""
    is_separable, factor = formula.thrust_factor is not None, formula.thrust_factor or inlined(_no_factor)
    at_rotor, n_parameters = deficit_at_rotor(formula, _SERIES_TOLERANCE), formula.n_parameters
    needs_offsets, by_receiver = formula.needs_offsets, formula.scales_by_receiver
    has_turbulence, in_wake = turbulence is not NO_ADDED_TURBULENCE, share_in_wake(formula)
    add_turbulence, intensity = turbulence.add, turbulence.intensity
    columns, last_parameter = place_columns(n_parameters), FIRST_PARAMETER + n_parameters

    @inlined
    def measure_pairs(count: int, work: Workspace) -> None:
        """Fill in the pairs' geometry. For a separable model, r becomes the part of the deficit free of Ct."""
        like, ct = spread(0, PAIR_LANES), spread(0.5, 1)
        for first in range(0, count, PAIR_LANES):
            source = gather(work.places, work.source, first, like, columns)
            target = gather(work.places, work.target, first, like, columns)
            s, r, rotor = pair_geometry(source, target)
            offsets = pair_offsets(source, target, r)
            if is_separable:
                at = WakePoint(s, r, rotor, ct, load(work.ambient, 0, 1))
                r = at_rotor(at, offsets, source[FIRST_PARAMETER:last_parameter]) / factor(ct)
            if needs_offsets:
                store(work.aside, first, offsets.aside)
                store(work.rise, first, offsets.rise)
                store(work.above_image, first, offsets.above_image)
            store(work.s, first, s)
            store(work.r, first, r)
            store(work.rotor, first, rotor)

    @inlined
    def cast_wake(source: int, first_pair: int, rule: int, speed: Lanes, ct: Lanes, ti: Lanes, work: Workspace) -> None:
        """Add the wake of one turbine to its targets. Its deficit is a fraction of `speed`."""
        parameters = load_each(work.places, source * columns + FIRST_PARAMETER, n_parameters)
        deepest, ambient = np.where(ct > 0, 1, 0), load(work.ambient, 0, width)
        ct = np.maximum(ct, SMALLEST_CT)
        for pair in range(first_pair, work.pairs_end[source]):
            at = WakePoint(load(work.s, pair, 1), load(work.r, pair, 1), load(work.rotor, pair, 1), ct, ti)
            if is_separable:
                deficit = factor(ct) * at.r
            else:
                offsets = Offsets(load(work.aside, pair, 1), load(work.rise, pair, 1), load(work.above_image, pair, 1))
                deficit = at_rotor(at, offsets, parameters)
            index = np.int64(work.target[np.uint64(pair)]) * width
            store(
                work.total, index, add_wake(rule, load(work.total, index, width), speed, np.clip(deficit, 0, deepest))
            )
            if has_turbulence:
                before, in_ambient = load(work.ti, index, width), WakePoint(at.s, at.r, at.rotor, ct, ambient)
                after = add_turbulence(before, in_ambient, in_wake(at, parameters))
                store(work.ti, index, np.where(deepest > 0, after, before))

    def solve_wakes(
        job: SolverIO, where: Where, variants: Variants, curves: CurveTables, physics: Physics, work: Workspace
    ) -> None:
        size, listed, pair = job.size[where.farm], 0, 0
        for i in range(size):
            store(work.total, i * width, spread(0, width))
            if has_turbulence:
                store(work.ti, i * width, spread(0, width))
        for i in range(size):
            variant, slot = np.uint64(work.variant[i]), np.uint64(work.slot[i])
            ti = load(work.ambient, 0, width)
            if has_turbulence:
                ti = np.minimum(intensity(ti, load(work.ti, i * width, width)), 1)
            if has_turbulence or has_blockage or len(job.speeds):
                store(work.ti, i * width, ti)
            if i == listed:
                stop = size
                if len(variants.levels) > 1:  # the cone depends on the source's turbulence, which is known only now
                    stop, work.level[i] = i + 1, _level_of(ti, variants)
                listed, pair = list_pairs(i, stop, size, variants, work), 0
                measure_pairs(work.pairs_end[listed - 1], work)

            free = load(work.free, 0, width)
            if len(job.local):
                local = job.local[where.farm, slot, where.sector]
                free = np.exp(np.log(free + 1e-9) * local[1]) * local[0]
            free = free * variants.speed_up[variant]
            total, one = load(work.total, i * width, width), spread(1, width)
            speed = (
                free * waked_speed(physics.rule, total, one) if by_receiver else waked_speed(physics.rule, total, free)
            )
            if has_blockage:
                speed = np.maximum(speed - load(work.blockage, i * width, width), 0)
            store(work.speed, i * width, speed)

            if variants.type[variant] >= 0:
                on_curve = speed
                if has_blockage:  # a gain must not stop a turbine
                    cut_out = curves.rated[variants.type[variant], 1]
                    on_curve = np.where(free > cut_out, speed, np.minimum(speed, cut_out))
                power, ct = power_and_thrust(curves, variants.type[variant], on_curve, work.rows)
                store(work.power, i * width, power)
                if has_blockage:
                    store(work.ct, i * width, ct)
                    store(work.free_at, i * width, free)
                reference = one if by_receiver else speed if physics.from_rotor else free
                cast_wake(i, pair, physics.rule, reference, ct, ti, work)
            pair = work.pairs_end[i]

    return inlined(solve_wakes)


@inlined
def _level_of(ti: Lanes, variants: Variants) -> int:
    level = 0
    while level < len(variants.levels) - 1 and np.any(ti > variants.levels[level]):
        level += 1
    return level


@cache
def _results_kernel(width: int) -> Callable[[SolverIO, Where, int, int, Variants, Workspace], None]:
    """Return the function that adds the solution in `work` to a job's results, for the cases from `first` to `stop`."""

    def add_results(job: SolverIO, where: Where, first: int, stop: int, variants: Variants, work: Workspace) -> None:
        farm, chunk, direction, sector = where
        energy, farm_energy, farm_power = job.by_turbine[farm, chunk], 0.0, spread(0, width)
        for i in range(job.size[farm]):
            slot = np.uint64(work.slot[i])
            if variants.type[np.uint64(work.variant[i])] >= 0:
                power = load(work.power, i * width, width)
                share_of_time = job.local[farm, slot, sector, 2] if len(job.local) else 1.0
                yielded = dot(power, work.weight, 0) * share_of_time
                energy[slot] += yielded
                if work.slot[i] >= job.n_neighbours:
                    farm_energy += yielded
                    farm_power = farm_power + power * share_of_time
                if len(job.squares):
                    job.squares[farm, chunk, slot] += dot(power * power, work.weight, 0) * share_of_time
            for lane in range(stop - first if len(job.speeds) else 0):
                job.speeds[farm, first + lane, slot] = work.speed[i * width + lane]
                job.turbulence[farm, first + lane, slot] = work.ti[i * width + lane]
        job.by_direction[farm, direction] += farm_energy
        store(work.farm_power, 0, farm_power)
        for lane in range(stop - first if len(job.by_case) else 0):
            job.by_case[farm, first + lane] = work.farm_power[lane]

    return inlined(add_results)


@cache
def sweep_kernel(
    formula: WakeFormula, turbulence: AddedTurbulence, has_blockage: bool, width: int
) -> Callable[..., None]:
    """Return the solver's kernel for one wake model, which solves `width` wind speeds at a time."""
    is_built_in = formula.register()
    solve_wakes, add_results = _wake_kernel(formula, turbulence, has_blockage, width), _results_kernel(width)
    renew_blockage = blockage_kernel(formula, width) if has_blockage else _no_blockage

    @inlined
    def solve_cases(
        job: SolverIO, where: Where, variants: Variants, curves: CurveTables, physics: Physics, work: Workspace
    ) -> None:
        size = job.size[where.farm]
        for i in range(size if has_blockage else 0):
            store(work.blockage, i * width, spread(0, width))
        for iteration in range(physics.blockage_iterations + 1):
            solve_wakes(job, where, variants, curves, physics, work)
            if not (has_blockage and physics.blockage_iterations):
                return
            change = renew_blockage(size, variants, work) + spread(0, width)
            if not np.any(change > SETTLED):
                return
            if iteration == physics.blockage_iterations:
                job.unsettled[where.farm, where.chunk] += dot(np.where(change > UNSETTLED, 1, 0), work.weight, 0)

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
            sector, low, high = -1, 0.0, 0.0
            for i in range(job.size[farm]):
                work.slot[i] = i
            for direction in range(flows.chunks[chunk], flows.chunks[chunk + 1]):
                if job.sector[direction] != sector:
                    sector = job.sector[direction]
                    low, high = active_speeds(job, farm, signed(sector), variants, curves)
                    low *= 0.98 if has_blockage else 1.0  # a gain may lift the speed above the cut-in
                where = Where(farm, chunk, direction, signed(sector))
                case, stop = flows.first[direction], flows.first[direction + 1]
                while case < stop and flows.speed[case] <= low:
                    case += 1
                while case < stop and flows.speed[stop - 1] > high:
                    stop -= 1
                if case < stop:
                    sort_downwind(job, farm, flows.east[direction], flows.north[direction], variants, work)
                while case < stop:
                    for lane in range(width):
                        work.free[lane] = flows.speed[min(case + lane, stop - 1)]
                        work.ambient[lane] = physics.ambient[min(case + lane, stop - 1)]
                        work.weight[lane] = flows.weight[case + lane] if case + lane < stop else 0.0
                    solve_cases(job, where, variants, curves, physics, work)
                    add_results(job, where, case, min(case + width, stop), variants, work)
                    case += width
                    if case < stop and physics.may_skip_rated:
                        case = add_rated_cases(job, where, case, stop, variants, curves, flows, work)

    return kernel(sweep, f"{formula.name}_{turbulence.add.__name__}_{has_blockage}_{width}", on_disk=is_built_in)
