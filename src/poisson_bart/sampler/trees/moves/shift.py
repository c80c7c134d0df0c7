"""Move the cut of a rule at any depth, and keep the subtrees below it."""

import math

from poisson_bart.sampler.jit import inlined
from ..acceptance import NO_OFFER, Offer
from ..forest import LEAF, NOWHERE, Forest
from ..scans import add_scores, clear_scores, cut_chance, draw_cut, measure_along, weigh_cuts
from ..state import State


@inlined
def pick_rule(state: State, tree: int) -> int:
    """Any node that splits, or NOWHERE."""
    forest, root = state.forest, state.forest.root_of(tree)
    rules = forest.span[root] // 2
    return forest.nth_node(root, 3, forest.capacity, state.pick(rules)) if rules else NOWHERE


def offer_rule(forest: Forest, node: int, dim: int, cut: int, log_ratio: float) -> Offer:
    forest.start_draft(node)
    forest.draft_copy(node)
    forest.dim[forest.draft], forest.cut[forest.draft] = dim, cut
    return node, log_ratio


@inlined
def random_step(state: State) -> int:
    """Up or down, of any size from one segment to a quarter of the grid."""
    step = int(math.exp(state.uniform() * math.log(2.0 + state.forest.grid / 4)))
    return step if state.uniform() < 0.5 else -step


def turn(state: State, tree: int) -> Offer:
    """To the next feature up or down, which among slanted ones is the next direction."""
    forest, node = state.forest, pick_rule(state, tree)
    if node != NOWHERE:
        dim = forest.dim[node] + 2 * state.pick(2) - 1
        cut = forest.cut[node] + (random_step(state) if state.uniform() < 0.85 else 0)
        if 0 <= dim < forest.dimensions:
            return offer_rule(forest, node, dim, cut, 0.0)
    return NO_OFFER


def nudge(state: State, tree: int) -> Offer:
    """By a random step."""
    forest, node = state.forest, pick_rule(state, tree)
    if node != NOWHERE:
        return offer_rule(
            forest, node, forest.dim[node], forest.cut[node] + random_step(state), 0.0
        )
    return NO_OFFER


def slide(state: State, tree: int) -> Offer:
    """To any line short of the next rule below it, by the likelihood of the leaves it borders."""
    forest, node = state.forest, pick_rule(state, tree)
    if node == NOWHERE:
        return NO_OFFER
    dim, cut, probe = forest.dim[node], forest.cut[node], forest.probe
    low, high = forest.low[node, dim], forest.high[node, dim]
    for below in range(node + 1, forest.end_of(node)):
        if forest.dim[below] == dim and forest.cut[below] < cut:
            low = max(low, forest.cut[below])
        elif forest.dim[below] == dim:
            high = min(high, forest.cut[below])
    clear_scores(state, low, high)
    for leaf in range(node + 1, forest.end_of(node)):
        is_left = forest.high[leaf, dim] == cut
        if forest.dim[leaf] == LEAF and (is_left or forest.low[leaf, dim] == cut):
            forest.copy_box(leaf, probe)
            forest.low[probe, dim] = forest.low[leaf, dim] if is_left else low
            forest.high[probe, dim] = high if is_left else forest.high[leaf, dim]
            measure_along(state, probe, dim)
            edge = forest.low[leaf, dim] if is_left else forest.high[leaf, dim]
            add_scores(state, low, high, edge)
    weigh_cuts(state, low, high)
    moved = draw_cut(state, low, high, state.uniform())
    if moved != cut:
        ratio = cut_chance(state, high, cut) / cut_chance(state, high, moved)
        return offer_rule(forest, node, dim, moved, math.log(ratio))
    return NO_OFFER
