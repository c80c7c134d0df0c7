"""Trees on sites, with slanted cuts and sets of classes, against exact posteriors.

A tree on sites is a tree on the table of their features' bins, most of whose cells are empty.
"""

import functools

import numpy as np
import pytest
from exact_posterior import chain_means, one_tree, several_trees, watch
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.model.priors import learned_prior
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.components import Block, ChainState
from poisson_bart.sampler.supports.features import COVARIATE, class_features
from poisson_bart.sampler.trees.component import TreeSet
from poisson_bart.sampler.trees.forests import Forests, products_at
from poisson_bart.sampler.trees.moves.paper import paper_move
from poisson_bart.sampler.trees.on_sites.component import TreesOnSites
from poisson_bart.sampler.trees.on_sites.tables import new_sites
from poisson_bart.sampler.trees.sweep import PAIR_MOVES, SITE_RATES, TREE_MOVES

WORST_ALLOWED = 5.0
PRIOR = {"alpha": 2.0, "beta": 0.3, "gamma": 0.9, "delta": 0.7}
# Enough sites for several words, some of them wholly inside a node.
X, Y = (np.argwhere(np.ones((14, 14))).T + 0.5) / 14
EXPOSURE = (0.2 + X) / (0.2 + X).sum()


def slanted(across, diagonal, up):
    return np.array([X * across, (X + Y) / 2 * diagonal, Y * up], int)


def classes(count):
    orders = class_features(COVARIATE, "soil", np.arange(count))
    return np.array([feature.bin_of((X * 7).astype(int) % count) for feature in orders])


# The (feature, site) bins, and the sites' rate.
ONE_TREE = {
    "slanted": (slanted(3, 5, 2), np.where(X + Y > 1.2, 30, 6)),
    "ridge": (slanted(1, 9, 1)[[1]], np.where(abs(X + Y - 1) < 0.2, 25, 4)),
    "classes": (classes(4), np.where((X * 7).astype(int) % 2, 20, 6)),
}
THREE_TREES = {
    "slanted": (slanted(2, 3, 2), np.where(X + Y > 1.3, 25, 6)),
    "classes": (classes(3), np.where((X * 7).astype(int) % 3 == 1, 20, 6)),
}


def events_at(rate):
    return np.random.default_rng(0).poisson(rate * EXPOSURE)


def tables(bins, rate):
    counts, exposure = np.zeros((2, *bins.max(axis=1) + 1))
    np.add.at(counts, tuple(bins), events_at(rate))
    np.add.at(exposure, tuple(bins), EXPOSURE)
    return counts, exposure


def worst_score(bins, rate, trees, iterations, prior, exact, exact_error=0.0):
    """Over the table's cells and the total of leaves."""
    options = Settings(trees=trees, smooth=False, **prior).filled(2)
    sizes, counts = bins.max(axis=1) + 1, events_at(rate)
    stated = learned_prior(options, np.zeros(len(bins), int), trees, 2, False)
    random, flags = np.random.Generator(np.random.SFC64(0)), np.zeros((2, 1), np.int64)
    state = ChainState(lambda *_: EXPOSURE[None], 0, random, 127, *flags)
    own = TreeSet(0, trees, sizes, stated, options)
    state.components = [
        one := TreesOnSites(own, new_sites(bins, sizes, counts), counts[None], state)
    ]
    block = Block(range(1, iterations + 1), range(504, iterations + 1, 4), 500, 500)
    one.update(state, block)
    forests = Forests.parse(*one.keep(state, block)[:3], (1, len(block.kept), trees))
    values = np.moveaxis(products_at(forests, np.argwhere(np.ones(sizes))), 0, 2)
    leaves = ((forests.size + 1) // 2).sum(axis=2, keepdims=True)
    mean, error = chain_means(np.concatenate([values, leaves], axis=2), batches=40)
    return np.max(np.abs(mean - exact) / np.hypot(error, exact_error))


@functools.cache
def exact_with_one_tree(name):
    _, means, leaves = one_tree(*tables(*ONE_TREE[name]), **PRIOR)
    return np.r_[means.ravel(), leaves]


def one_tree_score(name):
    return worst_score(*ONE_TREE[name], 1, 100_000, PRIOR, exact_with_one_tree(name))


@functools.cache
def exact_with_three_trees(name):
    prior = {**PRIOR, "beta": 1.0, "delta": 1.5}
    return prior, *several_trees(*tables(*THREE_TREES[name]), 3, **prior, draws=400_000, seed=1)


def three_trees_score(name):
    return worst_score(*THREE_TREES[name], 3, 40_000, *exact_with_three_trees(name))


def lean_on(monkeypatch, move, bias=0.0):
    """Mostly this move, with enough of the paper's to reach every tree; None for the usual mix."""
    monkeypatch.setattr(
        TreesOnSites, "fast_rates", {paper_move: 0.3, move: 3.0} if move else SITE_RATES
    )
    return watch(monkeypatch, move, bias) if move else None


@pytest.mark.parametrize("name", THREE_TREES)
@pytest.mark.parametrize("move", TREE_MOVES)
def test_each_move_of_one_tree(monkeypatch, move, name):
    tally = lean_on(monkeypatch, move)
    assert one_tree_score(name) < WORST_ALLOWED
    proposed, accepted = tally()
    assert proposed >= accepted > 1_000


@pytest.mark.parametrize("move", TREE_MOVES)
def test_each_move_of_one_tree_fails_with_a_spoilt_ratio(monkeypatch, move):
    lean_on(monkeypatch, move, bias=-2.0)
    assert any(one_tree_score(name) > WORST_ALLOWED for name in ONE_TREE)


@pytest.mark.parametrize("name", THREE_TREES)
@pytest.mark.parametrize("move", PAIR_MOVES)
def test_each_move_of_two_trees(monkeypatch, move, name):
    tally = lean_on(monkeypatch, move)
    assert three_trees_score(name) < WORST_ALLOWED
    proposed, accepted = tally()
    assert proposed >= accepted > 1_000


@pytest.mark.parametrize("name", THREE_TREES)
def test_all_moves_together(monkeypatch, name):
    lean_on(monkeypatch, None)
    assert one_tree_score(name) < WORST_ALLOWED
    assert three_trees_score(name) < WORST_ALLOWED


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.integers(2, 12), st.integers(0, 2**32))
def test_each_class_can_be_split_off_and_codes_do_not_matter(count, seed):
    def splits(by_size):
        """As sets of places in the order of size."""
        orders = class_features(COVARIATE, "soil", by_size)
        below = [one.bin_of(by_size) < cut for one in orders for cut in range(1, count)]
        return {frozenset(np.flatnonzero(side)) for one in below for side in (one, ~one)}

    found = splits(np.random.default_rng(seed).permutation(count))
    assert found == splits(np.arange(count))
    assert all(frozenset([alone]) in found for alone in range(count))
    assert count > 5 or len(found) == 2**count - 2
