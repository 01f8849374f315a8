"""Python's operators and common NumPy functions on lanes, so that one formula serves arrays and kernels.

Importing this module registers them with numba. The transcendental functions are polynomials, accurate to a
few float32 roundings, because LLVM would call the C library once per lane.
"""

import math
import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import pack_struct
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from windopt_pymoo.compiled.lanes import INT, LanesType, MaskType, call, parts
from windopt_pymoo.core.checks import Floats

SUPPORTED = "sqrt, cbrt, exp, log, sin, cos, tanh, abs, floor, minimum, maximum, clip and where"

_Operand: TypeAlias = "_Vector | ir.Value | float"


class _Vector:
    """An LLVM vector of floats, with operators that emit code."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def new(self, other: _Operand) -> "_Vector":
        if isinstance(other, int | float):
            other = ir.Constant(self.value.type, [float(other)] * self.value.type.count)
        return other if isinstance(other, _Vector) else _Vector(self.builder, other)

    def _emit(self, name: str, other: _Operand) -> "_Vector":
        return self.new(getattr(self.builder, name)(self.value, self.new(other).value, flags=("contract",)))

    def __add__(self, other: _Operand) -> "_Vector":
        return self._emit("fadd", other)

    def __sub__(self, other: _Operand) -> "_Vector":
        return self._emit("fsub", other)

    def __mul__(self, other: _Operand) -> "_Vector":
        return self._emit("fmul", other)

    def __truediv__(self, other: _Operand) -> "_Vector":
        return self._emit("fdiv", other)

    def test(self, relation: str, other: _Operand) -> ir.Value:
        return self.builder.fcmp_ordered(relation, self.value, self.new(other).value)

    def where(self, mask: ir.Value, otherwise: _Operand) -> "_Vector":
        return self.new(self.builder.select(mask, self.value, self.new(otherwise).value))

    def native(self, name: str) -> "_Vector":
        kind = self.value.type
        return self.new(call(self.builder, f"llvm.{name}.v{kind.count}f32", kind, self.value))

    def polynomial(self, coefficients: Sequence[float]) -> "_Vector":
        total = self.new(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = total * self + coefficient
        return total

    def integers(self, number: int) -> ir.Value:
        return ir.Constant(ir.VectorType(INT, self.value.type.count), [number] * self.value.type.count)

    def to_bits(self) -> ir.Value:
        return self.builder.bitcast(self.value, self.integers(0).type)

    def from_bits(self, pattern: ir.Value) -> "_Vector":
        return self.new(self.builder.bitcast(pattern, self.value.type))


def fit_polynomial(function: Callable[[Floats], Floats], low: float, high: float, degree: int) -> list[float]:
    """Return the coefficients, lowest first, of the polynomial that interpolates `function` at Chebyshev nodes."""
    nodes = (low + high + (high - low) * np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    return [float(c) for c in np.linalg.solve(np.vander(nodes, increasing=True), function(nodes))]


def _maximum(a: _Vector, b: _Operand) -> _Vector:
    return a.where(a.test(">", b), b)


def _minimum(a: _Vector, b: _Operand) -> _Vector:
    return a.where(a.test("<", b), b)


def _exp(x: _Vector) -> _Vector:
    # The lower limit keeps products of results away from subnormal numbers, which are slow.
    power = _minimum(_maximum(x * math.log2(math.e), -50), 126)
    whole = power.native("rint")
    shift = x.builder.shl(x.builder.fptosi(whole.value, x.integers(0).type), x.integers(23))
    fraction = (power - whole).polynomial([1.0, *fit_polynomial(lambda t: (2**t - 1) / t, -0.5, 0.5, 5)])
    return x.from_bits(x.builder.add(fraction.to_bits(), shift))


def _log(x: _Vector) -> _Vector:
    builder, root_half = x.builder, 0x3F3504F3
    exponent = builder.ashr(builder.sub(x.to_bits(), x.integers(root_half)), x.integers(23))
    mantissa = x.from_bits(builder.sub(x.to_bits(), builder.shl(exponent, x.integers(23))))
    z = (mantissa - 1) / (mantissa + 1)
    series = z * (z * z).polynomial([2 / n for n in (1, 3, 5, 7, 9)])
    return x.new(builder.sitofp(exponent, x.value.type)) * math.log(2) + series


def _cbrt(x: _Vector) -> _Vector:
    """Compute the cube root by Newton's method for x^(-1/3), which needs no division, from a guess by the exponent."""
    builder, size = x.builder, _maximum(x.native("fabs"), 1e-30)
    third = x.new(builder.sitofp(size.to_bits(), x.value.type)) * (1 / 3)
    y = x.from_bits(builder.sub(x.integers(0x54A21D2A), builder.fptosi(third.value, x.integers(0).type)))
    for _ in range(3):
        y = y * ((size * y) * (y * y) * (-1 / 3) + 4 / 3)
    return x * y * y


