"""A SIMD value for numba, with a fixed number of float32 lanes, and the functions that load and store it.

LLVM's loop vectoriser gives up on `exp` and on table look-ups, and pays a set-up cost that short loops over
wind speeds never earn back. With explicit lanes the generated code is vector code on every processor.
`lanemath` gives lanes their arithmetic. Nothing here checks bounds: arrays must be padded to whole vectors.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, models, register_model

Lanes: TypeAlias = Any
"""In annotations: lanes inside a kernel, or a NumPy array when Python calls the same function."""

FLOAT, INT = ir.FloatType(), ir.IntType(32)


class _Vectors(types.Type):
    """A numba type of `width` elements, split into vectors whose `sizes` are powers of two, as LLVM prefers."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.sizes = [1 << bit for bit in range(6, -1, -1) if width >> bit & 1]
        self.offsets = [sum(self.sizes[:i]) for i in range(len(self.sizes))]
        super().__init__(f"{type(self).__name__}{width}")


class LanesType(_Vectors):
    """`width` float32 values. A width of 1 broadcasts against any other."""


class MaskType(_Vectors):
    """The result of comparing lanes."""


@register_model(LanesType)
@register_model(MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Vectors) -> None:
        element = FLOAT if isinstance(kind, LanesType) else ir.IntType(1)
        super().__init__(manager, kind, ir.LiteralStructType([ir.VectorType(element, n) for n in kind.sizes]))


def _shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT, len(picks)), picks))


def parts(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: types.Type, like: _Vectors | None = None
) -> list[ir.Value]:
    """Return the LLVM vectors of lanes or of a mask. A number or a single lane is broadcast to the width of `like`."""
    if isinstance(kind, _Vectors):
        vectors = cgutils.unpack_tuple(builder, value, len(kind.sizes))
    else:
        number = context.cast(builder, value, kind, types.float32)
        vectors = [builder.insert_element(ir.Constant(ir.VectorType(FLOAT, 1), None), number, INT(0))]
    if like is None or vectors[0].type.count > 1:
        return list(vectors)
    return [_shuffle(builder, vectors[0], vectors[0], [0] * size) for size in like.sizes]


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *args: ir.Value, **options: object) -> ir.Value:
    """Call an LLVM intrinsic."""
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args, **options)


def _addresser(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value
) -> Callable[..., ir.Value]:
    """Return a function that takes (index, length, offset) and gives a pointer to that vector in `array`."""
    data = context.make_array(kind)(context, builder, array).data

    def address(index: ir.Value, length: int, offset: int = 0) -> ir.Value:
        vector = ir.VectorType(context.get_data_type(kind.dtype), length)
        return builder.bitcast(builder.gep(builder.gep(data, [index]), [INT(offset)]), vector.as_pointer())

    return address


def _addresses(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, index: ir.Value, like: _Vectors
) -> list[ir.Value]:
    address = _addresser(context, builder, kind, array)
    return [address(index, size, offset) for size, offset in zip(like.sizes, like.offsets, strict=True)]


def _load(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, index: ir.Value, like: _Vectors
) -> ir.Value:
    places = _addresses(context, builder, kind, array, index, like)
    return cgutils.pack_struct(builder, [builder.load(place, align=4) for place in places])


def _is_flat(array: types.Type, dtype: types.Type) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype


@intrinsic(prefer_literal=True)
def spread(typing: Any, value: Any, width: Any) -> Any:
    """`spread(value, width)`: a number in each of `width` lanes."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    result = LanesType(width.literal_value)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return cgutils.pack_struct(builder, parts(context, builder, args[0], signature.args[0], result))

    return result(value, width), generate


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, width: Any) -> Any:
    """`load(array, index, width)`: the `width` float32 values from a flat index on."""
    if not (_is_flat(array, types.float32) and isinstance(width, types.IntegerLiteral)):
        return None
    result = LanesType(width.literal_value)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return _load(context, builder, array, args[0], args[1], result)

    return result(array, types.intp, width), generate


@intrinsic(prefer_literal=True)
def load_each(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """`load_each(array, index, count)`: a tuple of `count` single lanes, from a flat index on."""
    if not (_is_flat(array, types.float32) and isinstance(count, types.IntegerLiteral)):
        return None
    result = types.Tuple([LanesType(1)] * count.literal_value)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        starts = [builder.add(args[1], args[1].type(i)) for i in range(count.literal_value)]
        values = [_load(context, builder, array, args[0], start, LanesType(1)) for start in starts]
        return context.make_tuple(builder, result, values)

    return result(array, types.intp, count), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, index, lanes)`: the reverse of `load`."""
    if not (_is_flat(array, types.float32) and isinstance(value, LanesType)):
        return None

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> None:
        places = _addresses(context, builder, array, args[0], args[1], value)
        for part, place in zip(parts(context, builder, args[2], value), places, strict=True):
            builder.store(part, place, align=4)

    return types.void(array, types.intp, value), generate


