"""Translates an objective and its constraints into a few running sums, and `Bytecode` over them.

A running sum is a term, or a linear combination of `TurbineSum`s. Such a combination is itself a sum over the turbines,
so a move costs the same however many cost items or other such terms an objective has.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.bytecode import (
    ADD,
    DIVIDE,
    EQUALITY,
    INEQUALITY,
    MULTIPLY,
    NUMBER,
    POWER,
    SUBTRACT,
    SUM,
    Bytecode,
)
from windopt_pymoo.incremental.linearizer import GradientAverage, Linearizer, NotIncremental, needs_whole_layouts
from windopt_pymoo.metrics.constraints import tolerance_of
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.metrics.expressions import Constant, Expression, Negation, Operation, nodes_of, values_of, wrap
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.metrics.terms import NeighbourLoss, Term, TreeLength, TurbineSum, WakedEnergy

_CODES = {"+": ADD, "-": SUBTRACT, "*": MULTIPLY, "/": DIVIDE, "**": POWER}
_ONE = wrap(1)

LinearForm = dict[Expression, float]
"""A sum of expressions, each with its coefficient. The constant is the coefficient of `_ONE`."""


class RunningSum(NamedTuple):
    """One term with the coefficient 1, or several `TurbineSum`s with their coefficients."""

    terms: tuple[Term, ...]
    coefficients: tuple[float, ...] = (1.0,)

    def value(self, reference: Evaluation) -> float:
        """Return the exact value for the one layout of `reference`."""
        return float(np.nan_to_num([values_of(term, reference)[0] for term in self.terms]) @ self.coefficients)


class LoweredSpec(NamedTuple):
    """An objective and its constraints, as `Bytecode` over running sums. The first sum is the AEP."""

    bytecode: Bytecode
    sums: list[RunningSum]
    is_local: bool  # whether it is valid only near the reference layout
    wind_weights: Floats | None  # as in `Linearizer`
    energies: dict[int, Floats]  # the scenarios' weights in each sum of energy in use, the objective's first


def lower_spec(spec: ProblemSpec, reference: Evaluation, gradients: GradientAverage) -> LoweredSpec:
    """Translate `spec`, for layouts near the one layout of `reference`.

    Raises `NotIncremental` if the objective or a constraint cannot be written in terms.
    """
    if names := list(dict.fromkeys(f"'{node}'" for node in spec.nodes if needs_whole_layouts(node))):
        several = f"the metrics {', '.join(names[:-1])} and {names[-1]} need"
        raise NotIncremental(f"{several if names[1:] else f'the metric {names[0]} needs'} whole layouts")
    linearizer, assembler = Linearizer(reference, gradients), _Assembler(reference.probability)
    ((objective, sign),) = spec.objectives
    assembler.emit(sign * linearizer.rewrite(objective))
    # The neighbours' loss is updated as a part of the sums of energy, so the objective must have one of those too.
    for term in (each.terms[0] for each in assembler.sums):
        if isinstance(term, NeighbourLoss) and not assembler.energies:
            raise NotIncremental(f"an objective with '{term}' but without the farm's own energy needs whole layouts")
    for constraint in spec.constraints:
        if any(isinstance(node, NeighbourLoss) for node in nodes_of(constraint.left - constraint.right)):
            raise NotIncremental(f"the constraint '{constraint}' needs whole layouts")
        assembler.emit(linearizer.rewrite(constraint.left))
        assembler.emit(linearizer.rewrite(constraint.right))
        code = EQUALITY if constraint.relation == "==" else INEQUALITY
        assembler.steps.append((code, -1 if ">" in constraint.relation else 1, tolerance_of(constraint)))
    codes, operands, tolerances = np.array(assembler.steps, dtype=np.float64).T.copy()
    terms = [term for each in assembler.sums for term in each.terms]
    is_local = linearizer.is_local or any(term.is_local or isinstance(term, TreeLength) for term in terms)
    bytecode = Bytecode(codes.astype(np.int64), operands, tolerances)
    return LoweredSpec(bytecode, assembler.sums, is_local, linearizer.wind_weights, assembler.energies)


class _Assembler:
    """Collects the steps of a `Bytecode`, and the running sums that they read."""

    def __init__(self, probability: Floats) -> None:
        self._probability = probability
        self.steps: list[tuple[int, float, float]] = []
        self.sums = [RunningSum((aep,))]
        self.energies: dict[int, Floats] = {}

    def emit(self, expression: Expression) -> None:
        """Append the steps that leave the value of an expression in terms on the stack."""
        form = _linear_form(expression)
        self.steps.append((NUMBER, form.pop(_ONE, 0.0), 0))
        if by_turbine := [term for term in form if isinstance(term, TurbineSum)]:
            self._read(RunningSum(tuple(by_turbine), tuple(form.pop(term) for term in by_turbine)))
            self.steps.append((ADD, 0, 0))
        for part, coefficient in form.items():
            if isinstance(part, Operation):
                self.emit(part.left)
                self.emit(part.right)
                self.steps.append((_CODES[part.symbol], 0, 0))
            else:
                assert isinstance(part, Term), f"the approximation of a metric holds {part}, which is no term"
                self._read(RunningSum((part,)))
            if abs(coefficient) != 1:
                self.steps += [(NUMBER, abs(coefficient), 0), (MULTIPLY, 0, 0)]
            self.steps.append((ADD if coefficient > 0 else SUBTRACT, 0, 0))

    def _read(self, running_sum: RunningSum) -> None:
        """Append the step that puts a running sum on the stack."""
        if running_sum not in self.sums:
            self.sums.append(running_sum)
        index, term = self.sums.index(running_sum), running_sum.terms[0]
        self.steps.append((SUM, index, 0))
        if isinstance(term, WakedEnergy):
            self.energies[index] = self._probability if term.weights is None else term.weights


def _linear_form(node: Expression) -> LinearForm:
    """Multiply out the sums and constant factors of an expression. Parts whose coefficient is 0 are left out."""
    if isinstance(node, Constant):
        return _combined(({_ONE: 1.0}, node.value))
    if isinstance(node, Negation):
        return _combined((_linear_form(node.operand), -1.0))
    if not isinstance(node, Operation):
        return {node: 1.0}
    left, right = _linear_form(node.left), _linear_form(node.right)
    if node.symbol in ("+", "-"):
        return _combined((left, 1.0), (right, 1.0 if node.symbol == "+" else -1.0))
    if node.symbol == "*" and left.keys() <= {_ONE}:
        return _combined((right, left.get(_ONE, 0.0)))
    if node.symbol == "*" and right.keys() <= {_ONE}:
        return _combined((left, right.get(_ONE, 0.0)))
    if node.symbol == "/" and right.keys() == {_ONE}:
        return _combined((left, 1 / right[_ONE]))
    return {node: 1.0}


def _combined(*parts: tuple[LinearForm, float]) -> LinearForm:
    """Return the sum of some linear forms, each multiplied by its factor."""
    total: LinearForm = defaultdict(float)
    for form, factor in parts:
        for part, coefficient in form.items():
            total[part] += coefficient * factor
    return {part: coefficient for part, coefficient in total.items() if coefficient}
