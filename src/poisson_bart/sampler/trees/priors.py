"""The prior of a tree and of its leaves, and a leaf's likelihood with its value integrated out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct, inlined
from .forest import LEAF, NOWHERE, Forest

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
TABULATED_DEPTHS = 8
# A rule that repeats another counts as this share of its dimension's cuts.
REPEAT_SHARE = 0.5
# Many slanted cuts trace a curve, which is the field's job. Beyond so many, each costs this log.
FREE_SLANTED, SLANTED_COST = 2, 4.0


class TreePrior(NamedTuple):
    """The prior of one set of trees, as the model states it."""

    start: tuple[float, float, float, float]  # alpha, beta, gamma, delta
    learned: frozenset[str]  # those of them, and "weights", that are sampled
    groups: Ints  # (dimension,) those of a group have one weight among the rules
    free_trees: int  # see `Forest`
    least_delta: float
    log_mean: float = 0.0  # of a leaf's value
    sparse: bool = False  # it wants a few large steps, and leaves the rest to a field
    alpha_median: float = 0.0  # if 0, it follows the number of split trees
    log_any_split: float = 0.0  # added to the log prior of a forest that has a split
    most_for_repeats: float = 0.0  # and for rules that repeat another, together
    slanted: tuple[int, ...] = ()  # dimensions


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
    log_any_split: float
    most_for_repeats: float
    for_repeat: Floats  # (dimension,)
    is_slanted: Ints
    weight: Floats  # (dimension,) sums to 1
    log_weight: Floats
    log_split: Floats  # (depth,)
    log_stop: Floats
    log_of: Floats  # logs of whole numbers
    log_gammas: Floats  # of alpha plus a whole number; empty if alpha changes
    seen: Ints  # (dimension, line) the last visit to the forest that met the rule
    visit: int = 0

    def set_leaf_prior(self, alpha: float, beta: float) -> None:
        self.alpha, self.beta = alpha, beta
        self.leaf_constant = alpha * math.log(beta) - log_gamma(alpha)

    def _log_chance(self, depth: int, splits: bool) -> float:
        log_split = math.log(self.gamma) - self.delta * math.log(1.0 + depth)
        return log_split if splits else math.log1p(-math.exp(log_split))

    def set_tree_prior(self, gamma: float, delta: float) -> None:
        self.gamma, self.delta = gamma, delta
        for depth in range(TABULATED_DEPTHS):
            self.log_split[depth] = self._log_chance(depth, True)
            self.log_stop[depth] = self._log_chance(depth, False)

    @inlined
    def log_chance(self, depth: int, splits: bool) -> float:
        """The log chance that a node with a cut left splits, or that it does not."""
        if depth >= TABULATED_DEPTHS:
            return self._log_chance(depth, splits)
        return self.log_split[depth] if splits else self.log_stop[depth]

    @inlined
    def log_marginal(self, events: int, mass: float) -> float:
        """The log of one leaf's factor in the paper's conditional integrated likelihood."""
        shape = events + self.alpha
        known = events < len(self.log_gammas)
        log_top = self.log_gammas[events] if known else log_gamma(shape)
        return self.leaf_constant + log_top - shape * math.log(mass + self.beta)

    @inlined
    def log_dimension_prior(self, forest: Forest, node: int, dim: int) -> float:
        if forest.open_dimensions(node) == forest.dimensions:
            return self.log_weight[dim]
        return self.log_weight[dim] - math.log(forest.open_weight(self.weight, node))

    @inlined
    def log_rule_prior(self, forest: Forest, node: int, dim: int) -> float:
        """The log chance of one given rule on `dim` at a node that splits."""
        return self.log_dimension_prior(forest, node, dim) - self.log_of[forest.cuts_in(node, dim)]

    def log_tree_prior(self, forest: Forest, top: int) -> float:
        """The log prior of a laid-out subtree, given its box and depth."""
        summed = 0.0
        for node in range(top, forest.end_of(top)):
            dim = forest.dim[node]
            if dim != LEAF:
                if not forest.is_open(node, dim):
                    return -math.inf
                summed += self.log_chance(forest.depth[node], True)
                summed += self.log_rule_prior(forest, node, dim)
            elif forest.can_split(node):
                summed += self.log_chance(forest.depth[node], False)
        return summed

    def _for_rules(self, forest: Forest, replaced: int, top: int) -> float:
        """What repeated and slanted rules add to the log prior, with `top` for `replaced`."""
        summed, slanted, self.visit = 0.0, 0, self.visit + 1
        for tree in range(forest.trees + 1):
            first = forest.root_of(tree) if tree < forest.trees else top
            for node in range(first, forest.end_of(first)):
                dim, cut = forest.dim[node], forest.cut[node]
                is_gone = tree < forest.trees and replaced <= node < forest.end_of(replaced)
                if dim != LEAF and not is_gone:
                    is_repeat = self.seen[dim, cut] == self.visit
                    summed += self.for_repeat[dim] * is_repeat
                    slanted += 0 if is_repeat else self.is_slanted[dim]
                    self.seen[dim, cut] = self.visit
        return min(summed, self.most_for_repeats) - SLANTED_COST * max(slanted - FREE_SLANTED, 0)

    @inlined
    def log_draft_ratio(self, forest: Forest, node: int) -> float:
        """The log prior of the forest with the laid-out draft for `node`, less that without."""
        log_ratio = self.log_tree_prior(forest, forest.draft) - self.log_tree_prior(forest, node)
        if self.most_for_repeats:
            log_ratio += self._for_rules(forest, node, forest.draft)
            log_ratio -= self._for_rules(forest, node, node)
        if self.log_any_split and not forest.depth[node]:
            change = int(forest.span[forest.draft] > 1) - int(forest.span[node] > 1)
            for tree in range(forest.trees if change else 0):
                if forest.root_of(tree) != node and forest.span[forest.root_of(tree)] > 1:
                    return log_ratio
            log_ratio += change * self.log_any_split
        return log_ratio

    @inlined
    def draw_dimension(self, forest: Forest, node: int, uniform: float) -> int:
        """A rule's dimension as the prior draws it, or NOWHERE if the box has no cut left."""
        remaining, chosen = uniform * forest.open_weight(self.weight, node), NOWHERE
        for dim in range(forest.dimensions):
            if forest.is_open(node, dim):
                chosen = dim if remaining >= 0.0 else chosen
                remaining -= self.weight[dim]
        return chosen


def new_prior(stated: TreePrior, bins: Ints, grid: int, tabulated: int) -> Prior:
    """With a fixed alpha, leaves with under `tabulated` events take a log gamma from a table."""
    alpha, beta, gamma, delta = map(float, stated.start)
    table = np.array([math.lgamma(alpha + events) for events in range(tabulated)])
    log_split, log_stop = np.zeros((2, TABULATED_DEPTHS))
    log_of, sizes = np.log(np.maximum(np.arange(grid + 1), 1)), np.bincount(stated.groups)
    weight = 1 / (sizes[stated.groups] * len(sizes))
    tables = (
        weight,
        np.log(weight),
        log_split,
        log_stop,
        log_of,
        table,
        np.zeros((len(weight), grid + 1), np.int64),
    )
    prior = Prior(
        1.0,
        1.0,
        0.5,
        0.0,
        0.0,
        stated.log_any_split,
        stated.most_for_repeats,
        np.log(np.maximum(REPEAT_SHARE * bins, 1)),
        np.isin(np.arange(len(bins)), stated.slanted).astype(np.int64),
        *tables,
    )
    prior.set_leaf_prior(alpha, beta)
    prior.set_tree_prior(gamma, delta)
    return prior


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