@intrinsic
def dot(typing: Any, value: Any, weights: Any, index: Any) -> Any:
    """`dot(lanes, weights, index)`: the sum of lanes times the weights from `index` on, all in float64."""
    if not (_is_flat(weights, types.float64) and isinstance(value, LanesType)):
        return None

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        address = _addresser(context, builder, weights, args[1])
        size = min(*value.sizes, 8)
        total = None
        for part, offset in zip(parts(context, builder, args[0], value), value.offsets, strict=True):
            for at in range(0, part.type.count, size):
                factors = builder.load(address(args[2], size, offset + at), align=8)
                doubles = builder.fpext(_shuffle(builder, part, part, [*range(at, at + size)]), factors.type)
                products = builder.fmul(doubles, factors, flags=("contract",))
                total = products if total is None else builder.fadd(total, products, flags=("contract",))
        name, double = f"llvm.vector.reduce.fadd.v{size}f64", ir.DoubleType()
        return call(builder, name, double, double(-0.0), total, fastmath=("reassoc",))

    return types.float64(value, weights, types.intp), generate


@intrinsic
def total_of(typing: Any, value: Any) -> Any:
    """`total_of(lanes)`: the sum of lanes that are a power of two wide."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        (part,) = parts(context, builder, args[0], value)
        name = f"llvm.vector.reduce.fadd.v{value.width}f32"
        return builder.fpext(call(builder, name, FLOAT, FLOAT(-0.0), part, fastmath=("reassoc",)), ir.DoubleType())

    return types.float64(value), generate


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """`bits(mask)`: an integer whose bit i is set where lane i is true. At most 64 lanes."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        word = ir.IntType(64)
        result = word(0)
        for part, offset in zip(parts(context, builder, args[0], mask), mask.offsets, strict=True):
            packed = builder.zext(builder.bitcast(part, ir.IntType(part.type.count)), word)
            result = builder.or_(result, builder.shl(packed, word(offset)))
        return result

    return types.int64(mask), generate


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """`lowest_bit(number)`: the position of the lowest set bit of an integer; 64 if it has none."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def signed(typing: Any, number: Any) -> Any:
    """`signed(number)`: any integer as an int64. Sums of signed and unsigned integers would turn into floats."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return context.cast(builder, args[0], number, types.int64)

    return types.int64(number), generate


@intrinsic
def count_bits(typing: Any, number: Any) -> Any:
    """`count_bits(number)`: how many bits of an integer are set."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def store_indices(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`store_indices(array, index, lanes)`: as `store`, rounded down into a uint32 array."""
    if not (_is_flat(array, types.uint32) and isinstance(value, LanesType)):
        return None

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> None:
        places = _addresses(context, builder, array, args[0], args[1], value)
        for part, place in zip(parts(context, builder, args[2], value), places, strict=True):
            builder.store(builder.fptosi(part, ir.VectorType(INT, part.type.count)), place, align=4)

    return types.void(array, types.intp, value), generate


def _transpose_fours(builder: ir.IRBuilder, rows: Sequence[ir.Value]) -> list[ir.Value]:
    """Transpose `rows` of four elements. The k-th of the four results holds element k of every row."""
    width = len(rows)

    def join(some: Sequence[ir.Value]) -> ir.Value:
        if len(some) == 1:
            return some[0]
        return _shuffle(builder, join(some[: len(some) // 2]), join(some[len(some) // 2 :]), [*range(4 * len(some))])

    def mix(a: ir.Value, b: ir.Value, pattern: tuple[int, ...]) -> ir.Value:
        return _shuffle(builder, a, b, [at + i % 4 + width * (i // 4) for at in range(0, width, 4) for i in pattern])

    a, b, c, d = (join(rows[first::4]) for first in range(4))
    halves = [(mix(a, b, half), mix(c, d, half)) for half in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [mix(*half, pair) for half in halves for pair in ((0, 1, 4, 5), (2, 3, 6, 7))]


@intrinsic(prefer_literal=True)
def gather(typing: Any, table: Any, rows: Any, first: Any, like: Any, length: Any) -> Any:
    """`gather(table, rows, first, like, length)`: the columns of `table[rows[first:]]`, as wide as the lanes `like`.

    `table` has rows of `length` float32 values, and `rows` is uint32. Width and length are multiples of four.
    One load per four numbers and a transposition cost far less than the processor's own gathers.
    """
    if not isinstance(length, types.IntegerLiteral) or length.literal_value % 4 or like.width % 4:
        return None
    if not (_is_flat(table, types.float32) and _is_flat(rows, types.uint32)):
        return None
    each, length_ = like, length.literal_value
    result = types.UniTuple(each, length_)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        address, word = _addresser(context, builder, table, args[0]), ir.IntType(64)
        chosen = builder.gep(context.make_array(rows)(context, builder, args[1]).data, [args[2]])
        numbers = [builder.load(builder.gep(chosen, [INT(lane)])) for lane in range(each.width)]
        starts = [builder.mul(builder.zext(number, word), word(length_)) for number in numbers]
        columns: list[tuple[ir.Value, ...]] = []
        for column in range(0, length_, 4):
            fours = [builder.load(address(start, 4, column), align=4) for start in starts]
            groups = [fours[at : at + size] for at, size in zip(each.offsets, each.sizes, strict=True)]
            columns += zip(*(_transpose_fours(builder, group) for group in groups), strict=True)
        return context.make_tuple(builder, result, [cgutils.pack_struct(builder, column) for column in columns])

    return result(table, rows, types.intp, like, length), generate
