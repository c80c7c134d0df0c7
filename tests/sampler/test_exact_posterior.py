"""Every move, alone and together, against posteriors worked out without the sampler."""

import functools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from exact_posterior import (
    cell_centres,
    chain_means,
    events_in,
    one_tree,
    several_trees,
    watch,
    worst_score,
)
from scipy import stats

from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.trees.moves.paper import paper_move
from poisson_bart.sampler.trees.moves.shift import turn
from poisson_bart.sampler.trees.on_boxes.component import TreesOnBoxes
from poisson_bart.sampler.trees.sweep import PAIR_MOVES, TREE_MOVES

# Some thousand scores are compared, each about t-distributed with 39 degrees of freedom.
WORST_ALLOWED = 5.0
PRIOR = {"alpha": 2.0, "beta": 0.3, "gamma": 0.9, "delta": 0.7}
PATTERNS = {
    "line": np.array([0, 1, 4, 2, 0, 0, 3, 1]),
    "square": np.array([[0, 1, 0, 2], [1, 0, 0, 3], [0, 0, 1, 1], [2, 0, 0, 1]]),
    "cube": np.random.default_rng(1).poisson(0.5, (3, 3, 3)),
}
SMALL_SQUARE = np.array([[0, 1, 3], [1, 0, 4], [2, 0, 1]])


def sample(counts, window=None, points=None, iterations=100_000, **options):
    defaults = {"trees": 1, "prior": "paper", "chains": 2, "burn_in": 500, "thin": 4, **PRIOR}
    settings = Settings(iterations=iterations, grid=len(counts), **{**defaults, **options})
    points = events_in(counts) if points is None else points
    return sample_posterior(points, window or Window.box([(0, 1)] * counts.ndim), settings)


def volumes(counts):
    return np.full(counts.shape, 1 / counts.size)


def one_tree_score(posterior, counts, exposure=None):
    exposure = volumes(counts) if exposure is None else exposure
    _, means, leaves = one_tree(counts, exposure, **PRIOR)
    return worst_score(posterior, cell_centres(counts.shape), np.r_[means.ravel(), leaves])


def lean_on(monkeypatch, move, bias=0.0):
    """Mostly this move, with enough of the paper's to reach every tree."""
    monkeypatch.setattr(TreesOnBoxes, "fast_rates", {paper_move: 0.3, move: 3.0})
    return watch(monkeypatch, move, bias)


def each_with(moves, patterns):
    """On a line a rule has nowhere to turn."""
    cases = [(move, name) for move in moves for name in patterns if (move, name) != (turn, "line")]
    return pytest.mark.parametrize(("move", "pattern"), cases)


@each_with(TREE_MOVES, PATTERNS)
def test_each_move_of_one_tree(monkeypatch, pattern, move):
    tally = lean_on(monkeypatch, move)
    assert one_tree_score(sample(PATTERNS[pattern]), PATTERNS[pattern]) < WORST_ALLOWED
    proposed, accepted = tally()
    assert proposed >= accepted > 1_000


@pytest.mark.parametrize("move", TREE_MOVES)
def test_each_move_of_one_tree_fails_with_a_spoilt_ratio(monkeypatch, move):
    lean_on(monkeypatch, move, bias=-2.0)
    assert any(
        one_tree_score(sample(counts), counts) > WORST_ALLOWED for counts in PATTERNS.values()
    )


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("moves", ["paper", "fast"])
def test_both_sets_of_moves_with_one_tree(pattern, moves):
    counts = PATTERNS[pattern]
    assert one_tree_score(sample(counts, moves=moves), counts) < WORST_ALLOWED


@functools.cache
def weighted_prior_draws(pattern):
    counts = PATTERNS["line"][:5] if pattern == "line" else SMALL_SQUARE
    prior = {**PRIOR, "beta": 1.0, "delta": 1.5}
    return counts, prior, several_trees(counts, volumes(counts), 3, **prior, draws=600_000, seed=1)


def three_trees_score(pattern):
    counts, prior, exact = weighted_prior_draws(pattern)
    posterior = sample(counts, trees=3, iterations=30_000, **prior)
    return worst_score(posterior, cell_centres(counts.shape), *exact)


@each_with([*TREE_MOVES, *PAIR_MOVES], ["line", "square"])
def test_each_move_with_three_trees(monkeypatch, pattern, move):
    tally = lean_on(monkeypatch, move)
    assert three_trees_score(pattern) < WORST_ALLOWED
    proposed, accepted = tally()
    assert proposed >= accepted > 1_000


