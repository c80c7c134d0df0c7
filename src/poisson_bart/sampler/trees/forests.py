"""Kept trees in flat arrays, and the compiled passes over them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import runs
from ..jit import WIDTH, Struct, entry_point, inlined, load, simd, store
from ..jit.simd import aligned_zeros
from .forest import LEAF, Forest, new_forest

POINTS_AT_ONCE = 256
Room = tuple[Ints, Floats, Floats]  # to work in, since compiled code cannot allocate


@dataclass
class Forests(Struct):
    """Nodes in preorder. A rule has a dimension and a cut; a leaf has `dim` -1 and a value."""

    dim: Ints  # (node,)
    cut: Ints
    value: Floats
    start: Ints  # (chain, draw, tree) the root's place
    size: Ints  # (chain, draw, tree) nodes

    @classmethod
    def parse(cls, dim: Ints, cut: Ints, value: Floats, shape: tuple[int, int, int]) -> "Forests":
        """Find where each tree starts; ValueError unless the nodes make `shape` whole trees."""
        # A tree ends where leaves first outnumber rules by one more than before it.
        lead = np.maximum.accumulate(np.cumsum(np.where(dim == LEAF, 1, -1), dtype=np.int64))
        ends = np.searchsorted(lead, np.arange(1, np.prod(shape) + 1)) + 1
        if ends[-1] != len(dim):
            raise ValueError("the nodes do not make whole trees")
        size = np.diff(ends, prepend=0)
        return cls(dim, cut, value, (ends - size).reshape(shape), size.reshape(shape))

    @classmethod
    def join(cls, sets: list["Forests"]) -> "Forests":
        """The same draws, with the trees of one set after those of another."""
        dim, cut, value, starts, sizes = zip(*(vars(one).values() for one in sets), strict=True)
        firsts = np.cumsum([0, *map(len, dim)])
        start = np.dstack([own + first for own, first in zip(starts, firsts, strict=False)])
        nodes = np.concatenate(dim), np.concatenate(cut), np.concatenate(value)
        return cls(*nodes, start, np.dstack(sizes))

    def take(self, index: Any) -> "Forests":
        """Some of the (chain, draw, tree) trees."""
        return replace(self, start=self.start[index].copy(), size=self.size[index].copy())

    def nodes(self) -> Ints:
        """The places of these trees' nodes, in order."""
        return runs(self.start.ravel(), self.size.ravel())[1]

    def workspace(self, dimensions: int, grid: int | Ints) -> Forest:
        """A forest with room for any one draw."""
        return new_forest(self.start.shape[2], dimensions, grid, int(self.size.max()))

    def load_draw(self, chain: int, draw: int, forest: Forest) -> bool:
        """Lay out one draw's trees; False if a rule lies outside its node's box."""
        consistent = True
        for tree in range(forest.trees):
            root, size = forest.root_of(tree), self.size[chain, draw, tree]
            for step in range(size):
                node = self.start[chain, draw, tree] + step
                forest.dim[root + step], forest.cut[root + step] = self.dim[node], self.cut[node]
                forest.value[root + step] = self.value[node]
            consistent &= forest.lay_out(root, root + size)
            forest.note_new_rules(tree)
        return consistent

    @inlined
    def _prune(self, root: int, size: int, ranges: Ints, spare: Ints) -> int:
        """List in `spare[0]` the nodes that tell apart points within `ranges`, and count them."""
        kept, reached, count, top = spare[0], spare[1], 0, 0
        reached[0] = 1
        for node in range(root, root + size):
            dim, cut, is_reached = self.dim[node], self.cut[node], reached[top]
            kept[count] = node
            if dim == LEAF:
                count, top = count + is_reached, top - 1
            else:
                left = is_reached & (ranges[0, dim] < cut)
                right = is_reached & (ranges[1, dim] >= cut)
                reached[top], reached[top + 1] = right, left
                count, top = count + (left & right), top + 1
        return count

    @inlined
    def _multiply_by_tree(
        self, nodes: Ints, size: int, batch: Floats, stack: Floats, row: Floats, points: int
    ) -> None:
        """Read backwards, a rule picks between the two rows on top of the stack."""
        value = self.value
        if size == 1:
            only = value[nodes[0]]
            for first in range(0, points, WIDTH):
                store(row, first, load(row, first) * only)
            return
        if size == 3:
            segment, cut = batch[self.dim[nodes[0]]], self.cut[nodes[0]]
            low, high = value[nodes[1]], value[nodes[2]]
            for first in range(0, points, WIDTH):
                store(
                    row, first, load(row, first) * simd.where(load(segment, first) < cut, low, high)
                )
            return
        top = -1
        for place in range(size - 1, -1, -1):
            dim, cut, only = self.dim[nodes[place]], self.cut[nodes[place]], value[nodes[place]]
            if dim == LEAF:
                top += 1
                leaf = stack[top]
                for first in range(0, points, WIDTH):
                    store(leaf, first, only)
            else:
                top -= 1
                segment, left, right = batch[dim], stack[top + 1], stack[top]
                for first in range(0, points, WIDTH):
                    goes_left = load(segment, first) < cut
                    store(
                        right, first, simd.where(goes_left, load(left, first), load(right, first))
                    )
        for first in range(0, points, WIDTH):
            store(row, first, load(row, first) * load(stack[0], first))


