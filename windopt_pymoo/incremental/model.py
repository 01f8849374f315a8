"""`IncrementalModel`: a problem in the form in which a chain evaluates its moves."""

from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.bytecode import Bytecode
from windopt_pymoo.incremental.energy_model import Blend, EnergyModel, EnergyTables
from windopt_pymoo.incremental.linearizer import GradientAverage
from windopt_pymoo.incremental.lowering import LoweredSpec, lower_spec
from windopt_pymoo.incremental.tables import Tabulator, TermTables
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.prepared import PreparedProblem


class LocalModel(NamedTuple):
    """The bytecode and the tables that approximate a problem near one reference layout."""

    bytecode: Bytecode
    terms: TermTables
    energy: EnergyTables
    exact: Floats | None  # [sum]: exact values for the reference layout; None if the model holds for all layouts
    blend: Blend | None  # None if the scenarios are weighted by their probabilities


def first_lowering(problem: PreparedProblem) -> LoweredSpec:
    """Translate a problem near its fallback layout. Raise `NotIncremental` if moves must be evaluated in full."""
    return lower_spec(problem.spec, problem.evaluation(problem.space.fallback_layout), GradientAverage())


class IncrementalModel:
    """The data for incremental evaluation that all chains of one problem share.

    A variant is a turbine type at one hub height. Arrays over variants list those that the search may choose first, and
    then those of the `fixed` turbines.
    """

    def __init__(self, problem: PreparedProblem) -> None:
        self.problem = problem
        space, model = problem.space, problem.space.model.prepared
        lowered = first_lowering(problem)

        self.fixed = problem.fixed.behind(model.neighbours.farm)
        """The turbines that no move changes: those of the neighbours, and the farm's own outside a zone."""
        types, steps = space.limits.variants.T
        others, variant = np.unique(self.fixed.type[0] + 1j * self.fixed.hub_height[0], return_inverse=True)
        self.fixed_variants = variant + len(types)
        variants = np.concatenate([types + 1j * space.heights[types, steps], others])
        self.energy = EnergyModel(model, variants, len(types))
        self._tabulator = Tabulator(problem)

        self.is_local = lowered.is_local or len(others) > 0 or problem.is_part
        """Whether the model is valid only near a reference layout, and must be rebuilt as the chain moves."""
        self._everywhere = None if self.is_local else self._assemble(lowered, None, None)

    def near(self, slots: Ints, gradients: GradientAverage, last_blend: Blend | None) -> LocalModel:
        """Return the model for layouts near `slots`, given a chain's averaged gradients and its last surrogates."""
        if self._everywhere is not None:
            return self._everywhere
        reference = self.problem.evaluation(slots)
        lowered = lower_spec(self.problem.spec, reference, gradients)
        return self._assemble(lowered, self.energy.blend_for(lowered, last_blend), reference)

    def _assemble(self, lowered: LoweredSpec, blend: Blend | None, reference: Evaluation | None) -> LocalModel:
        exact = None if reference is None else np.array([each.value(reference) for each in lowered.sums])
        energy = self.energy.tables(lowered, blend, reference)
        return LocalModel(
            lowered.bytecode, self._tabulator.tables(lowered.sums, energy.free_energy), energy, exact, blend
        )
