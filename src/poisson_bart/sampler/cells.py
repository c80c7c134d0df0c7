"""The joint partition of the trees that split on several dimensions, as a list of boxes.

Cells outlive an update: a changed tree cuts them further, and they are merged only by starting
again. Each also holds its edges as running sums of the profiles, so that the mass it shares with
a box is a product of differences.
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    Lanes,
    Mask,
    aligned_zeros,
    as_bits,
    gather,
    greater,
    lesser,
    load,
    lowest_one,
    padded,
    repeat,
    store,
    total,
    where,
)
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.trees import NOWHERE, Forest, is_bounded


@dataclass(kw_only=True)
class Cells(Struct):
    """Disjoint boxes, each with the product of its leaves. Places past `count` have value 0."""

    count: int = 0
    capacity: int
    full: bool = False
    value: Floats  # (cell,)
    low: Ints  # (dimension, cell) grid lines
    high: Ints
    start: Floats  # (dimension, cell) the profile's running sum at `low`
    stop: Floats
    box_start: Floats  # (dimension,) the same for the box in question
    box_stop: Floats
    bounded: Ints  # working space: the dimensions that bound a box
    shares: Floats  # working space: one vector


def new_cells(dimensions: int, capacity: int) -> Cells:
    """Room for `capacity` cells. Memory that no cell has used costs nothing."""
    room = padded(capacity) | WIDTH  # an odd number of cache lines keeps rows from colliding
    return Cells(
        capacity=capacity,
        value=aligned_zeros(room),
        low=aligned_zeros(dimensions, room, dtype=np.int32),
        high=aligned_zeros(dimensions, room, dtype=np.int32),
        start=aligned_zeros(dimensions, room),
        stop=aligned_zeros(dimensions, room),
        box_start=np.zeros(dimensions),
        box_stop=np.zeros(dimensions),
        bounded=np.zeros(dimensions, np.int32),
        shares=aligned_zeros(WIDTH),
    )


@compiled
def reset_cells(cells: Cells, low: Ints, high: Ints, weight: Floats) -> None:
    """Start again from the given (cell, dimension) boxes."""
    for cell in range(len(weight), cells.count):
        cells.value[cell] = 0.0
    cells.count, cells.full = len(weight), False
    for cell in range(len(weight)):
        cells.value[cell] = weight[cell]
        for dim in range(low.shape[1]):
            cells.low[dim, cell], cells.high[dim, cell] = low[cell, dim], high[cell, dim]


@inlined
def place_edges(cells: Cells, dim: int, running: Floats) -> None:
    """Follow a change in the running sum of one profile."""
    low, high, start, stop = cells.low[dim], cells.high[dim], cells.start[dim], cells.stop[dim]
    for first in range(0, cells.count, WIDTH):
        store(start, first, gather(running, low, first))
        store(stop, first, gather(running, high, first))


@inlined
def _list_bounds(cells: Cells, forest: Forest, node: int) -> int:
    bounds = 0
    for dim in range(forest.dimensions):
        cells.bounded[bounds] = dim
        bounds += is_bounded(forest, node, dim)
    return bounds


@inlined
def _within(cells: Cells, forest: Forest, node: int, place: int, first: int) -> Mask:
    """Which of a vector of cells lie within one of a box's bounds, given that none straddles it."""
    dim = cells.bounded[place]
    corner = load(cells.low[dim], first)
    return (forest.low[node, dim] <= corner) & (corner < forest.high[node, dim])


@compiled
def cut_cells(cells: Cells, forest: Forest, node: int) -> None:
    """Cut in two the cells that a node's rule crosses. Its ancestors must have come first."""
    dim, cut, count = forest.dim[node], forest.cut[node], cells.count
    low, high, value = cells.low, cells.high, cells.value
    bounds = _list_bounds(cells, forest, node)
    for first in range(0, count, WIDTH):
        lanes = as_bits((load(low[dim], first) < cut) & (cut < load(high[dim], first)))
        for place in range(bounds):
            lanes &= as_bits(_within(cells, forest, node, place, first))
        if count - first < WIDTH:
            lanes &= (1 << (count - first)) - 1
        while lanes:
            if cells.count == cells.capacity:
                cells.full = True
                return
            cell, added = first + lowest_one(lanes), cells.count
            for other in range(forest.dimensions):
                low[other, added], high[other, added] = low[other, cell], high[other, cell]
            high[dim, cell] = low[dim, added] = cut
            value[added] = value[cell]
            cells.count = added + 1
            lanes &= lanes - 1


@compiled
def scale_cells(cells: Cells, forest: Forest, leaf: int, factor: float) -> Lanes:
    """Multiply the cells of a leaf by `factor`, and return the least products."""
    value, least = cells.value, repeat(1.0)
    bounds = _list_bounds(cells, forest, leaf)
    for first in range(0, cells.count, WIDTH):
        before, factors = load(value, first), repeat(factor)
        for place in range(bounds):
            factors = where(_within(cells, forest, leaf, place, first), factors, 1.0)
        store(value, first, before * factors)
        least = lesser(least, where(0.0 < before, before * factors, 1.0))
    return least


@inlined
def overlaps(cells: Cells, first: int, skipped: int) -> Lanes:
    """The mass that each of a vector of cells has in the box, leaving one dimension out."""
    mass = load(cells.value, first)
    for dim in range(len(cells.box_start)):
        if dim != skipped:
            start = greater(load(cells.start[dim], first), cells.box_start[dim])
            stop = lesser(load(cells.stop[dim], first), cells.box_stop[dim])
            mass = mass * greater(stop - start, 0.0)
    return mass


@inlined
def cells_mass(cells: Cells) -> float:
    """The mass in the box that `box_start` and `box_stop` hold."""
    mass = repeat(0.0)
    for first in range(0, cells.count, WIDTH):
        mass = mass + overlaps(cells, first, NOWHERE)
    return total(mass)


@compiled
def add_cell_steps(cells: Cells, dim: int, steps: Floats) -> None:
    """Add where, and by how much, the box's cross-section changes along `dim`, profile aside."""
    low, high, shares = cells.low[dim], cells.high[dim], cells.shares
    for first in range(0, cells.count, WIDTH):
        mass = overlaps(cells, first, dim)
        store(shares, 0, mass)
        lanes = as_bits(0.0 < mass)
        while lanes:
            lane = lowest_one(lanes)
            steps[low[first + lane] + 1] += shares[lane]
            steps[high[first + lane] + 1] -= shares[lane]
            lanes &= lanes - 1
