"""The joint partition of the trees that split on several dimensions, as a list of boxes.

Cells outlive an update: a changed tree cuts them further, and they are merged only by starting
again. Each also holds its edges as running sums of the profiles, so that the mass it shares with
a box is a product of differences.
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.sampler.jit import WIDTH, Lanes, Mask, Struct, inlined, load, simd, store
from poisson_bart.sampler.jit.simd import aligned_zeros, padded
from ..forest import NOWHERE, Forest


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

    def reset(self, low: Ints, high: Ints, weight: Floats) -> None:
        """Start again from the given (cell, dimension) boxes."""
        for cell in range(len(weight), self.count):
            self.value[cell] = 0.0
        self.count, self.full = len(weight), False
        for cell in range(len(weight)):
            self.value[cell] = weight[cell]
            for dim in range(low.shape[1]):
                self.low[dim, cell], self.high[dim, cell] = low[cell, dim], high[cell, dim]

    @inlined
    def place_edges(self, dim: int, running: Floats) -> None:
        """Follow a change in the running sum of one profile."""
        low, high, start, stop = self.low[dim], self.high[dim], self.start[dim], self.stop[dim]
        for first in range(0, self.count, WIDTH):
            store(start, first, simd.gather(running, low, first))
            store(stop, first, simd.gather(running, high, first))

    @inlined
    def _list_bounds(self, forest: Forest, node: int) -> int:
        bounds = 0
        for dim in range(forest.dimensions):
            self.bounded[bounds] = dim
            bounds += forest.is_bounded(node, dim)
        return bounds

    @inlined
    def _within(self, forest: Forest, node: int, place: int, first: int) -> Mask:
        """Which of a vector of cells lie within one of a box's bounds, if none straddles it."""
        dim = self.bounded[place]
        corner = load(self.low[dim], first)
        return (forest.low[node, dim] <= corner) & (corner < forest.high[node, dim])

    def cut(self, forest: Forest, node: int) -> None:
        """Cut in two the cells that a node's rule crosses. Its ancestors must have come first."""
        dim, cut, count = forest.dim[node], forest.cut[node], self.count
        low, high, value = self.low, self.high, self.value
        bounds = self._list_bounds(forest, node)
        for first in range(0, count, WIDTH):
            lanes = simd.as_bits((load(low[dim], first) < cut) & (cut < load(high[dim], first)))
            for place in range(bounds):
                lanes &= simd.as_bits(self._within(forest, node, place, first))
            if count - first < WIDTH:
                lanes &= (1 << (count - first)) - 1
            while lanes:
                if self.count == self.capacity:
                    self.full = True
                    return
                cell, added = first + simd.lowest_one(lanes), self.count
                for other in range(forest.dimensions):
                    low[other, added], high[other, added] = low[other, cell], high[other, cell]
                high[dim, cell] = low[dim, added] = cut
                value[added] = value[cell]
                self.count = added + 1
                lanes &= lanes - 1

    def scale(self, forest: Forest, leaf: int, factor: float) -> Lanes:
        """Multiply the cells of a leaf by `factor`, and return the least products."""
        value, least = self.value, simd.repeat(1.0)
        bounds = self._list_bounds(forest, leaf)
        for first in range(0, self.count, WIDTH):
            before, factors = load(value, first), simd.repeat(factor)
            for place in range(bounds):
                factors = simd.where(self._within(forest, leaf, place, first), factors, 1.0)
            store(value, first, before * factors)
            least = simd.lesser(least, simd.where(0.0 < before, before * factors, 1.0))
        return least

    @inlined
    def overlaps(self, first: int, skipped: int) -> Lanes:
        """The mass that each of a vector of cells has in the box, leaving one dimension out."""
        mass = load(self.value, first)
        for dim in range(len(self.box_start)):
            if dim != skipped:
                start = simd.greater(load(self.start[dim], first), self.box_start[dim])
                stop = simd.lesser(load(self.stop[dim], first), self.box_stop[dim])
                mass = mass * simd.greater(stop - start, 0.0)
        return mass

    @inlined
    def mass(self) -> float:
        """The mass in the box that `box_start` and `box_stop` hold."""
        mass = simd.repeat(0.0)
        for first in range(0, self.count, WIDTH):
            mass = mass + self.overlaps(first, NOWHERE)
        return simd.total(mass)

    def add_steps(self, dim: int, steps: Floats) -> None:
        """Add the changes in the box's cross-section along `dim`, profile aside."""
        low, high, shares = self.low[dim], self.high[dim], self.shares
        for first in range(0, self.count, WIDTH):
            mass = self.overlaps(first, dim)
            store(shares, 0, mass)
            lanes = simd.as_bits(0.0 < mass)
            while lanes:
                lane = simd.lowest_one(lanes)
                steps[low[first + lane] + 1] += shares[lane]
                steps[high[first + lane] + 1] -= shares[lane]
                lanes &= lanes - 1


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
