"""`Lanes`: sixteen floats that kernels compute on at once, in vector registers.

Numba vectorises only innermost loops, which keeps every running value in memory. With this type
a recursion is written as if for one path and runs for sixteen. Lanes take `+ - * /` and `< >`,
with each other or with numbers, and comparisons take `&` and `|`. LLVM maps them to whatever
vectors the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hedgeplan_kernels.jit import Floats, allocating, inline

LANES = 16
Lanes: TypeAlias = Any

_LINE = 64  # Bytes.
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _Vector(types.Type):  # type: ignore[misc]
    pass


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")
register_model(_Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR if kind == _LANES else _BITS)
)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A number in every lane; vectors as they are."""
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _lower(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_spread(context, builder, kind, value) for kind, value in pairs))

    return lowered


def _define(operation: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: result if _LANES in (a, b) else None)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *kinds)(_lower(emit))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _define(getattr(operator, _form), _LANES, getattr(ir.IRBuilder, _instruction))
_define(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
for _operation, _emit in ((operator.and_, ir.IRBuilder.and_), (operator.or_, ir.IRBuilder.or_)):
    type_callable(_operation)(lambda _: lambda a, b: _MASK if a == b == _MASK else None)
    lower_builtin(_operation, _MASK, _MASK)(_lower(_emit))


def _address(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, row).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _is_row(kind: Any) -> bool:
    return bool(kind.dtype == types.float64 and kind.ndim == 1 and kind.layout == "C")


@allocating
def rows(count: int, width: int = LANES) -> Floats:
    """[count, lane] zeros that begin on a cache line: a vector that straddles two is slow."""
    spare = np.zeros(count * width + _LINE // 8)
    first = (_LINE - np.int64(spare.ctypes.data) % _LINE) // 8
    return spare[first : first + count * width].reshape(count, width)


def records(shape: tuple[int, ...], kind: np.dtype[Any]) -> Any:
    """Zeroed records that begin on a cache line, like `rows`."""
    size = math.prod(shape) * kind.itemsize
    spare = np.zeros(size + _LINE, np.uint8)
    first = -spare.ctypes.data % _LINE
    return spare[first : first + size].view(kind).reshape(shape)


@intrinsic
def load(_: Any, row: Any) -> Any:
    """The first LANES values of a contiguous array, which must have that many."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), typ=_VECTOR, align=8)

    return (_LANES(row), emit) if _is_row(row) else None


@intrinsic
def store(_: Any, row: Any, lanes: Any) -> Any:
    """Set the first LANES values of a contiguous array, which must have that many."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, lanes, values[1])
        builder.store(vector, _address(context, builder, row, values[0]), align=8)

    return (types.none(row, lanes), emit) if _is_row(row) else None


@intrinsic
def every(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _LANES(number), _lower(lambda builder, vector: vector)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where a comparison holds and `no` elsewhere."""
    return _LANES(_MASK, yes, no), _lower(ir.IRBuilder.select)


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Whether a comparison holds in any lane."""

    def emit(builder: Any, bits: Any) -> Any:
        packed = builder.bitcast(bits, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(_MASK), _lower(emit)


@intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The larger, lane by lane."""
    return _LANES(first, second), _lower(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def minimum(_: Any, first: Any, second: Any) -> Any:
    """The smaller, lane by lane."""
    return _LANES(first, second), _lower(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, [vector])

    return _lower(emit)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    """The square root, lane by lane."""
    return _LANES(lanes), _builtin("sqrt")


@intrinsic
def floor(_: Any, lanes: Any) -> Any:
    """Rounded down, lane by lane."""
    return _LANES(lanes), _builtin("floor")


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, added in the same order on any processor."""

    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) >= 1:
            kind = ir.VectorType(ir.IntType(32), half)
            halves = (kind(list(range(first, first + half))) for first in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, at) for at in halves))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_LANES), _lower(emit)


@intrinsic
def look_up(_: Any, table: Any, positions: Any) -> Any:
    """Each lane's own entry of a contiguous table of LANES float32s.

    Each bit of the position halves the table by a blend, which is several times quicker than a
    gather.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        singles, wholes = (ir.VectorType(k, LANES) for k in (ir.FloatType(), ir.IntType(32)))
        data = context.make_array(table)(context, builder, values[0]).data
        entries = builder.load(builder.bitcast(data, singles.as_pointer()), typ=singles, align=4)
        indices = builder.fptosi(values[1], wholes)
        found = [
            builder.shuffle_vector(entries, entries, wholes([i] * LANES)) for i in range(LANES)
        ]
        while len(found) > 1:
            bit = builder.and_(indices, wholes([LANES // len(found)] * LANES))
            is_odd = builder.icmp_unsigned("!=", bit, wholes(None))
            pairs = zip(found[::2], found[1::2], strict=True)
            found = [builder.select(is_odd, odd, even) for even, odd in pairs]
        return builder.fpext(found[0], _VECTOR)

    return (_LANES(table, _LANES), emit) if table.dtype == types.float32 else None


@inline
def clip(lanes: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Kept between two limits, of which the upper one wins."""
    return minimum(maximum(lanes, low), high)


@inline
def add(row: Floats, lanes: Lanes) -> None:
    """Add to a row."""
    store(row, load(row) + lanes)
