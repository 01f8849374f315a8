"""Expressions over metrics. Arithmetic combines them, and a comparison makes a constraint."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.vectors import PER_TURBINE, Size, Values, Vector, elements_of, elementwise, reduced

OPERATORS: dict[str, tuple[Callable[..., Floats], int]] = {
    # symbol: (function, precedence)
    "+": (operator.add, 1),
    "-": (operator.sub, 1),
    "*": (operator.mul, 2),
    "/": (operator.truediv, 2),
    "**": (operator.pow, 4),
}
FUNCTIONS: dict[str, np.ufunc] = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10}
EXTREMA: dict[str, np.ufunc] = {"maximum": np.maximum, "minimum": np.minimum}
REDUCTIONS = ("sum", "mean", "max", "min")
_NEGATION, _ATOM = 3, 5
_MOST_SHOWN = 6  # the elements of a constant vector that its text lists


def _arithmetic(symbol: str, reflected: bool = False) -> Callable[["Expression", "Operand"], "Expression"]:
    def method(self: "Expression", other: "Operand") -> "Expression":
        return Operation(symbol, wrap(other), self) if reflected else Operation(symbol, self, wrap(other))

    return method


def _comparison(relation: str) -> Callable[["Expression", "Operand"], "Constraint"]:
    return lambda self, other: Constraint(self, relation, wrap(other))


def _reduction(name: str, result: str) -> Callable[..., "Expression"]:
    def method(self: "Expression", axis: None = None, dtype: None = None, out: None = None) -> "Expression":
        if axis not in (None, 0, -1) or dtype is not None or out is not None:
            raise InputError(f"{name} of an expression takes no arguments, since a vector has one axis")
        return Reduction(name, self)

    method.__name__ = name
    method.__doc__ = f"""Reduce a vector to {result}.

        Parameters
        ----------
        axis, dtype, out : None
            They let ``np.{name}`` call this method. Leave them out.

        Returns
        -------
        Expression
            A single number for each layout, in the unit of the vector.
        """
    return method


class Expression(ABC):
    """A number or a vector that depends on a layout, for use as an objective or in a constraint.

    Every metric and every risk criterion is an expression. The operators ``+ - * / **`` combine expressions, numbers
    and lists of numbers into new expressions, and so do `abs` and functions such as `sqrt`. A vector has an index, and
    the methods `sum`, `mean`, `max` and `min`. The comparisons ``<= >= < > ==`` make a `Constraint`. `str` gives the
    text that a study file would use.

    Examples
    --------
    >>> wo.aep / wo.n_turbines - 100
    aep / n_turbines - 100
    >>> np.sqrt(wo.turbine_aep).min()
    sqrt(turbine_aep).min()
    """

    _precedence = _ATOM

    @abstractmethod
    def _values(self, evaluation: Evaluation) -> Values:
        """Return the value for each layout of `evaluation`, and for each scenario if it is a `ScenarioEvaluation`."""

    def _size(self, probe: Evaluation) -> Size:
        """Return the number of elements, or raise `InputError` if they do not fit. No wakes are solved for it."""
        return common_size(self, [operand._size(probe) for operand in operands_of(self).values()])

    def evaluate(self, model: BaseFarmModel, layout: Layout) -> Any:
        """Compute the value for one layout, with the final design of any roads and cables that it needs.

        Parameters
        ----------
        model : FarmModel
            The model under which the layout is evaluated.
        layout : Layout
            The turbines.

        Returns
        -------
        float or ndarray
            The value, or the elements of a vector, in the unit of the expression.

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
        self._size(evaluation)
        value = value_in_row(self, evaluation, 0)
        if np.isnan(value).any():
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
            One value for each scenario, in the unit of the expression. A vector has the axes [scenario, element].

        Raises
        ------
        InputError
            If the model lacks a part that a metric needs, or if the roads or cables cannot be designed.
        """
        evaluation = Evaluation.of(model, layout)
        evaluation.require_networks()
        self._size(evaluation)
        return outcomes_of(self, evaluation)[:, 0].copy()

    def named(self, name: str) -> "Expression":
        """Give the expression a name, which results, tables and messages show in place of its formula.

        Parameters
        ----------
        name : str
            The name.

        Returns
        -------
        Expression
            An expression with the same value, whose attribute `name` and whose text are that name.

        Examples
        --------
        >>> (wo.npv / wo.capex).named("profitability") >= 0.1
        profitability >= 0.1
        """
        return Named(checked_name(name), self)

    sum = _reduction("sum", "the sum of its elements")
    mean = _reduction("mean", "the mean of its elements")
    max = _reduction("max", "its greatest element")
    min = _reduction("min", "its least element")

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
        is_list = isinstance(other, list | np.ndarray) and np.size(other) and np.asarray(other).dtype.kind in "iuf"
        if is_list or isinstance(other, Expression | int | float | np.number):
            return Constraint(self, "==", wrap(other))  # type: ignore[arg-type]
        return NotImplemented

    __hash__ = object.__hash__

    def __neg__(self) -> "Expression":
        return Negation(self)

    def __abs__(self) -> "Expression":
        return Function("abs", self)

    def __getitem__(self, index: int) -> "Expression":
        if isinstance(index, bool) or not isinstance(index, Integral):
            raise InputError(f"an index of {self} must be one whole number, not {index!r}")
        return Element(self, int(index))

    __iter__ = None  # Python would otherwise ask for one index after the other, without end

    def __matmul__(self, other: "Operand") -> "Expression":
        return (self * other).sum()

    __rmatmul__ = __matmul__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: object) -> Any:
        """Let NumPy's functions and arrays make expressions, as in ``np.sqrt(aep)`` and ``weights * sound``."""
        if method != "__call__" or options:
            return NotImplemented
        for name, function in (FUNCTIONS | EXTREMA).items():
            if ufunc is function:
                return (Function if name in FUNCTIONS else Extremum)(name, *map(wrap, inputs))
        if ufunc not in _NUMPY_OPERATORS:
            known = ", ".join([*FUNCTIONS, *EXTREMA])
            raise InputError(f"np.{ufunc.__name__} cannot take the expression {self}. These functions can: {known}")
        # As a plain number or a list, an operand on the left leaves the operation to the expression on the right.
        return _NUMPY_OPERATORS[ufunc](*(each if isinstance(each, Expression) else _plain(each) for each in inputs))


