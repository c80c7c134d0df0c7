"""The learned prior: updates of alpha, gamma, delta and the dimensions' weights given the trees."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct
from .forest import LEAF
from .priors import TreePrior, log_gamma
from .state import State

# The hyperpriors; docs/model.md gives the reasons.
LEAST_ALPHA = 0.25
ALPHA_A_SPLIT_TREE, LOG_ALPHA_SPREAD = 2.0, 2.0
GAMMA_SHAPE = 0.5
DELTA_EXCESS_MEDIAN, LOG_DELTA_EXCESS_SPREAD = 2.0, 1.0
WEIGHT_SHAPE = 0.5
STEPS = 4
# Beside a field, trees are there for a few large steps.
SPARSE_ALPHA = 3.0
# Counts cannot bound the contrasts within their districts, so the prior must.
COARSE_ALPHA = 100.0
HELD_LOG_ALPHA_SPREAD = 0.5  # around either


@dataclass(kw_only=True)
class Learning(Struct):
    """Which parameters are sampled, and what the trees say about them."""

    alpha: bool
    beta: bool  # follows alpha, so that a leaf's mean log value stays `log_mean`
    gamma: bool
    delta: bool
    weights: bool
    log_mean: float
    least_delta: float
    alpha_median: float  # if 0, it follows the number of split trees
    log_alpha_spread: float
    leaves: int = 0
    value_sum: float = 0.0
    log_sum: float = 0.0
    depths: int = 0
    splits: Ints  # (depth,)
    stops: Ints  # (depth,) leaves that could have split
    rules: Floats  # (group,) rules that had a choice of dimension
    group: Ints  # (dimension,) those of a group have one weight
    share: Floats  # (dimension,) of that weight
    proposed: Floats  # (dimension,) working space


def new_learning(prior: TreePrior, capacity: int) -> Learning:
    sizes, learned = np.bincount(prior.groups), prior.learned
    return Learning(
        alpha="alpha" in learned,
        beta="beta" in learned,
        gamma="gamma" in learned,
        delta="delta" in learned,
        weights="weights" in learned and len(sizes) > 1,
        log_mean=prior.log_mean,
        least_delta=prior.least_delta,
        alpha_median=prior.alpha_median,
        log_alpha_spread=HELD_LOG_ALPHA_SPREAD if prior.alpha_median else LOG_ALPHA_SPREAD,
        splits=np.zeros(capacity, np.int64),
        stops=np.zeros(capacity, np.int64),
        rules=np.zeros(len(sizes)),
        group=prior.groups,
        share=1 / sizes[prior.groups],
        proposed=np.zeros(len(prior.groups)),
    )


def digamma(number: float) -> float:
    shift = 0.0
    while number < 10.0:
        shift += 1.0 / number
        number += 1.0
    square = 1.0 / (number * number)
    series = 1 / 12 - square * (1 / 120 - square * (1 / 252 - square * (1 / 240 - square / 132)))
    return math.log(number) - 0.5 / number - square * series - shift


def centred_beta(alpha: float, log_mean: float) -> float:
    """The rate that gives a Gamma leaf the mean log value `log_mean`."""
    return math.exp(digamma(alpha) - log_mean)


def beta_for(state: State, learning: Learning, alpha: float) -> float:
    return centred_beta(alpha, learning.log_mean) if learning.beta else state.prior.beta


def take_stock(state: State, learning: Learning) -> None:
    forest = state.forest
    for depth in range(learning.depths):
        learning.splits[depth] = learning.stops[depth] = 0
    for group in range(len(learning.rules)):
        learning.rules[group] = 0.0
    learning.leaves, learning.value_sum, learning.log_sum, learning.depths = 0, 0.0, 0.0, 0
    for tree in range(forest.trees):
        for node in forest.nodes_of(tree):
            depth = forest.depth[node]
            learning.depths = max(learning.depths, depth + 1)
            if forest.dim[node] == LEAF:
                learning.leaves += 1
                learning.value_sum += forest.value[node]
                learning.log_sum += math.log(forest.value[node])
                learning.stops[depth] += forest.can_split(node)
            else:
                learning.splits[depth] += 1
                learning.rules[learning.group[forest.dim[node]]] += forest.open_dimensions(node) > 1


def _log_alpha_prior(learning: Learning, trees: int, alpha: float, gamma: float) -> float:
    """The log density of log alpha given gamma, up to a constant."""
    median = learning.alpha_median or ALPHA_A_SPLIT_TREE * (1 + gamma * trees)
    return -0.5 * (math.log(alpha / median) / learning.log_alpha_spread) ** 2


def log_leaf_density(state: State, learning: Learning, alpha: float, beta: float) -> float:
    """The log density of log alpha and of the log leaf values, up to a constant."""
    log_density = _log_alpha_prior(learning, state.forest.trees, alpha, state.prior.gamma)
    log_density += learning.leaves * (alpha * math.log(beta) - log_gamma(alpha))
    return log_density + alpha * learning.log_sum - beta * learning.value_sum


def _update_alpha(state: State, learning: Learning) -> None:
    prior, step = state.prior, 3.0 / math.sqrt(learning.leaves + 2)
    current = log_leaf_density(state, learning, prior.alpha, prior.beta)
    for _ in range(STEPS):
        alpha = prior.alpha * math.exp(step * state.random.standard_normal())
        if alpha < LEAST_ALPHA:
            continue
        beta = beta_for(state, learning, alpha)
        proposed = log_leaf_density(state, learning, alpha, beta)
        if state.accepts(proposed - current):
            prior.set_leaf_prior(alpha, beta)
            current = proposed


def _log_depth_density(state: State, learning: Learning, gamma: float, delta: float) -> float:
    """The log density of logit gamma and of the log of delta's excess, up to a constant."""
    log_density = 0.0
    if learning.gamma:
        log_density += GAMMA_SHAPE * (math.log(gamma) + math.log1p(-gamma))
    if learning.delta:
        excess = (delta - learning.least_delta) / DELTA_EXCESS_MEDIAN
        log_density -= 0.5 * (math.log(excess) / LOG_DELTA_EXCESS_SPREAD) ** 2
    if learning.alpha:
        log_density += _log_alpha_prior(learning, state.forest.trees, state.prior.alpha, gamma)
    for depth in range(learning.depths):
        log_split = math.log(gamma) - delta * math.log(1.0 + depth)
        log_density += learning.splits[depth] * log_split
        log_density += learning.stops[depth] * math.log1p(-math.exp(log_split))
    return log_density


