"""Allocates a chain's `RunningSums` for a `LocalModel`, and links them to the kernels that update them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np

from windopt_pymoo.compiled.addresses import address_of
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.black_boxes import BlackBoxes, callable_from_kernel
from windopt_pymoo.incremental.efficiencies import Efficiencies, subtract_losses
from windopt_pymoo.incremental.model import LocalModel
from windopt_pymoo.incremental.running_sums import RunningSums
from windopt_pymoo.incremental.segment_tables import kernel_of
from windopt_pymoo.incremental.segments import Segments
from windopt_pymoo.incremental.spanning_trees import MSTState
from windopt_pymoo.incremental.trial_energy import addresses_of
from windopt_pymoo.incremental.wake_updates import WakeState
from windopt_pymoo.metrics.terms import WakeEfficiency
from windopt_pymoo.wakes.formula import WakeFormula


def allocate_sums(local: LocalModel, slots: int) -> list[RunningSums]:
    """Return the sums with the coarse surrogate, and with the fine one. They share their registers."""
    lowered, no_addresses = local.lowered, np.empty(0, np.int64)
    n_sums = lowered.n_running_sums
    spans = np.array([(each.first, each.stop) for each in local.segments], np.int64).reshape(-1, 2)
    segments = Segments(spans, sum(each.is_in_objective for each in local.segments), local.segment_tables, no_addresses)
    boxes = BlackBoxes(lowered.black_boxes[0].first if lowered.black_boxes else n_sums, n_sums, 0)
    registers = np.zeros(n_sums), lowered.bytecode.registers.copy(), lowered.bytecode.registers.copy()
    trees = MSTState.allocate(len(local.terms.trees), slots)
    return [
        RunningSums(
            *registers,
            tables=local.terms,
            trees=trees,
            layers=layers,
            layer_weights=local.energy.layer_weights,
            wakes=WakeState.allocate(slots, layers),
            addresses=no_addresses,
            segments=segments,
            efficiencies=_efficiencies_of(local),
            black_boxes=boxes,
        )
        for layers in local.energy.layers
    ]


def _efficiencies_of(local: LocalModel) -> Efficiencies:
    weights = local.energy.layer_weights.sum(axis=1) + 1e-9
    shares = weights / weights.sum()
    for term, first, stop, is_in_objective in local.lowered.wide_terms:
        if isinstance(term, WakeEfficiency):
            return Efficiencies(first, stop, is_in_objective, shares, 0)
    return Efficiencies(0, 0, False, shares, 0)


@contextmanager
def linked(
    sums: RunningSums,
    local: LocalModel,
    formulas: Sequence[WakeFormula],
    evaluate_black_boxes: Callable[[], list[float | Floats]],
) -> Iterator[RunningSums]:
    """Give the sums with all their addresses, for one epoch. Between two epochs, a chain may change its process."""
    efficiencies, boxes = sums.efficiencies, sums.black_boxes
    segment_addresses = np.array([address_of(kernel_of(each.term)) for each in local.segments], np.int64)
    out = sums.trial[boxes.first : boxes.stop]
    with callable_from_kernel(evaluate_black_boxes, out) if len(out) else nullcontext(0) as address:
        yield sums._replace(
            addresses=addresses_of(formulas),
            segments=sums.segments._replace(addresses=segment_addresses),
            efficiencies=efficiencies._replace(address=address_of(subtract_losses) if efficiencies.stop else 0),
            black_boxes=boxes._replace(address=address),
        )
