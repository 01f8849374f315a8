"""Writes expressions in terms as `Bytecode`, and collects the running sums that they read.

A linear combination of `TurbineSum`s is itself a sum over the turbines. It becomes one running sum, so a move costs the
same however many cost items or other such terms an objective has.
"""

import math
from collections import defaultdict
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.bytecode import (
    ADD,
    DIVIDE,
    EXP,
    LOG,
    MAXIMUM,
    MINIMUM,
    MULTIPLY,
    POWER,
    SELECT,
    SUBTRACT,
)
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.metrics.expressions import (
    Constant,
    ConstantVector,
    Element,
    Expression,
    Extremum,
    Function,
    Negation,
    Operation,
    Reduction,
    value_in_row,
    values_of,
    wrap,
)
from windopt_pymoo.metrics.groups import GroupMaximum
from windopt_pymoo.metrics.terms import (
    BlackBox,
    PairSum,
    PerTurbine,
    RefinedSum,
    Term,
    TurbineSum,
    TurbineValue,
    WakedEnergy,
    WakeEfficiency,
)

_OPERATIONS = {"+": ADD, "-": SUBTRACT, "*": MULTIPLY, "/": DIVIDE, "**": POWER, "maximum": MAXIMUM, "minimum": MINIMUM}
_REDUCTIONS = {"sum": (ADD, 0.0), "mean": (ADD, 0.0), "max": (MAXIMUM, -math.inf), "min": (MINIMUM, math.inf)}
ONE = wrap(1)
_PRESENCE = TurbineValue.of("presence", lambda turbines, model: np.ones(len(turbines.x)))

LinearForm = dict[Expression, float]
"""A sum of expressions, each with its coefficient. The constant is the coefficient of `ONE`."""


class RunningSum(NamedTuple):
    """One term with the coefficient 1, or several `TurbineSum`s with their coefficients."""

    terms: tuple[Term, ...]
    coefficients: tuple[float, ...] = (1.0,)

    def value(self, reference: Evaluation) -> float:
        """Return the exact value for the one layout of `reference`."""
        return float(np.nan_to_num([values_of(term, reference)[0] for term in self.terms]) @ self.coefficients)


class Slots(NamedTuple):
    """How a chain's slots correspond to the turbines of the farm, in whose order a `PerTurbine` has its elements."""

    size: int  # the number of slots
    n_neighbours: int  # the first slots hold turbines of other farms
    n_far: int  # the first turbines of the farm have no slots, because they are far from a zone
    is_count_free: bool


class Registers(NamedTuple):
    """The registers that hold an expression's value: one for a number, or one for each element."""

    indices: NDArray[np.int64]
    is_per_turbine: bool = False


