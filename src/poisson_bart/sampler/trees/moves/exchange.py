"""Exchange the subtrees of two trees that have a box in common; their product stays as it is."""

import math

from poisson_bart.sampler.seam import add_tree, remove_tree
from ..forest import NOWHERE, Forest
from ..state import State
from .pairs import draft_prior_ratio, leaf_sums, multiply_leaves, pick_pair


def _node_with_box(forest: Forest, root: int, model: int) -> int:
    for node in range(root, forest.end_of(root)):
        if forest.same_box(node, model):
            return node
    return NOWHERE


def _draft_graft(state: State, node: int, graft: int) -> float:
    """Draft a copy of `graft` for the place of `node`; return the log ratio of their priors."""
    state.forest.start_draft(node)
    state.forest.draft_copy(graft)
    return draft_prior_ratio(state, node)


def _graft(state: State, tree: int, node: int, graft: int, factor: float) -> None:
    forest = state.forest
    remove_tree(state.product, forest, tree)
    _draft_graft(state, node, graft)
    for step in range(forest.span[graft]):
        forest.value[forest.draft + step] = forest.value[graft + step]
        forest.events[forest.draft + step] = forest.events[graft + step]
    multiply_leaves(forest, forest.draft, forest.draft_end, factor)
    forest.adopt_draft(tree, node, forest.draft)
    add_tree(state.product, forest, tree)


def exchange(state: State) -> None:
    """Each tree keeps its mean log value on the box, so the map has Jacobian 1 on the log scale."""
    forest, prior = state.forest, state.prior
    first, second = pick_pair(state)
    root = forest.root_of(first)
    nodes = forest.span[root]
    if nodes == 1:
        return
    node = root + 1 + state.pick(nodes - 1)
    other = _node_with_box(forest, forest.root_of(second), node)
    if other == NOWHERE or forest.span[node] + forest.span[other] == 2:
        return
    leaves, values, logs = leaf_sums(forest, node, forest.end_of(node))
    other_leaves, other_values, other_logs = leaf_sums(forest, other, forest.end_of(other))
    log_factor = logs / leaves - other_logs / other_leaves
    factor = math.exp(log_factor)
    log_ratio = prior.alpha * (other_leaves - leaves) * log_factor
    log_ratio -= prior.beta * (other_values * (factor - 1) + values * (1 / factor - 1))
    log_ratio += _draft_graft(state, node, other) + _draft_graft(state, other, node)
    nodes_after = nodes + forest.span[other] - forest.span[node]
    if state.accepts(log_ratio + math.log((nodes - 1) / (nodes_after - 1))):
        for step in range(forest.span[node]):
            forest.copy_node(node + step, forest.spare + step)
        _graft(state, first, node, other, factor)
        _graft(state, second, other, forest.spare, 1 / factor)
