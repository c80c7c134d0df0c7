"""Hand one rule from tree to tree; their product stays as it is.

The giver loses a twig, and the taker splits a leaf by the same rule. The twig's step is passed on
over the smallest region that is made of whole leaves in both trees and lies on the rule's right
at both twigs. Sets of leaves are bits, by place in the tree.
"""

import math

from poisson_bart.sampler.jit import inlined, simd
from poisson_bart.sampler.seam import add_tree, count_in_box, remove_tree
from ..forest import LEAF, NOWHERE, Forest
from ..state import State
from .pairs import draft_prior_ratio, leaf_sums, multiply_leaves, pick_pair
from .paper import has_leaf_sibling

# The bits of one word. The way back obeys the same bound.
MOST_NODES = 61


def _crossed_leaves(forest: Forest, root: int, dim: int, cut: int) -> int:
    leaves = 0
    for place in range(forest.span[root]):
        crossed = forest.low[root + place, dim] < cut < forest.high[root + place, dim]
        leaves |= int(crossed and forest.dim[root + place] == LEAF) << place
    return leaves


@inlined
def _overlap(forest: Forest, first: int, second: int) -> bool:
    low, high, overlap = forest.low, forest.high, True
    for dim in range(forest.dimensions):
        overlap &= (low[first, dim] < high[second, dim]) & (low[second, dim] < high[first, dim])
    return overlap


def _region(forest: Forest, giver: int, twig: int, taker: int, leaf: int) -> tuple[int, int]:
    """The region's leaves under each root, or none. `leaf` stands for its drafted right half."""
    given = waiting = 1 << (twig + 2 - giver)
    taken = 0
    while waiting:
        reached = giver + simd.lowest_one(waiting)
        waiting &= waiting - 1
        if reached == twig + 1 or _overlap(forest, reached, forest.draft + 1):
            return 0, 0
        for place in range(forest.span[taker]):
            box = forest.draft + 2 if taker + place == leaf else taker + place
            if forest.dim[box] != LEAF or taken >> place & 1 or not _overlap(forest, reached, box):
                continue
            taken |= 1 << place
            for other in range(forest.span[giver]):
                is_new = forest.dim[giver + other] == LEAF and not given >> other & 1
                if is_new and _overlap(forest, giver + other, box):
                    given |= 1 << other
                    waiting |= 1 << other
    return (given, taken) if taken >> (leaf - taker) & 1 else (0, 0)


def _scaled_sum(forest: Forest, root: int, region: int, factor: float, skipped: int) -> float:
    """The sum of a tree's leaves but `skipped`, with the region's multiplied by `factor`."""
    summed = 0.0
    for place in range(forest.span[root]):
        if forest.dim[root + place] == LEAF and root + place != skipped:
            summed += forest.value[root + place] * (factor if region >> place & 1 else 1.0)
    return summed


def _draft_tip(state: State, node: int, dim: int, cut: int) -> float:
    """Draft a leaf (`dim` is LEAF) or a twig for a node; return the log ratio of their priors."""
    state.forest.start_draft(node)
    if dim == LEAF:
        state.forest.draft_leaf()
    else:
        state.forest.draft_split(dim, cut)
    return draft_prior_ratio(state, node)


def _replace_tip(
    state: State, tree: int, node: int, dim: int, cut: int, region: int, step: float, scale: float
) -> None:
    """Give a node a rule or none; multiply the region by `step`, and all the tree by `scale`."""
    forest, root = state.forest, state.forest.root_of(tree)
    remove_tree(state.product, forest, tree)
    _draft_tip(state, node, dim, cut)
    value = forest.value[node if forest.dim[node] == LEAF else node + 1]
    for drafted in range(forest.draft, forest.draft_end):
        forest.value[drafted] = value * step if drafted == forest.draft + 2 else value
        if forest.dim[drafted] == LEAF:
            forest.events[drafted] = count_in_box(state.counts, forest, drafted)
    for place in range(forest.span[root]):
        forest.value[root + place] *= step if region >> place & 1 else 1.0
    forest.adopt_draft(tree, node, forest.draft)
    multiply_leaves(forest, root, forest.end_of(root), scale)
    add_tree(state.product, forest, tree)


def transfer(state: State) -> None:
    forest, prior = state.forest, state.prior
    giving_tree, taking_tree = pick_pair(state)
    giver, taker = forest.root_of(giving_tree), forest.root_of(taking_tree)
    if not 3 <= forest.span[giver] <= MOST_NODES or forest.span[taker] + 2 > MOST_NODES:
        return
    twigs = forest.count_nodes(giver, 3, 3)
    twig = forest.nth_node(giver, 3, 3, state.pick(twigs))
    dim, cut = forest.dim[twig], forest.cut[twig]
    crossed = _crossed_leaves(forest, taker, dim, cut)
    choices = simd.count_ones(crossed)
    if choices == 0:
        return
    for _ in range(state.pick(choices)):
        crossed &= crossed - 1
    leaf = taker + simd.lowest_one(crossed)
    log_ratio = _draft_tip(state, leaf, dim, cut)
    given, taken = _region(forest, giver, twig, taker, leaf)
    if given == 0 or log_ratio == -math.inf:
        return
    log_ratio += _draft_tip(state, twig, LEAF, 0)
    twigs_back = forest.count_nodes(taker, 3, 3) + 1 - has_leaf_sibling(forest, taker, leaf)
    choices_back = simd.count_ones(_crossed_leaves(forest, giver, dim, cut)) + 1
    log_ratio += math.log(twigs * choices / (twigs_back * choices_back))

    kept, twin = forest.value[twig + 1], forest.value[leaf]
    step = forest.value[twig + 2] / kept
    giver_leaves, giver_sum, giver_logs = leaf_sums(forest, giver, forest.end_of(giver))
    taker_leaves, taker_sum, taker_logs = leaf_sums(forest, taker, forest.end_of(taker))
    new_giver_logs = giver_logs - simd.count_ones(given) * math.log(step) - math.log(kept)
    new_taker_logs = taker_logs + simd.count_ones(taken) * math.log(step) + math.log(twin)
    new_giver_sum = _scaled_sum(forest, giver, given, 1 / step, twig + 2)
    new_taker_sum = _scaled_sum(forest, taker, taken, step, NOWHERE) + twin
    # Keeping the gap between the trees' mean log values makes the map its own inverse, with
    # Jacobian 1 on the log scale.
    gap = giver_logs / giver_leaves - taker_logs / taker_leaves
    new_gap = new_giver_logs / (giver_leaves - 1) - new_taker_logs / (taker_leaves + 1)
    log_scale = (gap - new_gap) / 2
    scale = math.exp(log_scale)
    more_logs = new_giver_logs + new_taker_logs - giver_logs - taker_logs
    log_ratio += prior.alpha * (more_logs + (giver_leaves - taker_leaves - 2) * log_scale)
    more_values = new_giver_sum * scale + new_taker_sum / scale - giver_sum - taker_sum
    if state.accepts(log_ratio - prior.beta * more_values):
        _replace_tip(state, giving_tree, twig, LEAF, 0, given, 1 / step, scale)
        _replace_tip(state, taking_tree, leaf, dim, cut, taken, step, 1 / scale)
