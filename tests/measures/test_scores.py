"""Scores against their definitions, summed the slow way."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from poisson_bart.baselines.grid import GridEstimate
from poisson_bart.domain.shapes import lattice
from poisson_bart.domain.window import Window
from poisson_bart.measures import scores
from poisson_bart.measures.quadrats import Quadrats
from poisson_bart.measures.splits import Split, partitions
from poisson_bart.measures.variation import root_shares, rules_per_tree
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.simulation.steps import Steps
from poisson_bart.simulation.thinning import simulate

WINDOW = Window.box([(0, 4), (10, 12)])
GRID = 10
CENTRES = WINDOW.from_unit(lattice([(np.arange(GRID) + 0.5) / GRID] * 2))


def literal_rps(mean, count):
    values = np.arange(5000)
    return np.sum((stats.poisson.cdf(values, mean) - (values >= count)) ** 2)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.floats(0, 2000), st.integers(0, 2000))
def test_the_ranked_probability_score_is_its_sum(mean, count):
    score = scores.ranked_probability_score(np.array([mean]), np.array([float(count)]))
    assert score == pytest.approx([literal_rps(mean, count)], rel=1e-8, abs=1e-10)


@pytest.mark.filterwarnings("error")
def test_held_out_scores_scale_the_estimate_and_do_not_forgive_a_zero():
    window = replace(Window.box([(0, 6)]), replicates=2)
    estimate, quadrats = GridEstimate(window, np.array([2.0, 4.0, 0.0])), Quadrats(window, 3)
    split = Split(np.empty((0, 1)), np.array([[1.0], [3.0], [3.5]]), 0.25)
    rps = (literal_rps(2, 1) + literal_rps(4, 2)) / 3
    assert scores.count_scores(estimate, split, quadrats) == pytest.approx((rps, np.sqrt(0.5)))
    assert scores.log_score(estimate, split) == pytest.approx(np.log(1 * 2 * 2) - 6)

    surprise = split._replace(test=np.array([[5.0]]))
    assert scores.count_scores(estimate, surprise, quadrats).rsmse == np.inf
    assert scores.log_score(estimate, surprise) == -np.inf


@pytest.fixture(scope="module")
def split():
    return partitions(simulate(Steps({1: [11]}, [2, 30]), WINDOW, seed=0), 10, seed=0)[0]


@pytest.fixture(scope="module")
def posterior(split):
    chosen = Settings(trees=2, iterations=400, chains=2, grid=GRID, prior="paper", moves="paper")
    return sample_posterior(split.train, WINDOW, chosen)


def literal_log_likelihood(posterior, points, scale, volume):
    """Of each draw, on the window rescaled so that one unit of volume is `volume`."""
    expected = posterior.draws(CENTRES).mean(axis=2) * WINDOW.box_volume
    return np.log(scale * volume * posterior.draws(points)).sum(axis=2) - scale * expected


def test_penalised_and_predictive_likelihoods(posterior, split, volume=8):
    fit = literal_log_likelihood(posterior, split.train, 1, volume).mean()
    cells = np.mean([len(set(draw)) for chain in posterior.draws(CENTRES) for draw in chain])
    leaves = posterior.trees.rules(posterior.window.dimension).sum(axis=2).mean() + 2
    expected = (fit, cells, leaves, 2 * (fit - cells), 2 * (fit - leaves))
    assert scores.fit_scores(posterior) == pytest.approx(expected)

    held_out = [literal_log_likelihood(posterior, split.test, s, volume) for s in (1, 1 / 9)]
    predictive = np.log(np.exp(held_out).mean(axis=(1, 2)))
    assert scores.partition_scores(posterior, split) == pytest.approx(predictive)


def test_an_empty_partition_scores_its_chance_of_no_events(posterior, split):
    empty = split._replace(test=split.test[:0])
    chance = np.exp(-split.scale * posterior.expected_count()).mean()
    assert scores.partition_scores(posterior, empty).d_lpo_scaled == pytest.approx(np.log(chance))


def test_the_trees_favour_the_dimension_that_matters(posterior):
    shares, rules = root_shares(posterior), rules_per_tree(posterior)
    assert shares.sum() == pytest.approx(1)
    assert rules.sum() == pytest.approx(posterior.leaves().mean() - 1)
    assert shares[1] > shares[0]
    assert rules[1] > rules[0]
