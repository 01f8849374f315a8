"""Reads expressions and constraints from text.

Python's parser gives a syntax tree, and only a fixed list of its nodes is accepted. The text is never executed.
"""

import ast
import inspect
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

import windopt_pymoo.metrics.money  # noqa: F401  (it registers its metrics)
from windopt_pymoo.errors import InputError, located, suggest
from windopt_pymoo.metrics.criteria import CRITERIA
from windopt_pymoo.metrics.expressions import Constant, Constraint, Expression, Negation, Operation, checked_name, wrap
from windopt_pymoo.metrics.metric import METRICS

_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_RELATIONS = {ast.LtE: "<=", ast.GtE: ">=", ast.Lt: "<", ast.Gt: ">", ast.Eq: "=="}
_LONGEST = 500  # characters; keeps the nesting far from Python's limit on recursion


def expressions(given: object) -> list[Expression]:
    """Return a list of expressions, given None, one or several of them as objects or as text. A dict names them."""
    if isinstance(given, Mapping):
        return [expressions([each])[0].named(name) for name, each in given.items()]
    found = []
    for each in _several(given):
        if isinstance(each, str):
            with located(f"in '{each[:80]}'"):
                each = _build(_tree(each))
        if not isinstance(each, Expression):
            raise InputError(f"an objective must be a metric expression such as aep, not {each!r}")
        found.append(each)
    return found


def constraints(given: object) -> list[Constraint]:
    """Return a list of constraints, given None, one or several of them as objects or as text. A dict names them.

    Text may chain comparisons, as in `20 <= n_turbines <= 40`.
    """
    if isinstance(given, Mapping):
        return [replace(each, name=checked_name(name)) for name in given for each in constraints([given[name]])]
    found = []
    for each in _several(given):
        if isinstance(each, str):
            with located(f"in '{each[:80]}'"):
                found += _compare(_tree(each))
        elif isinstance(each, Constraint):
            found.append(each)
        elif isinstance(each, Mapping | list | tuple) and each:
            found += constraints(each)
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


def _compare(node: ast.expr) -> list[Constraint]:
    """Return a constraint for each comparison in a chain."""
    if not isinstance(node, ast.Compare) or not all(type(op) in _RELATIONS for op in node.ops):
        raise InputError("a constraint needs one of <=, >=, <, > and ==, as in capacity_mw <= 70")
    sides = pairwise(_build(side) for side in [node.left, *node.comparators])
    return [Constraint(left, _RELATIONS[type(op)], right) for op, (left, right) in zip(node.ops, sides, strict=True)]


def _build(node: ast.expr) -> Expression:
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
            return Negation(_build(operand))
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _build(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SYMBOLS:
            return Operation(_SYMBOLS[type(op)], _build(left), _build(right))
        case ast.Call(func=ast.Name(id=name)) if _known(name, CRITERIA) not in CRITERIA:
            raise InputError(f"'{name}(...)' is not allowed: it is not a criterion. {suggest(name, CRITERIA)}")
        case ast.Call(func=ast.Name(id=name), args=[operand, *others], keywords=keywords):
            return _call(_known(name, CRITERIA), _build(operand), others, keywords)
        case ast.Compare():
            raise InputError("a comparison is a constraint: put it under subject_to")
    raise InputError(f"'{ast.unparse(node)}' is not allowed. Combine metrics and numbers with + - * / ** and ( )")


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


def _numbers(node: ast.expr) -> object:
    """Return the value of a criterion's parameter, which is a number or a list of numbers."""
    if isinstance(node, ast.List):
        return [_numbers(each) for each in node.elts]
    match _build(node):
        case Constant(value=value):
            return value
        case Negation(operand=Constant(value=value)):
            return -value
    raise InputError(f"a criterion's parameter must be a number, not '{ast.unparse(node)}'")
