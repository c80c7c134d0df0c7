"""What a fit with a field says, against slow literal sums over its draws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from literal_model import flat_cells, intercept_of, literal_draws
from random_fits import GRIDS, random_fit

from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.supports import cells


def random_box(rng, window):
    """Perhaps reaching beyond the window."""
    ends = rng.uniform([[-0.2], [0.5]], [[0.5], [1.2]], (2, window.dimension))
    return window.from_unit(ends).T


def all_types(fit, points):
    return sum(literal_draws(fit, points, kind) for kind in fit.shown)


def literal_count(fit, box=None):
    cells, weights = flat_cells(fit, box)
    return all_types(fit, cells.mean(axis=2)) @ weights if len(cells) else 0.0


@pytest.mark.parametrize("dimensions", GRIDS)
@settings(max_examples=8, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_draws_and_counts_of_random_fits(dimensions, seed):
    rng = np.random.default_rng(seed)
    fit = random_fit(rng, dimensions)
    window, box, total = fit.window, random_box(rng, fit.window), literal_count(fit)
    points = window.from_unit(rng.random((200, dimensions)))
    points = np.r_[fit.points[:50], points[Events(points).possible_in(window)]]
    assert fit.draws(points) == pytest.approx(all_types(fit, points), rel=1e-5)
    assert fit.expected_count() == pytest.approx(total, rel=1e-5)
    assert fit.expected_count(box) == pytest.approx(literal_count(fit, box), rel=1e-5)
    assert fit.counts(box[None]) == pytest.approx(fit.expected_count(box).mean())

    axis, slab = rng.integers(dimensions), window.bounds.copy()
    slab[axis] = window.edges(axis, fit.grid)[1:3]
    marginal = fit.marginal(axis)[..., 1] * np.ptp(slab[axis])
    assert marginal == pytest.approx(literal_count(fit, slab), rel=1e-5, abs=1e-9)

    if len(fit.shown) == 1:
        logs = (
            np.log(all_types(fit, fit.points)).sum(axis=2) + window.log_exposure(fit.points).sum()
        )
        assert fit.log_likelihood() == pytest.approx(logs - total, abs=1e-3)
    else:
        parts = [fit.of_type(kind).expected_count(box) for kind in fit.shown]
        assert sum(parts) == pytest.approx(fit.expected_count(box))

    assert np.isnan(fit.support.joint_cells(fit)).all()


@pytest.mark.parametrize("dimensions", GRIDS)
@pytest.mark.parametrize("seed", range(2))
def test_predictive_patterns_have_the_draws_counts(dimensions, seed):
    rng = np.random.default_rng(seed)
    fit = random_fit(rng, dimensions)
    fit = replace(fit, components=(*fit.components[:-1], InterceptDraws(intercept_of(fit) * 100)))
    points = simulate(fit, 1, 1, rng).points
    assert Events(points).possible_in(fit.window).all()
    for box in [fit.window.bounds, *(random_box(rng, fit.window) for _ in range(12))]:
        inside = ((box[:, 0] <= points) & (points < box[:, 1])).all(axis=1).sum()
        expected = fit.expected_count(box)[1, 1]
        assert abs(inside - expected) <= 4.5 * np.sqrt(expected)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
@pytest.mark.parametrize(("low", "high"), [(0.1, 0.7), (-0.3, 1e-3), (4.7e6, 4.7e6 + 0.3), (1, 23)])
@pytest.mark.parametrize("grid", [3, 7, 11])
def test_events_on_the_windows_corners_count_as_any_others(dimensions, low, high, grid):
    """A lattice reaches beyond the window, and by rounding a cell there may seem to be inside."""
    points = np.repeat([[low], [high]], 60, axis=0) * np.ones(dimensions)
    points[::3] = np.random.default_rng(0).uniform(low, high, (40, dimensions))
    options = Settings(trees=4, iterations=100, thin=10, chains=1, grid=grid, overdispersion=False)
    fit = sample_posterior(points, Window.box([(low, high)] * dimensions), options)
    assert np.abs(fit.expected_count() - 120).max() < 60
    just_inside = points + 1e-5 * (points.mean(axis=0) - points)
    assert fit.draws(points[1::3]) == pytest.approx(fit.draws(just_inside[1::3]))


def test_a_heap_on_a_rare_pixel_keeps_its_count_when_only_some_pixels_are_read(monkeypatch):
    monkeypatch.setattr(cells, "MOST_CHAIN_SITES", 1_000)
    monkeypatch.setattr(cells, "SAMPLED_CHAIN_SITES", 256)
    rng, edges = np.random.default_rng(0), np.linspace(0, 1, 201)
    values = rng.random((200, 200))
    values[57, 131] = 5.0
    height, heap = Covariate("height", (0, 1), (edges, edges), values), [0.2875, 0.6575]
    points = np.r_[rng.random((300, 2)), np.tile(heap, (100, 1))]
    options = Settings(trees=4, iterations=400, thin=20, chains=1, grid=16, overdispersion=False)
    fit = sample_posterior(points, Window.box([(0, 1)] * 2), options, covariates=[height])
    assert fit.expected_count().mean() == pytest.approx(400, rel=0.1)
    assert fit.mean(np.array([heap])) / 200**2 == pytest.approx(100, rel=0.4)