@pytest.mark.parametrize("pattern", ["line", "square"])
def test_all_moves_with_three_trees(pattern):
    assert three_trees_score(pattern) < WORST_ALLOWED


@pytest.mark.parametrize("bias", [0.0, 2.0])
@pytest.mark.parametrize("move", PAIR_MOVES)
def test_each_move_of_two_trees_keeps_the_leaves_prior_unless_spoilt(monkeypatch, move, bias):
    """Their product hardly shows an error in these moves. With nothing observed, leaves do."""
    lean_on(monkeypatch, move, bias)
    unwatched = replace(Window.box([(0, 1)]), replicates=1e-12)
    forests = sample(np.zeros(5, int), unwatched, trees=3, iterations=150_000).trees.forests
    is_leaf, draws = forests.dim < 0, forests.start[..., 0]
    ranks = stats.gamma.cdf(forests.value, PRIOR["alpha"], scale=1 / PRIOR["beta"]) - 0.5
    moments = np.column_stack([ranks, ranks**2 - 1 / 12]) * is_leaf[:, None]
    mean, error = chain_means(np.add.reduceat(moments, draws.ravel()).reshape(*draws.shape, 2))
    assert (np.abs(mean / error).max() < WORST_ALLOWED) == (bias == 0)


@pytest.mark.parametrize("seed", range(3))
def test_forty_events_on_a_four_by_four_grid_come_within_two_percent(seed):
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(40, rng.dirichlet(np.full(16, 0.7))).reshape(4, 4)
    prior = {"alpha": 1.0, "beta": 0.025, "gamma": 0.98, "delta": 2.0}
    posterior = sample(counts, iterations=300_000, chains=1, thin=1, **prior)
    exact = one_tree(counts, volumes(counts), **prior)[1].ravel()
    assert posterior.mean(cell_centres((4, 4))) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("moves", ["paper", "fast"])
@pytest.mark.parametrize("events", [[], [0.5], [0.0, 1.0], [0.25, 0.25, 0.25, 0.75]])
def test_few_repeated_and_borderline_events(moves, events):
    counts = np.histogram(events, 4, (0, 1))[0]
    posterior = sample(counts, points=np.reshape(events, (-1, 1)), moves=moves)
    assert one_tree_score(posterior, counts) < WORST_ALLOWED


TRIANGLE = Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)]), (0, 1))
TRIANGLE_SHARES = np.array([[1, 1, 0.5], [1, 0.5, 0], [0.5, 0, 0]])
EFFORT = Exposure((0,), (np.array([0, 0.5, 1]),), np.array([0.5, 4.0]))
EFFORT_MEANS = np.array([0.5, 2.25, 4.0])[:, None] * np.ones(3)
WINDOWS = {
    "polygon": ({"region": TRIANGLE}, TRIANGLE_SHARES),
    "exposure": ({"exposure": EFFORT}, EFFORT_MEANS),
    "replicates": ({"replicates": 3}, np.full((3, 3), 3.0)),
}


@pytest.mark.parametrize("moves", ["paper", "fast"])
@pytest.mark.parametrize("kind", WINDOWS)
def test_real_windows(moves, kind):
    parts, weights = WINDOWS[kind]
    window = replace(Window.box([(0, 1), (0, 1)]), **parts)
    counts = np.array([[1, 0, 3], [4, 1, 0], [2, 0, 0]])
    points = events_in(counts) - 0.01
    assert one_tree_score(sample(counts, window, points, moves=moves), counts, weights / 9) < 5.0
    prior = {**PRIOR, "beta": 1.0}
    exact = several_trees(counts, weights / 9, 2, **prior, draws=200_000, seed=2)
    posterior = sample(counts, window, points, 40_000, trees=2, moves=moves, **prior)
    assert worst_score(posterior, cell_centres((3, 3)), *exact) < WORST_ALLOWED


def test_a_polygon_times_a_time_range():
    window = replace(Window.box([(0, 1)] * 3), region=TRIANGLE)
    counts = np.random.default_rng(3).poisson(TRIANGLE_SHARES[..., None] * [0.3, 1, 2])
    posterior = sample(counts, window, events_in(counts) - 0.01)
    exposure = TRIANGLE_SHARES[..., None] * np.ones(3) / 27
    assert one_tree_score(posterior, counts, exposure) < WORST_ALLOWED
