"""Reads expressions and constraints from text.

Python's parser gives a syntax tree, and only a fixed list of its nodes is accepted. The text is never executed.
"""

import ast
import inspect
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from windopt_pymoo.errors import InputError, located, suggest
from windopt_pymoo.farm.site import Circle, Shape
from windopt_pymoo.metrics import flicker, gain, money, noise, turbulence  # noqa: F401  (they register their names)
from windopt_pymoo.metrics.criteria import CRITERIA
from windopt_pymoo.metrics.expressions import (
    EXTREMA,
    FUNCTIONS,
    REDUCTIONS,
    Constant,
    Constraint,
    Expression,
    Extremum,
    Function,
    Negation,
    Operation,
    Reduction,
    checked_name,
    wrap,
)
from windopt_pymoo.metrics.metric import METRICS
from windopt_pymoo.metrics.text_formulas import TextFormula
from windopt_pymoo.metrics.user_sums import count_in, user_sum

_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_RELATIONS = {ast.LtE: "<=", ast.GtE: ">=", ast.Lt: "<", ast.Gt: ">", ast.Eq: "=="}
_SUMS = {"turbine_sum": 1, "pair_sum": 2}  # with the number of turbines that their formulas take
_FUNCTIONS = (*FUNCTIONS, *EXTREMA, *_SUMS, "count_in")
_LONGEST = 500  # characters; keeps the nesting far from Python's limit on recursion

Areas = Mapping[str, Sequence[Shape]]
"""The areas that `count_in` may name in text."""
_NO_AREAS: Areas = {}


def expressions(given: object, areas: Areas = _NO_AREAS) -> list[Expression]:
    """Return a list of expressions, given None, one or several of them as objects or as text. A dict names them."""
    if isinstance(given, Mapping):
        return [expressions([each], areas)[0].named(name) for name, each in given.items()]
    found = []
    for each in _several(given):
        if isinstance(each, str):
            with located(f"in '{each[:80]}'"):
                each = _build(_tree(each), areas)
        if not isinstance(each, Expression):
            raise InputError(f"an objective must be a metric expression such as aep, not {each!r}")
        found.append(each)
    return found


def constraints(given: object, areas: Areas = _NO_AREAS) -> list[Constraint]:
    """Return a list of constraints, given None, one or several of them as objects or as text. A dict names them.

    Text may chain comparisons, as in `20 <= n_turbines <= 40`.
    """
    if isinstance(given, Mapping):
        return [replace(each, name=checked_name(name)) for name in given for each in constraints([given[name]], areas)]
    found = []
    for each in _several(given):
        if isinstance(each, str):
            with located(f"in '{each[:80]}'"):
                found += _compare(_tree(each), areas)
        elif isinstance(each, Constraint):
            found.append(each)
        elif isinstance(each, Mapping | list | tuple) and each:
            found += constraints(each, areas)
        else:
            raise InputError(f"a constraint must be a comparison such as capacity_mw <= 70, not {each!r}")
    return found