class Assembler:
    """Collects steps, constants and running sums. Registers are numbered in the order in which they are needed."""

    def __init__(self, reference: Evaluation, slots: Slots) -> None:
        self._reference, self._slots = reference, slots
        self.steps: list[NDArray[np.int64]] = []  # each is [step, column], as in `Bytecode`
        self.initial: list[float] = []  # [register]
        self.sums: dict[RunningSum, Registers] = {RunningSum((aep,)): self.constant(0.0)}
        self.wide_terms: dict[Term, Registers] = {}  # those that may need more than one register
        self.energies: dict[int, Floats] = {}  # as in `LoweredSpec`
        self._emitted: dict[Expression, Registers] = {}

    def emit(self, expression: Expression) -> Registers:
        """Append the steps that compute an expression in terms."""
        if expression not in self._emitted:
            self._emitted[expression] = self._emit_sum(linear_form(expression))
        return self._emitted[expression]

    def constant(self, values: ArrayLike) -> Registers:
        """Return new registers that start with some values."""
        first = len(self.initial)
        self.initial += np.ravel(values).tolist()
        return Registers(np.arange(first, len(self.initial)))

    def where_present(self, vector: Registers, otherwise: float) -> Registers:
        """Give the element of each slot that has no turbine the value `otherwise`."""
        if not (vector.is_per_turbine and self._slots.is_count_free):
            return vector
        return self.step(SELECT, self._read_wide(_PRESENCE), vector, self.constant(otherwise))

    def _aligned(self, *operands: Registers) -> list[NDArray[np.int64]]:
        """Return the registers of some operands, element by element.

        A list of numbers for the turbines of the reference layout is continued with zeros for the empty slots.
        """
        size = max(len(each.indices) for each in operands)
        missing = (size - len(each.indices) if len(each.indices) > 1 else 0 for each in operands)
        padded = (
            np.append(each.indices, self.constant([0.0] * n).indices) for each, n in zip(operands, missing, strict=True)
        )
        return [np.broadcast_to(each, size) for each in padded]

    def step(self, operation: int, *operands: Registers) -> Registers:
        """Append an operation on each element of the operands, and return the registers of the results."""
        columns = self._aligned(*operands)
        result = self.constant(np.zeros(len(columns[0])))
        steps = np.zeros((len(result.indices), 5), np.int64)
        steps[:, 0], steps[:, 1] = operation, result.indices
        steps[:, 2 : 2 + len(columns)] = np.transpose(columns)
        self.steps.append(steps)
        return result._replace(is_per_turbine=any(each.is_per_turbine for each in operands))

    def _emit_sum(self, form: LinearForm) -> Registers:
        number = form.pop(ONE, 0.0)
        total = self.constant(number) if number or not form else None
        parts: list[tuple[Registers, float]] = []
        if by_turbine := [term for term in form if isinstance(term, TurbineSum)]:
            parts.append((self._read(RunningSum(tuple(by_turbine), tuple(form.pop(term) for term in by_turbine))), 1.0))
        parts += [(self._emit_part(part), coefficient) for part, coefficient in form.items()]
        for registers, coefficient in parts:
            if coefficient != 1:
                registers = self.step(MULTIPLY, registers, self.constant(coefficient))
            total = registers if total is None else self.step(ADD, total, registers)
        assert total is not None
        return total

    def _emit_part(self, part: Expression) -> Registers:
        """Do as `emit` for an expression that is no linear combination of others."""
        match part:
            case Operation() | Extremum():
                return self.step(_OPERATIONS[part.symbol], self.emit(part.left), self.emit(part.right))
            case Function():
                return self.function(part.symbol, self.emit(part.operand))
            case Reduction():
                return self._emit_reduction(part.symbol, self.emit(part.operand))
            case Element():
                vector = self.emit(part.operand)
                count = int(self._reference.farms.count[0]) if vector.is_per_turbine else len(vector.indices)
                exists = -count <= part.index < count
                return Registers(vector.indices[[part.index % count]]) if exists else self.constant(math.nan)
            case GroupMaximum():
                groups = map(Registers, self.emit(part.operand).indices.reshape(part.groups, -1))
                return reduce(partial(self.step, MAXIMUM), groups)
            case ConstantVector():
                return self.constant(part.elements)
            case RefinedSum() | PairSum() | PerTurbine() | BlackBox():
                return self._read_wide(part)
        assert isinstance(part, Term), f"the approximation of a metric holds {part}, which is no term"
        return self._read(RunningSum((part,)))

    def function(self, symbol: str, operand: Registers) -> Registers:
        """Do as `step` for one of the functions of expressions."""
        if symbol == "abs":
            return self.step(MAXIMUM, operand, self.step(MULTIPLY, operand, self.constant(-1.0)))
        if symbol == "sqrt":
            return self.step(POWER, operand, self.constant(0.5))
        return self.step({"exp": EXP, "log": LOG}[symbol], operand)

    def _emit_reduction(self, symbol: str, vector: Registers) -> Registers:
        operation, neutral = _REDUCTIONS[symbol]
        result = self._fold(operation, self.where_present(vector, neutral))
        if symbol != "mean":
            return result
        if vector.is_per_turbine and self._slots.is_count_free:
            return self.step(DIVIDE, result, self._fold(ADD, self._read_wide(_PRESENCE)))
        return self.step(DIVIDE, result, self.constant(float(len(vector.indices))))

    def _fold(self, operation: int, vector: Registers) -> Registers:
        """Combine the elements of a vector in pairs, until one is left."""
        indices = vector.indices
        while half := len(indices) // 2:
            combined = self.step(operation, Registers(indices[:half]), Registers(indices[half : 2 * half]))
            indices = np.append(combined.indices, indices[2 * half :])
        return Registers(indices)

    def _read(self, running_sum: RunningSum) -> Registers:
        if running_sum not in self.sums:
            self.sums[running_sum] = self.constant(0.0)
        if isinstance(term := running_sum.terms[0], WakedEnergy):
            weights = self._reference.probability if term.weights is None else term.weights
            self.energies[list(self.sums).index(running_sum)] = weights
        return self.sums[running_sum]

    def _read_wide(self, term: Term) -> Registers:
        """Return the registers of a term that may be a vector. They start with its exact values for the reference."""
        exact, slots = np.ravel(value_in_row(term, self._reference, 0)), self._slots
        if not isinstance(term, PerTurbine):
            if term not in self.wide_terms:
                self.wide_terms[term] = self.constant(exact)
            return self.wide_terms[term]
        if term not in self.wide_terms:
            by_slot = np.full(slots.size, float(isinstance(term, WakeEfficiency)))  # what a new turbine starts from
            by_slot[slots.n_neighbours :][: len(exact) - slots.n_far] = exact[slots.n_far :]
            self.wide_terms[term] = self.constant(by_slot)
        far, near = self.constant(exact[: slots.n_far]), self.wide_terms[term]
        return Registers(np.append(far.indices, near.indices[slots.n_neighbours :]), is_per_turbine=True)


def linear_form(node: Expression) -> LinearForm:
    """Multiply out the sums and constant factors of an expression. Parts whose coefficient is 0 are left out."""
    if isinstance(node, Constant):
        return _combined(({ONE: 1.0}, node.value))
    if isinstance(node, Negation):
        return _combined((linear_form(node.operand), -1.0))
    if isinstance(node, Function) and node.symbol == "log10":
        return {Function("log", node.operand): 1 / math.log(10)}
    if not isinstance(node, Operation):
        return {node: 1.0}
    left, right = linear_form(node.left), linear_form(node.right)
    if node.symbol in ("+", "-"):
        return _combined((left, 1.0), (right, 1.0 if node.symbol == "+" else -1.0))
    if node.symbol == "*" and left.keys() <= {ONE}:
        return _combined((right, left.get(ONE, 0.0)))
    if node.symbol == "*" and right.keys() <= {ONE}:
        return _combined((left, right.get(ONE, 0.0)))
    if node.symbol == "/" and right.keys() == {ONE}:
        return _combined((left, 1 / right[ONE]))
    return {node: 1.0}


def _combined(*parts: tuple[LinearForm, float]) -> LinearForm:
    """Return the sum of some linear forms, each multiplied by its factor."""
    total: LinearForm = defaultdict(float)
    for form, factor in parts:
        for part, coefficient in form.items():
            total[part] += coefficient * factor
    return {part: coefficient for part, coefficient in total.items() if coefficient}
