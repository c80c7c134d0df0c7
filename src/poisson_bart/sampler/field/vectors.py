"""Arithmetic on whole vectors, for the field's arrays."""

import math

import numpy as np

from poisson_bart.base import Floats
from ..jit import SINGLES, WIDTH, Lanes, inlined, load, read, simd, write

# Single precision holds the exponential of this, with room for sums. A higher field is refused.
MOST_LOG = 60.0
_LOG_TWO_HEAD = 0.693359375  # exact in single precision, and so are its small multiples


def zeros(*shape: int) -> Floats:
    return simd.aligned_zeros(*shape, dtype=np.float32)


@inlined
def vectors(row: Floats) -> range:
    return range(0, len(row), SINGLES)


def copy(source: Floats, target: Floats) -> None:
    for layer in range(len(source)):
        old, new = source[layer], target[layer]
        for first in vectors(old):
            write(new, first, read(old, first))


def clear(target: Floats) -> None:
    for layer in range(len(target)):
        row = target[layer]
        for first in vectors(row):
            write(row, first, 0.0)


def combine(target: Floats, base: Floats, share: float, added: Floats) -> None:
    """Set `target` to `base` plus `share` times `added`."""
    for layer in range(len(target)):
        new, old, other = target[layer], base[layer], added[layer]
        for first in vectors(new):
            write(new, first, read(old, first) + read(other, first) * share)


def dot(one: Floats, other: Floats) -> float:
    """In double precision."""
    even, odd = simd.repeat(0.0), simd.repeat(0.0)
    for first in vectors(one):
        even = even + load(one, first) * load(other, first)
        odd = odd + load(one, first + WIDTH) * load(other, first + WIDTH)
    return simd.total(even + odd)


def inner(one: Floats, other: Floats) -> float:
    summed = 0.0
    for layer in range(len(one)):
        summed += dot(one[layer], other[layer])
    return summed


def draw_index(chances: Floats, first: int, end: int, uniform: float) -> int:
    while first < end - 1 and uniform >= chances[first]:
        uniform, first = uniform - chances[first], first + 1
    return first


@inlined
def exponential(logs: Lanes) -> Lanes:
    """In single precision, and good to 2e-7."""
    logs = simd.lesser(simd.greater(logs, -MOST_LOG), MOST_LOG)
    power = simd.floor(logs * (1 / math.log(2)) + 0.5)
    rest = logs - power * _LOG_TWO_HEAD - power * (math.log(2) - _LOG_TWO_HEAD)
    tail = 1 / 24 + rest * (1 / 120 + rest * (1 / 720 + rest * (1 / 5040)))
    return simd.rough_exp2(power) * (
        1.0 + rest * (1.0 + rest * (0.5 + rest * (1 / 6 + rest * tail)))
    )


@inlined
def logarithm(lanes: Lanes) -> Lanes:
    """In double precision, and good to 1e-12."""
    power = simd.floor(simd.rough_log2(lanes) + 0.5)
    whole = simd.rough_exp2(power)
    ratio = (lanes - whole) / (lanes + whole)
    square, series = ratio * ratio, simd.repeat(1 / 17)
    for order in range(15, 0, -2):
        series = series * square + 1 / order
    return power * math.log(2) + 2.0 * ratio * series
