"""Pass a factor from tree to tree; their product stays as it is."""

import math

from poisson_bart.sampler.seam import add_tree, remove_tree
from ..forest import LEAF, NOWHERE, Forest
from ..state import State
from .pairs import multiply_leaves, pick_pair


def _side_of(forest: Forest, leaf: int, node: int) -> int:
    """1 if the leaf lies in the node's box, 0 if outside it, NOWHERE if its border crosses it."""
    within = True
    for dim in range(forest.dimensions):
        low, high = forest.low[leaf, dim], forest.high[leaf, dim]
        if high <= forest.low[node, dim] or forest.high[node, dim] <= low:
            return 0
        within &= forest.low[node, dim] <= low and high <= forest.high[node, dim]
    return 1 if within else NOWHERE


def rescale(state: State) -> None:
    """Multiply one tree on a node's box, and divide there another whose leaves fit that box."""
    forest, prior = state.forest, state.prior
    first, second = pick_pair(state)
    root, other_root = forest.root_of(first), forest.root_of(second)
    node = root + state.pick(forest.span[root])
    surplus, rising, falling = 0, 0.0, 0.0
    for leaf in range(other_root, forest.end_of(other_root)):
        share = _side_of(forest, leaf, node) if forest.dim[leaf] == LEAF else 0
        if share == NOWHERE:
            return
        surplus -= share
        falling += forest.value[leaf] * prior.beta if share else 0.0
    for leaf in range(node, forest.end_of(node)):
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
    if state.accepts(log_ratio + (normal**2 - (mode / spread) ** 2) / 2):
        remove_tree(state.product, forest, first)
        multiply_leaves(forest, node, forest.end_of(node), factor)
        add_tree(state.product, forest, first)
        remove_tree(state.product, forest, second)
        for leaf in range(other_root, forest.end_of(other_root)):
            if forest.dim[leaf] == LEAF and _side_of(forest, leaf, node):
                multiply_leaves(forest, leaf, leaf + 1, 1 / factor)
        add_tree(state.product, forest, second)
