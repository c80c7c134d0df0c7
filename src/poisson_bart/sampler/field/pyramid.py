"""A lattice laid out for vectors, and the walks between its coefficients and its nodes.

Each depth's nodes stand in the order of their keys, so neighbours along the first axis follow each
other. A *strip* is up to a vector of such nodes, which rests on one row of parents for each of
its neighbours on the other axes. Each vector of nodes that holds a split cell has a vector of
coefficients, whose other lanes stay zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import SINGLES, Struct, inlined, read, simd, write
from ..jit.simd import padded
from ..supports.lattice import SUBDIVISION, Lattice, steps, to_keys, to_places

Arrays = Any
Visit = Callable[[Arrays, Floats, int, int], None]
# Strips that follow each other add to the same parents, and would wait for each other's sums.
INTERLEAVED = 8


@dataclass
class Pyramid(Struct):
    node_start: Ints  # (depth + 1,) in whole vectors
    vector_start: Ints  # (depth + 1,) of the coefficients' vectors, which the last depth lacks
    node_of: Ints  # (vector,) its first node
    strip_start: Ints  # (depth + 1,) of the strips that rest on the depth
    strips: Ints  # (strip, 2 + row) the first node, the length, and each row's first parent
    shares: Floats  # (strip, row)
    upward: Ints  # (strip,) the order of the walk up
    taps: Floats  # (4, lane) the weights of the parent below, the own and that above; the lane

    @inlined
    def nodes(self) -> int:
        return self.node_start[len(self.node_start) - 1]

    @inlined
    def depths(self) -> int:
        """Those that have coefficients."""
        return len(self.vector_start) - 1

    @inlined
    def places(self, depth: int) -> range:
        """The first coefficient of each of a depth's vectors."""
        first, end = self.vector_start[depth], self.vector_start[depth + 1]
        return range(first * SINGLES, end * SINGLES, SINGLES)


class Layout(NamedTuple):
    pyramid: Pyramid
    node: Ints  # the place of each of the lattice's nodes
    coefficient: Ints  # and of each of its coefficients