@entry_point
def all_consistent(forests: Forests, forest: Forest) -> bool:
    consistent = True
    for chain in range(forests.start.shape[0]):
        for draw in range(forests.start.shape[1]):
            consistent &= forests.load_draw(chain, draw, forest)
    return consistent


def products_at(forests: Forests, segments: Ints, order: Ints | None = None) -> Floats:
    """The (point, chain, draw) products of the trees at (point, dimension) grid segments.

    An `order` in which neighbours follow each other gives the same numbers sooner.
    """
    points, dimensions = segments.shape
    chains, draws, _ = forests.start.shape
    products, nodes = np.empty((points, chains * draws)), int(forests.size.max())
    order = np.arange(points) if order is None else order
    rows, stack = (aligned_zeros(length, POINTS_AT_ONCE) for length in (WIDTH, nodes // 2 + 2))
    batch, spare = aligned_zeros(dimensions, POINTS_AT_ONCE), np.zeros((2, nodes + 2), np.int64)
    for first in range(0, points, POINTS_AT_ONCE):
        some = np.array(order[first : first + POINTS_AT_ONCE], np.int64)
        batch[:, : len(some)] = own = segments[some].T
        ranges = np.array([own.min(axis=1), own.max(axis=1)], np.int64)
        _evaluate(forests, some, batch, ranges, (spare, stack, rows), products)
    return products.reshape(points, chains, draws)


@entry_point
def _evaluate(
    forests: Forests, points: Ints, batch: Floats, ranges: Ints, room: Room, products: Floats
) -> None:
    """Several draws at a time, so that each write to `products` fills a line of the cache."""
    (_, draws, trees), (spare, stack, rows) = forests.start.shape, room
    for first in range(0, products.shape[1], len(rows)):
        together = min(len(rows), products.shape[1] - first)
        for step in range(together):
            chain, draw = (first + step) // draws, (first + step) % draws
            row, constant = rows[step], 1.0
            for tree in range(trees):
                if forests.size[chain, draw, tree] == 1:
                    constant *= forests.value[forests.start[chain, draw, tree]]
            for point in range(0, len(points), WIDTH):
                store(row, point, constant)
            for tree in range(trees):
                root, size = forests.start[chain, draw, tree], forests.size[chain, draw, tree]
                if size > 1:
                    size = forests._prune(root, size, ranges, spare)
                    forests._multiply_by_tree(spare[0], size, batch, stack, row, len(points))
        for point in range(len(points)):
            own = products[points[point]]
            for step in range(together):
                own[first + step] = rows[step, point]
