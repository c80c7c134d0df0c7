"""The operations that a formula may use: their values, and their ranges over boxes.

A range is a pair (low, high) of arrays that encloses every finite value of the operation. NaN at
either end means that nothing is known.
"""

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from poisson_bart.base import Bools, Floats

Range = tuple[Floats, Floats]


@dataclass(frozen=True)
class Operation:
    """One step of a formula. `arguments` is None where it takes two or more."""

    value: Callable[..., Floats]
    range: Callable[..., Range]
    arguments: int | None = 1


def _rising(function: Callable[..., Floats], arguments: int | None = 1) -> Operation:
    """An operation that never falls when an argument rises."""

    def ends(*ranges: Range) -> Range:
        return function(*(low for low, _ in ranges)), function(*(high for _, high in ranges))

    return Operation(function, ends, arguments)


def _rising_from_zero(function: Callable[[Floats], Floats]) -> Operation:
    return Operation(function, lambda x: (function(np.maximum(x[0], 0)), function(x[1])))


def _folded(function: np.ufunc) -> Callable[..., Floats]:
    return lambda *values: reduce(function, values)


def _corners(function: np.ufunc, first: Range, second: Range) -> Range:
    values = [function(a, b) for a in first for b in second]
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unknown_where(unknown: Bools, ends: Range) -> Range:
    return np.where(unknown, np.nan, ends[0]), np.where(unknown, np.nan, ends[1])


def _holds_zero(x: Range) -> Bools:
    return (x[0] <= 0) & (x[1] >= 0)


def _size_range(x: Range) -> Range:
    return np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])


def _quotient_range(top: Range, bottom: Range) -> Range:
    return _unknown_where(_holds_zero(bottom), _corners(np.divide, top, bottom))


def _power_range(base: Range, power: Range) -> Range:
    fixed = power[0] == power[1]
    even, odd = fixed & (power[0] % 2 == 0), fixed & (power[0] % 2 == 1)
    low, high = (
        np.where(even, size, np.where(odd, end, np.maximum(end, 0)))
        for size, end in zip(_size_range(base), base, strict=True)
    )
    unknown = (odd & (power[0] < 0) & _holds_zero(base)) | (~fixed & (base[0] < 0))
    return _unknown_where(unknown, _corners(np.power, (low, high), power))


def _passes(x: Range, start: float, period: float) -> Bools:
    """Whether the range holds `start` plus a whole number of periods."""
    return np.ceil((x[0] - start) / period) <= np.floor((x[1] - start) / period)


def _wave(function: np.ufunc, crest: float) -> Operation:
    def ends(x: Range) -> Range:
        first, last = function(x[0]), function(x[1])
        return (
            np.where(_passes(x, crest + np.pi, 2 * np.pi), -1, np.minimum(first, last)),
            np.where(_passes(x, crest, 2 * np.pi), 1, np.maximum(first, last)),
        )

    return Operation(function, ends)


def _tangent_range(x: Range) -> Range:
    return _unknown_where(_passes(x, np.pi / 2, np.pi), (np.tan(x[0]), np.tan(x[1])))


def _angle_range(y: Range, x: Range) -> Range:
    wraps = _holds_zero(y) & (x[0] <= 0)
    low, high = _corners(np.arctan2, y, x)
    return np.where(wraps, -np.pi, low), np.where(wraps, np.pi, high)


def _length_range(*ranges: Range) -> Range:
    return _rising(_folded(np.hypot)).range(*map(_size_range, ranges))


def _indicator(holds: Bools, *operands: Floats) -> Floats:
    """1 or 0; but NaN stays NaN, so that a comparison never hides an undefined value."""
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, holds)


def _truth_range(x: Range) -> Range:
    return np.where(_holds_zero(x), 0.0, 1.0), np.where((x[0] == 0) & (x[1] == 0), 0.0, 1.0)


def _complement(x: Range) -> Range:
    return 1 - x[1], 1 - x[0]


def _logic(combine: np.ufunc) -> Operation:
    return Operation(
        lambda *values: reduce(combine, (_indicator(x != 0, x) for x in values)),
        lambda *ranges: _rising(_folded(combine)).range(*map(_truth_range, ranges)),
        None,
    )


def _choice_range(condition: Range, chosen: Range, other: Range) -> Range:
    always, ever = _truth_range(condition)
    either = np.minimum(chosen[0], other[0]), np.maximum(chosen[1], other[1])
    low, high = (
        np.where(always, chosen[end], np.where(ever, either[end], other[end])) for end in (0, 1)
    )
    return low, high


def _comparison_range(compare: np.ufunc, first: Range, second: Range) -> Range:
    if compare not in (np.equal, np.not_equal):
        low, high = _corners(compare, first, second)
        return 1.0 * low, 1.0 * high
    differs = _truth_range(OPERATORS[ast.Sub].range(first, second))
    return differs if compare is np.not_equal else _complement(differs)


def comparison(chain: Sequence[np.ufunc]) -> Operation:
    """A chain such as a < b <= c: 1 where every link holds, else 0."""

    def value(*values: Floats) -> Floats:
        links = (compare(*pair) for compare, pair in zip(chain, pairwise(values), strict=True))
        return _indicator(reduce(np.logical_and, links), *values)

    def ends(*ranges: Range) -> Range:
        links = zip(chain, pairwise(ranges), strict=True)
        return OPERATORS[ast.And].range(*(_comparison_range(link, *pair) for link, pair in links))

    return Operation(value, ends, len(chain) + 1)


OPERATORS: dict[type, Operation] = {
    ast.Add: _rising(np.add, 2),
    ast.Sub: Operation(np.subtract, lambda a, b: (a[0] - b[1], a[1] - b[0]), 2),
    ast.Mult: Operation(np.multiply, lambda a, b: _corners(np.multiply, a, b), 2),
    ast.Div: Operation(np.divide, _quotient_range, 2),
    ast.Pow: Operation(np.power, _power_range, 2),
    ast.UAdd: _rising(np.positive),
    ast.USub: Operation(np.negative, lambda x: (-x[1], -x[0])),
    ast.And: _logic(np.minimum),
    ast.Or: _logic(np.maximum),
    ast.Not: Operation(lambda x: _indicator(x == 0, x), lambda x: _complement(_truth_range(x))),
}
FUNCTIONS = {
    "abs": Operation(np.abs, _size_range),
    "atan": _rising(np.arctan),
    "atan2": Operation(np.arctan2, _angle_range, 2),
    "ceil": _rising(np.ceil),
    "cos": _wave(np.cos, crest=0),
    "exp": _rising(np.exp),
    "floor": _rising(np.floor),
    "hypot": Operation(_folded(np.hypot), _length_range, None),
    "log": _rising_from_zero(np.log),
    "log10": _rising_from_zero(np.log10),
    "max": _rising(_folded(np.maximum), None),
    "min": _rising(_folded(np.minimum), None),
    "sin": _wave(np.sin, crest=np.pi / 2),
    "sqrt": _rising_from_zero(np.sqrt),
    "tan": Operation(np.tan, _tangent_range),
    "tanh": _rising(np.tanh),
    "where": Operation(
        lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)), _choice_range, 3
    ),
}