Operand = Expression | ArrayLike
"""An expression, a number or a list of numbers."""

_NUMPY_OPERATORS: dict[np.ufunc, Callable[..., object]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.matmul: operator.matmul,
    np.negative: operator.neg,
    np.square: lambda operand: operand**2,
    np.hypot: lambda left, right: Function("sqrt", wrap(left) ** 2 + wrap(right) ** 2),
    np.less_equal: operator.le,
    np.greater_equal: operator.ge,
    np.less: operator.lt,
    np.greater: operator.gt,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
}


def _plain(value: ArrayLike) -> object:
    return np.asarray(value).tolist()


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
class ConstantVector(Expression):
    """A list of numbers in an expression, such as a limit for each house."""

    elements: Floats

    def _values(self, evaluation: Evaluation) -> Values:
        return Vector(np.broadcast_to(self.elements, (len(evaluation), len(self.elements))))

    def _size(self, probe: Evaluation) -> Size:
        return len(self.elements)

    def _sign(self) -> float:
        signs = set(np.sign(self.elements).tolist()) - {0.0}
        return math.nan if len(signs) > 1 else sum(signs)

    def __repr__(self) -> str:
        shown = [f"{each:.15g}" for each in self.elements[:_MOST_SHOWN]]
        return f"[{', '.join(shown)}{', ...' if len(self.elements) > _MOST_SHOWN else ''}]"


@dataclass(frozen=True, eq=False, repr=False)
class Negation(Expression):
    """The negative of an expression."""

    operand: Expression
    _precedence = _NEGATION

    def _values(self, evaluation: Evaluation) -> Values:
        return elementwise(operator.neg, self.operand._values(evaluation))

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

    def _values(self, evaluation: Evaluation) -> Values:
        return elementwise(OPERATORS[self.symbol][0], self.left._values(evaluation), self.right._values(evaluation))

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
class Function(Expression):
    """One of the `FUNCTIONS` of an expression."""

    symbol: str
    operand: Expression

    def _values(self, evaluation: Evaluation) -> Values:
        return elementwise(FUNCTIONS[self.symbol], self.operand._values(evaluation))

    def _sign(self) -> float:
        return math.nan if self.symbol.startswith("log") else 1.0

    def _sense(self) -> float:
        sense = self.operand._sense()
        if self.symbol != "abs" or sense == 0:
            return sense
        return -1 if self._is_deviation else sense * self.operand._sign()  # a deviation from a target is bad

    def _is_sense_guessed(self) -> bool:
        return (self._is_deviation and self.operand._sense() != 0) or super()._is_sense_guessed()

    @property
    def _is_deviation(self) -> bool:
        return self.symbol == "abs" and math.isnan(self.operand._sign())

    def __repr__(self) -> str:
        return f"{self.symbol}({self.operand})"


