"""Trees in flat arrays, and the draft in which a move writes the subtree that it proposes.

A tree's nodes stand in preorder from `root_of(tree)`, so a node's left child follows it and its
subtree is the next `span` nodes. A rule sends grid segments below `cut` to the left, and a node's
box runs from grid line `low` to grid line `high`.
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.structs import Struct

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
    score: Floats  # a leaf's log integrated likelihood; NaN until needed


def new_forest(trees: int, dimensions: int, grid: int | Ints, capacity: int) -> Forest:
    """Lone leaves of value 1. `grid` is the number of segments, for all dimensions or for each."""
    draft = trees * capacity
    nodes = draft + 2 * capacity + 1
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
        dim=np.zeros(nodes, np.int32),
        cut=np.zeros(nodes, np.int32),
        depth=np.zeros(nodes, np.int32),
        span=np.zeros(nodes, np.int32),
        origin=np.zeros(nodes, np.int32),
        events=np.zeros(nodes, np.int64),
        low=np.zeros((nodes, dimensions), np.int32),
        high=np.zeros((nodes, dimensions), np.int32),
        value=np.zeros(nodes),
        mass=np.zeros(nodes),
        score=np.zeros(nodes),
    )
    roots = slice(0, draft, capacity)
    forest.dim[roots], forest.span[roots] = LEAF, 1
    forest.high[roots], forest.value[roots] = grid, 1.0
    return forest


@inlined
def root_of(forest: Forest, tree: int) -> int:
    return tree * forest.capacity


@inlined
def end_of(forest: Forest, node: int) -> int:
    """The first node after the subtree."""
    return node + forest.span[node]


@inlined
def right_of(forest: Forest, node: int) -> int:
    return end_of(forest, node + 1)


@inlined
def cuts_in(forest: Forest, node: int, dim: int) -> int:
    """The number of grid lines strictly inside the node's box."""
    return forest.high[node, dim] - forest.low[node, dim] - 1


@inlined
def is_bounded(forest: Forest, node: int, dim: int) -> bool:
    return cuts_in(forest, node, dim) < forest.grid - 1


@inlined
def is_confined(forest: Forest, node: int) -> bool:
    is_late = node >= root_of(forest, forest.free_trees)
    return is_late & ((node < forest.draft) | forest.draft_is_confined)


@inlined
def most_open_cuts(forest: Forest, node: int) -> int:
    """Below a confined root, a dimension that still has all its cuts is closed."""
    return forest.grid - 1 - (is_confined(forest, node) & (forest.depth[node] > 0))


@inlined
def is_open(forest: Forest, node: int, dim: int) -> bool:
    """Whether a rule at this node could use `dim`."""
    cuts = cuts_in(forest, node, dim)
    return (cuts > 0) & (cuts <= most_open_cuts(forest, node))


@inlined
def copy_box(forest: Forest, source: int, target: int) -> None:
    low, high = forest.low, forest.high
    for dim in range(forest.dimensions):
        low[target, dim] = low[source, dim]
        high[target, dim] = high[source, dim]


@inlined
def same_box(forest: Forest, first: int, second: int) -> bool:
    low, high, same = forest.low, forest.high, True
    for dim in range(forest.dimensions):
        same &= (low[first, dim] == low[second, dim]) & (high[first, dim] == high[second, dim])
    return same


@compiled
def parent_of(forest: Forest, node: int) -> int:
    parent = node - 1
    while end_of(forest, parent) <= node:
        parent -= 1
    return parent


@compiled
def lay_out(forest: Forest, top: int, end: int) -> bool:
    """Work out spans, depths and boxes below `top`; False if a rule misses its node's box."""
    dims, span = forest.dim, forest.span
    for node in range(end - 1, top - 1, -1):
        span[node] = 1 if dims[node] == LEAF else end_of(forest, right_of(forest, node)) - node
    for node in range(top, end):
        dim, cut = dims[node], forest.cut[node]
        if dim == LEAF:
            continue
        if not forest.low[node, dim] < cut < forest.high[node, dim]:
            return False
        right = right_of(forest, node)
        copy_box(forest, node, node + 1)
        copy_box(forest, node, right)
        forest.high[node + 1, dim] = forest.low[right, dim] = cut
        forest.depth[node + 1] = forest.depth[right] = forest.depth[node] + 1
    return True


