"""A layout problem without pymoo: what the operators, the algorithms and the incremental search work with."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation, Fidelity
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.metrics.spec import FIRST_CONSTRAINT, Objective, ProblemSpec
from windopt_pymoo.space.design_space import DesignSpace, counts
from windopt_pymoo.space.encoding import BinaryEncoding, GeneArray, IntegerEncoding
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.pattern_encoding import PatternEncoding

_VALUES_AT_ONCE = 4_000_000  # layouts x results, which bounds the memory of a large population


@dataclass(frozen=True, eq=False)
class PreparedProblem:
    """What a `LayoutProblem` builds from its arguments, and holds as `prepared`."""

    spec: ProblemSpec
    space: DesignSpace
    encoding: IntegerEncoding | BinaryEncoding
    fidelity: Fidelity
    cell_size: float
    title: str = "Wind farm"  # reports show this and the study's input `files`
    files: tuple[str, ...] = ()

    @property
    def is_part(self) -> bool:
        """Whether the genes hold only some of the farm's turbines."""
        return self.space.n_fixed > 0

    @property
    def fixed(self) -> LayoutBatch:
        """The farm's own turbines that the search cannot move, but whose wakes count."""
        return self.space.fixed

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """The number of columns of G that each constraint has. Reading it checks that the expressions are sound."""
        probe = self.evaluation(self.space.fallback_layout)
        not_placed = probe.farms.count[0] - counts(self.space.fallback_layout)[0]
        return self.spec.widths(probe, int(not_placed) + self.space.limits.n_max)

    @property
    def rule_of_column(self) -> NDArray[np.int64]:
        """For each column of G, the index of its rule in `ProblemSpec.rule_names`."""
        widths = (1,) * FIRST_CONSTRAINT + self.widths
        return np.repeat(np.arange(len(widths)), widths)

    def with_objective(self, objective: Objective) -> "PreparedProblem":
        """Return the problem with one objective in place of its own."""
        other = replace(self, spec=replace(self.spec, objectives=(objective,)))
        other.__dict__["widths"] = self.widths  # they do not depend on the objectives
        return other

    def genes_near(self, slots: Ints) -> GeneArray:
        """Return the genes of slots. If the problem has a pattern, they get the one that is nearest to them."""
        encoding = self.encoding
        return encoding.nearest_rows(slots) if isinstance(encoding, PatternEncoding) else encoding.rows(slots)

    def evaluation(self, slots: Ints) -> Evaluation:
        """Return the `Evaluation` of the whole farms, given the slots of the turbines that the search places."""
        return self.evaluation_of(self.space.placed(slots))

    def evaluate(self, slots: Ints) -> tuple[Floats, Floats]:
        """Return pymoo's F and G for the declared objectives and constraints."""
        model = self.space.model
        values_per_layout = model.prepared.wakes.values_per_farm + 30 * len(model.scenarios)
        size = max(_VALUES_AT_ONCE // values_per_layout, 1)
        parts = (self.space.placed(slots[at : at + size]) for at in range(0, len(slots), size))
        F, G = map(np.concatenate, zip(*map(self.evaluate_placed, parts), strict=True))
        return F, G

    def evaluate_placed(self, placed: LayoutBatch) -> tuple[Floats, Floats]:
        """Do as `evaluate` for the turbines that the search places. They need not stand on the cells."""
        return self.spec.evaluate(self.evaluation_of(placed), placed, self.space.site, self.widths)

    def evaluation_of(self, placed: LayoutBatch) -> Evaluation:
        """Return the `Evaluation` of the whole farms, given the turbines that the search places."""
        return Evaluation(self.space.model, placed.behind(self.fixed), self.fidelity)
