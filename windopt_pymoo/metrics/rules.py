"""The objectives and rules of a layout problem as data, from which its scores and its violations are computed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed
from windopt_pymoo.farm.geometry import SAME_PLACE
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.expressions import Constraint, Expression, nodes_of, unnamed
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.patterns import pattern_of

# The rules of a problem: four that it always has, and then the user's constraints. Each has one column of G, except
# that a vector constraint has one for each element.
SITE, SPACING, COUNT, NOT_FINITE, FIRST_CONSTRAINT = range(5)


class Objective(NamedTuple):
    """An expression, and the sign that makes it something to minimise: -1 to maximise it, and otherwise 1."""

    expression: Expression
    sign: int

    @property
    def sense(self) -> str:
        return "maximize" if self.sign < 0 else "minimize"

    def check(self) -> None:
        """Refuse to maximise a regret, and give a note if the objective seems to seek the worst design."""
        goal = unnamed(self.expression)
        if self.sign < 0 and isinstance(goal, Criterion) and goal.rule == "savage":
            raise InputError(f"{goal} is the greatest regret, so less is better: put it under minimize")
        criteria = [node for node in nodes_of(goal) if isinstance(node, Criterion)]
        is_known = isinstance(goal, Metric) or (criteria and all(each.follows_operand for each in criteria))
        if is_known and goal._sense() == self.sign and not goal._is_sense_guessed():
            note(f"to {self.sense} {goal} is to seek the worst design. Is it under the right key?")


@dataclass(frozen=True, eq=False)
class Rules:
    """What a layout is judged by: the objectives, the constraints, and the limits on where turbines may stand.

    `n_min` and `n_max` bound the number of turbines, including the `fixed` ones. `min_spacing` and `positions`
    [position, (x, y)] are in m. So is `cell_size`, which is how far a turbine may stand from its `pattern`.
    """

    objectives: tuple[Objective, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    n_min: int = 1
    n_max: float = math.inf
    min_spacing: float = SAME_PLACE
    min_spacing_diameters: float = 0.0
    positions: Floats | None = None
    fixed: Layout | None = None
    pattern: str | None = None
    one_type: bool = False
    cell_size: float = 1.0

    @property
    def n_fixed(self) -> int:
        """The number of fixed turbines."""
        return 0 if self.fixed is None else len(self.fixed)

    def spacings(self, model: BaseFarmModel) -> Floats:
        """Return the distance in m that a turbine of each type must keep from any other, as an array [type]."""
        return np.array([max(self.min_spacing, self.min_spacing_diameters * each.diameter) for each in model.turbines])

    def pattern_in(self, evaluation: Evaluation) -> dict[str, Any] | None:
        """Describe the pattern of the one layout of `evaluation`, without its fixed turbines. It may have none."""
        farm = evaluation.farms.one(0)
        xy = farm.points(0)[~are_fixed(self.fixed, farm)]
        if self.pattern is None or not len(xy):
            return None
        return pattern_of(self.pattern, xy, self.cell_size, float(self.spacings(evaluation.model).min()))


def base_types(turbines: Sequence[Turbine]) -> NDArray[np.int64]:
    """Return, for each type, a number that it shares with its modes, or with the other modes of its base type."""
    names = [each.mode_of or each.name for each in turbines]
    return np.array([names.index(name) for name in names])


def unlike_first(farms: LayoutBatch, turbines: Sequence[Turbine]) -> NDArray[np.bool_]:
    """Return a mask [layout, turbine] of those with another base type or hub height than their layout's first."""
    base = base_types(turbines)[farms.type]
    return farms.used & ((base != base[:, :1]) | (farms.hub_height != farms.hub_height[:, :1]))
