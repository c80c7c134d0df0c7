"""What the moves of two trees share.

Those moves leave the trees' product, and so the likelihood, as it is. Updates of one tree at a time
are slow to pass a step or a factor from tree to tree, because the events pin down the product.
"""

import math

from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.priors import log_tree_prior
from poisson_bart.sampler.state import State, pick
from poisson_bart.sampler.trees import (
    LEAF,
    SMALLEST_VALUE,
    Forest,
    lay_out,
)


@inlined
def pick_pair(state: State) -> tuple[int, int]:
    first, second = pick(state, state.forest.trees), pick(state, state.forest.trees - 1)
    return first, second + (second >= first)


@compiled
def leaf_sums(forest: Forest, first: int, end: int) -> tuple[int, float, float]:
    """The number of leaves in a range of nodes, and the sums of their values and log values."""
    leaves, values, logs = 0, 0.0, 0.0
    for node in range(first, end):
        if forest.dim[node] == LEAF:
            leaves += 1
            values += forest.value[node]
            logs += math.log(forest.value[node])
    return leaves, values, logs


@compiled
def multiply_leaves(forest: Forest, first: int, end: int, factor: float) -> None:
    for node in range(first, end):
        forest.value[node] = max(forest.value[node] * factor, SMALLEST_VALUE)


@compiled
def draft_prior_ratio(state: State, node: int) -> float:
    """Lay out a draft that fits `node`; return the log of its prior over that of the subtree."""
    forest = state.forest
    lay_out(forest, forest.draft, forest.draft_end)
    before = log_tree_prior(state.prior, forest, node)
    return log_tree_prior(state.prior, forest, forest.draft) - before
