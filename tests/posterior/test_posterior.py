"""What a posterior says, against a dense grid of its draws."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from exact_posterior import cell_centres
from hypothesis import given, settings
from hypothesis import strategies as st
from random_forests import as_forests, dense, dense_product, random_tree, random_values

from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain.events import Events
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler import intensity
from poisson_bart.sampler.supports.boxes import Boxes
from poisson_bart.sampler.trees.draws import TreeDraws

GRIDS = {1: 23, 2: 11, 3: 7, 4: 5, 5: 4}
HDI_CASES = json.loads((Path(__file__).parents[1] / "reference" / "hdi.json").read_text())
seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def one_draw(rng, window, grid, number, power=1):
    shape = (grid,) * window.dimension
    trees = [random_tree(rng, shape, confined=rng.random() < 0.4) for _ in range(number)]
    values = [np.power(tree, power) for tree in random_values(rng, trees)]
    options = Settings(grid=grid, trees=number, smooth=False)
    events, forests = Events(np.empty((0, window.dimension))), as_forests(trees, values)
    support = Boxes(window, grid, (), (), number)
    drawn = (TreeDraws(support.partitions, forests, {}),), 1, np.ones(1), (), (0,)
    posterior = Posterior(*drawn, support, options, events, events)
    return posterior, trees, dense_product(shape, trees, values) / window.box_volume


def random_box(rng, window):
    """Perhaps reaching beyond the window."""
    return window.from_unit(np.sort(rng.uniform(-0.2, 1.2, (2, window.dimension)), axis=0)).T


@pytest.mark.parametrize("power", [1, 25], ids=["mild", "steep"])
@seeded
@given(st.integers(1, 5), st.integers(1, 6), st.integers(0, 2**32))
def test_values_integrals_and_cells_of_random_forests(power, dimensions, number, seed):
    rng, grid = np.random.default_rng(seed), GRIDS[dimensions]
    window = Window.box(np.cumsum(rng.uniform(0.5, 3, (dimensions, 2)), axis=1))
    posterior, trees, table = one_draw(rng, window, grid, number, power)
    centres = window.from_unit(cell_centres(table.shape))
    assert posterior.draws(centres)[0, 0] == pytest.approx(table.ravel(), rel=1e-12)

    box, integral = random_box(rng, window), table
    for dim in range(dimensions):
        lines = np.clip(np.linspace(*window.bounds[dim], grid + 1), *box[dim])
        integral = np.tensordot(np.diff(lines), integral, 1)
    assert posterior.expected_count(box).item() == pytest.approx(integral, rel=1e-8, abs=0)

    axis = rng.integers(dimensions)
    section = window.box_volume / np.ptp(window.bounds[axis])
    marginal = np.moveaxis(table, axis, 0).reshape(grid, -1).mean(axis=1) * section
    assert posterior.marginal(axis)[0, 0] == pytest.approx(marginal, rel=1e-8, abs=0)

    labels = np.column_stack([dense(table.shape, t, range(len(t))).ravel() for t in trees])
    assert posterior.support.joint_cells(posterior).item() == len(np.unique(labels, axis=0))
    dims = [node[0] for tree in trees for node in tree]
    assert posterior.leaves().sum() == dims.count(-1)
    assert list(posterior.trees.rules(dimensions)[0, 0]) == [
        dims.count(dim) for dim in range(dimensions)
    ]
    assert list(posterior.trees.root_axes()[0, 0]) == [tree[0][0] for tree in trees]

    picked = rng.integers(table.size, size=40)
    expected = np.log(0.3 * table.ravel()[picked]).sum() - 0.3 * table.mean() * window.box_volume
    assert posterior.log_likelihood(centres[picked], 0.3).item() == pytest.approx(expected)


def field_window():
    shape = shapely.Polygon([(0, 0), (4, 0.5), (3, 2), (0.5, 1.5)], [[(1, 1), (2, 0.6), (2, 1.3)]])
    effort = Exposure((0,), (np.array([0, 1.7, 4]),), np.array([1.0, 3.0]))
    parts = {"region": Region(shape, (0, 1)), "exposure": effort, "replicates": 2}
    return replace(Window.box([(0, 4), (0, 2)]), **parts)


def test_counts_in_a_polygon_with_exposure_match_clipped_areas():
    rng, window, grid = np.random.default_rng(5), field_window(), 7
    posterior, _, table = one_draw(rng, window, grid, 4)
    boxes, expected = np.array([random_box(rng, window) for _ in range(6)]), np.zeros(6)
    for place, box in enumerate(boxes):
        part = window.region.shape & shapely.box(*box.T.ravel())
        for (i, j), value in np.ndenumerate(table):
            cell = part & shapely.box(*np.array([i, j, i + 1, j + 1]) / grid * [4, 2, 4, 2])
            effort = cell.area + 2 * (cell & shapely.box(1.7, 0, 4, 2)).area
            expected[place] += 2 * value * effort
    assert posterior.expected_counts(boxes)[0, 0] == pytest.approx(expected, abs=1e-9)
    assert posterior.counts(boxes) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("window", [field_window(), Window.box([(0, 1), (2, 5), (-1, 1)])])
def test_predictive_patterns_have_the_draws_counts(window):
    rng = np.random.default_rng(6)
    posterior = one_draw(rng, replace(window, replicates=5000), 6, 3)[0]
    points = simulate(posterior, 0, 0, rng).points
    assert window.contains(points).all()
    for box in [window.bounds, *(random_box(rng, window) for _ in range(20))]:
        inside = ((box[:, 0] <= points) & (points < box[:, 1])).all(axis=1).sum()
        expected = posterior.expected_count(box).item()
        assert abs(inside - expected) <= 4.5 * np.sqrt(expected)


@pytest.mark.parametrize("smooth", [True, False])
def test_summaries_in_small_parts_match_all_the_draws(monkeypatch, smooth):
    rng, window = np.random.default_rng(7), Window.box([(0, 2), (0, 1)])
    options = Settings(trees=4, iterations=100, grid=20, smooth=smooth)
    fit = sample_posterior(rng.random((80, 2)), window, options)
    points = rng.random((700, 2)) * [2, 1]
    every = fit.draws(points)
    pooled = every.reshape(-1, len(points)).T
    monkeypatch.setattr(intensity, "VALUES_AT_ONCE", 5000)
    summary = fit.summarise(points, 0.8)
    assert summary.mean == pytest.approx(pooled.mean(axis=1))
    assert fit.mean(points) == pytest.approx(summary.mean)
    assert summary.median == pytest.approx(np.median(pooled, axis=1))
    assert np.array_equal([summary.low, summary.high], hdi(pooled, 0.8))
    assert np.array_equal(fit.draws(points), every)
    assert np.array_equal(
        fit.select(slice(5, 30, 4), slice(1, 3)).draws(points), every[1:3, 5:30:4]
    )
    assert fit.summarise(points[:0]).mean.shape == (0,)


@pytest.mark.parametrize("name", HDI_CASES)
def test_hdi_matches_r(name):
    case = HDI_CASES[name]
    expected = [
        case[end] if isinstance(case[end], int | float) else np.nan for end in ("low", "high")
    ]
    assert list(hdi(np.array(case["x"]), case["ci"])) == pytest.approx(expected, nan_ok=True)
