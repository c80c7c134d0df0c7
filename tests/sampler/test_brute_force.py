"""Exposures and counts against sums over a dense grid, on random forests in 1 to 5 dimensions."""

import numpy as np
import pytest
from exact_posterior import cells_of
from hypothesis import given, settings
from hypothesis import strategies as st
from random_forests import as_forests, dense_product, random_tree, random_values

from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.model.build import build_model
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.chain import Chain
from poisson_bart.sampler.trees.forest import LEAF, NOWHERE
from poisson_bart.sampler.trees.on_boxes import count_tables, counts
from poisson_bart.sampler.trees.on_boxes.masses import mass_along, mass_in_box
from poisson_bart.sampler.trees.on_boxes.product import (
    add_tree,
    new_product,
    rebuild,
    refresh,
    remove_tree,
)
from poisson_bart.sampler.trees.on_boxes.weights import new_weights

GRIDS = {1: 37, 2: 19, 3: 9, 4: 5, 5: 4}
seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def laid_out(trees, values, shape):
    forests = as_forests(trees, values)
    forest = forests.workspace(len(shape), shape[0])
    assert forests.load_draw(0, 0, forest)
    return forest


def running_sum_along(table, box, dim):
    others = tuple(axis for axis in range(table.ndim) if axis != dim)
    return np.r_[0, table[cells_of(box)].sum(axis=others).cumsum()]


@pytest.mark.parametrize("power", [1, 25], ids=["mild", "steep"])
@seeded
@given(st.integers(1, 5), st.integers(1, 5), st.booleans(), st.booleans(), st.integers(0, 2**32))
def test_exposure_with_one_tree_out(power, dimensions, number, weighted, raster, seed):
    rng, shape = np.random.default_rng(seed), (GRIDS[dimensions],) * dimensions
    trees = [random_tree(rng, shape, confined=rng.random() < 0.4) for _ in range(number)]
    values = [np.power(tree, power) for tree in random_values(rng, trees)]
    forest = laid_out(trees, values, shape)
    table = rng.integers(0, 3, shape[:2]) / 2 if weighted else np.ones(shape[:2])
    weights = (tuple(range(table.ndim)), table) if weighted else None
    product = new_product(forest, new_weights(dimensions, shape[0], weights, 3), raster)
    rebuild(product, forest, NOWHERE)
    out = rng.integers(number)
    remove_tree(product, forest, out)
    refresh(product)
    masses = dense_product(shape, trees[:out] + trees[out + 1 :], values[:out] + values[out + 1 :])
    masses *= 3 * table.reshape(table.shape + (1,) * (dimensions - table.ndim)) / masses.size
    running = np.zeros(64)
    for node, (_, _, box) in enumerate(trees[out], out * forest.capacity):
        assert mass_in_box(product, forest, node) == pytest.approx(
            masses[cells_of(box)].sum(), rel=1e-8, abs=0
        )
        dim = rng.integers(dimensions)
        mass_along(product, forest, node, dim, running)
        expected = running_sum_along(masses, box, dim)
        assert running[box[dim][0] : box[dim][1] + 1] == pytest.approx(
            expected, abs=1e-8 * masses.sum()
        )


@pytest.mark.parametrize("limit", [{}, {"EVENTS_FOR_CUBE": 0}, {"MAX_TABLE_BYTES": 0}])
@pytest.mark.parametrize("dimensions", GRIDS)
@pytest.mark.parametrize("events", [0, 64, 333])
def test_counts_from_every_kind_of_table(monkeypatch, limit, dimensions, events):
    for name, value in limit.items():
        monkeypatch.setattr(count_tables, name, value)
    rng, shape = np.random.default_rng(dimensions + events), (GRIDS[dimensions],) * dimensions
    segments = rng.integers(0, shape[0], (events, dimensions))
    table = np.zeros(shape)
    np.add.at(table, tuple(segments.T), 1)
    tree = random_tree(rng, shape, gamma=0.999, delta=0.4)
    forest = laid_out([tree], random_values(rng, [tree]), shape)
    tables, running = count_tables.new_counts(segments, shape[0]), np.zeros(64)
    for node, (_, _, box) in enumerate(tree):
        assert counts.count_in_box(tables, forest, node) == table[cells_of(box)].sum()
        dim = rng.integers(dimensions)
        counts.count_along(tables, forest, node, dim, running)
        found = running[box[dim][0] : box[dim][1] + 1]
        assert list(found - found[0]) == list(running_sum_along(table, box, dim))


def leaves_of(forest, tree):
    root = tree * forest.capacity
    for node in range(root, root + forest.span[root]):
        if forest.dim[node] == LEAF:
            yield node, cells_of(zip(forest.low[node], forest.high[node], strict=True))


@pytest.mark.parametrize(("alpha", "beta"), [(3.0, 1.0), (0.01, 1.0), (0.05, 1e-9)])
@pytest.mark.parametrize("moves", ["paper", "fast"])
@pytest.mark.parametrize("dimensions", GRIDS)
def test_a_running_chain_keeps_exact_books(dimensions, moves, alpha, beta):
    """Compiled code, long after a rebuild; a tiny alpha makes products underflow."""
    rng, grid, trees = np.random.default_rng(dimensions), GRIDS[dimensions], 6
    points = rng.beta(2, 4, (150, dimensions)) * (rng.random((150, 1)) < 0.7)
    table = np.histogramdd(points, grid, [(0, 1)] * dimensions)[0]
    prior = {"prior": "paper", "alpha": alpha, "beta": beta, "delta": 0.8, "moves": moves}
    options = Settings(trees=trees, iterations=127, grid=grid, **prior).resolved(dimensions)
    model = build_model(Events(points), Window.box([(0, 1)] * dimensions), options, ())
    chain = Chain(model, 0, np.zeros(1, np.int64))
    chain.run(options)
    state = chain.state.components[0].state
    forest, factors = state.forest, np.ones((trees, *table.shape))
    for tree in range(trees):
        for leaf, cells in leaves_of(forest, tree):
            factors[tree][cells] = forest.value[leaf]
            assert forest.events[leaf] == table[cells].sum()
    assert chain.done[0] == 127
    for tree in range(trees):
        remove_tree(state.product, forest, tree)
        refresh(state.product)
        masses = np.delete(factors, tree, axis=0).prod(axis=0) / table.size
        for leaf, cells in leaves_of(forest, tree):
            found = mass_in_box(state.product, forest, leaf)
            assert found + beta == pytest.approx(masses[cells].sum() + beta, rel=1e-8, abs=0)
        add_tree(state.product, forest, tree)
