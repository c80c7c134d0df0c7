"""Moves of two trees that leave their product, and so the likelihood, as it is.

Updates of one tree at a time are slow to pass a step or a factor from one tree to another, because
the events pin down the product in between.
"""

import math

from poisson_bart.sampler.counts import count_in_box
from poisson_bart.sampler.exposure import add_tree, remove_tree
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.moves.paper import has_leaf_sibling
from poisson_bart.sampler.priors import log_tree_prior
from poisson_bart.sampler.state import State, accepts, pick
from poisson_bart.sampler.trees import (
    LEAF,
    NOWHERE,
    SMALLEST_VALUE,
    Forest,
    adopt_draft,
    count_nodes,
    draft_leaf,
    draft_split,
    end_of,
    is_bounded,
    lay_out,
    nth_node,
    right_of,
    root_of,
    start_draft,
)


@inlined
def _pick_pair(state: State) -> tuple[int, int]:
    first, second = pick(state, state.forest.trees), pick(state, state.forest.trees - 1)
    return first, second + (second >= first)


@compiled
def _sums(forest: Forest, first: int, end: int) -> tuple[int, float, float]:
    """The number of leaves in a range of nodes, and the sums of their values and log values."""
    leaves, values, logs = 0, 0.0, 0.0
    for node in range(first, end):
        if forest.dim[node] == LEAF:
            leaves += 1
            values += forest.value[node]
            logs += math.log(forest.value[node])
    return leaves, values, logs


@compiled
def _multiply(forest: Forest, first: int, end: int, factor: float) -> None:
    for node in range(first, end):
        forest.value[node] = max(forest.value[node] * factor, SMALLEST_VALUE)


@compiled
def _slab_around(forest: Forest, root: int, dim: int, cut: int) -> int:
    """The leaf that the line crosses from side to side of the window, or NOWHERE."""
    node = root
    while forest.dim[node] == dim and forest.cut[node] != cut:
        node = node + 1 if cut < forest.cut[node] else right_of(forest, node)
    return node if forest.dim[node] == LEAF else NOWHERE


@compiled
def _draft_tip(state: State, node: int, dim: int, cut: int) -> float:
    """Draft a leaf (`dim` is LEAF) or a twig for a node; return the log ratio of their priors."""
    forest = state.forest
    start_draft(forest, node)
    if dim == LEAF:
        draft_leaf(forest)
    else:
        draft_split(forest, dim, cut)
    lay_out(forest, forest.draft, forest.draft_end)
    before = log_tree_prior(state.prior, forest, node)
    return log_tree_prior(state.prior, forest, forest.draft) - before


@compiled
def _replace_tip(
    state: State, tree: int, node: int, rule: tuple[int, int], factors: tuple[float, float]
) -> None:
    """Give a node a new rule or none, and scale the leaves before and after its cut."""
    forest, root = state.forest, root_of(state.forest, tree)
    remove_tree(state.exposure, forest, tree)
    _draft_tip(state, node, rule[0], rule[1])
    value = forest.value[node if forest.dim[node] == LEAF else node + 1]
    for drafted in range(forest.draft, forest.draft_end):
        forest.value[drafted] = value
        if forest.dim[drafted] == LEAF:
            forest.events[drafted] = count_in_box(state.counts, forest, drafted)
    adopt_draft(forest, tree, node, forest.draft)
    after_cut = node + (1 if rule[0] == LEAF else 2)
    _multiply(forest, root, after_cut, factors[0])
    _multiply(forest, after_cut, end_of(forest, root), factors[1])
    add_tree(state.exposure, forest, tree)


