"""Split, prune or move the last rule of a branch, choosing among all its cuts by likelihood."""

import math

from ..acceptance import NO_OFFER, Offer
from ..forest import LEAF, NOWHERE
from ..scans import cut_chance, draw_cut, score_split
from ..state import State
from .paper import has_leaf_sibling


def split_chance(state: State, node: int, dim: int) -> float:
    """Weigh a node's cuts on `dim`, and return the chance that two leaves there beat one."""
    forest, prior, scan = state.forest, state.prior, state.scan
    low, high, depth = forest.low[node, dim], forest.high[node, dim], forest.depth[node]
    split = score_split(state, node, dim) - prior.log_of[high - low - 1]
    split += prior.log_chance(depth, True) + 2 * prior.log_chance(depth + 1, False)
    whole = prior.log_marginal(int(scan.events[high] - scan.events[low]), scan.mass[high])
    odds_against = whole + prior.log_chance(depth, False) - split
    return 1.0 / (1.0 + math.exp(min(max(odds_against, -20.0), 20.0)))


def resplit(state: State, tree: int) -> Offer:
    forest, root = state.forest, state.forest.root_of(tree)
    tips = forest.count_nodes(root, 1, 3)
    node = forest.nth_node(root, 1, 3, state.pick(tips))
    was_leaf, dim = forest.dim[node] == LEAF, forest.dim[node]
    if was_leaf:
        dim = state.prior.draw_dimension(forest, node, state.uniform())
        if dim == NOWHERE:
            return NO_OFFER
    low, high = forest.low[node, dim], forest.high[node, dim]
    chance = split_chance(state, node, dim)
    splits = state.uniform() < chance
    if was_leaf and not splits:
        return NO_OFFER
    ratio = (1.0 - chance) if was_leaf else chance * cut_chance(state, high, forest.cut[node])
    forest.start_draft(node)
    if splits:
        cut = draw_cut(state, low, high, state.uniform())
        if not was_leaf and cut == forest.cut[node]:
            return NO_OFFER
        forest.draft_split(dim, cut)
        ratio /= chance * cut_chance(state, high, cut)
    else:
        forest.draft_leaf()
        ratio /= 1.0 - chance
    # A split adds two leaves, but ends the parent's being a twig. Only a leaf draws a dimension.
    growth = 0 if splits != was_leaf else 1 if splits else -1
    ratio *= tips / (tips + growth * (2 - has_leaf_sibling(forest, root, node)))
    log_dimension = state.prior.log_dimension_prior(forest, node, dim)
    return node, math.log(ratio) - growth * log_dimension