@dataclass(frozen=True, eq=False, repr=False)
class Extremum(Expression):
    """The greater or the lesser of two expressions, by one of the `EXTREMA`."""

    symbol: str
    left: Expression
    right: Expression

    def _values(self, evaluation: Evaluation) -> Values:
        return elementwise(EXTREMA[self.symbol], self.left._values(evaluation), self.right._values(evaluation))

    def _sign(self) -> float:
        side = 1.0 if self.symbol == "maximum" else -1.0
        left, right = self.left._sign(), self.right._sign()
        return side if left * side >= 0 or right * side >= 0 else _agreed(left, right)

    def _sense(self) -> float:
        return _agreed(self.left._sense(), self.right._sense())

    def __repr__(self) -> str:
        return f"{self.symbol}({self.left}, {self.right})"


class _LikeOperand(Expression):
    """An expression that has the sign and the sense of its one operand."""

    operand: Expression

    def _sign(self) -> float:
        return self.operand._sign()

    def _sense(self) -> float:
        return self.operand._sense()

    def _vector(self, evaluation: Evaluation) -> Vector:
        values = self.operand._values(evaluation)
        if not isinstance(values, Vector):
            raise self._not_a_vector()
        return values

    def _not_a_vector(self) -> InputError:
        return InputError(f"{self} needs a vector, but {self.operand} is a single number for each layout")


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(_LikeOperand):
    """One of the `REDUCTIONS` of a vector to a single number."""

    symbol: str
    operand: Expression

    def _values(self, evaluation: Evaluation) -> Values:
        return reduced(self._vector(evaluation), self.symbol)

    def _size(self, probe: Evaluation) -> Size:
        if self.operand._size(probe) is None:
            raise self._not_a_vector()
        return None

    def __repr__(self) -> str:
        return f"{self.operand._within(_ATOM)}.{self.symbol}()"


@dataclass(frozen=True, eq=False, repr=False)
class Element(_LikeOperand):
    """One element of a vector. It is undefined for a turbine that a layout does not have."""

    operand: Expression
    index: int

    def _values(self, evaluation: Evaluation) -> Values:
        elements, is_present, _ = self._vector(evaluation)
        count = np.full(len(evaluation), elements.shape[-1]) if is_present is None else is_present.sum(axis=1)
        position = self.index + count * (self.index < 0)
        exists = (position >= 0) & (position < count)
        return np.where(exists, elements[..., np.arange(len(evaluation)), position * exists], np.nan)

    def _size(self, probe: Evaluation) -> Size:
        size = self.operand._size(probe)
        if size is None:
            raise self._not_a_vector()
        if size != PER_TURBINE and not -size <= self.index < size:
            raise InputError(f"there is no {self}: {self.operand} has {size} elements, which count from 0")
        return None

    def __repr__(self) -> str:
        return f"{self.operand._within(_ATOM)}[{self.index}]"


@dataclass(frozen=True, eq=False, repr=False)
class Named(_LikeOperand):
    """An expression whose text is a name."""

    name: str
    operand: Expression

    def _values(self, evaluation: Evaluation) -> Values:
        return self.operand._values(evaluation)

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """A comparison of two expressions that a feasible layout must satisfy.

    Make one by comparing an expression with a number or another expression, and pass it to a problem as `subject_to`.
    The comparison has a relative tolerance of 1e-9. Python cannot chain such comparisons, so write ``a <= x <= b`` as
    ``[x >= a, x <= b]``, or as text. If a side is a vector, each of its elements must satisfy the comparison.

    Parameters
    ----------
    left : Expression
        The left side.
    relation : {"<=", ">=", "<", ">", "=="}
        How the sides must compare.
    right : Expression
        The right side, in the unit of `left`. A violation is measured relative to it, unless it is 0.
    name : str, optional
        What violations and results call the constraint. A dict in `subject_to` sets it.

    Examples
    --------
    >>> limit = wo.capacity_mw <= 70
    >>> limit.left, limit.relation, limit.right
    (capacity_mw, '<=', 70)
    """

    left: Expression
    relation: str
    right: Expression
    name: str | None = None

    def __bool__(self) -> bool:
        if self.relation == "==":  # Python's containers ask this, as in `aep in metrics`
            return self.left is self.right
        raise InputError(f"'{self}' is a constraint, not true or false. Write a <= x <= b as [x >= a, x <= b]")

    @property
    def label(self) -> str:
        """The constraint's name, or its text if it has none."""
        return self.name or str(self)

    def __repr__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"


