"""What the moves of two trees share.

Those moves leave the trees' product, and so the likelihood, as it is. Updates of one tree at a time
are slow to pass a step or a factor from tree to tree, because the events pin down the product.
"""

import math

from poisson_bart.sampler.jit import inlined
from ..forest import LEAF, SMALLEST_VALUE, Forest
from ..state import State


@inlined
def pick_pair(state: State) -> tuple[int, int]:
    first, second = state.pick(state.forest.trees), state.pick(state.forest.trees - 1)
    return first, second + (second >= first)


def leaf_sums(forest: Forest, first: int, end: int) -> tuple[int, float, float]:
    """The number of leaves in a range of nodes, and the sums of their values and log values."""
    leaves, values, logs = 0, 0.0, 0.0
    for node in range(first, end):
        if forest.dim[node] == LEAF:
            leaves += 1
            values += forest.value[node]
            logs += math.log(forest.value[node])
    return leaves, values, logs


def multiply_leaves(forest: Forest, first: int, end: int, factor: float) -> None:
    for node in range(first, end):
        forest.value[node] = max(forest.value[node] * factor, SMALLEST_VALUE)


def draft_prior_ratio(state: State, node: int) -> float:
    """Lay out a draft that fits `node`; return the log of its prior over that of the subtree."""
    forest = state.forest
    forest.lay_out(forest.draft, forest.draft_end)
    before = state.prior.log_tree_prior(forest, node)
    return state.prior.log_tree_prior(forest, forest.draft) - before
