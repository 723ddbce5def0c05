"""A vector type for Numba, with one run in each lane.

Spelling the vectors out, and not hoping that loops are vectorised, guarantees vector
instructions on every processor, and that a lane's bits never depend on its neighbours.

An array of lanes is contiguous with `LANES` as its last axis. `load` and `store` see it as a flat
list of rows, and check no bounds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from simulator.engine.kernel.tables import LANES

Lanes = Any
Emit = Callable[..., Any]


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        single = ir.IntType(1) if lanes.dtype == types.boolean else None
        element = single or manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


_MASK = _LanesType(types.boolean)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    """A scalar is repeated in every lane."""
    if isinstance(given, _LanesType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _row(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> Any:
    array_type, row_type = signature.args[:2]
    data = context.make_array(array_type)(context, builder, arguments[0]).data
    vector = context.get_value_type(_LanesType(array_type.dtype))
    row = context.cast(builder, arguments[1], row_type, types.intp)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row], inbounds=True)


def _typed(function: Callable[..., Any]) -> Callable[..., Any]:
    wrapped: Callable[..., Any] = intrinsic(function)
    return wrapped


@_typed
def load(_typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4)

    return (_LanesType(array.dtype)(array, row), generate) if array.layout == "C" else None


@_typed
def store(_typing: Any, array: Any, row: Any, value: Any) -> Any:
    lanes = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_lanes(context, builder, arguments[2], value, lanes)
        builder.store(vector, _row(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and (value == lanes or isinstance(value, types.Number))
    return (types.none(array, row, value), generate) if fits else None


@_typed
def filled(_typing: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, at the precision of the array or lanes `like`."""
    lanes = _LanesType(like.dtype)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[1], value, lanes)

    return lanes(like, value), generate


@_typed
def first_lane(_typing: Any, mask: Any) -> Any:
    """The number of the first lane that is set, or `LANES` if none is."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(LANES))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), ir.IntType(64))

    return types.int64(mask), generate


def _lane_by_lane(emit: Emit, operands: Sequence[Any], gives_mask: bool = False) -> Any:
    lanes = next(kind for kind in operands if isinstance(kind, _LanesType) and kind != _MASK)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, operands, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, lanes) for pair in pairs))

    return (_MASK if gives_mask else lanes)(*operands), generate


def _unary(emit: Emit) -> Callable[..., Any]:
    return _typed(lambda _typing, a: _lane_by_lane(emit, [a]))


def _binary(emit: Emit, gives_mask: bool = False) -> Callable[..., Any]:
    return _typed(lambda _typing, a, b: _lane_by_lane(emit, [a, b], gives_mask))


def _ternary(emit: Emit) -> Callable[..., Any]:
    return _typed(lambda _typing, a, b, c: _lane_by_lane(emit, [a, b, c]))


def _llvm(name: str) -> Emit:
    def emit(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        bits = 32 if vector.element == ir.FloatType() else 64
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(operands)),
            f"llvm.{name}.v{LANES}f{bits}",
        )
        return builder.call(function, operands)

    return emit


def _cosine(builder: Any, angle: Any) -> Any:
    """``cos(2 pi t) = sin(2 pi (1/4 - |t|))`` for t within half a turn, by its Taylor series.

    LLVM's own cosine calls the C library once for each lane.
    """

    def constant(value: float) -> Any:
        return angle.type([value] * LANES)

    turns = builder.fmul(angle, constant(1 / math.tau))
    turns = _llvm("fabs")(builder, builder.fsub(turns, _llvm("rint")(builder, turns)))
    turns = builder.fsub(constant(0.25), turns)
    square = builder.fmul(turns, turns)
    terms = 6 if angle.type.element == ir.FloatType() else 11
    series = [(-1) ** n * math.tau ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(terms)]
    total = constant(series.pop())
    while series:
        total = _llvm("fmuladd")(builder, total, square, constant(series.pop()))
    return builder.fmul(total, turns)


absolute = _unary(_llvm("fabs"))
cosine = _unary(_cosine)
exponential = _unary(_llvm("exp"))
floor = _unary(_llvm("floor"))
logarithm = _unary(_llvm("log"))
square_root = _unary(_llvm("sqrt"))
power = _binary(_llvm("pow"))
multiply_add = _ternary(_llvm("fmuladd"))
where = _ternary(lambda builder, mask, a, b: builder.select(mask, a, b))
# Where either is NaN these give their first operand.
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
not_at_most = _binary(lambda builder, a, b: builder.fcmp_unordered(">", a, b), gives_mask=True)


def _define_operator(symbol: Any, implementation: Callable[..., Any]) -> None:
    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return lambda a, b: implementation(a, b)
        return None


for _symbols, _implementation in {
    (operator.add, operator.iadd): _binary(ir.IRBuilder.fadd),
    (operator.sub, operator.isub): _binary(ir.IRBuilder.fsub),
    (operator.mul, operator.imul): _binary(ir.IRBuilder.fmul),
    (operator.truediv,): _binary(ir.IRBuilder.fdiv),
    (operator.lt,): _binary(lambda builder, a, b: builder.fcmp_ordered("<", a, b), True),
    (operator.gt,): _binary(lambda builder, a, b: builder.fcmp_ordered(">", a, b), True),
    (operator.eq,): _binary(lambda builder, a, b: builder.fcmp_ordered("==", a, b), True),
}.items():
    for _symbol in _symbols:
        _define_operator(_symbol, _implementation)
