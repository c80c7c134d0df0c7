"""The number of events in a box, without a pass over the events.

Summed-area tables answer for boxes bounded on two dimensions at most, and for any box of a large
three-dimensional pattern. Other boxes intersect bit sets, one for each grid line.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import LimitError
from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    count_ones,
    load,
    lowest_one,
    padded,
    store,
)
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.trees import NOWHERE, Forest, is_bounded

MAX_TABLE_BYTES = 128 * 2**20
MAX_BIT_SET_BYTES = 2 * 2**30
EVENTS_FOR_CUBE = 2_000


@dataclass
class Counts(Struct):
    """Tables of events below grid lines; one that is not needed or too large is empty."""

    events: int
    segments: Ints  # (dimension, event)
    singles: Ints  # (dimension, line)
    pairs: Ints  # (dimension, dimension, line, line)
    cube: Ints  # (line, line, line)
    below: Ints  # (dimension, line, word) a bit for each event
    members: Ints  # (word,) working space


def new_counts(segments: Ints, grid: int) -> Counts:
    """Tables for events in the given (event, dimension) grid segments."""
    events, dimensions = segments.shape
    by_dimension = np.ascontiguousarray(segments.T, dtype=np.int16)
    lines = padded(grid + 1)
    singles = np.stack([_summed_area([row], (lines,)) for row in by_dimension])
    has_pairs = dimensions > 1 and 4 * (dimensions * lines) ** 2 <= MAX_TABLE_BYTES
    pairs = np.zeros((dimensions, dimensions, lines, lines) if has_pairs else (0,) * 4, np.int32)
    for first, second in itertools.combinations(range(len(pairs)), 2):
        pairs[first, second] = _summed_area(list(by_dimension[[first, second]]), (lines, lines))
        pairs[second, first] = pairs[first, second].T
    has_cube = dimensions == 3 and events >= EVENTS_FOR_CUBE and 4 * lines**3 <= MAX_TABLE_BYTES
    cube: Ints = np.zeros((0, 0, 0), np.int32)
    if has_cube:
        cube = _summed_area(list(by_dimension), (lines,) * 3)
    tables_suffice = dimensions == 1 or (dimensions == 2 and has_pairs) or has_cube
    below = _bit_sets(by_dimension[:, :0] if tables_suffice else by_dimension, grid)
    members = np.zeros(below.shape[2], np.int64)
    return Counts(events, by_dimension, singles, pairs, cube, below, members)


def _summed_area(rows: list[Ints], shape: tuple[int, ...]) -> Ints:
    places = np.ravel_multi_index(tuple(row + 1 for row in rows), shape)
    table = np.bincount(places, minlength=int(np.prod(shape))).astype(np.int32).reshape(shape)
    for axis in range(len(shape)):
        np.cumsum(table, axis=axis, out=table)
    return table


def _bit_sets(by_dimension: Ints, grid: int) -> Ints:
    dimensions, events = by_dimension.shape
    shape = (dimensions, grid + 1, -(-events // 64))
    if 8 * np.prod(shape, dtype=float) > MAX_BIT_SET_BYTES:
        raise LimitError(
            f"counting {events:,} events in {dimensions} dimensions on a grid of {grid} needs over "
            f"{MAX_BIT_SET_BYTES // 2**30} GB: use a smaller grid or fewer dimensions"
        )
    below = np.zeros(shape, np.int64)
    word, bit = np.divmod(np.arange(events), 64)
    for table, row in zip(below, by_dimension, strict=True):
        np.add.at(table, (row + 1, word), np.left_shift(1, bit))
        np.bitwise_or.accumulate(table, axis=0, out=table)
    return below


@compiled
def _other_bounds(forest: Forest, node: int, skipped: int) -> tuple[int, int]:
    """How many dimensions but `skipped` bound the box, and the last of them."""
    number, last = 0, NOWHERE
    for dim in range(forest.dimensions):
        if dim != skipped and is_bounded(forest, node, dim):
            number, last = number + 1, dim
    return number, last


@compiled
def _gather_members(counts: Counts, forest: Forest, node: int) -> None:
    members, below = counts.members, counts.below
    everyone = below[0, forest.grid]
    for word in range(len(members)):
        members[word] = everyone[word]
    for dim in range(forest.dimensions):
        if is_bounded(forest, node, dim):
            inner, outer = below[dim, forest.low[node, dim]], below[dim, forest.high[node, dim]]
            for word in range(len(members)):
                members[word] &= outer[word] ^ inner[word]


@compiled
def _cube_line(counts: Counts, forest: Forest, node: int, dim: int, line: int) -> int:
    """Events below `line` on `dim`, and inside the box on the other two dimensions."""
    found = 0
    first, second = (1 if dim == 0 else 0), (1 if dim == 2 else 2)
    for corner in range(4):
        a = forest.low[node, first] if corner & 1 else forest.high[node, first]
        b = forest.low[node, second] if corner & 2 else forest.high[node, second]
        place = (line, a, b) if dim == 0 else (a, line, b) if dim == 1 else (a, b, line)
        found += counts.cube[place] * (1 if corner == 0 or corner == 3 else -1)
    return found


@compiled
def count_in_box(counts: Counts, forest: Forest, node: int) -> int:
    """The events in a node's box: n_ht."""
    bounds, dim = _other_bounds(forest, node, NOWHERE)
    if bounds == 0:
        return counts.events
    low, high = forest.low[node, dim], forest.high[node, dim]
    if bounds == 1:
        return counts.singles[dim, high] - counts.singles[dim, low]
    if bounds == 2 and len(counts.pairs):
        other = _other_bounds(forest, node, dim)[1]
        inner = counts.pairs[other, dim, forest.low[node, other]]
        outer = counts.pairs[other, dim, forest.high[node, other]]
        return outer[high] - outer[low] - inner[high] + inner[low]
    if len(counts.cube):
        beneath = _cube_line(counts, forest, node, dim, low)
        return _cube_line(counts, forest, node, dim, high) - beneath
    _gather_members(counts, forest, node)
    found, members = 0, counts.members
    for word in range(len(members)):
        found += count_ones(members[word])
    return found


