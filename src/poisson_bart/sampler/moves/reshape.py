"""Changes above the leaves, a root's rule included, that keep the subtrees below."""

import math

from poisson_bart.sampler.acceptance import NO_OFFER, Offer
from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.moves.paper import draw_rule
from poisson_bart.sampler.moves.shift import offer_rule, pick_rule
from poisson_bart.sampler.priors import log_rule_prior
from poisson_bart.sampler.state import State, pick, uniform
from poisson_bart.sampler.trees import (
    NOWHERE,
    Forest,
    draft_copy,
    draft_leaf,
    draft_rule,
    nth_node,
    parent_of,
    right_of,
    root_of,
    start_draft,
)


@compiled
def _draft_over(forest: Forest, rule: int, first: int, second: int, in_order: bool) -> None:
    """Draft the rule of node `rule` over two subtrees."""
    draft_rule(forest, forest.dim[rule], forest.cut[rule])
    draft_copy(forest, first if in_order else second)
    draft_copy(forest, second if in_order else first)


@compiled
def lift(state: State, tree: int) -> Offer:
    """Put a rule above its parent's: a rotation, or a swap if its sibling has the same rule."""
    forest, root = state.forest, root_of(state.forest, tree)
    rules = forest.span[root] // 2
    if rules < 2:
        return NO_OFFER
    node = nth_node(forest, root, 3, forest.capacity, 1 + pick(state, rules - 1))
    parent = parent_of(forest, node)
    is_left = node == parent + 1
    sibling = right_of(forest, parent) if is_left else parent + 1
    left, right = node + 1, right_of(forest, node)
    start_draft(forest, parent)
    draft_rule(forest, forest.dim[node], forest.cut[node])
    if forest.dim[sibling] == forest.dim[node] and forest.cut[sibling] == forest.cut[node]:
        _draft_over(forest, parent, left, sibling + 1, is_left)
        _draft_over(forest, parent, right, right_of(forest, sibling), is_left)
    elif (not is_left) if forest.dim[node] == forest.dim[parent] else uniform(state) < 0.5:
        _draft_over(forest, parent, left, sibling, is_left)
        draft_copy(forest, right)
    else:
        draft_copy(forest, left)
        _draft_over(forest, parent, right, sibling, is_left)
    return parent, 0.0


@compiled
def insert_or_delete(state: State, tree: int) -> Offer:
    """Cut a new leaf off the box of any node, or give a leaf's box to its sibling."""
    forest, root = state.forest, root_of(state.forest, tree)
    nodes = forest.span[root]
    if uniform(state) < 0.5:
        node, leaf_is_left = root + pick(state, nodes), uniform(state) < 0.5
        dim, cut = draw_rule(state, node)
        if dim == NOWHERE:
            return NO_OFFER
        start_draft(forest, node)
        draft_rule(forest, dim, cut)
        if leaf_is_left:
            draft_leaf(forest)
        draft_copy(forest, node)
        if not leaf_is_left:
            draft_leaf(forest)
        log_rule = log_rule_prior(state.prior, forest, node, dim)
        return node, math.log(2 * nodes / ((nodes + 3) // 2)) - log_rule
    if nodes > 1:
        leaves = (nodes + 1) // 2
        leaf = nth_node(forest, root, 1, 1, pick(state, leaves))
        node = parent_of(forest, leaf)
        start_draft(forest, node)
        draft_copy(forest, right_of(forest, node) if leaf == node + 1 else node + 1)
        log_rule = log_rule_prior(state.prior, forest, node, forest.dim[node])
        return node, math.log(leaves / (2 * (nodes - 2))) + log_rule
    return NO_OFFER


@compiled
def replace_rule(state: State, tree: int) -> Offer:
    """Draw a new rule from the prior for any node that has one."""
    forest, node = state.forest, pick_rule(state, tree)
    if node == NOWHERE:
        return NO_OFFER
    dim, cut = draw_rule(state, node)
    log_ratio = log_rule_prior(state.prior, forest, node, forest.dim[node])
    log_ratio -= log_rule_prior(state.prior, forest, node, dim)
    return offer_rule(forest, node, dim, cut, log_ratio)
