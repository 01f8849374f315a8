"""Expressions over metrics. Arithmetic combines them, and a comparison makes a constraint."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout

OPERATORS: dict[str, tuple[Callable[..., Floats], int]] = {
    # symbol: (function, precedence)
    "+": (operator.add, 1),
    "-": (operator.sub, 1),
    "*": (operator.mul, 2),
    "/": (operator.truediv, 2),
    "**": (operator.pow, 4),
}
_NEGATION, _ATOM = 3, 5
ROUNDING = 1e-9  # relative: 20 turbines of 3.35 MW do not exceed 67 MW


def _arithmetic(symbol: str, reflected: bool = False) -> Callable[["Expression", "Expression | float"], "Expression"]:
    def method(self: "Expression", other: "Expression | float") -> "Expression":
        return Operation(symbol, wrap(other), self) if reflected else Operation(symbol, self, wrap(other))

    return method


def _comparison(relation: str) -> Callable[["Expression", "Expression | float"], "Constraint"]:
    return lambda self, other: Constraint(self, relation, wrap(other))


class Expression(ABC):
    """A number that depends on a layout, for use as an objective or in a constraint.

    Every metric and every risk criterion is an expression. The operators ``+ - * / **`` combine expressions and numbers
    into new expressions, and ``<= >= < > ==`` make a `Constraint`. `str` gives the text that a study file would use.

    Examples
    --------
    >>> wo.aep / wo.n_turbines - 100
    aep / n_turbines - 100
    """

    _precedence = _ATOM
    __array_ufunc__ = None  # a NumPy number on the left defers to the methods below

    @abstractmethod
    def _values(self, evaluation: Evaluation) -> Floats:
        """Return the value for each layout of `evaluation`, as an array [layout] or [scenario, layout]."""

    def evaluate(self, model: BaseFarmModel, layout: Layout) -> float:
        """Compute the value for one layout, with the final design of any roads and cables that it needs.

        Parameters
        ----------
        model : FarmModel
            The model under which the layout is evaluated.
        layout : Layout
            The turbines.

        Returns
        -------
        float
            The value, in the unit of the expression.

        Raises
        ------
        InputError
            If the model lacks a part that a metric needs, or if the value is undefined because the roads or cables
            cannot be designed.

        Examples
        --------
        >>> turbine = wo.Turbine.from_rated(
        ...     "3 MW", diameter=120, hub_height=100, rated_power_kw=3000, cut_in=3, rated_speed=11, cut_out=25, ct=0.8
        ... )
        >>> model = wo.FarmModel(wind=wo.WindTable(270, 8, 1), turbines=[turbine])
        >>> wo.capacity_mw.evaluate(model, wo.Layout(x=[0, 600], y=[0, 0]))
        6.0
        """
        evaluation = Evaluation.of(model, layout)
        value = float(self._values(evaluation)[0])
        if math.isnan(value):
            evaluation.require_networks()
        return value

    def by_scenario(self, model: BaseFarmModel, layout: Layout) -> Floats:
        """Compute the value for one layout in each of the model's scenarios.

        Parameters
        ----------
        model : FarmModel
            The model under which the layout is evaluated. Without scenarios, it has a single outcome.
        layout : Layout
            The turbines.

        Returns
        -------
        ndarray
            One value for each scenario, in the unit of the expression.

        Raises
        ------
        InputError
            If the model lacks a part that a metric needs, or if the roads or cables cannot be designed.
        """
        evaluation = Evaluation.of(model, layout)
        evaluation.require_networks()
        return outcomes_of(self, evaluation)[:, 0].copy()

    def _sense(self) -> float:
        """Return 1 if more is better, -1 if less is, 0 if no scenario changes the value, and NaN if unknown."""
        return 0

    def _is_sense_guessed(self) -> bool:
        """Return whether `_sense` assumes the sign of a part, such as a difference that is squared or multiplied."""
        return any(part._is_sense_guessed() for part in operands_of(self).values())

    def _sign(self) -> float:
        """Return the sign of the value, or NaN if it may be either. A metric is taken to be positive."""
        return 1.0

    def _constant(self) -> float | None:
        """Return the value if the expression is made of numbers alone, and otherwise None."""
        return None

    def _within(self, precedence: int) -> str:
        """Return the text as an operand of an operator with this precedence, in brackets if it needs them."""
        return f"({self})" if self._precedence < precedence else str(self)

    __add__, __radd__ = _arithmetic("+"), _arithmetic("+", True)
    __sub__, __rsub__ = _arithmetic("-"), _arithmetic("-", True)
    __mul__, __rmul__ = _arithmetic("*"), _arithmetic("*", True)
    __truediv__, __rtruediv__ = _arithmetic("/"), _arithmetic("/", True)
    __pow__, __rpow__ = _arithmetic("**"), _arithmetic("**", True)
    __le__, __ge__, __lt__, __gt__ = map(_comparison, ("<=", ">=", "<", ">"))

    def __eq__(self, other: object) -> Any:
        return (
            Constraint(self, "==", wrap(other))
            if isinstance(other, Expression | int | float | np.number)
            else NotImplemented
        )

    __hash__ = object.__hash__

    def __neg__(self) -> "Expression":
        return Negation(self)


@dataclass(frozen=True, eq=False, repr=False)
class Constant(Expression):
    """A number in an expression."""

    value: float

    def _values(self, evaluation: Evaluation) -> Floats:
        return np.full(len(evaluation), self.value)

    def _sign(self) -> float:
        return float(np.sign(self.value))

    def _constant(self) -> float | None:
        return self.value

    def _within(self, precedence: int) -> str:
        return f"({self})" if self.value < 0 and precedence > _NEGATION else str(self)

    def __repr__(self) -> str:
        return f"{self.value:.15g}"


@dataclass(frozen=True, eq=False, repr=False)
class Negation(Expression):
    """The negative of an expression."""

    operand: Expression
    _precedence = _NEGATION

    def _values(self, evaluation: Evaluation) -> Floats:
        return -self.operand._values(evaluation)

    def _sense(self) -> float:
        return -self.operand._sense()

    def _sign(self) -> float:
        return -self.operand._sign()

    def _constant(self) -> float | None:
        value = self.operand._constant()
        return None if value is None else -value

    def __repr__(self) -> str:
        return f"-{self.operand._within(_NEGATION)}"


@dataclass(frozen=True, eq=False, repr=False)
class Operation(Expression):
    """Two expressions joined by one of the arithmetic `OPERATORS`."""

    symbol: str
    left: Expression
    right: Expression

    @property
    def _precedence(self) -> int:  # type: ignore[override]
        return OPERATORS[self.symbol][1]

    def _values(self, evaluation: Evaluation) -> Floats:
        left, right = self.left._values(evaluation), self.right._values(evaluation)
        with np.errstate(all="ignore"):  # a problem treats a result that is not finite as infeasible
            return OPERATORS[self.symbol][0](left, right)

    def _constant(self) -> float | None:
        left, right = self.left._constant(), self.right._constant()
        if left is None or right is None:
            return None
        with np.errstate(all="ignore"):
            return float(OPERATORS[self.symbol][0](np.float64(left), right))

    def _sign(self) -> float:
        if (value := self._constant()) is not None:
            return float(np.sign(value))
        left, right = self.left._sign(), self.right._sign()
        if self.symbol == "**":
            return 1.0 if self._is_even_power else left
        if self.symbol in ("*", "/"):
            return left * right
        return _agreed(left, -right if self.symbol == "-" else right)

    def _sense(self) -> float:
        left, right = self.left._sense(), self.right._sense()
        if left == right == 0:
            return 0
        if self._is_squared_deviation:
            return -self.right._sign()  # a deviation from a target is taken to be bad
        with_left, with_right = (1.0 if math.isnan(slope) else slope for slope in self._slopes())
        return _agreed(left * with_left, right * (-with_right if self.symbol in ("-", "/") else with_right))

    def _is_sense_guessed(self) -> bool:
        is_left_varying, is_right_varying = self.left._sense() != 0, self.right._sense() != 0
        is_left_unknown, is_right_unknown = map(math.isnan, self._slopes())
        if self.symbol == "/":  # a ratio such as (npv - 1e6) / capex has the sense of its numerator
            is_right_unknown = is_left_unknown or (is_right_unknown and not is_left_varying)
        is_guessed = (is_left_varying and is_left_unknown) or (is_right_varying and is_right_unknown)
        return is_guessed or super()._is_sense_guessed()

    def _slopes(self) -> tuple[float, float]:
        """Return the signs of the derivatives by both operands, leaving out the minus of a difference or quotient."""
        if self.symbol in ("+", "-"):
            return 1.0, 1.0
        left, right = self.left._sign(), self.right._sign()
        if self.symbol in ("*", "/"):
            return right, left
        base = self.left._constant()
        by_exponent = math.nan if base is None else float(np.sign(base - 1))
        depends_on_sign_of_base = self._is_even_power or (math.isnan(left) and right < 0)
        return (left * right if depends_on_sign_of_base else right), by_exponent

    @property
    def _is_even_power(self) -> bool:
        exponent = self.right._constant()
        return self.symbol == "**" and exponent is not None and exponent % 2 == 0

    @property
    def _is_squared_deviation(self) -> bool:
        return self._is_even_power and math.isnan(self.left._sign())

    def __repr__(self) -> str:
        level, power = self._precedence, self.symbol == "**"
        return f"{self.left._within(level + power)} {self.symbol} {self.right._within(level + (not power))}"


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """A comparison of two expressions that a feasible layout must satisfy.

    Make one by comparing an expression with a number or another expression, and pass it to a problem as `subject_to`.
    The comparison has a relative tolerance of 1e-9. Python cannot chain such comparisons, so write ``a <= x <= b`` as
    ``[x >= a, x <= b]``, or as text.

    Parameters
    ----------
    left : Expression
        The left side.
    relation : {"<=", ">=", "<", ">", "=="}
        How the sides must compare.
    right : Expression
        The right side, in the unit of `left`. A violation is measured relative to it, unless it is 0.

    Examples
    --------
    >>> limit = wo.capacity_mw <= 70
    >>> limit.left, limit.relation, limit.right
    (capacity_mw, '<=', 70)
    """

    left: Expression
    relation: str
    right: Expression

    def __bool__(self) -> bool:
        if self.relation == "==":  # Python's containers ask this, as in `aep in metrics`
            return self.left is self.right
        raise InputError(f"'{self}' is a constraint, not true or false. Write a <= x <= b as [x >= a, x <= b]")

    def __repr__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"


def _agreed(first: float, second: float) -> float:
    """Return the sign of a sum of two terms with these signs, or NaN if the signs are opposite."""
    return math.nan if first * second < 0 else float(np.sign(first + second))


def wrap(value: Expression | float | np.number) -> Expression:
    """Return an expression unchanged, and turn a number into a `Constant`."""
    return value if isinstance(value, Expression) else Constant(check_float("a constant in an expression", value))


def values_of(expression: Expression, evaluation: Evaluation) -> Floats:
    """Return the value of an expression for each layout, as an array [layout] or [scenario, layout]."""
    return expression._values(evaluation)


def outcomes_of(expression: Expression, evaluation: Evaluation) -> Floats:
    """Return the value of an expression in each scenario, as a read-only array [scenario, layout]."""
    return np.broadcast_to(expression._values(evaluation.by_scenario), (len(evaluation.probability), len(evaluation)))


def constraint_values(constraint: Constraint, evaluation: Evaluation) -> Floats:
    """Return pymoo's g for each layout: the violation relative to the right side, at most 0 if there is none."""
    left, right = constraint.left._values(evaluation), constraint.right._values(evaluation)
    with np.errstate(all="ignore"):
        excess = (left - right) / np.where(right == 0, 1, np.abs(right))
    excess = {"<": excess, ">": -excess, "=": np.abs(excess)}[constraint.relation[0]]
    return excess + tolerance_of(constraint)


def tolerance_of(constraint: Constraint) -> float:
    """Return what is added to a constraint's g, so that rounding neither breaks it nor meets a strict one."""
    return ROUNDING if constraint.relation in ("<", ">") else -ROUNDING


def operands_of(expression: Expression) -> dict[str, Expression]:
    """Return the direct operands of an expression, by the names of their fields."""
    return {name: part for name, part in vars(expression).items() if isinstance(part, Expression)}


def map_operands(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """Return a copy of an expression in which `change` has been applied to each direct operand."""
    operands = {name: change(operand) for name, operand in operands_of(expression).items()}
    return replace(expression, **operands) if operands else expression  # type: ignore[type-var]


def nodes_of(expression: Expression) -> Iterator[Expression]:
    """Yield an expression and all its subexpressions."""
    yield expression
    for operand in operands_of(expression).values():
        yield from nodes_of(operand)
