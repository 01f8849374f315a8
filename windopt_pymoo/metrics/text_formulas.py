"""The formula inside ``turbine_sum(...)`` or ``pair_sum(...)`` in text. Like all text, it is never executed."""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.metrics.expressions import EXTREMA, FUNCTIONS
from windopt_pymoo.metrics.user_functions import Turbines

_FIELDS = ("x", "y", "hub_height", "diameter", "rated_power_kw", "type")
_FUNCTIONS: dict[str, np.ufunc] = FUNCTIONS | EXTREMA | {"hypot": np.hypot}
_OPERATORS: dict[type[ast.AST], Callable[..., NDArray]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.LtE: operator.le,
    ast.GtE: operator.ge,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(frozen=True)
class TextFormula:
    """A function of one or two `Turbines`. A comparison is 1 where it holds, and a list of numbers makes a vector."""

    text: str

    def __call__(self, *turbines: Turbines) -> NDArray:
        tree = ast.parse(self.text, mode="eval").body
        values = _value(tree, _variables(turbines))
        values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(turbines[0].x), 1)))
        return values if any(isinstance(node, ast.List) for node in ast.walk(tree)) else values[:, 0]

    def check(self, n_turbines: int) -> None:
        """Raise an `InputError` if the text holds anything that a formula for so many turbines may not."""
        none = np.empty(0)
        nobody = Turbines(none, none, none, none, none, np.empty(0, np.int64), np.empty(0, np.str_))
        try:
            with np.errstate(all="ignore"):
                self(*[nobody] * n_turbines)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"the lists in '{self.text}' differ in length") from None


def _variables(turbines: tuple[Turbines, ...]) -> dict[str, NDArray]:
    """Return what a formula may name, as [turbine, 1]."""
    prefixes = ("",) if len(turbines) == 1 else ("a.", "b.")
    groups = zip(prefixes, turbines, strict=True)
    found = {prefix + name: getattr(each, name)[:, None] for prefix, each in groups for name in _FIELDS}
    if len(turbines) == 2:
        found["distance"] = np.hypot(found["a.x"] - found["b.x"], found["a.y"] - found["b.y"])
    return found


def _value(node: ast.expr, variables: dict[str, NDArray]) -> NDArray:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool) and abs(number) < 1e300:
            return np.array(float(number))
        case ast.Name() | ast.Attribute(value=ast.Name()):
            if (name := ast.unparse(node)) not in variables:
                raise InputError(f"a formula for turbines has no '{name}'. {suggest(name, variables)}")
            return variables[name]
        case ast.List(elts=[_, *_] as elements) if not any(isinstance(each, ast.List) for each in elements):
            return np.array([_value(each, {}) for each in elements])
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_value(operand, variables)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](1.0 * _value(left, variables), _value(right, variables))
        case ast.Compare(
            left=left, ops=[ast.Eq() | ast.NotEq() as op], comparators=[ast.Constant(value=str() as name)]
        ):
            if ast.unparse(left).rpartition(".")[2] == "type":
                return 1.0 * _OPERATORS[type(op)](_value(left, variables), name)
        case ast.Compare(left=left, ops=ops, comparators=others) if all(type(op) in _OPERATORS for op in ops):
            sides = pairwise(_value(side, variables) for side in (left, *others))
            holds = np.array(1.0)
            for relation, (first, second) in zip(ops, sides, strict=True):
                holds = holds * _OPERATORS[type(relation)](first, second)
            return holds
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            if len(arguments) == _FUNCTIONS[name].nin:
                return _FUNCTIONS[name](*(_value(each, variables) for each in arguments))
    raise InputError(
        f"'{ast.unparse(node)}' is not allowed in a formula for turbines. "
        f"Use numbers, lists, + - * / **, comparisons, and the functions {', '.join(_FUNCTIONS)}"
    )
