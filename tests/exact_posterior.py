"""Exact posteriors on tiny grids, written from the model's definition and not from the sampler.

`counts` and `exposure` are arrays with one entry for each grid cell of the unit cube.
"""

import functools
import itertools
import math

import numpy as np
from scipy.special import gammaln

from poisson_bart.sampler.trees import component
from poisson_bart.sampler.trees.sweep import MOVES


def rules_of(box, weights=None):
    """Each rule of a box of (low, high) pairs: its prior chance, dimension, cut and two boxes."""
    weights = np.ones(len(box)) if weights is None else weights
    open_dims = [dim for dim, (low, high) in enumerate(box) if high - low > 1]
    for dim in open_dims:
        low, high = box[dim]
        chance = weights[dim] / sum(weights[other] for other in open_dims) / (high - low - 1)
        for cut in range(low + 1, high):
            left = (*box[:dim], (low, cut), *box[dim + 1 :])
            right = (*box[:dim], (cut, high), *box[dim + 1 :])
            yield chance, dim, cut, left, right


def cells_of(box):
    return tuple(slice(low, high) for low, high in box)


def whole_box(shape):
    return tuple((0, side) for side in shape)


def one_tree(counts, exposure, alpha, beta, gamma=0.98, delta=2.0, weights=None):
    """The evidence, each cell's posterior mean, and the mean number of leaves, by recursion."""

    @functools.cache
    def below(box, depth):
        events, mass = counts[cells_of(box)].sum(), exposure[cells_of(box)].sum()
        rules = list(rules_of(box, weights))
        split = gamma / (1 + depth) ** delta if rules else 0.0
        log_leaf = alpha * math.log(beta) - math.lgamma(alpha) + math.lgamma(events + alpha)
        evidence = (1 - split) * math.exp(log_leaf - (events + alpha) * math.log(mass + beta))
        means, leaves = np.zeros(counts.shape), evidence
        means[cells_of(box)] = evidence * (events + alpha) / (mass + beta)
        for chance, _, _, left, right in rules:
            first, second = below(left, depth + 1), below(right, depth + 1)
            weight = split * chance * first[0] * second[0]
            evidence += weight
            means += weight * (first[1] + second[1])
            leaves += weight * (first[2] + second[2])
        return evidence, means / evidence, leaves / evidence

    return below(whole_box(counts.shape), 0)


def partitions(shape, gamma, delta):
    """Every partition that a tree can make, as a tuple of boxes, with its prior chance."""

    @functools.cache
    def below(box, depth):
        rules = list(rules_of(box))
        split = gamma / (1 + depth) ** delta if rules else 0.0
        found = {(box,): 1 - split}
        for chance, _, _, left, right in rules:
            pairs = itertools.product(
                below(left, depth + 1).items(), below(right, depth + 1).items()
            )
            for (first, first_chance), (second, second_chance) in pairs:
                boxes = tuple(sorted(first + second))
                found[boxes] = found.get(boxes, 0) + split * chance * first_chance * second_chance
        return found

    return below(whole_box(shape), 0)


def several_trees(counts, exposure, trees, alpha, beta, gamma, delta, draws, seed):
    """Cell means and the mean total of leaves, from prior draws weighted by their likelihood.

    The last tree's leaves are integrated out. Returns the estimates and their standard errors.
    """
    rng = np.random.default_rng(seed)
    table = partitions(counts.shape, gamma, delta)
    labels = np.zeros((len(table), *counts.shape), int)
    for row, boxes in zip(labels, table, strict=True):
        for leaf, box in enumerate(boxes):
            row[cells_of(box)] = leaf
    labels, counts, exposure = labels.reshape(len(table), -1), counts.ravel(), exposure.ravel()
    chosen = labels[rng.choice(len(table), (trees, draws), p=list(table.values()))]
    others = np.ones((draws, counts.size))
    for label in chosen[:-1]:
        others *= np.take_along_axis(rng.gamma(alpha, 1 / beta, others.shape), label, axis=1)
    places = (chosen[-1] + counts.size * np.arange(draws)[:, None]).ravel()
    shape, rate = (
        start + np.bincount(places, added.ravel(), others.size).reshape(others.shape)
        for start, added in ((alpha, np.tile(counts, draws)), (beta, others * exposure))
    )
    log_leaves = alpha * math.log(beta) - gammaln(alpha) + gammaln(shape) - shape * np.log(rate)
    log_weight = np.log(others) @ counts + log_leaves.sum(axis=1)
    weight = np.exp(log_weight - log_weight.max())[:, None]
    weight /= weight.sum()
    means = others * np.take_along_axis(shape / rate, chosen[-1], axis=1)
    values = np.column_stack([means, (chosen.max(axis=2) + 1).sum(axis=0)])
    estimate = (weight * values).sum(axis=0)
    return estimate, np.sqrt((weight**2 * (values - estimate) ** 2).sum(axis=0))


def cell_centres(shape):
    return (np.argwhere(np.ones(shape)) + 0.5) / shape


def events_in(counts):
    """A pattern on the unit cube with these counts."""
    return np.repeat(cell_centres(counts.shape), counts.ravel(), axis=0)


def chain_means(values, batches=20):
    """The mean of (chain, draw, ...) values, and its Monte Carlo error from batch means."""
    parts = np.concatenate([part.mean(axis=1) for part in np.array_split(values, batches, axis=1)])
    return parts.mean(axis=0), parts.std(axis=0, ddof=1) / math.sqrt(len(parts))


def worst_score(posterior, points, expected, expected_error=0.0):
    """The largest standardised error in the means at points and in the mean total of leaves."""
    leaves = posterior.leaves().sum(axis=2)[..., None]
    mean, error = chain_means(np.concatenate([posterior.draws(points), leaves], axis=2))
    return float(np.max(np.abs(mean - expected) / np.hypot(error, expected_error)))


def watch(monkeypatch, move, bias=0.0):
    """Add `bias` to a move's log ratio. The function returned gives its (proposed, accepted)."""
    place, new_tally, tallies = MOVES.index(move), component.new_tally, []

    def watched(*arguments):
        tallies.append(new_tally(*arguments))
        tallies[-1].bias[place] = bias
        return tallies[-1]

    monkeypatch.setattr(component, "new_tally", watched)
    return lambda: sum(np.array([one.proposed[place], one.accepted[place]]) for one in tallies)
