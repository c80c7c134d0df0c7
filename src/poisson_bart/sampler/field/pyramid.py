"""From a field's coefficients to its values at all nodes, and the way back that gradients take."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.field.lattice import Lattice, subdivision
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    floor,
    greater,
    lesser,
    load,
    padded,
    repeat,
    rough_exp2,
    rough_log2,
    store,
)
from poisson_bart.sampler.jit.structs import Struct

# The log of the field's factor is cut off here, and a field that rises so high is refused.
MOST_LOG = 300.0


@dataclass
class Pyramid(Struct):
    """A lattice as compiled code reads it. A constant comes before the lattice's coefficients."""

    children: int
    first_child: int
    level_start: Ints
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
    start, own = lattice.level_start + 1, nodes[:, neighbours // 2].copy()
    return Pyramid(children, lattice.first_child, start, own, nodes, downward, upward, shares)


@inlined
def _subdivide(pyramid: Pyramid, level: int, values: Floats, children: int, around: int) -> None:
    for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
        born = repeat(0.0)
        for step in range(around):
            born = born + load(pyramid.downward[step], 0) * values[pyramid.neighbours[cell, step]]
        # Lanes past the children spill onto nodes that are written later.
        store(values, pyramid.first_child + (cell - 1) * children, born)


@inlined
def _coarsen(pyramid: Pyramid, level: int, values: Floats, children: int, around: int) -> None:
    neighbours, shares = pyramid.neighbours, pyramid.shares
    for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
        first_child = pyramid.first_child + (cell - 1) * children
        for first in range(0, around, WIDTH):
            share = repeat(0.0)
            for child in range(children):
                share = share + load(pyramid.upward[child], first) * values[first_child + child]
            store(shares, first, share)
        for step in range(around):
            values[neighbours[cell, step]] += shares[step]


@compiled
def subdivide(pyramid: Pyramid, level: int, values: Floats) -> None:
    """Fill the next level's nodes from this one's. Constant sizes let the loops unroll."""
    if pyramid.children == 2:
        _subdivide(pyramid, level, values, 2, 3)
    elif pyramid.children == 4:
        _subdivide(pyramid, level, values, 4, 9)
    else:
        _subdivide(pyramid, level, values, 8, 27)


@compiled
def coarsen(pyramid: Pyramid, level: int, values: Floats) -> None:
    """The transpose of `subdivide`, which adds to this level's nodes."""
    if pyramid.children == 2:
        _coarsen(pyramid, level, values, 2, 3)
    elif pyramid.children == 4:
        _coarsen(pyramid, level, values, 4, 9)
    else:
        _coarsen(pyramid, level, values, 8, 27)


@compiled
def spread(pyramid: Pyramid, terms: Floats, values: Floats) -> None:
    """Fill the nodes' `values` from the coefficients."""
    for node in range(pyramid.first_child):
        values[node] = terms[0]
    for level in range(len(pyramid.level_start) - 1):
        for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
            values[pyramid.node[cell]] += terms[cell]
        subdivide(pyramid, level, values)


@compiled
def collect(pyramid: Pyramid, values: Floats, terms: Floats) -> None:
    """The transpose of `spread`, from `values` on leaves, which it spoils."""
    for level in range(len(pyramid.level_start) - 2, -1, -1):
        coarsen(pyramid, level, values)
        for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
            terms[cell] = values[pyramid.node[cell]]
    terms[0] = 0.0
    for node in range(pyramid.first_child):
        terms[0] += values[node]


@inlined
def exponential(logs: Lanes) -> Lanes:
    """Good to 1e-12, and several times as fast as libm's, one number at a time."""
    logs = lesser(greater(logs, -MOST_LOG), MOST_LOG)
    power = floor(logs * (1 / math.log(2)) + 0.5)
    rest = logs - power * math.log(2)
    square = rest * rest
    # The Padé approximant of order five.
    even = 1.0 + square * (1 / 9 + square * (1 / 1008))
    odd = rest * (0.5 + square * (1 / 72 + square * (1 / 30240)))
    return rough_exp2(power) * ((even + odd) / (even - odd))


@inlined
def logarithm(lanes: Lanes) -> Lanes:
    """As good, for numbers that `exponential` can give."""
    power = floor(rough_log2(lanes) + 0.5)
    whole = rough_exp2(power)
    ratio = (lanes - whole) / (lanes + whole)
    square, series = ratio * ratio, repeat(1 / 17)
    for order in range(15, 0, -2):
        series = series * square + 1 / order
    return power * math.log(2) + 2.0 * ratio * series