@compiled
def transfer(state: State) -> None:
    """Hand a cut across the whole window, with its step, from one tree to another."""
    forest, prior = state.forest, state.prior
    giver, taker = _pick_pair(state)
    giver_root, taker_root = root_of(forest, giver), root_of(forest, taker)
    twigs = count_nodes(forest, giver_root, 3, 3)
    if twigs == 0:
        return
    twig = nth_node(forest, giver_root, 3, 3, pick(state, twigs))
    dim, cut = forest.dim[twig], forest.cut[twig]
    for other in range(forest.dimensions):
        if other != dim and is_bounded(forest, twig, other):
            return
    leaf = _slab_around(forest, taker_root, dim, cut)
    if leaf == NOWHERE:
        return
    step = forest.value[twig + 2] / forest.value[twig + 1]
    log_step = math.log(step)
    # Each tree's leaves before and after the cut. The twig's right leaf goes; `leaf` is doubled.
    kept, kept_sum, kept_logs = _sums(forest, giver_root, twig + 2)
    fall, fall_sum, fall_logs = _sums(forest, twig + 3, end_of(forest, giver_root))
    stay, stay_sum, stay_logs = _sums(forest, taker_root, leaf + 1)
    rise, rise_sum, rise_logs = _sums(forest, leaf, end_of(forest, taker_root))
    gone_log, twin_log = math.log(forest.value[twig + 2]), math.log(forest.value[leaf])
    giver_logs, taker_logs = kept_logs + fall_logs, stay_logs + rise_logs
    gap = (giver_logs + gone_log) / (kept + fall + 1) - (taker_logs - twin_log) / (stay + rise - 1)
    giver_logs -= fall * log_step
    taker_logs += rise * log_step
    # Keeping the gap between the trees' mean log values makes the map its own inverse, with
    # Jacobian 1 on the log scale.
    log_scale = (gap - giver_logs / (kept + fall) + taker_logs / (stay + rise)) / 2
    scale = math.exp(log_scale)
    more_logs = (rise - fall) * log_step + (kept + fall - stay - rise) * log_scale
    more_values = (kept_sum + fall_sum / step) * scale + (stay_sum + rise_sum * step) / scale
    more_values -= kept_sum + fall_sum + forest.value[twig + 2]
    more_values -= stay_sum + rise_sum - forest.value[leaf]
    log_ratio = prior.alpha * (more_logs + twin_log - gone_log) - prior.beta * more_values
    log_ratio += _draft_tip(state, twig, LEAF, 0) + _draft_tip(state, leaf, dim, cut)
    twigs_back = count_nodes(forest, taker_root, 3, 3) + 1
    twigs_back -= has_leaf_sibling(forest, taker_root, leaf)
    if accepts(state, log_ratio + math.log(twigs / twigs_back)):
        _replace_tip(state, giver, twig, (LEAF, 0), (scale, scale / step))
        _replace_tip(state, taker, leaf, (dim, cut), (1 / scale, step / scale))


@compiled
def _shared_share(forest: Forest, leaf: int, node: int) -> int:
    """1 if the leaf lies in the node's box, 0 if outside it, NOWHERE if its border crosses it."""
    within = True
    for dim in range(forest.dimensions):
        low, high = forest.low[leaf, dim], forest.high[leaf, dim]
        if high <= forest.low[node, dim] or forest.high[node, dim] <= low:
            return 0
        within &= forest.low[node, dim] <= low and high <= forest.high[node, dim]
    return 1 if within else NOWHERE


@compiled
def rescale(state: State) -> None:
    """Multiply one tree on a node's box, and divide there another whose leaves fit that box."""
    forest, prior = state.forest, state.prior
    first, second = _pick_pair(state)
    root, other_root = root_of(forest, first), root_of(forest, second)
    node = root + pick(state, forest.span[root])
    surplus, rising, falling = 0, 0.0, 0.0
    for leaf in range(other_root, end_of(forest, other_root)):
        share = _shared_share(forest, leaf, node) if forest.dim[leaf] == LEAF else 0
        if share == NOWHERE:
            return
        surplus -= share
        falling += forest.value[leaf] * prior.beta if share else 0.0
    for leaf in range(node, end_of(forest, node)):
        if forest.dim[leaf] == LEAF:
            surplus += 1
            rising += forest.value[leaf] * prior.beta
    # The log factor x has log density slope * x - rising * e^x - falling * e^-x. A normal at its
    # mode proposes it, and is the same normal from wherever along that line the chain stands.
    slope = prior.alpha * surplus
    curvature = math.sqrt(slope * slope + 4 * rising * falling)
    larger = (abs(slope) + curvature) / 2
    mode = math.log(larger / rising if slope >= 0 else falling / larger)
    spread, normal = 1.2 / math.sqrt(curvature), state.random.standard_normal()
    log_factor = mode + spread * normal
    factor = math.exp(log_factor)
    log_ratio = slope * log_factor - rising * (factor - 1) - falling * (1 / factor - 1)
    if accepts(state, log_ratio + (normal**2 - (mode / spread) ** 2) / 2):
        remove_tree(state.exposure, forest, first)
        _multiply(forest, node, end_of(forest, node), factor)
        add_tree(state.exposure, forest, first)
        remove_tree(state.exposure, forest, second)
        for leaf in range(other_root, end_of(forest, other_root)):
            if forest.dim[leaf] == LEAF and _shared_share(forest, leaf, node):
                _multiply(forest, leaf, leaf + 1, 1 / factor)
        add_tree(state.exposure, forest, second)
