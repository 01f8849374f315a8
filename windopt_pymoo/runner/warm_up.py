"""Shortens the first search after an installation, by compiling on two cores."""

from typing import Any

from windopt_pymoo.compiled.background import compile_in_background
from windopt_pymoo.incremental.metropolis import run_chain
from windopt_pymoo.incremental.scenario_layers import Surrogates
from windopt_pymoo.incremental.trial_energy import energy_kernel
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.plant.cables.crossings import judge_pairs
from windopt_pymoo.plant.cables.laying import a_star
from windopt_pymoo.plant.cables.topology import run_rounds
from windopt_pymoo.plant.roads import spanning_tree_lengths
from windopt_pymoo.space.placement import edit, sort_slots


def compile_ahead(model: FarmModel, algorithm: object) -> None:
    """Start to compile, in a second process, the kernels that a search will need last.

    This process compiles from the front, as it needs them, so the two meet in the middle. `algorithm` is as in `solve`.
    """
    kernels: list[Any] = []
    if algorithm != "random" and getattr(algorithm, "assisted", True):
        kernels += [run_chain, *map(energy_kernel, Surrogates.of(model.prepared).formulas)]
    if model.prepared.plant.cables:
        kernels += [run_rounds, judge_pairs, a_star, spanning_tree_lengths]
    kernels += [edit, sort_slots]
    compile_in_background(kernels)
