"""GROW, PRUNE and CHANGE, as in the paper's appendix. A twig is a parent of two leaves."""

import math

from poisson_bart.sampler.jit import inlined
from ..acceptance import NO_OFFER, Offer
from ..forest import NOWHERE, Forest
from ..state import State

GROW, PRUNE = 0.4, 0.4


@inlined
def draw_rule(state: State, node: int) -> tuple[int, int]:
    """A rule from the prior; its dimension is NOWHERE if the box has no cut left."""
    forest = state.forest
    dim = state.prior.draw_dimension(forest, node, state.uniform())
    if dim == NOWHERE:
        return dim, 0
    return dim, forest.low[node, dim] + 1 + state.pick(forest.cuts_in(node, dim))


@inlined
def has_leaf_sibling(forest: Forest, root: int, node: int) -> bool:
    """Whether the node's parent is a twig when the node is a leaf."""
    if node == root:
        return False
    with_one_leaf = forest.span[node] + 2
    is_left = forest.span[node - 1] == with_one_leaf
    return is_left or (node - 2 >= root and forest.span[node - 2] == with_one_leaf)


def grow(state: State, tree: int) -> Offer:
    forest, root = state.forest, state.forest.root_of(tree)
    leaves = (forest.span[root] + 1) // 2
    leaf = forest.nth_node(root, 1, 1, state.pick(leaves))
    dim, cut = draw_rule(state, leaf)
    if dim == NOWHERE:
        return NO_OFFER
    twigs_after = forest.count_nodes(root, 3, 3) + 1 - has_leaf_sibling(forest, root, leaf)
    forest.start_draft(leaf)
    forest.draft_split(dim, cut)
    log_rule = state.prior.log_rule_prior(forest, leaf, dim)
    return leaf, math.log(PRUNE / GROW * leaves / twigs_after) - log_rule


def prune_or_change(state: State, tree: int, prunes: bool) -> Offer:
    forest, root = state.forest, state.forest.root_of(tree)
    twigs = forest.count_nodes(root, 3, 3)
    if twigs == 0:
        return NO_OFFER
    twig = forest.nth_node(root, 3, 3, state.pick(twigs))
    log_ratio = state.prior.log_rule_prior(forest, twig, forest.dim[twig])
    forest.start_draft(twig)
    if prunes:
        forest.draft_leaf()
        leaves_after = (forest.span[root] - 1) // 2
        log_ratio += math.log(GROW / PRUNE * twigs / leaves_after)
    else:
        dim, cut = draw_rule(state, twig)
        forest.draft_split(dim, cut)
        log_ratio -= state.prior.log_rule_prior(forest, twig, dim)
    return twig, log_ratio


@inlined
def paper_move(state: State, tree: int) -> Offer:
    choice = state.uniform()
    if choice < GROW:
        return grow(state, tree)
    return prune_or_change(state, tree, choice < GROW + PRUNE)