def _update_depth_prior(state: State, learning: Learning) -> None:
    gamma, delta = state.prior.gamma, state.prior.delta
    current = _log_depth_density(state, learning, gamma, delta)
    for turn in range(2 * STEPS):
        new_gamma, new_delta, normal = gamma, delta, state.random.standard_normal()
        if turn % 2 == 0 and learning.gamma:
            step = 2.0 / math.sqrt(1 + min(learning.splits[0], learning.stops[0]))
            new_gamma = gamma / (gamma + (1 - gamma) * math.exp(step * normal))
        elif turn % 2 == 1 and learning.delta:
            least = learning.least_delta
            new_delta = least + (delta - least) * math.exp(0.7 * normal)
        proposed = _log_depth_density(state, learning, new_gamma, new_delta)
        if state.accepts(proposed - current):
            gamma, delta, current = new_gamma, new_delta, proposed
    state.prior.set_tree_prior(gamma, delta)


def _update_weights(state: State, learning: Learning) -> None:
    """Propose from the conjugate Dirichlet, and correct for rules whose choice was narrowed."""
    forest, prior, proposed = state.forest, state.prior, learning.proposed
    summed, drawn = 0.0, learning.rules
    for group in range(len(drawn)):
        drawn[group] = state.random.standard_gamma(WEIGHT_SHAPE + learning.rules[group])
        summed += drawn[group]
    for dim in range(forest.dimensions):
        proposed[dim] = drawn[learning.group[dim]] * learning.share[dim]
    log_ratio = 0.0
    for tree in range(forest.trees):
        root = forest.root_of(tree)
        for node in range(root + 1, forest.end_of(root)):
            if forest.dim[node] != LEAF and 1 < forest.open_dimensions(node) < forest.dimensions:
                new_weight = forest.open_weight(proposed, node) / summed
                log_ratio += math.log(forest.open_weight(prior.weight, node) / new_weight)
    if state.accepts(log_ratio):
        for dim in range(forest.dimensions):
            prior.weight[dim] = proposed[dim] / summed
            prior.log_weight[dim] = math.log(prior.weight[dim])


def update_prior(state: State, learning: Learning) -> None:
    take_stock(state, learning)
    if learning.alpha:
        _update_alpha(state, learning)
    if learning.gamma or learning.delta:
        _update_depth_prior(state, learning)
    if learning.weights:
        _update_weights(state, learning)