@compiled
def note_new_rules(forest: Forest, tree: int) -> None:
    root = root_of(forest, tree)
    axis = forest.dim[root]
    for node in range(root + 1, end_of(forest, root)):
        if forest.dim[node] != LEAF and forest.dim[node] != axis:
            axis = MIXED
    forest.axis[tree] = axis
    forest.reshaped[tree] = True


@inlined
def start_draft(forest: Forest, node: int) -> None:
    """Begin a subtree that is to take the place of `node`'s."""
    forest.draft_end, forest.draft_is_confined = forest.draft, is_confined(forest, node)
    forest.depth[forest.draft] = forest.depth[node]
    copy_box(forest, node, forest.draft)


@inlined
def draft_rule(forest: Forest, dim: int, cut: int) -> None:
    node = forest.draft_end
    forest.dim[node], forest.cut[node], forest.origin[node] = dim, cut, NOWHERE
    forest.draft_end = node + 1


@inlined
def draft_leaf(forest: Forest) -> None:
    draft_rule(forest, LEAF, 0)


@compiled
def draft_split(forest: Forest, dim: int, cut: int) -> None:
    """Draft a rule with two new leaves."""
    draft_rule(forest, dim, cut)
    draft_leaf(forest)
    draft_leaf(forest)


@compiled
def draft_copy(forest: Forest, subtree: int) -> None:
    for node in range(subtree, end_of(forest, subtree)):
        draft_rule(forest, forest.dim[node], forest.cut[node])
        forest.origin[forest.draft_end - 1] = node


@compiled
def copy_node(forest: Forest, source: int, target: int) -> None:
    forest.dim[target] = forest.dim[source]
    forest.cut[target] = forest.cut[source]
    forest.depth[target] = forest.depth[source]
    forest.span[target] = forest.span[source]
    forest.events[target] = forest.events[source]
    forest.value[target] = forest.value[source]
    forest.mass[target] = forest.mass[source]
    forest.score[target] = forest.score[source]
    copy_box(forest, source, target)


@compiled
def adopt_draft(forest: Forest, tree: int, node: int, draft: int) -> None:
    """Put the laid-out subtree at `draft` in the place of `node`'s."""
    root = root_of(forest, tree)
    tail, end = end_of(forest, node), end_of(forest, root)
    growth = forest.span[draft] - forest.span[node]
    if end + growth - root > forest.capacity - 4:  # a move may draft two nodes more
        forest.overflowed = True
        return
    if growth != 0:
        for step in range(end - tail):
            moved = end - 1 - step if growth > 0 else tail + step
            copy_node(forest, moved, moved + growth)
        for earlier in range(root, node):
            if end_of(forest, earlier) > node:
                forest.span[earlier] += growth
    for step in range(forest.span[draft]):
        copy_node(forest, draft + step, node + step)
    note_new_rules(forest, tree)


@compiled
def count_nodes(forest: Forest, top: int, least_span: int, most_span: int) -> int:
    """The nodes under `top` with a span in that range: 1 is a leaf, 3 a parent of two leaves."""
    found = 0
    for node in range(top, end_of(forest, top)):
        found += least_span <= forest.span[node] <= most_span
    return found


@compiled
def nth_node(forest: Forest, top: int, least_span: int, most_span: int, rank: int) -> int:
    """The one at `rank`, from 0, among the nodes that `count_nodes` counts."""
    found = top
    for node in range(top, end_of(forest, top)):
        rank -= least_span <= forest.span[node] <= most_span
        found += rank >= 0
    return found
