"""Split, prune or move the last rule of a branch, choosing among all its cuts by likelihood."""

import math

from poisson_bart.sampler.acceptance import NO_OFFER, Offer
from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.moves.paper import has_leaf_sibling
from poisson_bart.sampler.priors import (
    draw_dimension,
    leaf_score,
    log_chance,
    log_dimension_prior,
)
from poisson_bart.sampler.scans import cut_chance, draw_cut, score_split
from poisson_bart.sampler.state import State, pick, uniform
from poisson_bart.sampler.trees import (
    LEAF,
    NOWHERE,
    count_nodes,
    draft_leaf,
    draft_split,
    nth_node,
    root_of,
    start_draft,
)


@compiled
def split_chance(state: State, node: int, dim: int) -> float:
    """Weigh a node's cuts on `dim`, and return the chance that two leaves there beat one."""
    forest, prior, scan = state.forest, state.prior, state.scan
    low, high, depth = forest.low[node, dim], forest.high[node, dim], forest.depth[node]
    split = score_split(state, node, dim) - prior.log_of[high - low - 1]
    split += log_chance(prior, depth, True) + 2 * log_chance(prior, depth + 1, False)
    whole = leaf_score(prior, int(scan.events[high] - scan.events[low]), scan.mass[high])
    odds_against = whole + log_chance(prior, depth, False) - split
    return 1.0 / (1.0 + math.exp(min(max(odds_against, -20.0), 20.0)))


@compiled
def resplit(state: State, tree: int) -> Offer:
    forest, root = state.forest, root_of(state.forest, tree)
    tips = count_nodes(forest, root, 1, 3)
    node = nth_node(forest, root, 1, 3, pick(state, tips))
    was_leaf, dim = forest.dim[node] == LEAF, forest.dim[node]
    if was_leaf:
        dim = draw_dimension(state.prior, forest, node, uniform(state))
        if dim == NOWHERE:
            return NO_OFFER
    low, high = forest.low[node, dim], forest.high[node, dim]
    chance = split_chance(state, node, dim)
    splits = uniform(state) < chance
    if was_leaf and not splits:
        return NO_OFFER
    ratio = (1.0 - chance) if was_leaf else chance * cut_chance(state, high, forest.cut[node])
    start_draft(forest, node)
    if splits:
        cut = draw_cut(state, low, high, uniform(state))
        if not was_leaf and cut == forest.cut[node]:
            return NO_OFFER
        draft_split(forest, dim, cut)
        ratio /= chance * cut_chance(state, high, cut)
    else:
        draft_leaf(forest)
        ratio /= 1.0 - chance
    # A split adds two leaves, but ends the parent's being a twig. Only a leaf draws a dimension.
    growth = 0 if splits != was_leaf else 1 if splits else -1
    ratio *= tips / (tips + growth * (2 - has_leaf_sibling(forest, root, node)))
    log_dimension = log_dimension_prior(state.prior, forest, node, dim)
    return node, math.log(ratio) - growth * log_dimension
