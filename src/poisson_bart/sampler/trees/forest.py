"""Trees in flat arrays, and the draft in which a move writes the subtree that it proposes.

A tree's nodes stand in preorder from `root_of(tree)`, so a node's left child follows it and its
subtree is the next `span` nodes. A rule sends grid segments below `cut` to the left, and a node's
box runs from grid line `low` to grid line `high`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct, inlined

LEAF = -1
NOWHERE = -1
# A tree's axis is the one dimension that all its rules use, or one of these.
UNSPLIT = -1
MIXED = -2
# A Gamma draw of tiny shape can round to 0, which could not be divided out again.
SMALLEST_VALUE = 1e-300


@dataclass(kw_only=True)
class Forest(Struct):
    """The trees T_h, their leaf values, and each leaf's events n_ht and exposure c_ht."""

    trees: int
    dimensions: int
    grid: int
    capacity: int  # nodes a tree; a chain that needs more starts again with more
    overflowed: bool = False
    free_trees: int  # the later ones are confined: all their rules use their root's dimension
    draft: int  # the draft's first node
    draft_end: int = 0
    draft_is_confined: bool = False
    spare: int  # the first node of room for one more tree
    probe: int  # a spare node, whose box a query may use
    axis: Ints  # (tree,)
    reshaped: Ints  # (tree,) whether its rules have changed since the cells were cut along them
    dim: Ints  # (node,) LEAF, or the rule's dimension
    cut: Ints
    depth: Ints
    span: Ints
    origin: Ints  # the leaf that a drafted leaf was copied from
    events: Ints
    low: Ints  # (node, dimension)
    high: Ints
    value: Floats
    mass: Floats
    log_marginal: Floats  # of a leaf's events, with its value integrated out; NaN until needed

    @inlined
    def root_of(self, tree: int) -> int:
        return tree * self.capacity

    @inlined
    def end_of(self, node: int) -> int:
        """The first node after the subtree."""
        return node + self.span[node]

    @inlined
    def nodes_of(self, tree: int) -> range:
        return range(self.root_of(tree), self.end_of(self.root_of(tree)))

    @inlined
    def right_of(self, node: int) -> int:
        return self.end_of(node + 1)

    @inlined
    def cuts_in(self, node: int, dim: int) -> int:
        """The number of grid lines strictly inside the node's box."""
        return self.high[node, dim] - self.low[node, dim] - 1

    @inlined
    def is_bounded(self, node: int, dim: int) -> bool:
        return self.cuts_in(node, dim) < self.grid - 1

    @inlined
    def is_confined(self, node: int) -> bool:
        is_late = node >= self.root_of(self.free_trees)
        return is_late & ((node < self.draft) | self.draft_is_confined)

    @inlined
    def most_open_cuts(self, node: int) -> int:
        """Below a confined root, a dimension that still has all its cuts is closed."""
        return self.grid - 1 - (self.is_confined(node) & (self.depth[node] > 0))

    @inlined
    def is_open(self, node: int, dim: int) -> bool:
        """Whether a rule at this node could use `dim`."""
        cuts = self.cuts_in(node, dim)
        return (cuts > 0) & (cuts <= self.most_open_cuts(node))

    @inlined
    def open_dimensions(self, node: int) -> int:
        """How many dimensions a rule at this node could use."""
        number = 0
        for dim in range(self.dimensions):
            number += self.is_open(node, dim)
        return number

    @inlined
    def can_split(self, node: int) -> bool:
        dim = 0
        while dim < self.dimensions and not self.is_open(node, dim):
            dim += 1
        return dim < self.dimensions

    @inlined
    def open_weight(self, weight: Floats, node: int) -> float:
        summed = 0.0
        for dim in range(self.dimensions):
            summed += weight[dim] if self.is_open(node, dim) else 0.0
        return summed

    @inlined
    def copy_box(self, source: int, target: int) -> None:
        low, high = self.low, self.high
        for dim in range(self.dimensions):
            low[target, dim] = low[source, dim]
            high[target, dim] = high[source, dim]

    @inlined
    def same_box(self, first: int, second: int) -> bool:
        low, high, same = self.low, self.high, True
        for dim in range(self.dimensions):
            same &= (low[first, dim] == low[second, dim]) & (high[first, dim] == high[second, dim])
        return same

    def parent_of(self, node: int) -> int:
        parent = node - 1
        while self.end_of(parent) <= node:
            parent -= 1
        return parent

    def lay_out(self, top: int, end: int) -> bool:
        """Work out spans, depths and boxes below `top`; False if a rule misses its node's box."""
        dims, span = self.dim, self.span
        for node in range(end - 1, top - 1, -1):
            span[node] = 1 if dims[node] == LEAF else self.end_of(self.right_of(node)) - node
        for node in range(top, end):
            dim, cut = dims[node], self.cut[node]
            if dim == LEAF:
                continue
            if not self.low[node, dim] < cut < self.high[node, dim]:
                return False
            right = self.right_of(node)
            self.copy_box(node, node + 1)
            self.copy_box(node, right)
            self.high[node + 1, dim] = self.low[right, dim] = cut
            self.depth[node + 1] = self.depth[right] = self.depth[node] + 1
        return True

    def note_new_rules(self, tree: int) -> None:
        root = self.root_of(tree)
        axis = self.dim[root]
        for node in range(root + 1, self.end_of(root)):
            if self.dim[node] != LEAF and self.dim[node] != axis:
                axis = MIXED
        self.axis[tree] = axis
        self.reshaped[tree] = True

    @inlined
    def start_draft(self, node: int) -> None:
        """Begin a subtree that is to take the place of `node`'s."""
        self.draft_end, self.draft_is_confined = self.draft, self.is_confined(node)
        self.depth[self.draft] = self.depth[node]
        self.copy_box(node, self.draft)

    @inlined
    def draft_rule(self, dim: int, cut: int) -> None:
        node = self.draft_end
        self.dim[node], self.cut[node], self.origin[node] = dim, cut, NOWHERE
        self.draft_end = node + 1

    @inlined
    def draft_leaf(self) -> None:
        self.draft_rule(LEAF, 0)

    def draft_split(self, dim: int, cut: int) -> None:
        """Draft a rule with two new leaves."""
        self.draft_rule(dim, cut)
        self.draft_leaf()
        self.draft_leaf()

    def draft_copy(self, subtree: int) -> None:
        for node in range(subtree, self.end_of(subtree)):
            self.draft_rule(self.dim[node], self.cut[node])
            self.origin[self.draft_end - 1] = node

    def copy_node(self, source: int, target: int) -> None:
        self.dim[target] = self.dim[source]
        self.cut[target] = self.cut[source]
        self.depth[target] = self.depth[source]
        self.span[target] = self.span[source]
        self.events[target] = self.events[source]
        self.value[target] = self.value[source]
        self.mass[target] = self.mass[source]
        self.log_marginal[target] = self.log_marginal[source]
        self.copy_box(source, target)

    def adopt_draft(self, tree: int, node: int, draft: int) -> None:
        """Put the laid-out subtree at `draft` in the place of `node`'s."""
        root = self.root_of(tree)
        tail, end = self.end_of(node), self.end_of(root)
        growth = self.span[draft] - self.span[node]
        if end + growth - root > self.capacity - 4:  # a move may draft two nodes more
            self.overflowed = True
            return
        if growth != 0:
            for step in range(end - tail):
                moved = end - 1 - step if growth > 0 else tail + step
                self.copy_node(moved, moved + growth)
            for earlier in range(root, node):
                if self.end_of(earlier) > node:
                    self.span[earlier] += growth
        for step in range(self.span[draft]):
            self.copy_node(draft + step, node + step)
        self.note_new_rules(tree)

    def count_nodes(self, top: int, least_span: int, most_span: int) -> int:
        """The nodes under `top` with a span in that range: a leaf has 1, and a twig 3."""
        found = 0
        for node in range(top, self.end_of(top)):
            found += least_span <= self.span[node] <= most_span
        return found

    def nth_node(self, top: int, least_span: int, most_span: int, rank: int) -> int:
        """The one at `rank`, from 0, among the nodes that `count_nodes` counts."""
        found = top
        for node in range(top, self.end_of(top)):
            rank -= least_span <= self.span[node] <= most_span
            found += rank >= 0
        return found


def new_forest(trees: int, dimensions: int, grid: int | Ints, capacity: int) -> Forest:
    """Lone leaves of value 1. `grid` is the number of segments, for all dimensions or for each."""
    draft = trees * capacity
    nodes = draft + 2 * capacity + 1
    arrays: dict[str, Any] = {"events": np.zeros(nodes, np.int64)}
    arrays |= {
        name: np.zeros(nodes, np.int32) for name in ("dim", "cut", "depth", "span", "origin")
    }
    arrays |= {name: np.zeros((nodes, dimensions), np.int32) for name in ("low", "high")}
    arrays |= {name: np.zeros(nodes) for name in ("value", "mass", "log_marginal")}
    forest = Forest(
        trees=trees,
        dimensions=dimensions,
        grid=int(np.max(grid)),
        capacity=capacity,
        free_trees=trees,
        draft=draft,
        spare=draft + capacity,
        probe=nodes - 1,
        axis=np.full(trees, UNSPLIT, np.int32),
        reshaped=np.zeros(trees, np.int32),
        **arrays,
    )
    roots = slice(0, draft, capacity)
    forest.dim[roots], forest.span[roots] = LEAF, 1
    forest.high[roots], forest.value[roots] = grid, 1.0
    return forest