def _several(given: object) -> list[object]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _tree(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise InputError(f"an expression may have at most {_LONGEST} characters")
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError("this is not an expression. Combine metrics and numbers with + - * / ** and ( )") from None


def _compare(node: ast.expr, areas: Areas) -> list[Constraint]:
    """Return a constraint for each comparison in a chain."""
    if not isinstance(node, ast.Compare) or not all(type(op) in _RELATIONS for op in node.ops):
        raise InputError("a constraint needs one of <=, >=, <, > and ==, as in capacity_mw <= 70")
    sides = pairwise(_build(side, areas) for side in [node.left, *node.comparators])
    return [Constraint(left, _RELATIONS[type(op)], right) for op, (left, right) in zip(node.ops, sides, strict=True)]


def _build(node: ast.expr, areas: Areas) -> Expression:
    """Convert a node of Python's syntax tree to an expression, or raise `InputError` if it is not allowed."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and abs(value) < 1e300:
            return wrap(value)
        case ast.Name(id=written):
            name = _known(written, [*METRICS, *CRITERIA])
            if name in CRITERIA and name not in METRICS:
                raise InputError(f"{name} takes a metric, as in {name}(npv)")
            if name not in METRICS:
                raise InputError(f"unknown metric '{name}'. {suggest(name, METRICS)}")
            return METRICS[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Negation(_build(operand, areas))
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _build(operand, areas)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SYMBOLS:
            return Operation(_SYMBOLS[type(op)], _build(left, areas), _build(right, areas))
        case ast.List():
            return wrap(_numbers(node))
        case ast.Subscript(value=vector, slice=ast.Constant() | ast.UnaryOp() as index):
            number = _numbers(index)
            return _build(vector, areas)[int(number) if number % 1 == 0 else number]
        case ast.Call(func=ast.Attribute(value=vector, attr=name), args=[], keywords=[]) if name in REDUCTIONS:
            return Reduction(name, _build(vector, areas))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords) if name in _FUNCTIONS:
            if keywords or len(arguments) != 1 + (name in EXTREMA):
                raise InputError(f"{name} takes {'two arguments' if name in EXTREMA else 'one argument'}")
            return _function(name, arguments, areas)
        case ast.Call(func=ast.Name(id=name)) if name in REDUCTIONS:
            raise InputError(f"'{name}(...)' is not allowed. For a vector, write it as in turbine_aep.{name}()")
        case ast.Call(func=ast.Name(id=name)) if _known(name, CRITERIA) not in CRITERIA:
            hint = suggest(name, [*CRITERIA, *_FUNCTIONS])
            raise InputError(f"'{name}(...)' is not allowed: it is not a criterion or a function. {hint}")
        case ast.Call(func=ast.Name(id=name), args=[operand, *others], keywords=keywords):
            return _call(_known(name, CRITERIA), _build(operand, areas), others, keywords)
        case ast.Compare():
            raise InputError("a comparison is a constraint: put it under subject_to")
    raise InputError(f"'{ast.unparse(node)}' is not allowed. Combine metrics and numbers with + - * / ** and ( )")


def _function(name: str, arguments: list[ast.expr], areas: Areas) -> Expression:
    """Return one of the `_FUNCTIONS` of its arguments."""
    if name == "count_in":
        return _count_in(arguments[0], areas)
    if name in _SUMS:
        formula = TextFormula(ast.unparse(arguments[0]))
        formula.check(_SUMS[name])
        return user_sum(name, formula, f"{name}({formula.text})")
    operands = [_build(each, areas) for each in arguments]
    return Extremum(name, *operands) if name in EXTREMA else Function(name, *operands)


def _count_in(area: ast.expr, areas: Areas) -> Expression:
    match area:
        case ast.Name(id=name) | ast.Constant(value=str() as name):
            if name not in areas:
                raise InputError(f"the study has no '{name}' among its areas. {suggest(name, areas) if areas else ''}")
            return count_in(areas[name], name=f"count_in({name})")
        case ast.List():
            return count_in(_numbers(area), name=f"count_in({ast.unparse(area)})")
        case (
            ast.Call(func=ast.Name(id="Circle"), args=[x, y, radius], keywords=[])
            | ast.Call(func=ast.Name(id="Circle"), args=[x, y], keywords=[ast.keyword(arg="radius", value=radius)])
        ):
            return count_in(Circle(_numbers(x), _numbers(y), _numbers(radius)))
    raise InputError("count_in takes the name of an area, a polygon's corners, or Circle(x, y, radius)")


def _known(written: str, names: Collection[str]) -> str:
    """Return the one name that differs from `written` only in its case, as aep does from AEP, or else `written`."""
    alike = {name for name in names if name.lower() == written.lower()}
    return alike.pop() if len(alike) == 1 else written


def _call(name: str, operand: Expression, others: list[ast.expr], keywords: list[ast.keyword]) -> Expression:
    """Call the criterion `name` on `operand`, with the further arguments that the text gives."""
    signature = inspect.signature(CRITERIA[name])
    numbers = [_numbers(each) for each in others]
    named = {_known(str(each.arg), signature.parameters): _numbers(each.value) for each in keywords}
    try:
        signature.bind(operand, *numbers, **named)
    except TypeError:
        raise InputError(f"write it as {name}({', '.join(signature.parameters)})") from None
    return CRITERIA[name](operand, *numbers, **named)


def _numbers(node: ast.expr) -> Any:
    """Return the value of a number or a list of numbers, such as a criterion's parameter."""
    if isinstance(node, ast.List):
        return [_numbers(each) for each in node.elts]
    match _build(node, _NO_AREAS):
        case Constant(value=value):
            return value
        case Negation(operand=Constant(value=value)):
            return -value
    raise InputError(f"'{ast.unparse(node)}' is not allowed: a parameter, an index or an element must be a number")
