"""Changes above the leaves, a root's rule included, that keep the subtrees below."""

import math

from ..acceptance import NO_OFFER, Offer
from ..forest import NOWHERE, Forest
from ..state import State
from .paper import draw_rule
from .shift import offer_rule, pick_rule


def _draft_over(forest: Forest, rule: int, first: int, second: int, in_order: bool) -> None:
    """Draft the rule of node `rule` over two subtrees."""
    forest.draft_rule(forest.dim[rule], forest.cut[rule])
    forest.draft_copy(first if in_order else second)
    forest.draft_copy(second if in_order else first)


def lift(state: State, tree: int) -> Offer:
    """Put a rule above its parent's: a rotation, or a swap if its sibling has the same rule."""
    forest, root = state.forest, state.forest.root_of(tree)
    rules = forest.span[root] // 2
    if rules < 2:
        return NO_OFFER
    node = forest.nth_node(root, 3, forest.capacity, 1 + state.pick(rules - 1))
    parent = forest.parent_of(node)
    is_left = node == parent + 1
    sibling = forest.right_of(parent) if is_left else parent + 1
    left, right = node + 1, forest.right_of(node)
    forest.start_draft(parent)
    forest.draft_rule(forest.dim[node], forest.cut[node])
    if forest.dim[sibling] == forest.dim[node] and forest.cut[sibling] == forest.cut[node]:
        _draft_over(forest, parent, left, sibling + 1, is_left)
        _draft_over(forest, parent, right, forest.right_of(sibling), is_left)
    elif (not is_left) if forest.dim[node] == forest.dim[parent] else state.uniform() < 0.5:
        _draft_over(forest, parent, left, sibling, is_left)
        forest.draft_copy(right)
    else:
        forest.draft_copy(left)
        _draft_over(forest, parent, right, sibling, is_left)
    return parent, 0.0


def insert_or_delete(state: State, tree: int) -> Offer:
    """Cut a new leaf off the box of any node, or give a leaf's box to its sibling."""
    forest, root = state.forest, state.forest.root_of(tree)
    nodes = forest.span[root]
    if state.uniform() < 0.5:
        node, leaf_is_left = root + state.pick(nodes), state.uniform() < 0.5
        dim, cut = draw_rule(state, node)
        if dim == NOWHERE:
            return NO_OFFER
        forest.start_draft(node)
        forest.draft_rule(dim, cut)
        if leaf_is_left:
            forest.draft_leaf()
        forest.draft_copy(node)
        if not leaf_is_left:
            forest.draft_leaf()
        log_rule = state.prior.log_rule_prior(forest, node, dim)
        return node, math.log(2 * nodes / ((nodes + 3) // 2)) - log_rule
    if nodes > 1:
        leaves = (nodes + 1) // 2
        leaf = forest.nth_node(root, 1, 1, state.pick(leaves))
        node = forest.parent_of(leaf)
        forest.start_draft(node)
        forest.draft_copy(forest.right_of(node) if leaf == node + 1 else node + 1)
        log_rule = state.prior.log_rule_prior(forest, node, forest.dim[node])
        return node, math.log(leaves / (2 * (nodes - 2))) + log_rule
    return NO_OFFER


def replace_rule(state: State, tree: int) -> Offer:
    """Draw a new rule from the prior for any node that has one."""
    forest, node = state.forest, pick_rule(state, tree)
    if node == NOWHERE:
        return NO_OFFER
    dim, cut = draw_rule(state, node)
    log_ratio = state.prior.log_rule_prior(forest, node, forest.dim[node])
    log_ratio -= state.prior.log_rule_prior(forest, node, dim)
    return offer_rule(forest, node, dim, cut, log_ratio)
