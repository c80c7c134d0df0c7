"""The number of events in a box, without a pass over the events.

Summed-area tables answer for boxes bounded on two dimensions at most, and for any box of a large
three-dimensional pattern. Other boxes intersect bit sets, one for each grid line.
"""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, load, simd, store
from ..forest import NOWHERE, Forest
from .count_tables import Counts


def _other_bounds(forest: Forest, node: int, skipped: int) -> tuple[int, int]:
    """How many dimensions but `skipped` bound the box, and the last of them."""
    number, last = 0, NOWHERE
    for dim in range(forest.dimensions):
        if dim != skipped and forest.is_bounded(node, dim):
            number, last = number + 1, dim
    return number, last


def _gather_members(counts: Counts, forest: Forest, node: int) -> None:
    members, below = counts.members, counts.below
    everyone = below[0, forest.grid]
    for word in range(len(members)):
        members[word] = everyone[word]
    for dim in range(forest.dimensions):
        if forest.is_bounded(node, dim):
            inner, outer = below[dim, forest.low[node, dim]], below[dim, forest.high[node, dim]]
            for word in range(len(members)):
                members[word] &= outer[word] ^ inner[word]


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
        found += simd.count_ones(members[word])
    for word in range(len(members) if len(counts.repeats) else 0):
        bits = members[word]
        while bits:
            found += counts.repeats[64 * word + simd.lowest_one(bits)] - 1
            bits ^= np.int64(1) << simd.lowest_one(bits)
    return found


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
                row = 64 * word + simd.lowest_one(bits)
                running[segments[row] + 1] += counts.repeats[row] if len(counts.repeats) else 1
                bits ^= np.int64(1) << simd.lowest_one(bits)
        for line in range(low, high):
            running[line + 1] += running[line]
