from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.model.moment_rule import bins_a_side, moment_rule
from poisson_bart.model.priors import paper_prior
from poisson_bart.options.settings import BINNINGS, Settings
from poisson_bart.sampler.trees.learning import digamma
from poisson_bart.sampler.trees.priors import log_gamma


def cube(dimensions):
    return Window.box([(0, 1)] * dimensions)


@pytest.mark.parametrize("binning", BINNINGS)
@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_against_the_papers_formulas(dimensions, binning):
    events, trees = 700, 4
    points = np.random.default_rng(dimensions).beta(2, 3, (events, dimensions))
    spread = np.subtract(*np.percentile(points, [75, 25], axis=0))
    side = {
        "fixed": {1: 100, 2: 10, 3: 5, 5: 3}[dimensions],
        "root_d1": np.ceil(events ** (1 / (dimensions + 1))),
        "root_d2": np.ceil(events ** (1 / (dimensions + 2))),
        "iqr": np.ceil(events ** (1 / (dimensions + 2)) / (2 * spread)).max(),
    }[binning]
    counts = np.histogramdd(points, int(side), [(0, 1)] * dimensions)[0]
    roots = (counts * counts.size) ** (1 / trees)
    expected = roots.mean() ** 2 / roots.var(ddof=1), roots.mean() / roots.var(ddof=1)
    assert moment_rule(points, cube(dimensions), trees, binning) == pytest.approx(expected)


def test_whole_roots_are_not_rounded_up():
    assert bins_a_side(np.zeros((125, 2)), "root_d1") == 5
    assert bins_a_side(np.zeros((126, 2)), "root_d1") == 6


@pytest.mark.parametrize("events", [0, 100])
def test_equal_counts_fall_back_on_the_number_of_trees(events):
    points = (np.arange(events)[:, None] + 0.5) / 100
    alpha, beta = moment_rule(points, cube(1), 3, "fixed")
    assert (alpha, (alpha / beta) ** 3) == pytest.approx((3, max(events, 1)))


def test_replicates_scale_the_mean_and_keep_the_shape():
    points = np.random.default_rng(0).random((300, 2))
    alpha, beta = moment_rule(points, cube(2), 3, "fixed")
    pooled = moment_rule(points, replace(cube(2), replicates=8), 3, "fixed")
    assert pooled == pytest.approx((alpha, 2 * beta))


@pytest.mark.parametrize("given", [{"beta": 1.0}, {"alpha": 5.0}])
def test_one_given_parameter_keeps_the_rules_mean(given):
    points = np.random.default_rng(0).random((300, 2))
    alpha, beta = moment_rule(points, cube(2), 10, "fixed")
    options = Settings(trees=10, prior="paper", **given).resolved(2)
    start = paper_prior(options, Events(points), cube(2), 0.0).start
    assert start[0] / start[1] == pytest.approx(alpha / beta)
    assert start[1 if "beta" in given else 0] == next(iter(given.values()))


def test_the_series_match_scipy():
    numbers = np.geomspace(1e-6, 1e9, 200)
    assert list(map(log_gamma, numbers)) == pytest.approx(special.gammaln(numbers), 1e-12, 1e-12)
    assert list(map(digamma, numbers)) == pytest.approx(special.digamma(numbers), 1e-12, 1e-12)
