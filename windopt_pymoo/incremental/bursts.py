"""A burst: a short annealing run that improves a given layout by incremental moves."""

import math
import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.threads import in_parallel, one_thread
from windopt_pymoo.incremental.chain import EpochResult, IncrementalChain
from windopt_pymoo.incremental.linearizer import NotIncremental
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.incremental.tuning import EDITS, adapted_step_size, calibrate, first_step_size, with_soft_limits
from windopt_pymoo.metrics.trade_off import Aim, trade_off
from windopt_pymoo.space.design_space import canonical, counts
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.prepared import PreparedProblem

FEWEST_TURBINES = 10
"""A smaller farm is given the moves of one with this many turbines, since preparing a burst takes longer anyway."""

SHORTEST_USEFUL = 50
"""The fewest moves per turbine with which a burst is worth its preparation."""

CALIBRATION_MOVES = 256
"""The moves by which a burst measures its scales. They come on top of `Burst.moves`."""

_PRICE_SAMPLES = 8
# For each epoch: the progress at its start, and its first temperature as a multiple of the burst's. The last ends at 1.
_PROGRESS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.88, 0.95, 1.0)
_COOLING = (1.0, 0.87, 0.75, 0.65, 0.55, 0.4, 0.1, 0.02, 0.002)
_FIRST_COLD_EPOCH = 6  # from here on, the chain uses the fine surrogate, and its steps shrink
_RELOCATIONS = 0.2
_PREPARATION = 5000  # a burst takes about as long to prepare as this many moves

_TEMPERATURE_BY_LENGTH = (50, 10_000), (0.02, 0.09)  # moves per turbine, and the temperatures for them


class Burst(NamedTuple):
    """What one burst is to do."""

    slots: Ints  # the feasible layout from which it starts, as [1, slot, gene]
    moves: int
    temperature: float  # at its start, as a multiple of the mean change that a relocation makes
    holds_count: bool = False
    holds_mix: bool = False  # whether the types and the heights stay too, so that only positions change
    aim: Aim | None = None  # with several objectives


class Improved(NamedTuple):
    """The layouts at which some bursts ended, and the evaluations that they made."""

    slots: Ints
    full_evaluations: int
    incremental_evaluations: int


def temperature_for(moves: int, slots: Ints) -> float:
    """Return the `Burst.temperature` for a length. Only a long burst can afford to melt the layout and rebuild it."""
    per_turbine = max(moves / max(counts(slots)[0], 1), 1)
    return float(np.exp(np.interp(np.log(per_turbine), *np.log(_TEMPERATURE_BY_LENGTH))))


def work_of(moves: float, bursts: float) -> float:
    """Return the number of moves that would take as long as these moves and the preparation of their bursts."""
    return moves + _PREPARATION * bursts


def model_for_bursts(problem: PreparedProblem) -> IncrementalModel | None:
    """Return the model on which bursts run, or None if they would not be fast or would not suit the problem."""
    if problem.spec.pattern or problem.space.has_few_layouts:
        return None
    if len(problem.spec.objectives) > 1:
        anywhere, aim = problem.evaluation(problem.space.fallback_layout), Aim(np.ones(len(problem.spec.objectives)))
        problem = problem.with_objective(trade_off(problem.spec.objectives, aim, anywhere))
    try:
        model = IncrementalModel(problem)
    except NotIncremental:
        return None
    return None if model.has_black_boxes else model


def run_bursts(
    problem: PreparedProblem,
    model: IncrementalModel,
    bursts: Sequence[Burst],
    generator: np.random.Generator,
    deadline: float = math.inf,
) -> Improved:
    """Run some bursts on all cores. The result does not depend on the number of cores.

    A burst that has not begun by the `deadline`, on the clock of `time.monotonic`, returns its start.
    """
    seeds = generator.integers(2**63, size=len(bursts))
    found: dict[int, Improved] = {}

    def work(first: int, stop: int) -> None:
        for index in range(first, stop):
            if time.monotonic() > deadline:
                found[index] = Improved(bursts[index].slots, 0, 0)
                continue
            aimed = _aimed(problem, model, bursts[index])
            found[index] = _run_burst(aimed, bursts[index], np.random.default_rng(seeds[index]))

    has_users_model = problem.space.model.energy_model is not None  # it may not allow calls from other threads
    with one_thread() if has_users_model else nullcontext():
        in_parallel(work, len(bursts))
    slots, full, incremental = zip(*(found[index] for index in range(len(bursts))), strict=True)
    return Improved(np.concatenate(slots), sum(full), sum(incremental))


def _aimed(problem: PreparedProblem, model: IncrementalModel, burst: Burst) -> IncrementalModel:
    """Return the model with the one objective that stands for a burst's aim, if it has one."""
    if burst.aim is None:
        return model
    start = problem.evaluation(burst.slots)
    return model.with_objective(trade_off(problem.spec.objectives, burst.aim, start), burst.slots, start)


def _run_burst(model: IncrementalModel, burst: Burst, generator: np.random.Generator) -> Improved:
    space = model.problem.space
    chain = IncrementalChain(model, burst.slots, generator)
    chain.hold_count(burst.holds_count)
    step_size = first_step_size(space)
    scales = calibrate(chain, space, CALIBRATION_MOVES, step_size, _PRICE_SAMPLES)
    chain.return_to(burst.slots)
    # Edits would mix the types of a farm that must have one.
    edits = 0.0 if burst.holds_mix or space.families else EDITS
    temperatures = burst.temperature * scales.move * np.array(_COOLING)
    cold: list[EpochResult] = []
    for index, share in enumerate(np.diff(_PROGRESS)):
        is_cold = index >= _FIRST_COLD_EPOCH
        if index == _FIRST_COLD_EPOCH:
            _remove_errors_at_limits(model, chain)
        if is_cold:
            step_size = max(step_size / 3, space.lattice.cell)
        first, last = temperatures[index : index + 2].tolist()
        moves = max(round(share * burst.moves), 1)
        epoch = EpochSettings(moves, first, last, float(step_size), _RELOCATIONS, edits, float(scales.penalty))
        result = chain.run(with_soft_limits(epoch, _PROGRESS[index]), fine=is_cold)
        step_size = adapted_step_size(step_size, result.move_stats, space)
        if is_cold:
            cold.append(result)
    best = min(cold, key=lambda each: (each.outcome[1], each.outcome[0]))
    if burst.aim is not None and not chain.is_local:  # a local chain has counted the evaluation of its start itself
        chain.full_evaluations += 1
    return Improved(canonical(best.slots), chain.full_evaluations, chain.incremental_evaluations)


def _remove_errors_at_limits(model: IncrementalModel, chain: IncrementalChain) -> None:
    """Make the chain's constraints exact for its present layout, so that its result is feasible when evaluated."""
    n_rows = len(chain.prices)
    if not n_rows:
        return
    estimate = chain.estimate(fine=True)
    if chain.is_local:
        chain.refit()
    else:
        G = model.problem.evaluate(canonical(chain.slots))[1]
        chain.full_evaluations += 1
        chain.correct(G[0, -n_rows:], estimate[2:])
