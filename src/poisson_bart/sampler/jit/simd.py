"""Eight numbers at a time.

The sampler's loops are too short for the compiler's own vectoriser, so they name their vectors.
Each function is defined twice: on numpy arrays, which says what it means, and as LLVM code, which
every CPU runs with the same order of additions. Operators work as on arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 8
Lanes = Any
Mask = Any


def padded(length: int) -> int:
    """`length` rounded up to whole vectors."""
    return -(-length // WIDTH) * WIDTH


def aligned_zeros(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def load(array: np.ndarray, start: int) -> Lanes:
    return array[start : start + WIDTH].astype(np.float64)


def store(array: np.ndarray, start: int, lanes: Lanes) -> None:
    array[start : start + WIDTH] = lanes


def gather(array: np.ndarray, places: np.ndarray, start: int) -> Lanes:
    return array[places[start : start + WIDTH]]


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
    return ((lanes + 1023) * 2.0**52).astype(np.int64).view(np.float64)


def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


def count_ones(word: Any) -> int:
    return (int(word) % 2**64).bit_count()


def lowest_one(word: Any) -> int:
    """The position of the lowest set bit of a word that has one."""
    return (int(word) & -int(word)).bit_length() - 1


class _VectorType(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        self.bits = bits
        super().__init__(name)


_LANES, _MASK = _VectorType("Lanes", 64), _VectorType("Mask", 1)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        flags = ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, vector, _DOUBLES if vector == _LANES else flags)


def _define(
    function: Callable[..., Any], result: types.Type, kinds: str, emit: Callable[..., Any]
) -> None:
    """Teach numba `function`, with a letter for each argument.

    l: lanes, or a number to repeat; m: mask; i: integer; a: array, passed on as its data pointer.
    """
    allowed: dict[str, Any] = {
        "l": (_VectorType, types.Number),
        "m": _VectorType,
        "i": types.Integer,
    }

    class Template(AbstractTemplate):
        def generic(self, arguments: tuple[types.Type, ...], keywords: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(
                isinstance(argument, allowed.get(kind, types.Array))
                for argument, kind in zip(arguments, kinds, strict=True)
            )
            # Operators on plain numbers remain numba's own.
            ours = function.__module__ == __name__ or {_LANES, _MASK} & set(arguments)
            return result(*map(types.unliteral, arguments)) if fits and ours else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        converted = []
        for kind, given, value in zip(kinds, signature.args, values, strict=True):
            if kind == "a":
                value = context.make_array(given)(context, builder, value).data
            elif kind == "i":
                value = context.cast(builder, value, given, types.int64)
            elif isinstance(given, types.Number):
                number = context.cast(builder, value, given, types.float64)
                first = builder.insert_element(_DOUBLES(ir.Undefined), number, _index(0))
                value = _shuffle(builder, first, [0] * WIDTH)
            converted.append(value)
        emitted = emit(builder, *converted)
        return context.get_dummy_value() if result == types.none else emitted

    infer_global(function)(Template)
    if function.__module__ == __name__:
        lower_builtin(function, *[types.Any] * len(kinds))(lower)
    else:
        lower_builtin(function, _VectorType, _VectorType)(lower)
        lower_builtin(function, _VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, _VectorType)(lower)


def _index(position: int) -> ir.Constant:
    return ir.IntType(32)(position)


def _constant(number: float) -> ir.Constant:
    return _DOUBLES([float(number)] * WIDTH)


def _shuffle(builder: Any, lanes: Any, picks: list[int]) -> Any:
    """The lanes at `picks`; a pick of `WIDTH` gives zero."""
    order = ir.VectorType(ir.IntType(32), WIDTH)(picks)
    # With +0 LLVM picks an instruction that stalls AMD's processors.
    return builder.shuffle_vector(lanes, _constant(-0.0), order)


def _vector_at(builder: Any, data: Any, start: Any) -> Any:
    vector = ir.VectorType(data.type.pointee, WIDTH)
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _load(builder: Any, data: Any, start: Any) -> Any:
    lanes = builder.load(_vector_at(builder, data, start), align=4)
    return lanes if lanes.type == _DOUBLES else builder.sitofp(lanes, _DOUBLES)


def _store(builder: Any, data: Any, start: Any, lanes: Any) -> None:
    builder.store(lanes, _vector_at(builder, data, start), align=8)


def _gather(builder: Any, data: Any, places: Any, start: Any) -> Any:
    lanes = _DOUBLES(ir.Undefined)
    for lane in range(WIDTH):
        place = builder.load(builder.gep(places, [builder.add(start, start.type(lane))]))
        number = builder.load(builder.gep(data, [place]))
        lanes = builder.insert_element(lanes, number, _index(lane))
    return lanes


def _picker(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _comparer(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(comparison, a, b)


def _reducer(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        for step in (4, 2, 1):
            partners = _shuffle(builder, lanes, [lane ^ step for lane in range(WIDTH)])
            lanes = combine(builder, lanes, partners)
        return builder.extract_element(lanes, _index(0))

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
    bits = builder.fmul(builder.fadd(lanes, _constant(1023)), _constant(2.0**52))
    return builder.bitcast(builder.fptosi(bits, _WORDS), _DOUBLES)


def _floor(builder: Any, lanes: Any) -> Any:
    shape = ir.FunctionType(_DOUBLES, [_DOUBLES])
    intrinsic = cgutils.get_or_insert_function(builder.module, shape, f"llvm.floor.v{WIDTH}f64")
    return builder.call(intrinsic, [lanes])


def _as_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


_STEPS = _DOUBLES([float(lane) for lane in range(WIDTH)])
_define(load, _LANES, "ai", _load)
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
_define(floor, _LANES, "l", _floor)
_define(count_ones, types.int64, "i", ir.IRBuilder.ctpop)
_define(lowest_one, types.int64, "i", lambda builder, word: builder.cttz(word, cgutils.true_bit))
_define(operator.add, _LANES, "ll", ir.IRBuilder.fadd)
_define(operator.sub, _LANES, "ll", ir.IRBuilder.fsub)
_define(operator.mul, _LANES, "ll", ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, "ll", ir.IRBuilder.fdiv)
_define(operator.lt, _MASK, "ll", _comparer("<"))
_define(operator.le, _MASK, "ll", _comparer("<="))
_define(operator.and_, _MASK, "mm", ir.IRBuilder.and_)
_define(operator.or_, _MASK, "mm", ir.IRBuilder.or_)