@compiled
def count_along(counts: Counts, forest: Forest, node: int, dim: int, running: Floats) -> None:
    """At the box's lines on `dim`, the running count of its events, up to a constant."""
    low, high = forest.low[node, dim], forest.high[node, dim]
    bounds, other = _other_bounds(forest, node, dim)
    if bounds == 0:
        for start in range(low - low % WIDTH, high + 1, WIDTH):
            store(running, start, load(counts.singles[dim], start))
    elif bounds == 1 and len(counts.pairs):
        inner = counts.pairs[other, dim, forest.low[node, other]]
        outer = counts.pairs[other, dim, forest.high[node, other]]
        for start in range(low - low % WIDTH, high + 1, WIDTH):
            store(running, start, load(outer, start) - load(inner, start))
    elif len(counts.cube):
        for line in range(low, high + 1):
            running[line] = _cube_line(counts, forest, node, dim, line)
    else:
        _gather_members(counts, forest, node)
        members, segments = counts.members, counts.segments[dim]
        for line in range(low, high + 1):
            running[line] = 0.0
        for word in range(len(members)):
            bits = members[word]
            while bits:
                running[segments[64 * word + lowest_one(bits)] + 1] += 1.0
                bits ^= np.int64(1) << lowest_one(bits)
        for line in range(low, high):
            running[line + 1] += running[line]


def distinct_rows(segments: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's place among them: a quick `np.unique` along an axis."""
    order = np.lexsort(segments.T.astype(np.int16 if segments.max(initial=0) < 2**15 else np.int32))
    ordered = segments[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)][: len(segments)]
    inverse = np.empty(len(segments), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse
