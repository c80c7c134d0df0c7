"""Change alpha and stretch all log leaf values to match, under the learned prior.

Given the leaves, alpha is known closely, and most leaves follow the prior more than the events. So
alpha alone moves in small steps, above all when events are few.
"""

import math

from poisson_bart.sampler.seam import mass_in_box, rebuild, refresh
from ..forest import LEAF, NOWHERE
from ..learning import LEAST_ALPHA, Learning, beta_for, log_leaf_density, take_stock
from ..state import State
from .pairs import leaf_sums


def _log_likelihood(state: State) -> float:
    forest, summed = state.forest, 0.0
    for tree in range(forest.trees):
        for leaf in forest.nodes_of(tree):
            if forest.dim[leaf] == LEAF:
                summed += forest.events[leaf] * math.log(forest.value[leaf])
    refresh(state.product)
    return summed - mass_in_box(state.product, forest, forest.root_of(0))


def _spread(alpha: float) -> float:
    """About the standard deviation of a log leaf value."""
    return math.sqrt((1 + 0.5 / alpha) / alpha)


def stretch(state: State, learning: Learning) -> None:
    """`learning` must hold the stock of the present leaves."""
    forest, prior = state.forest, state.prior
    step = 2.0 * state.uniform() * state.random.standard_normal()
    alpha = prior.alpha * math.exp(step)
    if alpha < LEAST_ALPHA:
        return
    log_ratio = -log_leaf_density(state, learning, prior.alpha, prior.beta) - _log_likelihood(state)
    # The centre stays where it is, so the other leaves - 1 directions make the Jacobian.
    factor, centre = _spread(alpha) / _spread(prior.alpha), 0.0
    for tree in range(forest.trees):
        root = forest.root_of(tree)
        leaves, _, logs = leaf_sums(forest, root, forest.end_of(root))
        centre += logs / leaves / forest.trees
    log_ratio += (learning.leaves - 1) * math.log(factor)
    for tree in range(forest.trees):
        for leaf in forest.nodes_of(tree):
            if forest.dim[leaf] == LEAF:
                forest.mass[leaf] = value = forest.value[leaf]  # masses are idle between updates
                forest.value[leaf] = math.exp(centre + factor * (math.log(value) - centre))
    take_stock(state, learning)
    rebuild(state.product, forest, NOWHERE)
    beta = beta_for(state, learning, alpha)
    if state.accepts(
        log_ratio + log_leaf_density(state, learning, alpha, beta) + _log_likelihood(state)
    ):
        prior.set_leaf_prior(alpha, beta)
        return
    for tree in range(forest.trees):
        for leaf in forest.nodes_of(tree):
            if forest.dim[leaf] == LEAF:
                forest.value[leaf] = forest.mass[leaf]
    rebuild(state.product, forest, NOWHERE)
