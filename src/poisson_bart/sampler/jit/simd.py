"""Eight numbers at a time, or sixteen in single precision.

The sampler's loops are too short for the compiler's own vectoriser, so they name their vectors.
Each function is defined twice: on numpy arrays, which says what it means, and as LLVM code, which
every CPU runs with the same order of additions. Operators work as on arrays.
"""

import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH, SINGLES = 8, 16
PAGE, _LINES = 4096, itertools.count(0, 11 * 64)
Lanes = Any
Mask = Any


def padded(length: int, width: int = WIDTH) -> int:
    """`length` rounded up to whole vectors."""
    return -(-length // width) * width


def aligned_zeros(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two.

    Long arrays start on different lines of their pages, or they would evict each other.
    """
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    period = PAGE if size > PAGE else 64
    memory = np.zeros(size + period, np.uint8)
    start = (next(_LINES) - memory.ctypes.data) % period
    return memory[start : start + size].view(dtype).reshape(shape)


def load(array: np.ndarray, start: int) -> Lanes:
    return array[start : start + WIDTH].astype(np.float64)


def store(array: np.ndarray, start: int, lanes: Lanes) -> None:
    array[start : start + WIDTH] = lanes


def read(array: np.ndarray, start: int) -> Lanes:
    """As `load`, in single precision."""
    return array[start : start + SINGLES].astype(np.float32)


def write(array: np.ndarray, start: int, lanes: Lanes) -> None:
    array[start : start + SINGLES] = lanes


def singles(number: float) -> Lanes:
    return np.full(SINGLES, number, np.float32)


def rearranger(picks: Iterable[int]) -> Callable[[Lanes], Lanes]:
    """A function that takes these of sixteen lanes; a pick beyond them gives zero."""
    order = tuple(pick if 0 <= pick < SINGLES else SINGLES for pick in picks)

    def rearranged(lanes: Lanes) -> Lanes:
        return np.append(lanes, np.float32(0))[list(order)]

    _define(rearranged, _LANES, "l", lambda builder, lanes: _shuffle(builder, lanes, list(order)))
    return rearranged


def gather(array: np.ndarray, places: np.ndarray, start: int) -> Lanes:
    return array[places[start : start + WIDTH]].astype(np.float64)


def repeat(number: float) -> Lanes:
    return np.full(WIDTH, float(number))


def count_from(start: float) -> Lanes:
    return start + np.arange(WIDTH, dtype=np.float64)


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


def lesser(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


def greater(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


def total(lanes: Lanes) -> float:
    return float(lanes.sum())


def largest(lanes: Lanes) -> float:
    return float(lanes.max())


def running_sum(lanes: Lanes) -> Lanes:
    return np.cumsum(lanes)


def repeat_last(lanes: Lanes) -> Lanes:
    return repeat(lanes[WIDTH - 1])


def as_bits(mask: Mask) -> int:
    """The mask as an integer, lane 0 lowest."""
    return int(np.packbits(mask, bitorder="little")[0])


def rough_log2(lanes: Lanes) -> Lanes:
    """log2 of positive numbers, exact at powers of two and linear between them."""
    return lanes.view(np.int64) / 2.0**52 - 1023


def rough_exp2(lanes: Lanes) -> Lanes:
    """The inverse of `rough_log2`."""
    if len(lanes) == SINGLES:
        return ((lanes + 127) * 2.0**23).astype(np.int32).view(np.float32)
    return ((lanes + 1023) * 2.0**52).astype(np.int64).view(np.float64)


def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


def count_ones(word: Any) -> int:
    return (int(word) % 2**64).bit_count()


def lowest_one(word: Any) -> int:
    """The position of the lowest set bit of a word that has one."""
    return (int(word) & -int(word)).bit_length() - 1


class _VectorType(types.Type):
    def __init__(self, name: str, is_single: bool, is_mask: bool) -> None:
        self.is_single, self.is_mask = is_single, is_mask
        super().__init__(name)


_LANES, _MASK = _VectorType("Lanes", False, False), _VectorType("Mask", False, True)
_SINGLE = {
    _LANES: _VectorType("SingleLanes", True, False),
    _MASK: _VectorType("SingleMask", True, True),
}
_DOUBLES, _FLOATS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), SINGLES)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        numbers = _FLOATS if vector.is_single else _DOUBLES
        flags = ir.VectorType(ir.IntType(1), numbers.count)
        super().__init__(manager, vector, flags if vector.is_mask else numbers)


def _define(
    function: Callable[..., Any], result: types.Type, kinds: str, emit: Callable[..., Any]
) -> None:
    """Teach numba `function`, with a letter for each argument.

    l: lanes, or a number to repeat; m: mask; i: integer; a: array, passed on as its data pointer.
    It works in the precision of the vectors that it is given.
    """
    allowed: dict[str, Any] = {
        "l": (_VectorType, types.Number),
        "m": _VectorType,
        "i": types.Integer,
    }

    def precisions(arguments: tuple[types.Type, ...]) -> set[bool]:
        given = {one.is_single for one in arguments if isinstance(one, _VectorType)}
        return given | {True} if function in (read, write, singles) else given

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], keywords: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(
                isinstance(argument, allowed.get(kind, types.Array))
                for argument, kind in zip(arguments, kinds, strict=True)
            )
            single = precisions(arguments)
            # Operators on plain numbers remain numba's own.
            if not fits or len(single) > 1 or not (function.__module__ == __name__ or single):
                return None
            returned = _SINGLE.get(result, result) if any(single) else result  # type: ignore[call-overload]
            return returned(*map(types.unliteral, arguments))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        converted, single = [], any(precisions(signature.args))
        vector, number_type = (_FLOATS, types.float32) if single else (_DOUBLES, types.float64)
        for kind, given, value in zip(kinds, signature.args, values, strict=True):
            if kind == "a":
                value = context.make_array(given)(context, builder, value).data
            elif kind == "i":
                value = context.cast(builder, value, given, types.int64)
            elif isinstance(given, types.Number):
                number = context.cast(builder, value, given, number_type)
                first = builder.insert_element(vector(ir.Undefined), number, _index(0))
                value = _shuffle(builder, first, [0] * vector.count)
            converted.append(value)
        emitted = emit(builder, *converted)
        return context.get_dummy_value() if result == types.none else emitted

    infer_global(function, types.Function(Template))
    if function.__module__ == __name__:
        lower_builtin(function, *[types.Any] * len(kinds))(lower)
    else:
        lower_builtin(function, _VectorType, _VectorType)(lower)
        lower_builtin(function, _VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, _VectorType)(lower)


def _index(position: int) -> ir.Constant:
    return ir.IntType(32)(position)


def _constant(number: float, vector: ir.VectorType = _DOUBLES) -> ir.Constant:
    return vector([float(number)] * vector.count)


def _shuffle(builder: Any, lanes: Any, picks: list[int]) -> Any:
    """The lanes at `picks`; a pick just past the last gives zero."""
    order = ir.VectorType(ir.IntType(32), len(picks))(picks)
    # With +0 LLVM picks an instruction that stalls AMD's processors.
    return builder.shuffle_vector(lanes, _constant(-0.0, lanes.type), order)


def _vector_at(builder: Any, data: Any, start: Any, count: int) -> Any:
    vector = ir.VectorType(data.type.pointee, count)
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _converted(builder: Any, lanes: Any, vector: ir.VectorType) -> Any:
    if isinstance(lanes.type.element, ir.IntType):
        return builder.sitofp(lanes, vector)
    resize = builder.fpext if vector == _DOUBLES else builder.fptrunc
    return lanes if lanes.type == vector else resize(lanes, vector)


def _loader(vector: ir.VectorType) -> Callable[..., Any]:
    def emit(builder: Any, data: Any, start: Any) -> Any:
        lanes = builder.load(_vector_at(builder, data, start, vector.count), align=2)
        return _converted(builder, lanes, vector)

    return emit


def _store(builder: Any, data: Any, start: Any, lanes: Any) -> None:
    target = _vector_at(builder, data, start, lanes.type.count)
    builder.store(_converted(builder, lanes, target.type.pointee), target, align=4)


def _gather(builder: Any, data: Any, places: Any, start: Any) -> Any:
    lanes = ir.VectorType(data.type.pointee, WIDTH)(ir.Undefined)
    for lane in range(WIDTH):
        place = builder.load(builder.gep(places, [builder.add(start, start.type(lane))]))
        number = builder.load(builder.gep(data, [place]))
        lanes = builder.insert_element(lanes, number, _index(lane))
    return _converted(builder, lanes, _DOUBLES)


def _picker(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _comparer(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(comparison, a, b)


def _reducer(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        count = lanes.type.count
        for step in (8, 4, 2, 1)[count == WIDTH :]:
            partners = _shuffle(builder, lanes, [lane ^ step for lane in range(count)])
            lanes = combine(builder, lanes, partners)
        first = builder.extract_element(lanes, _index(0))
        return first if count == WIDTH else builder.fpext(first, ir.DoubleType())

    return emit


def _running_sum(builder: Any, lanes: Any) -> Any:
    for step in (1, 2, 4):
        earlier = _shuffle(builder, lanes, [WIDTH] * step + list(range(WIDTH - step)))
        lanes = builder.fadd(lanes, earlier)
    return lanes


def _rough_log2(builder: Any, lanes: Any) -> Any:
    bits = builder.sitofp(builder.bitcast(lanes, _WORDS), _DOUBLES)
    return builder.fsub(builder.fmul(bits, _constant(2.0**-52)), _constant(1023))


def _rough_exp2(builder: Any, lanes: Any) -> Any:
    vector = lanes.type
    bias, digits = (1023, 52) if vector == _DOUBLES else (127, 23)
    bits = builder.fadd(lanes, _constant(bias, vector))
    bits = builder.fmul(bits, _constant(2.0**digits, vector))
    words = ir.VectorType(ir.IntType(512 // vector.count), vector.count)
    return builder.bitcast(builder.fptosi(bits, words), vector)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        count, shape = lanes.type.count, ir.FunctionType(lanes.type, [lanes.type])
        full = f"llvm.{name}.v{count}f{512 // count}"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), [lanes])

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    """In single precision, a product and a sum may be fused."""
    return lambda builder, a, b: getattr(builder, name)(
        a, b, flags=["contract"] * (a.type == _FLOATS)
    )


def _as_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


_STEPS = _DOUBLES([float(lane) for lane in range(WIDTH)])
_define(load, _LANES, "ai", _loader(_DOUBLES))
_define(read, _LANES, "ai", _loader(_FLOATS))
_define(write, types.none, "ail", _store)
_define(singles, _LANES, "l", lambda builder, lanes: lanes)
_define(store, types.none, "ail", _store)
_define(gather, _LANES, "aai", _gather)
_define(repeat, _LANES, "l", lambda builder, lanes: lanes)
_define(count_from, _LANES, "l", lambda builder, start: builder.fadd(start, _STEPS))
_define(where, _LANES, "mll", ir.IRBuilder.select)
_define(lesser, _LANES, "ll", _picker("<"))
_define(greater, _LANES, "ll", _picker(">"))
_define(total, types.float64, "l", _reducer(ir.IRBuilder.fadd))
_define(largest, types.float64, "l", _reducer(_picker(">")))
_define(running_sum, _LANES, "l", _running_sum)
_define(repeat_last, _LANES, "l", lambda builder, a: _shuffle(builder, a, [WIDTH - 1] * WIDTH))
_define(as_bits, types.int64, "m", _as_bits)
_define(rough_log2, _LANES, "l", _rough_log2)
_define(rough_exp2, _LANES, "l", _rough_exp2)
_define(floor, _LANES, "l", _intrinsic("floor"))
_define(sqrt, _LANES, "l", _intrinsic("sqrt"))
_define(count_ones, types.int64, "i", ir.IRBuilder.ctpop)
_define(lowest_one, types.int64, "i", lambda builder, word: builder.cttz(word, cgutils.true_bit))
_define(operator.add, _LANES, "ll", _arithmetic("fadd"))
_define(operator.sub, _LANES, "ll", _arithmetic("fsub"))
_define(operator.mul, _LANES, "ll", _arithmetic("fmul"))
_define(operator.truediv, _LANES, "ll", ir.IRBuilder.fdiv)
_define(operator.lt, _MASK, "ll", _comparer("<"))
_define(operator.le, _MASK, "ll", _comparer("<="))
_define(operator.and_, _MASK, "mm", ir.IRBuilder.and_)
_define(operator.or_, _MASK, "mm", ir.IRBuilder.or_)