def _agreed(first: float, second: float) -> float:
    """Return the sign of a sum of two terms with these signs, or NaN if the signs are opposite."""
    return math.nan if first * second < 0 else float(np.sign(first + second))


def wrap(value: Operand) -> Expression:
    """Return an expression unchanged, and turn a number or a list of numbers into a constant."""
    if isinstance(value, Expression):
        return value
    if not isinstance(value, Real | str) and np.ndim(value) > 0:
        return ConstantVector(column("a list in an expression", value))
    number = value.item() if isinstance(value, np.ndarray) else value
    return Constant(check_float("a constant in an expression", number))


def checked_name(name: object) -> str:
    """Return the name of an expression or a constraint, after checking that it is text."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a name must be text that is not empty, not {name!r}")
    return name


def unnamed(expression: Expression) -> Expression:
    """Return the expression behind a name, or the expression itself if it has not been named."""
    return unnamed(expression.operand) if isinstance(expression, Named) else expression


def size_of(expression: Expression, probe: Evaluation) -> Size:
    """Return the number of an expression's elements. A user's functions are tried on the layout of `probe`."""
    return expression._size(probe)


def common_size(whole: Expression | Constraint, sizes: list[Size]) -> Size:
    """Return the size that results if parts with these sizes are combined element by element."""
    distinct = {size for size in sizes if size not in (None, 1)}
    if len(distinct) > 1:
        lengths = " and ".join("one for each turbine" if size == PER_TURBINE else str(size) for size in sizes)
        raise InputError(f"{whole} combines vectors with different numbers of elements: {lengths}")
    return distinct.pop() if distinct else (1 if 1 in sizes else None)


def values_of(expression: Expression, evaluation: Evaluation) -> Floats:
    """Return the value of an expression for each layout, as [layout] or [scenario, layout]. A vector is refused."""
    values = expression._values(evaluation)
    if isinstance(values, Vector):
        raise not_a_number(expression)
    return values


def not_a_number(vector: Expression) -> InputError:
    """Return the error for a vector in the place of a single number."""
    return InputError(
        f"{vector} is a vector, where a single number is needed. Use .sum(), .mean(), .max(), .min() or an index"
    )


def any_values_of(expression: Expression, evaluation: Evaluation) -> Values:
    """Return the values of an expression that may be a vector."""
    return expression._values(evaluation)


def numbers_of(expression: Expression, evaluation: Evaluation) -> Floats:
    """Return the values of an expression as a plain array. A turbine that a layout does not have gets 0."""
    values = expression._values(evaluation)
    if not isinstance(values, Vector):
        return values
    return values.elements if values.is_present is None else np.where(values.is_present, values.elements, 0.0)


def value_in_row(expression: Expression, evaluation: Evaluation, row: int) -> float | Floats:
    """Return the value of an expression for one layout: a number, or a copy of a vector's elements."""
    values = expression._values(evaluation)
    if not isinstance(values, Vector):
        return float(values[row])
    return values.elements[row].copy() if values.is_present is None else values.elements[row, values.is_present[row]]


def outcomes_of(expression: Expression, evaluation: Evaluation) -> Floats:
    """Return the value in each scenario, as a read-only array [scenario, layout] or [scenario, layout, element]."""
    values = expression._values(evaluation.by_scenario)
    shape = (len(evaluation.probability), len(evaluation))
    if isinstance(values, Vector):
        return np.broadcast_to(values.elements, (*shape, elements_of(values).shape[-1]))
    return np.broadcast_to(values, shape)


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
