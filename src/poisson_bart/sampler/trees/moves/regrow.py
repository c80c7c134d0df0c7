"""Replace a whole subtree by one grown from the top, each cut chosen by its likelihood."""

import math

from ..acceptance import NO_OFFER, Offer
from ..forest import LEAF, NOWHERE
from ..scans import cut_chance, draw_cut
from ..state import State
from .resplit import split_chance

# Larger subtrees are all but never accepted. The way back obeys the same bound.
MOST_NODES = 9


def _log_chance_of_growing(state: State, top: int) -> float:
    """The log chance of proposing the subtree that is there.

    A leaf tried one dimension before it stopped; a fresh draw of it is a valid stand-in.
    """
    forest, summed = state.forest, 0.0
    for node in range(top, forest.end_of(top)):
        dim = forest.dim[node]
        if dim != LEAF:
            chance = split_chance(state, node, dim)
            chance *= cut_chance(state, forest.high[node, dim], forest.cut[node])
            summed += math.log(chance) + state.prior.log_dimension_prior(forest, node, dim)
        else:
            dim = state.prior.draw_dimension(forest, node, state.uniform())
            summed += 0.0 if dim == NOWHERE else math.log1p(-split_chance(state, node, dim))
    return summed


def _grow_draft(state: State) -> float:
    """Return the log chance of the draft, or NaN if it grew too large."""
    forest, summed = state.forest, 0.0
    waiting = forest.spare  # right children that are yet to be grown
    while forest.draft_end - forest.draft < MOST_NODES:
        node = forest.draft_end
        dim = state.prior.draw_dimension(forest, node, state.uniform())
        chance = 0.0 if dim == NOWHERE else split_chance(state, node, dim)
        if state.uniform() < chance:
            high = forest.high[node, dim]
            cut = draw_cut(state, forest.low[node, dim], high, state.uniform())
            summed += math.log(chance * cut_chance(state, high, cut))
            summed += state.prior.log_dimension_prior(forest, node, dim)
            forest.draft_rule(dim, cut)
            forest.copy_box(node, node + 1)
            forest.copy_box(node, waiting)
            forest.high[node + 1, dim] = forest.low[waiting, dim] = cut
            forest.depth[node + 1] = forest.depth[waiting] = forest.depth[node] + 1
            waiting += 1
        else:
            summed += math.log1p(-chance)
            forest.draft_leaf()
            if waiting == forest.spare:
                return summed
            waiting -= 1
            forest.copy_box(waiting, node + 1)
            forest.depth[node + 1] = forest.depth[waiting]
    return math.nan


def regrow(state: State, tree: int) -> Offer:
    forest, root = state.forest, state.forest.root_of(tree)
    rules = forest.span[root] // 2
    if rules == 0:
        return NO_OFFER
    node = forest.nth_node(root, 3, forest.capacity, state.pick(rules))
    if forest.span[node] > MOST_NODES:
        return NO_OFFER
    forest.start_draft(node)
    log_forward = _grow_draft(state)
    drafted = forest.draft_end - forest.draft
    if drafted > 1 and not math.isnan(log_forward):
        rules_after = rules + (drafted - forest.span[node]) // 2
        log_back = _log_chance_of_growing(state, node) + math.log(rules / rules_after)
        return node, log_back - log_forward
    return NO_OFFER