def lay_out(lattice: Lattice) -> Layout:
    axes, every = len(lattice.axes), np.arange(lattice.nodes)
    depth_of, key_of = lattice.depth_of(every), to_keys(lattice.places_of(every))
    around = to_places(lattice.split[0], axes)[:, None] + steps(-1, 1, axes)
    keys = [np.unique(to_keys(around))]
    keys += [np.sort(key_of[depth_of == depth + 1]) for depth in range(len(lattice.split))]
    # A strip may spill a vector past its depth.
    node_start = np.cumsum([0, *(padded(len(own), SINGLES) + SINGLES for own in keys)])
    node = np.zeros(lattice.nodes, np.int64)
    for depth, own in enumerate(keys):
        chosen = depth_of == depth
        node[chosen] = node_start[depth] + np.searchsorted(own, key_of[chosen])
    split = node[lattice.neighbours[:, 3**axes // 2]]
    held, vector = np.unique(split // SINGLES, return_inverse=True)
    made = [
        _strips(keys[depth], keys[depth + 1], axes, *node_start[depth : depth + 2])
        for depth in range(len(lattice.split))
    ]
    strips, shares = map(np.concatenate, zip(*made, strict=True))
    strip_start = np.cumsum([0, *(len(own) for own, _ in made)])
    upward = [
        first + np.argsort(np.arange(count) % -(-count // INTERLEAVED), kind="stable")
        for first, count in zip(strip_start, np.diff(strip_start), strict=False)
    ]
    pyramid = Pyramid(
        node_start,
        np.searchsorted(held * SINGLES, node_start[:-1]),
        held * SINGLES,
        strip_start,
        strips.astype(np.int32),
        shares.astype(np.float32),
        np.concatenate(upward),
        np.vstack([np.tile(SUBDIVISION.T, SINGLES // 2), range(SINGLES)]).astype(np.float32, "C"),
    )
    return Layout(pyramid, node, vector * SINGLES + split % SINGLES)


def _strips(
    parents: Ints, children: Ints, axes: int, first_parent: int, first_child: int
) -> tuple[Ints, Floats]:
    begins = np.diff(children, prepend=-2) != 1
    within = np.arange(len(children)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]
    first = np.flatnonzero(within % SINGLES == 0)
    places, rows = to_places(children[first], axes), steps(-1, 1, axes)[: 3 ** (axes - 1)]
    above = first_parent + np.searchsorted(parents, to_keys((places >> 1)[:, None] + rows))
    shares = SUBDIVISION[places[:, None, 1:] & 1, rows[:, 1:] + 1].prod(axis=2)
    lengths = np.diff(first, append=len(children))
    return np.column_stack([first_child + first, lengths, above]), shares


_below, _own, _above = (
    simd.rearranger(lane // 2 + tap for lane in range(SINGLES)) for tap in range(3)
)
_lower_0, _upper_0, _lower_1, _upper_1, _lower_2, _upper_2 = (
    simd.rearranger(2 * (lane - tap) + side for lane in range(SINGLES))
    for tap in range(3)
    for side in range(2)
)


@inlined
def _subdivide(pyramid: Pyramid, depth: int, values: Floats, rows: int) -> None:
    strips, shares, taps = pyramid.strips, pyramid.shares, pyramid.taps
    below, own, above, lane = read(taps[0], 0), read(taps[1], 0), read(taps[2], 0), read(taps[3], 0)
    write(values, pyramid.node_start[depth + 2] - SINGLES, 0.0)
    for strip in range(pyramid.strip_start[depth], pyramid.strip_start[depth + 1]):
        line = read(values, strips[strip, 2]) * shares[strip, 0]
        for row in range(1, rows):
            line = line + read(values, strips[strip, 2 + row]) * shares[strip, row]
        born = _below(line) * below + _own(line) * own + _above(line) * above
        write(values, strips[strip, 0], simd.where(lane < strips[strip, 1], born, 0.0))


@inlined
def _coarsen(pyramid: Pyramid, depth: int, values: Floats, rows: int) -> None:
    strips, shares, lane = pyramid.strips, pyramid.shares, read(pyramid.taps[3], 0)
    least, middle, most = SUBDIVISION[0, 2], SUBDIVISION[0, 0], SUBDIVISION[0, 1]
    for turn in range(pyramid.strip_start[depth], pyramid.strip_start[depth + 1]):
        strip = pyramid.upward[turn]
        born = simd.where(lane < strips[strip, 1], read(values, strips[strip, 0]), 0.0)
        line = (_upper_0(born) + _lower_2(born)) * least
        line = line + (_lower_0(born) + _upper_2(born)) * middle
        line = line + (_lower_1(born) + _upper_1(born)) * most
        for row in range(rows):
            first = strips[strip, 2 + row]
            write(values, first, read(values, first) + line * shares[strip, row])


def _by_dimension(step: Callable[..., None]) -> Callable[[Pyramid, int, Floats], None]:
    """Constant sizes let a step's loops unroll."""

    def unrolled(pyramid: Pyramid, depth: int, values: Floats) -> None:
        if pyramid.shares.shape[1] == 1:
            step(pyramid, depth, values, 1)
        elif pyramid.shares.shape[1] == 3:
            step(pyramid, depth, values, 3)
        else:
            step(pyramid, depth, values, 9)

    return unrolled


# One fills the next depth's nodes from this one's. The other is its transpose, and adds to these.
subdivide, coarsen = _by_dimension(_subdivide), _by_dimension(_coarsen)


def top_down(visit: Visit) -> Callable[[Pyramid, Floats, float, Arrays], None]:
    """A walk from a constant down to the leaves.

    `visit` takes the arrays given, the values, and the first of a vector of nodes and of its
    coefficients. It may change those nodes' values.
    """
    at_cells = inlined(visit)

    def walk(pyramid: Pyramid, values: Floats, constant: float, given: Arrays) -> None:
        for first in range(0, pyramid.node_start[1], SINGLES):
            write(values, first, constant)
        for depth in range(pyramid.depths()):
            for vector in range(pyramid.vector_start[depth], pyramid.vector_start[depth + 1]):
                at_cells(given, values, pyramid.node_of[vector], vector * SINGLES)
            subdivide(pyramid, depth, values)

    return walk


def bottom_up(visit: Visit) -> Callable[[Pyramid, Floats, Arrays], float]:
    """The way back, which spoils `values`; returns the constant's share."""
    at_cells = inlined(visit)

    def walk(pyramid: Pyramid, values: Floats, given: Arrays) -> float:
        for depth in range(pyramid.depths() - 1, -1, -1):
            coarsen(pyramid, depth, values)
            for vector in range(pyramid.vector_start[depth], pyramid.vector_start[depth + 1]):
                at_cells(given, values, pyramid.node_of[vector], vector * SINGLES)
        sums = simd.singles(0.0)
        for first in range(0, pyramid.node_start[1], SINGLES):
            sums = sums + read(values, first)
        return simd.total(sums)

    return walk
