"""Simulation-based calibration of the learned prior, for trees alone.

Parameters come from the prior, written out here from docs/model.md, and events from them. If the
sampler is right, each true value's rank among its posterior draws is uniform.
"""

import numpy as np
import pytest
from exact_posterior import cell_centres, events_in, watch
from random_forests import dense_product, random_tree, random_values
from scipy import special, stats

from poisson_bart.domain.window import Window
from poisson_bart.model import priors
from poisson_bart.model.priors import learned_prior
from poisson_bart.options.settings import Settings
from poisson_bart.posterior import sampling
from poisson_bart.sampler.trees.learning import update_prior
from poisson_bart.sampler.trees.moves.stretch import stretch

TREES, FREE_TREES, LOG_MEAN, RANKS = 4, 2, np.log(12) / 4, 10


def draw_from_prior(rng, shape, delta_median):
    while True:
        gamma = rng.beta(0.5, 0.5)
        alpha = rng.lognormal(np.log(2 * (1 + gamma * TREES)), 2.0)
        if alpha >= 0.25:
            break
    delta = (0.5 if len(shape) < 3 else 1.0) + rng.lognormal(np.log(delta_median), 1.0)
    weights = rng.dirichlet(np.full(len(shape), 0.5))
    trees = [
        random_tree(rng, shape, gamma, delta, weights, confined=tree >= FREE_TREES)
        for tree in range(TREES)
    ]
    values = random_values(rng, trees, alpha, np.exp(special.digamma(alpha) - LOG_MEAN))
    intensity = dense_product(shape, trees, values)
    rules = np.bincount([node[0] + 1 for tree in trees for node in tree], minlength=2)
    return intensity, [alpha, gamma, delta, rules[0], rules[1], *intensity.ravel()[[0, -1]]]


def ranks_of_truth(monkeypatch, shape, moves, patterns, delta_median=2.0):
    """The (pattern, quantity) ranks. The prior's mean is fixed, not taken from each pattern."""

    def with_fixed_mean(settings, groups, _, dimensions, sparse, __):
        return learned_prior(settings, groups, FREE_TREES, dimensions, sparse, LOG_MEAN)

    monkeypatch.setattr(priors, "learned_prior", with_fixed_mean)
    rng, window, ranks = np.random.default_rng(len(shape)), Window.box([(0, 1)] * len(shape)), []
    while len(ranks) < patterns:
        intensity, truth = draw_from_prior(rng, shape, delta_median)
        counts = rng.poisson(np.minimum(intensity / intensity.size, 1e6))
        if counts.sum() > 100:  # leaving patterns out by their events keeps the ranks uniform
            continue
        # Each kept sweep ends in a stretch, so that no other update can hide an error in it.
        run = {"iterations": 200 * RANKS + 1, "burn_in": 201, "thin": 200, "seed": len(ranks)}
        run |= {"smooth": False, "overdispersion": False}
        settings = Settings(trees=TREES, chains=1, grid=shape[0], moves=moves, **run)
        fit = sampling.sample_posterior(events_in(counts), window, settings)
        draws = np.column_stack(
            [
                *(fit.trees.trace[name][0] for name in ("alpha", "gamma", "delta")),
                fit.leaves()[0].sum(axis=1),
                fit.trees.rules(len(shape))[0, :, 0],
                fit.draws(cell_centres(shape)[[0, -1]])[0],
                fit.log_likelihood()[0],
            ]
        )
        truth.append(special.xlogy(counts, intensity).sum() - intensity.mean())
        ranks.append((draws < truth).sum(axis=0) + rng.integers((draws == truth).sum(axis=0) + 1))
    return np.array(ranks)


def least_p_value(ranks):
    """Tests of each quantity's ranks, for any departure from uniform, a shift and a spread."""
    shapes = [stats.chisquare(np.bincount(column, minlength=RANKS)).pvalue for column in ranks.T]
    shifts = (ranks.mean(axis=0) - (RANKS - 1) / 2) / np.sqrt((RANKS**2 - 1) / 12 / len(ranks))
    spreads = np.abs(np.arange(RANKS) - (RANKS - 1) / 2)
    widths = (spreads[ranks].mean(axis=0) - spreads.mean()) / spreads.std() * np.sqrt(len(ranks))
    return min(*shapes, *(2 * stats.norm.sf(np.abs([*shifts, *widths]))))


@pytest.mark.parametrize(
    ("shape", "moves"), [((6,), "fast"), ((4, 4), "fast"), ((3, 3, 3), "fast"), ((4, 4), "paper")]
)
def test_ranks_are_uniform(monkeypatch, shape, moves):
    tally = watch(monkeypatch, stretch if moves == "fast" else update_prior)
    assert least_p_value(ranks_of_truth(monkeypatch, shape, moves, 400)) > 1e-4
    proposed, accepted = tally()
    assert proposed > accepted > 1_000


@pytest.mark.parametrize("move", [update_prior, stretch])
def test_ranks_with_a_spoilt_ratio_are_not(monkeypatch, move):
    watch(monkeypatch, move, bias=10.0)
    assert least_p_value(ranks_of_truth(monkeypatch, (6,), "fast", 250)) < 1e-4


def test_ranks_under_another_prior_are_not(monkeypatch):
    assert least_p_value(ranks_of_truth(monkeypatch, (4, 4), "fast", 150, delta_median=0.7)) < 1e-4


def test_given_parameters_stay_fixed():
    points, window = np.random.default_rng(0).random((50, 2)), Window.box([(0, 1)] * 2)
    settings = Settings(trees=5, iterations=200, chains=1, gamma=0.3, alpha=7, smooth=False)
    trace = sampling.sample_posterior(points, window, settings).trees.trace
    assert set(trace["gamma"].ravel()) == {0.3}
    assert set(trace["alpha"].ravel()) == {7.0}
    assert trace["beta"] == pytest.approx(np.exp(special.digamma(7) - np.log(50) / 5))
    assert np.ptp(trace["delta"]) > 0
