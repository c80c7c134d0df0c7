"""Random trees as nested tuples, and what they mean on a dense grid."""

import numpy as np
from exact_posterior import cells_of, rules_of, whole_box

from poisson_bart.sampler.trees.forests import Forests


def random_tree(rng, shape, gamma=0.9, delta=0.7, weights=None, confined=False):
    """A tree from the prior, as preorder (dimension, cut, box) rows; a leaf has dimension -1."""

    def grow(box, depth, only):
        rules = [rule for rule in rules_of(box, weights) if only in (None, rule[1])]
        if not rules or rng.random() >= gamma / (1 + depth) ** delta:
            return [(-1, 0, box)]
        chances = np.cumsum([rule[0] for rule in rules])
        _, dim, cut, left, right = rules[np.searchsorted(chances, rng.random() * chances[-1])]
        only = dim if confined else None
        return [(dim, cut, box), *grow(left, depth + 1, only), *grow(right, depth + 1, only)]

    return grow(whole_box(shape), 0, None)


def random_values(rng, trees, alpha=2.0, beta=1.0):
    return [[rng.gamma(alpha, 1 / beta) * (dim < 0) for dim, _, _ in tree] for tree in trees]


def dense(shape, tree, values):
    """The tree's value in each grid cell."""
    table = np.empty(shape)
    for (dim, _, box), value in zip(tree, values, strict=True):
        if dim < 0:
            table[cells_of(box)] = value
    return table


def dense_product(shape, trees, values):
    tables = [dense(shape, *pair) for pair in zip(trees, values, strict=True)]
    return np.prod([np.ones(shape), *tables], axis=0)


def as_forests(trees, values):
    """One chain of one draw."""
    dim, cut = np.array([node[:2] for tree in trees for node in tree]).T
    flat = np.array([value for tree in values for value in tree], float)
    return Forests.parse(dim.astype(np.int8), cut.astype(np.int16), flat, (1, 1, len(trees)))
