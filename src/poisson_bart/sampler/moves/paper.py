"""GROW, PRUNE and CHANGE, as in the paper's appendix. A twig is a parent of two leaves."""

import math

from poisson_bart.sampler.acceptance import NO_OFFER, Offer
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.priors import draw_dimension, log_rule_prior
from poisson_bart.sampler.state import State, pick, uniform
from poisson_bart.sampler.trees import (
    NOWHERE,
    Forest,
    count_nodes,
    cuts_in,
    draft_leaf,
    draft_split,
    nth_node,
    root_of,
    start_draft,
)

GROW, PRUNE = 0.4, 0.4


@inlined
def draw_rule(state: State, node: int) -> tuple[int, int]:
    """A rule from the prior; its dimension is NOWHERE if the box has no cut left."""
    forest = state.forest
    dim = draw_dimension(state.prior, forest, node, uniform(state))
    if dim == NOWHERE:
        return dim, 0
    return dim, forest.low[node, dim] + 1 + pick(state, cuts_in(forest, node, dim))


@inlined
def has_leaf_sibling(forest: Forest, root: int, node: int) -> bool:
    """Whether the node's parent is a twig when the node is a leaf."""
    if node == root:
        return False
    with_one_leaf = forest.span[node] + 2
    is_left = forest.span[node - 1] == with_one_leaf
    return is_left or (node - 2 >= root and forest.span[node - 2] == with_one_leaf)


@compiled
def grow(state: State, tree: int) -> Offer:
    forest, root = state.forest, root_of(state.forest, tree)
    leaves = (forest.span[root] + 1) // 2
    leaf = nth_node(forest, root, 1, 1, pick(state, leaves))
    dim, cut = draw_rule(state, leaf)
    if dim == NOWHERE:
        return NO_OFFER
    twigs_after = count_nodes(forest, root, 3, 3) + 1 - has_leaf_sibling(forest, root, leaf)
    start_draft(forest, leaf)
    draft_split(forest, dim, cut)
    log_rule = log_rule_prior(state.prior, forest, leaf, dim)
    return leaf, math.log(PRUNE / GROW * leaves / twigs_after) - log_rule


@compiled
def prune_or_change(state: State, tree: int, prunes: bool) -> Offer:
    forest, root = state.forest, root_of(state.forest, tree)
    twigs = count_nodes(forest, root, 3, 3)
    if twigs == 0:
        return NO_OFFER
    twig = nth_node(forest, root, 3, 3, pick(state, twigs))
    log_ratio = log_rule_prior(state.prior, forest, twig, forest.dim[twig])
    start_draft(forest, twig)
    if prunes:
        draft_leaf(forest)
        leaves_after = (forest.span[root] - 1) // 2
        log_ratio += math.log(GROW / PRUNE * twigs / leaves_after)
    else:
        dim, cut = draw_rule(state, twig)
        draft_split(forest, dim, cut)
        log_ratio -= log_rule_prior(state.prior, forest, twig, dim)
    return twig, log_ratio


@inlined
def paper_move(state: State, tree: int) -> Offer:
    choice = uniform(state)
    if choice < GROW:
        return grow(state, tree)
    return prune_or_change(state, tree, choice < GROW + PRUNE)
