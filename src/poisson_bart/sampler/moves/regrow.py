"""Replace a whole subtree by one grown from the top, each cut chosen by its likelihood."""

import math

from poisson_bart.sampler.acceptance import NO_OFFER, Offer
from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.moves.resplit import split_chance
from poisson_bart.sampler.priors import draw_dimension, log_dimension_prior
from poisson_bart.sampler.scans import cut_chance, draw_cut
from poisson_bart.sampler.state import State, pick, uniform
from poisson_bart.sampler.trees import (
    LEAF,
    NOWHERE,
    copy_box,
    draft_leaf,
    draft_rule,
    end_of,
    nth_node,
    root_of,
    start_draft,
)

# Larger subtrees are all but never accepted. The way back obeys the same bound.
MOST_NODES = 9


@compiled
def _log_chance_of_growing(state: State, top: int) -> float:
    """The log chance of proposing the subtree that is there.

    A leaf tried one dimension before it stopped; a fresh draw of it is a valid stand-in.
    """
    forest, summed = state.forest, 0.0
    for node in range(top, end_of(forest, top)):
        dim = forest.dim[node]
        if dim != LEAF:
            chance = split_chance(state, node, dim)
            chance *= cut_chance(state, forest.high[node, dim], forest.cut[node])
            summed += math.log(chance) + log_dimension_prior(state.prior, forest, node, dim)
        else:
            dim = draw_dimension(state.prior, forest, node, uniform(state))
            summed += 0.0 if dim == NOWHERE else math.log1p(-split_chance(state, node, dim))
    return summed


@compiled
def _grow_draft(state: State) -> float:
    """Return the log chance of the draft, or NaN if it grew too large."""
    forest, summed = state.forest, 0.0
    waiting = forest.spare  # right children that are yet to be grown
    while forest.draft_end - forest.draft < MOST_NODES:
        node = forest.draft_end
        dim = draw_dimension(state.prior, forest, node, uniform(state))
        chance = 0.0 if dim == NOWHERE else split_chance(state, node, dim)
        if uniform(state) < chance:
            high = forest.high[node, dim]
            cut = draw_cut(state, forest.low[node, dim], high, uniform(state))
            summed += math.log(chance * cut_chance(state, high, cut))
            summed += log_dimension_prior(state.prior, forest, node, dim)
            draft_rule(forest, dim, cut)
            copy_box(forest, node, node + 1)
            copy_box(forest, node, waiting)
            forest.high[node + 1, dim] = forest.low[waiting, dim] = cut
            forest.depth[node + 1] = forest.depth[waiting] = forest.depth[node] + 1
            waiting += 1
        else:
            summed += math.log1p(-chance)
            draft_leaf(forest)
            if waiting == forest.spare:
                return summed
            waiting -= 1
            copy_box(forest, waiting, node + 1)
            forest.depth[node + 1] = forest.depth[waiting]
    return math.nan


@compiled
def regrow(state: State, tree: int) -> Offer:
    forest, root = state.forest, root_of(state.forest, tree)
    rules = forest.span[root] // 2
    if rules == 0:
        return NO_OFFER
    node = nth_node(forest, root, 3, forest.capacity, pick(state, rules))
    if forest.span[node] > MOST_NODES:
        return NO_OFFER
    start_draft(forest, node)
    log_forward = _grow_draft(state)
    drafted = forest.draft_end - forest.draft
    if drafted > 1 and not math.isnan(log_forward):
        rules_after = rules + (drafted - forest.span[node]) // 2
        log_back = _log_chance_of_growing(state, node) + math.log(rules / rules_after)
        return node, log_back - log_forward
    return NO_OFFER
