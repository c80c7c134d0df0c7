"""From a field's coefficients to its values at all nodes, and the way back that gradients take."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, Lanes, Struct, inlined, load, simd, store
from ..jit.simd import aligned_zeros, padded
from ..supports.lattice import Lattice, subdivision

# The log of the field's factor is cut off here, and a field that rises so high is refused.
MOST_LOG = 300.0

Arrays = Any
Visit = Callable[[Arrays, int, float], float]


@dataclass
class Pyramid(Struct):
    """A lattice as compiled code reads it. A constant comes before the lattice's coefficients."""

    children: int
    first_child: int
    depth_start: Ints
    node: Ints  # (coefficient,)
    neighbours: Ints  # (coefficient, neighbour) nodes
    downward: Floats  # (neighbour, child) weights, in whole vectors
    upward: Floats  # (child, neighbour)
    shares: Floats  # working space


def new_pyramid(lattice: Lattice) -> Pyramid:
    weights = subdivision(len(lattice.axes))
    children, neighbours = weights.shape
    downward, upward = aligned_zeros(neighbours, WIDTH), aligned_zeros(children, padded(neighbours))
    downward[:, :children], upward[:, :neighbours] = weights.T, weights
    nodes = np.pad(lattice.neighbours.astype(np.int32), ((1, 0), (0, 0)))
    shares = aligned_zeros(padded(neighbours))
    start, own = lattice.depth_start + 1, nodes[:, neighbours // 2].copy()
    return Pyramid(children, lattice.first_child, start, own, nodes, downward, upward, shares)


@inlined
def _subdivide(pyramid: Pyramid, depth: int, values: Floats, children: int, around: int) -> None:
    for cell in range(pyramid.depth_start[depth], pyramid.depth_start[depth + 1]):
        born = simd.repeat(0.0)
        for step in range(around):
            born = born + load(pyramid.downward[step], 0) * values[pyramid.neighbours[cell, step]]
        # Lanes past the children spill onto nodes that are written later.
        store(values, pyramid.first_child + (cell - 1) * children, born)


@inlined
def _coarsen(pyramid: Pyramid, depth: int, values: Floats, children: int, around: int) -> None:
    neighbours, shares = pyramid.neighbours, pyramid.shares
    for cell in range(pyramid.depth_start[depth], pyramid.depth_start[depth + 1]):
        first_child = pyramid.first_child + (cell - 1) * children
        for first in range(0, around, WIDTH):
            share = simd.repeat(0.0)
            for child in range(children):
                share = share + load(pyramid.upward[child], first) * values[first_child + child]
            store(shares, first, share)
        for step in range(around):
            values[neighbours[cell, step]] += shares[step]


def _by_dimension(step: Callable[..., None]) -> Callable[[Pyramid, int, Floats], None]:
    """Constant sizes let a step's loops unroll."""

    def unrolled(pyramid: Pyramid, depth: int, values: Floats) -> None:
        if pyramid.children == 2:
            step(pyramid, depth, values, 2, 3)
        elif pyramid.children == 4:
            step(pyramid, depth, values, 4, 9)
        else:
            step(pyramid, depth, values, 8, 27)

    return unrolled


# One fills the next depth's nodes from this one's. The other is its transpose, and adds to these.
subdivide, coarsen = _by_dimension(_subdivide), _by_dimension(_coarsen)


def top_down(visit: Visit) -> Callable[[Pyramid, Floats, float, Arrays, bool], None]:
    """A walk from a constant down to the finest split cells, or on to the leaves.

    `visit` takes the arrays given, a coefficient and its node's value, and returns the new value.
    """
    at_cell = inlined(visit)

    def walk(pyramid: Pyramid, values: Floats, first: float, given: Arrays, leaves: bool) -> None:
        depths = len(pyramid.depth_start) - 1
        for node in range(pyramid.first_child):
            values[node] = first
        for depth in range(depths):
            for cell in range(pyramid.depth_start[depth], pyramid.depth_start[depth + 1]):
                values[pyramid.node[cell]] = at_cell(given, cell, values[pyramid.node[cell]])
            if leaves or depth < depths - 1:
                subdivide(pyramid, depth, values)

    return walk


def bottom_up(visit: Visit) -> Callable[[Pyramid, Floats, Arrays, bool], float]:
    """The way back, from `values` on the leaves or from zeros; returns the constant's share."""
    at_cell = inlined(visit)

    def walk(pyramid: Pyramid, values: Floats, given: Arrays, leaves: bool) -> float:
        finest, summed = len(pyramid.depth_start) - 2, 0.0
        above = pyramid.first_child + (pyramid.depth_start[finest] - 1) * pyramid.children
        for node in range(0 if leaves else above):
            values[node] = 0.0
        for depth in range(finest, -1, -1):
            if leaves or depth < finest:
                coarsen(pyramid, depth, values)
            for cell in range(pyramid.depth_start[depth], pyramid.depth_start[depth + 1]):
                values[pyramid.node[cell]] = at_cell(given, cell, values[pyramid.node[cell]])
        for node in range(pyramid.first_child):
            summed += values[node]
        return summed

    return walk


@top_down
def spread(terms: Floats, cell: int, inherited: float) -> float:
    """Fill the nodes' values from the coefficients."""
    return inherited + terms[cell]


@bottom_up
def _collect(terms: Floats, cell: int, value: float) -> float:
    terms[cell] = value
    return value


def collect(pyramid: Pyramid, values: Floats, terms: Floats) -> None:
    """The transpose of `spread`, from `values` on leaves, which it spoils."""
    terms[0] = _collect(pyramid, values, terms, True)


@inlined
def exponential(logs: Lanes) -> Lanes:
    """Good to 1e-12, and several times as fast as libm's, one number at a time."""
    logs = simd.lesser(simd.greater(logs, -MOST_LOG), MOST_LOG)
    power = simd.floor(logs * (1 / math.log(2)) + 0.5)
    rest = logs - power * math.log(2)
    square = rest * rest
    # The Padé approximant of order five.
    even = 1.0 + square * (1 / 9 + square * (1 / 1008))
    odd = rest * (0.5 + square * (1 / 72 + square * (1 / 30240)))
    return simd.rough_exp2(power) * ((even + odd) / (even - odd))


@inlined
def logarithm(lanes: Lanes) -> Lanes:
    """As good, for numbers that `exponential` can give."""
    power = simd.floor(simd.rough_log2(lanes) + 0.5)
    whole = simd.rough_exp2(power)
    ratio = (lanes - whole) / (lanes + whole)
    square, series = ratio * ratio, simd.repeat(1 / 17)
    for order in range(15, 0, -2):
        series = series * square + 1 / order
    return power * math.log(2) + 2.0 * ratio * series
