"""The prior of a tree and of its leaves, and a leaf's likelihood with its value integrated out."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.trees import LEAF, NOWHERE, Forest, cuts_in, end_of, is_open

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
TABULATED_DEPTHS = 8


@dataclass
class Prior(Struct):
    """Gamma(alpha, beta) leaves on trees whose nodes split with chance gamma / (1 + depth)^delta.

    A rule takes a dimension with a cut left in proportion to `weight`, then one of its cuts.
    """

    alpha: float
    beta: float
    gamma: float
    delta: float
    leaf_constant: float  # the log of beta^alpha / Gamma(alpha)
    weight: Floats  # (dimension,) sums to 1
    log_weight: Floats
    log_split: Floats  # (depth,)
    log_stop: Floats
    log_of: Floats  # logs of whole numbers
    log_gammas: Floats  # of alpha plus a whole number; empty if alpha changes


def new_prior(
    alpha: float,
    beta: float,
    gamma: float,
    delta: float,
    weight: Floats,
    grid: int,
    tabulated: int,
) -> Prior:
    """With a fixed alpha, scores of leaves with under `tabulated` events come from a table."""
    table = np.array([math.lgamma(alpha + events) for events in range(tabulated)])
    log_split, log_stop = np.zeros((2, TABULATED_DEPTHS))
    log_of = np.log(np.maximum(np.arange(grid + 1), 1))
    prior = Prior(
        1.0, 1.0, 0.5, 0.0, 0.0, weight, np.log(weight), log_split, log_stop, log_of, table
    )
    set_leaf_prior(prior, float(alpha), float(beta))
    set_tree_prior(prior, float(gamma), float(delta))
    return prior


@compiled
def log_gamma(number: float) -> float:
    """Stirling's series, good to 1e-13. libm's lgamma is slower and writes a global variable."""
    shift = 1.0
    while number < 10.0:
        shift *= number
        number += 1.0
    inverse = 1.0 / number
    square = inverse * inverse
    series = 1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))
    value = (number - 0.5) * math.log(number) - number + HALF_LOG_TWO_PI + series * inverse
    return value if shift == 1.0 else value - math.log(shift)


@compiled
def set_leaf_prior(prior: Prior, alpha: float, beta: float) -> None:
    prior.alpha, prior.beta = alpha, beta
    prior.leaf_constant = alpha * math.log(beta) - log_gamma(alpha)


@compiled
def _log_chance(prior: Prior, depth: int, splits: bool) -> float:
    log_split = math.log(prior.gamma) - prior.delta * math.log(1.0 + depth)
    return log_split if splits else math.log1p(-math.exp(log_split))


@compiled
def set_tree_prior(prior: Prior, gamma: float, delta: float) -> None:
    prior.gamma, prior.delta = gamma, delta
    for depth in range(TABULATED_DEPTHS):
        prior.log_split[depth] = _log_chance(prior, depth, True)
        prior.log_stop[depth] = _log_chance(prior, depth, False)


@inlined
def log_chance(prior: Prior, depth: int, splits: bool) -> float:
    """The log chance that a node with a cut left splits, or that it does not."""
    if depth >= TABULATED_DEPTHS:
        return _log_chance(prior, depth, splits)
    return prior.log_split[depth] if splits else prior.log_stop[depth]


@inlined
def leaf_score(prior: Prior, events: int, mass: float) -> float:
    """The log of one leaf's factor in the paper's conditional integrated likelihood."""
    shape = events + prior.alpha
    known = events < len(prior.log_gammas)
    log_top = prior.log_gammas[events] if known else log_gamma(shape)
    return prior.leaf_constant + log_top - shape * math.log(mass + prior.beta)


@inlined
def open_dimensions(forest: Forest, node: int) -> int:
    """How many dimensions a rule at this node could use."""
    number = 0
    for dim in range(forest.dimensions):
        number += is_open(forest, node, dim)
    return number


@inlined
def can_split(forest: Forest, node: int) -> bool:
    dim = 0
    while dim < forest.dimensions and not is_open(forest, node, dim):
        dim += 1
    return dim < forest.dimensions


@inlined
def open_weight(weight: Floats, forest: Forest, node: int) -> float:
    summed = 0.0
    for dim in range(forest.dimensions):
        summed += weight[dim] if is_open(forest, node, dim) else 0.0
    return summed


@inlined
def log_dimension_prior(prior: Prior, forest: Forest, node: int, dim: int) -> float:
    if open_dimensions(forest, node) == forest.dimensions:
        return prior.log_weight[dim]
    return prior.log_weight[dim] - math.log(open_weight(prior.weight, forest, node))


@inlined
def log_rule_prior(prior: Prior, forest: Forest, node: int, dim: int) -> float:
    """The log chance of one given rule on `dim` at a node that splits."""
    return log_dimension_prior(prior, forest, node, dim) - prior.log_of[cuts_in(forest, node, dim)]


@compiled
def log_tree_prior(prior: Prior, forest: Forest, top: int) -> float:
    """The log prior of a laid-out subtree, given its box and depth."""
    summed = 0.0
    for node in range(top, end_of(forest, top)):
        dim = forest.dim[node]
        if dim != LEAF:
            if not is_open(forest, node, dim):
                return -math.inf
            summed += log_chance(prior, forest.depth[node], True)
            summed += log_rule_prior(prior, forest, node, dim)
        elif can_split(forest, node):
            summed += log_chance(prior, forest.depth[node], False)
    return summed


@inlined
def draw_dimension(prior: Prior, forest: Forest, node: int, uniform: float) -> int:
    """A rule's dimension as the prior draws it, or NOWHERE if the box has no cut left."""
    remaining, chosen = uniform * open_weight(prior.weight, forest, node), NOWHERE
    for dim in range(forest.dimensions):
        if is_open(forest, node, dim):
            chosen = dim if remaining >= 0.0 else chosen
            remaining -= prior.weight[dim]
    return chosen
