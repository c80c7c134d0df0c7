"""The trees of all kept draws, and the compiled passes over them."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.jit.functions import compiled, entry_point
from poisson_bart.sampler.jit.lanes import WIDTH, aligned_zeros, load, store, where
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.trees import LEAF, Forest, lay_out, new_forest, note_new_rules, root_of

POINTS_AT_ONCE = 256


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

    def nodes(self) -> Ints:
        """The places of these trees' nodes, in order."""
        size = self.size.ravel()
        shift = self.start.ravel() - (np.cumsum(size) - size)
        return np.repeat(shift, size) + np.arange(size.sum())

    def workspace(self, dimensions: int, grid: int | Ints) -> Forest:
        """A forest with room for any one draw."""
        return new_forest(self.start.shape[2], dimensions, grid, int(self.size.max()))


@compiled
def load_draw(forests: Forests, chain: int, draw: int, forest: Forest) -> bool:
    """Lay out one draw's trees; False if a rule lies outside its node's box."""
    consistent = True
    for tree in range(forest.trees):
        root, size = root_of(forest, tree), forests.size[chain, draw, tree]
        for step in range(size):
            node = forests.start[chain, draw, tree] + step
            forest.dim[root + step], forest.cut[root + step] = forests.dim[node], forests.cut[node]
            forest.value[root + step] = forests.value[node]
        consistent &= lay_out(forest, root, root + size)
        note_new_rules(forest, tree)
    return consistent


@entry_point
def all_consistent(forests: Forests, forest: Forest) -> bool:
    consistent = True
    for chain in range(forests.start.shape[0]):
        for draw in range(forests.start.shape[1]):
            consistent &= load_draw(forests, chain, draw, forest)
    return consistent


def products_at(forests: Forests, segments: Ints) -> Floats:
    """The (point, chain, draw) products of the trees at (point, dimension) grid segments."""
    points, dimensions = segments.shape
    chains, draws, _ = forests.start.shape
    products = np.empty((points, chains, draws))
    stack = aligned_zeros(int(forests.size.max()) // 2 + 2, POINTS_AT_ONCE)
    batch = aligned_zeros(dimensions, POINTS_AT_ONCE)
    for first in range(0, points, 16 * POINTS_AT_ONCE):
        part = slice(first, first + 16 * POINTS_AT_ONCE)
        _evaluate(forests, np.array(segments[part], np.int32), batch, stack, products[part])
    return products


@compiled
def _multiply_by_tree(
    forests: Forests, root: int, size: int, batch: Floats, stack: Floats, points: int
) -> None:
    """Multiply `stack[0]` by a tree. Read backwards, a rule picks between the two rows on top."""
    top = 0
    for node in range(root + size - 1, root - 1, -1):
        dim, cut = forests.dim[node], forests.cut[node]
        if dim == LEAF:
            top += 1
            row, value = stack[top], forests.value[node]
            for first in range(0, points, WIDTH):
                store(row, first, value)
        else:
            top -= 1
            segment, left, right = batch[dim], stack[top + 1], stack[top]
            for first in range(0, points, WIDTH):
                goes_left = load(segment, first) < cut
                store(right, first, where(goes_left, load(left, first), load(right, first)))
    for first in range(0, points, WIDTH):
        store(stack[0], first, load(stack[0], first) * load(stack[1], first))


@entry_point
def _evaluate(
    forests: Forests, segments: Ints, batch: Floats, stack: Floats, products: Floats
) -> None:
    chains, draws, trees = forests.start.shape
    for first in range(0, len(segments), POINTS_AT_ONCE):
        points = min(POINTS_AT_ONCE, len(segments) - first)
        for point in range(points):
            for dim in range(segments.shape[1]):
                batch[dim, point] = segments[first + point, dim]
        for chain in range(chains):
            for draw in range(draws):
                level = 1.0
                for tree in range(trees):
                    if forests.size[chain, draw, tree] == 1:
                        level *= forests.value[forests.start[chain, draw, tree]]
                for point in range(0, points, WIDTH):
                    store(stack[0], point, level)
                for tree in range(trees):
                    root, size = forests.start[chain, draw, tree], forests.size[chain, draw, tree]
                    if size > 1:
                        _multiply_by_tree(forests, root, size, batch, stack, points)
                for point in range(points):
                    products[first + point, chain, draw] = stack[0, point]
