"""Change alpha and stretch all log leaf values to match, under the learned prior.

Given the leaves, alpha is known closely, and most leaves follow the prior more than the events. So
alpha alone moves in small steps, above all when events are few.
"""

import math

from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.learning import LEAST_ALPHA, Learning, beta_for, leaf_fit, take_stock
from poisson_bart.sampler.moves.pairs import leaf_sums
from poisson_bart.sampler.priors import set_leaf_prior
from poisson_bart.sampler.seam import mass_in_box, rebuild, refresh
from poisson_bart.sampler.state import State, accepts, uniform
from poisson_bart.sampler.trees import LEAF, NOWHERE, end_of, root_of


@compiled
def _log_likelihood(state: State) -> float:
    forest, summed = state.forest, 0.0
    for tree in range(forest.trees):
        root = root_of(forest, tree)
        for leaf in range(root, end_of(forest, root)):
            if forest.dim[leaf] == LEAF:
                summed += forest.events[leaf] * math.log(forest.value[leaf])
    refresh(state.product)
    return summed - mass_in_box(state.product, forest, root_of(forest, 0))


@compiled
def _spread(alpha: float) -> float:
    """About the standard deviation of a log leaf value."""
    return math.sqrt((1 + 0.5 / alpha) / alpha)


@compiled
def stretch(state: State, learning: Learning) -> None:
    """`learning` must hold the stock of the present leaves."""
    forest, prior = state.forest, state.prior
    step = 2.0 * uniform(state) * state.random.standard_normal()
    alpha = prior.alpha * math.exp(step)
    if alpha < LEAST_ALPHA:
        return
    log_ratio = -leaf_fit(state, learning, prior.alpha, prior.beta) - _log_likelihood(state)
    # The centre stays where it is, so the other leaves - 1 directions make the Jacobian.
    factor, centre = _spread(alpha) / _spread(prior.alpha), 0.0
    for tree in range(forest.trees):
        root = root_of(forest, tree)
        leaves, _, logs = leaf_sums(forest, root, end_of(forest, root))
        centre += logs / leaves / forest.trees
    log_ratio += (learning.leaves - 1) * math.log(factor)
    for tree in range(forest.trees):
        root = root_of(forest, tree)
        for leaf in range(root, end_of(forest, root)):
            if forest.dim[leaf] == LEAF:
                forest.mass[leaf] = value = forest.value[leaf]  # masses are idle between updates
                forest.value[leaf] = math.exp(centre + factor * (math.log(value) - centre))
    take_stock(state, learning)
    rebuild(state.product, forest, NOWHERE)
    beta = beta_for(state, learning, alpha)
    if accepts(state, log_ratio + leaf_fit(state, learning, alpha, beta) + _log_likelihood(state)):
        set_leaf_prior(prior, alpha, beta)
        return
    for tree in range(forest.trees):
        root = root_of(forest, tree)
        for leaf in range(root, end_of(forest, root)):
            if forest.dim[leaf] == LEAF:
                forest.value[leaf] = forest.mass[leaf]
    rebuild(state.product, forest, NOWHERE)
