"""`IncrementalModel`: a problem in the form in which a chain evaluates its moves."""

import copy
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.assembler import Slots
from windopt_pymoo.incremental.energy_model import Blend, EnergyModel, EnergyTables
from windopt_pymoo.incremental.linearizer import GradientAverage
from windopt_pymoo.incremental.lowering import LoweredSpec, WideTerm, lower_problem
from windopt_pymoo.incremental.segment_tables import SegmentTabulator, TabulatedTerm, depends_on_offset_only
from windopt_pymoo.incremental.segments import SegmentTables
from windopt_pymoo.incremental.tables import Tabulator, TermTables
from windopt_pymoo.metrics.spec import Objective
from windopt_pymoo.metrics.terms import PairSum, PerTurbine
from windopt_pymoo.space.design_space import counts
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.prepared import PreparedProblem


class LocalModel(NamedTuple):
    """The bytecode and the tables that approximate a problem near one reference layout."""

    lowered: LoweredSpec
    terms: TermTables
    segments: list[WideTerm]
    segment_tables: SegmentTables
    energy: EnergyTables
    exact: Floats | None  # [sum]: exact values for the reference layout; None if the model holds for all layouts
    blend: Blend | None  # None if the scenarios are weighted by their probabilities


class Translator:
    """Translates one problem near any reference layout."""

    def __init__(self, problem: PreparedProblem) -> None:
        self._problem = problem
        self._has_table: dict[PairSum, bool] = {}
        self._known: dict[bytes, Evaluation] = {}

    def near(self, slots: Ints, gradients: GradientAverage) -> tuple[LoweredSpec, Evaluation]:
        """Return the translation near a layout in canonical order, and the layout's evaluation."""
        problem, limits = self._problem, self._problem.space.limits
        reference = self._known.get(slots.tobytes()) or problem.evaluation(slots)
        n_neighbours, n_fixed = int(problem.space.model.prepared.neighbours.farm.count[0]), int(problem.fixed.count[0])
        n_far = int(reference.farms.count[0] - n_fixed - counts(slots)[0])
        layout = Slots(n_neighbours + n_fixed + limits.n_max, n_neighbours, n_far, problem.space.has_free_count)
        return lower_problem(problem, layout, reference, gradients, self._can_tabulate), reference

    def for_problem(self, problem: PreparedProblem, slots: Ints, evaluation: Evaluation) -> "Translator":
        """Return a translator for another problem with the same design space, which knows one layout's evaluation."""
        other = Translator(problem)
        other._has_table, other._known = self._has_table, {slots.tobytes(): evaluation}
        return other

    def first(self) -> LoweredSpec:
        """Translate the problem near its fallback layout. Raise `NotIncremental` if moves must be evaluated in full."""
        return self.near(self._problem.space.fallback_layout, GradientAverage())[0]

    def _can_tabulate(self, term: PairSum) -> bool:
        if term not in self._has_table:
            self._has_table[term] = depends_on_offset_only(term, self._problem.space)
        return self._has_table[term]


class IncrementalModel:
    """The data for incremental evaluation that all chains of one problem share.

    A variant is a turbine type at one hub height. Arrays over variants list those that the search may choose first, and
    then those of the `fixed` turbines.
    """

    def __init__(self, problem: PreparedProblem) -> None:
        self.problem = problem
        space, model = problem.space, problem.space.model.prepared
        self._translator = Translator(problem)
        lowered = self._translator.first()
        self.has_black_boxes = bool(lowered.black_boxes)
        self.has_turbine_vectors = any(isinstance(each.term, PerTurbine) for each in lowered.wide_terms)

        self.fixed = problem.fixed.behind(model.neighbours.farm)
        """The turbines that no move changes: those of the neighbours, and the farm's own outside a zone."""
        types, steps = space.limits.variants.T
        others, variant = np.unique(self.fixed.type[0] + 1j * self.fixed.hub_height[0], return_inverse=True)
        self.fixed_variants = variant + len(types)
        variants = self.variants = np.concatenate([types + 1j * space.heights[types, steps], others])
        self.energy = EnergyModel(model, variants, len(types))
        self._tabulator, self._segment_tabulator = Tabulator(problem), SegmentTabulator(problem, variants)

        self.is_local = lowered.is_local or len(others) > 0 or problem.is_part or model.outside is not None
        """Whether the model is valid only near a reference layout, and must be rebuilt as the chain moves."""
        self._everywhere = None if self.is_local else self._assemble(lowered, None, None)

    def with_objective(self, objective: Objective, slots: Ints, evaluation: Evaluation) -> "IncrementalModel":
        """Return a model for another objective of the same terms, given one layout and its `evaluation`.

        The two models share all their tables.
        """
        other = copy.copy(self)
        other.problem = self.problem.with_objective(objective)
        other._translator = self._translator.for_problem(other.problem, slots, evaluation)
        if not self.is_local:
            other._everywhere = self._assemble(other._translator.near(slots, GradientAverage())[0], None, None)
        return other

    def near(self, slots: Ints, gradients: GradientAverage, last_blend: Blend | None) -> LocalModel:
        """Return the model for layouts near `slots`, given a chain's averaged gradients and its last surrogates."""
        if self._everywhere is not None:
            return self._everywhere
        lowered, reference = self._translator.near(slots, gradients)
        return self._assemble(lowered, self.energy.blend_for(lowered, last_blend), reference)

    def _assemble(self, lowered: LoweredSpec, blend: Blend | None, reference: Evaluation | None) -> LocalModel:
        exact = None if reference is None else lowered.exact_sums(reference)
        energy = self.energy.tables(lowered, blend, reference)
        segments = [each for each in lowered.wide_terms if isinstance(each.term, TabulatedTerm)]
        segment_tables = self._segment_tabulator.tables([each.term for each in segments])  # type: ignore[misc]
        terms = self._tabulator.tables(lowered.sums, energy.free_energy)
        return LocalModel(lowered, terms, segments, segment_tables, energy, exact, blend)
