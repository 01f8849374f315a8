"""The greatest of several vectors that are laid end to end in one, such as the shadow at each house in each season."""

from dataclasses import dataclass

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import Expression, any_values_of
from windopt_pymoo.metrics.vectors import Values, Vector, elements_of


@dataclass(frozen=True, eq=False, repr=False)
class GroupMaximum(Expression):
    """The maximum over the groups of a vector whose elements are [group, element]. It serves approximations."""

    operand: Expression
    groups: int

    def _values(self, evaluation: Evaluation) -> Values:
        elements = elements_of(any_values_of(self.operand, evaluation))
        return Vector(elements.reshape(*elements.shape[:-1], self.groups, -1).max(axis=-2))

    def __repr__(self) -> str:
        return f"the greatest {self.operand}"