def _cos(x: _Vector) -> _Vector:
    turns = x * (0.5 / math.pi)
    turns = turns - turns.native("rint")
    return (turns * turns).polynomial(fit_polynomial(lambda t: np.cos(2 * np.pi * np.sqrt(t)), 0, 0.25, 6))


def _power(x: _Vector, y: _Vector) -> _Vector:
    size = _exp(_log(x.native("fabs")) * y)
    half = y * 0.5
    is_odd = (half - half.native("floor")).test("==", 0.5)
    return (size * -1).where(x.builder.and_(is_odd, x.test("<", 0)), size)


def _is_number(kind: types.Type) -> bool:
    return isinstance(kind, types.Integer | types.Float | LanesType)


def _width(kinds: Sequence[types.Type]) -> int | None:
    """Return the width to which the numba types `kinds` broadcast, or None if they hold no lanes or do not match."""
    widths = {kind.width for kind in kinds if isinstance(kind, LanesType | MaskType)}
    return max(widths) if widths and len(widths - {1}) <= 1 else None


def _define(
    functions: Sequence[Callable[..., object]],
    arity: int,
    emit: "Callable[..., _Vector | ir.Value]",
    result: type[LanesType | MaskType] = LanesType,
    masks: int = 0,
) -> None:
    """Register `functions` of `arity` arguments for lanes. The first `masks` arguments are masks."""

    def infer(*kinds: types.Type) -> LanesType | MaskType | None:
        fits = all(isinstance(k, MaskType) for k in kinds[:masks]) and all(map(_is_number, kinds[masks:]))
        width = _width(kinds) if fits else 0
        return result(width) if width else None

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> ir.Value:
        kinds, like = signature.args, signature.return_type
        columns = [parts(context, builder, arg, kind, like) for arg, kind in zip(args, kinds, strict=True)]
        if emit is _power and isinstance(kinds[1], types.Integer):  # LLVM turns this into products
            n = context.cast(builder, args[1], kinds[1], types.int32)
            powers = [call(builder, f"llvm.powi.v{x.type.count}f32.i32", x.type, x, n) for x in columns[0]]
            return pack_struct(builder, powers)
        outcomes = [emit(*(_Vector(builder, part) for part in row)) for row in zip(*columns, strict=True)]
        return pack_struct(builder, [each.value if isinstance(each, _Vector) else each for each in outcomes])

    typer = (lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c))[arity - 1]
    for function in functions:
        type_callable(function)(lambda context: typer)
        for numbers in product((LanesType, types.Number), repeat=arity - masks):
            if masks or LanesType in numbers:
                lower_builtin(function, *[MaskType] * masks, *numbers)(lower)


_define([operator.add, operator.iadd], 2, operator.add)
_define([operator.sub, operator.isub], 2, operator.sub)
_define([operator.mul, operator.imul], 2, operator.mul)
_define([operator.truediv, operator.itruediv], 2, operator.truediv)
_define([operator.pow, operator.ipow], 2, _power)
_define([operator.neg], 1, lambda x: x * -1)
_define([abs, np.abs], 1, lambda x: x.native("fabs"))
_define([np.sqrt], 1, lambda x: x.native("sqrt"))
_define([np.floor], 1, lambda x: x.native("floor"))
_define([np.cbrt], 1, _cbrt)
_define([np.exp], 1, _exp)
_define([np.log], 1, _log)
_define([np.cos], 1, _cos)
_define([np.sin], 1, lambda x: _cos(x - math.pi / 2))
_define([np.tanh], 1, lambda x: x.new(1) - x.new(2) / (_exp(x * 2) + 1))
_define([np.maximum], 2, _maximum)
_define([np.minimum], 2, _minimum)
_define([np.clip], 3, lambda x, low, high: _minimum(_maximum(x, low), high))
_define([np.where], 3, lambda mask, a, b: a.where(mask.value, b), masks=1)
_define([operator.and_], 2, lambda a, b: a.builder.and_(a.value, b.value), MaskType, masks=2)
_define([operator.or_], 2, lambda a, b: a.builder.or_(a.value, b.value), MaskType, masks=2)
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define([_function], 2, lambda a, b, sign=_sign: a.test(sign, b), MaskType)


@type_callable(np.any)
def _type_any(context: object) -> Callable[[types.Type], types.Type | None]:
    return lambda mask: types.boolean if isinstance(mask, MaskType) else None


@lower_builtin(np.any, MaskType)
def _lower_any(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> ir.Value:
    found = ir.IntType(1)(0)
    for part in parts(context, builder, args[0], signature.args[0]):
        word = ir.IntType(part.type.count)
        found = builder.or_(found, builder.icmp_unsigned("!=", builder.bitcast(part, word), word(0)))
    return found
