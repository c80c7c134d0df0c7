"""Running chains: seeds, limits, options and interruption."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from doc_examples import ROOT
from exact_posterior import cell_centres

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain.window import Window
from poisson_bart.model.build import build_model
from poisson_bart.options.settings import Settings
from poisson_bart.posterior import diagnostics, sampling
from poisson_bart.posterior.diagnostics import diagnose
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.readers import load_pattern
from poisson_bart.sampler import chain
from poisson_bart.sampler.field import component
from poisson_bart.sampler.trees.on_boxes import product

HEAPS = {"overdispersion": False}  # Events on one spot then count in full.
SQUARE = Window.box([(0, 1), (0, 1)])
POINTS = np.random.default_rng(0).beta(2, 5, (400, 2))
PROBES = np.random.default_rng(1).random((30, 2))
with_and_without_field = pytest.mark.parametrize("smooth", [True, False])


def draws(points=POINTS, window=SQUARE, probes=PROBES, jobs=1, **options):
    settings = Settings(
        **{"trees": 5, "iterations": 120, "chains": 3, "grid": 50, **HEAPS, **options}
    )
    return sample_posterior(points, window, settings, jobs).draws(probes)


@with_and_without_field
@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_jobs_and_the_order_of_events_never_change_the_result(dimensions, smooth):
    points = np.random.default_rng(0).beta(2, 5, (400, dimensions))
    rest = Window.box([(0, 1)] * dimensions), points[:30]
    in_order = draws(points, *rest, smooth=smooth)
    assert np.array_equal(in_order, draws(points[::-1], *rest, jobs=3, smooth=smooth))


@with_and_without_field
def test_seeds_and_chains_differ_and_more_chains_keep_the_first(smooth):
    three = draws(smooth=smooth)
    assert not np.array_equal(three[0], three[1])
    assert not np.array_equal(three[1], draws(seed=1, smooth=smooth)[0])
    assert np.array_equal(three[:2], draws(chains=2, smooth=smooth))


def test_thinning_picks_from_the_same_chain():
    every = draws(thin=1, burn_in=0, smooth=False)
    assert np.array_equal(draws(thin=7, burn_in=20, smooth=False), every[:, 26::7])
    # A field's steps adapt during the burn-in, so its length is part of the chain.
    assert np.array_equal(draws(thin=7, burn_in=20), draws(thin=1, burn_in=20)[:, 6::7])


@pytest.mark.parametrize("model", [{"prior": "paper"}, {"smooth": False}, {}], ids=str)
@pytest.mark.parametrize(("shift", "scale"), [((-3, 0.1), (7, 0.01)), ((5e5, 4.7e6), (900, 300))])
def test_the_same_answer_after_shifting_and_scaling(model, shift, scale):
    if not model and scale == (900, 300):  # in like units, a field is round on the ground
        scale = (900, 900)
    points = POINTS.round(2)  # all on grid lines
    # A field's moves, in single precision, soon magnify a difference in the last digit.
    run = model or {"iterations": 4, "burn_in": 0}
    moved = Window.box(np.add(shift, np.outer([0, 1], scale)).T)
    found = draws(shift + points * scale, moved, shift + PROBES * scale, **run)
    # A field is kept to 16 bits, and the last may round either way.
    assert found * np.prod(scale) == pytest.approx(draws(points, **run), 1e-7 if model else 1e-4)


def test_trees_outgrow_their_room_without_changing_the_chain(monkeypatch):
    points = np.random.default_rng(3).beta(3, 3, (30_000, 1)).repeat(2, axis=1)  # a diagonal
    options = {"trees": 2, "prior": "paper", "delta": 0.5, "iterations": 1000, "chains": 1}
    monkeypatch.setattr(chain, "FIRST_CAPACITY", 4095)
    roomy = sample_posterior(points, SQUARE, Settings(**options))
    monkeypatch.setattr(chain, "FIRST_CAPACITY", 15)
    cramped = sample_posterior(points, SQUARE, Settings(**options))
    assert roomy.trees.forests.size.max() > 63
    assert np.array_equal(roomy.draws(PROBES), cramped.draws(PROBES))


def test_trees_under_a_field_outgrow_their_room_without_changing_the_chain(monkeypatch):
    options = Settings(trees=2, gamma=0.99, delta=0.6, iterations=200, chains=1, grid=30)
    roomy = sample_posterior(POINTS, SQUARE, options)
    monkeypatch.setattr(chain, "FIRST_CAPACITY", 7)
    assert roomy.trees.forests.size.max() > 7
    assert np.array_equal(
        roomy.draws(PROBES), sample_posterior(POINTS, SQUARE, options).draws(PROBES)
    )


def test_too_many_cells_stop_the_fit_with_advice(monkeypatch):
    monkeypatch.setattr(product, "MAX_CELLS", 500)
    points = np.random.default_rng(0).random((100, 6))
    with pytest.raises(LimitError, match=r"60 trees in 6 dimensions .* use fewer trees"):
        sample_posterior(points, Window.box([(0, 1)] * 6), Settings(trees=60, prior="paper"), 2)


@pytest.mark.parametrize("model", [{"prior": "paper"}, {"smooth": False}, {}], ids=str)
@pytest.mark.parametrize("events", [0, 1, 2, 500])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 6])
def test_few_events_or_one_heap_give_a_finite_fit(model, events, dimensions):
    window, points = Window.box([(0, 2)] * dimensions), np.full((events, dimensions), 2.0)
    settings = Settings(iterations=400, chains=1, overdispersion=False, **model)
    fit = sample_posterior(points, window, settings)
    assert np.isfinite(fit.draws(window.bounds.T)).all()
    assert fit.expected_count().mean() == pytest.approx(events, rel=0.1, abs=3)


@pytest.mark.parametrize("dimensions", [1, 3, 6])
def test_one_heap_is_as_uncertain_as_one_event(dimensions):
    window, points = Window.box([(0, 2)] * dimensions), np.full((500, dimensions), 2.0)
    fit = sample_posterior(points, window, Settings(iterations=400, chains=1))
    low, high = np.quantile(fit.expected_count(), [0.1, 0.9])
    assert 0 < low < 250 and 750 < high < 2_500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trees": 0, "prior": "paper"}, "trees must be a whole number, 1 or more"),
        ({"trees": -1}, "trees must be a whole number, 0 or more"),
        ({"smooth": 1}, "smooth must be true or false"),
        ({"smooth": True, "prior": "paper"}, "has no smooth field"),
        ({"budget": 0}, "budget must be a number"),
        ({"trees": 2.5}, "trees must be a whole number"),
        ({"chains": True}, "chains must be a whole number"),
        ({"trees": 10**6}, "the limit is 1,000"),
        ({"grid": 1}, "grid must be a whole number, 2 or more"),
        ({"seed": -1}, "seed must be"),
        ({"iterations": 10, "burn_in": 10}, "less than iterations"),
        ({"burn_in": 10**8}, "less than iterations"),
        ({"iterations": 10, "thin": 6}, "keeps no draw"),
        ({"iterations": 10**9, "thin": 1}, "raise thin"),
        ({"alpha": 0}, "alpha must be a number"),
        ({"beta": float("nan")}, "beta must be a number"),
        ({"gamma": 1}, "above 0 and below 1"),
        ({"delta": -1}, "delta must be a number"),
        ({"prior": "flat"}, "one of learned, paper"),
        ({"moves": None}, "one of fast, paper"),
        ({"binning": "iqr"}, "belongs to the paper's prior"),
    ],
)
def test_senseless_options(options, message):
    with pytest.raises(InputError, match=message):
        Settings(**options).resolved(2)


def test_a_long_fit_shows_progress_and_stops_on_ctrl_c():
    code = (
        "import poisson_bart\n"
        "try: poisson_bart.fit([0.5], [(0, 1)], iterations=10**9, jobs=2, progress=True)\n"
        "except KeyboardInterrupt: print('stopped')"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    default_handler = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([sys.executable, "-c", code], preexec_fn=default_handler, **pipes) as run:
        try:
            shown = b""
            while b"Sampling" not in shown:
                more = os.read(run.stderr.fileno(), 100)
                assert more, shown
                shown += more
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=120)[0] == b"stopped\n"
        finally:
            run.kill()


def test_an_open_run_doubles_until_it_settles_and_equals_the_run_of_that_length():
    fit = sample_posterior(POINTS, SQUARE, Settings(trees=8, smooth=False), jobs=2)
    iterations, agreement = fit.settings.iterations, diagnose(fit)
    assert iterations > 2000
    assert agreement.rhat <= 1.01
    assert agreement.effective_draws >= 400
    asked = sample_posterior(POINTS, SQUARE, Settings(trees=8, iterations=iterations, smooth=False))
    assert asked.settings == fit.settings
    assert np.array_equal(asked.draws(PROBES), fit.draws(PROBES))


def test_an_open_run_that_cannot_settle_ends_with_its_budget(monkeypatch):
    monkeypatch.setattr(diagnostics, "STRICT_DRAWS", 10**9)
    fit = sample_posterior(POINTS, SQUARE, Settings(trees=2, smooth=False, budget=0.2))
    assert 4000 <= fit.settings.iterations <= 16_000


def test_an_open_run_with_a_field_follows_its_budget_and_equals_the_run_of_that_length(monkeypatch):
    monkeypatch.setattr(diagnostics, "STRICT_DRAWS", 10**9)
    monkeypatch.setattr(diagnostics, "LEAST_EFFECTIVE_DRAWS", 10**9)
    options = Settings(trees=2, grid=10, chains=1)
    short, fit = (sample_posterior(POINTS, SQUARE, replace(options, budget=s)) for s in (0.01, 2.0))
    assert fit.settings.iterations > 2 * short.settings.iterations
    asked = sample_posterior(POINTS, SQUARE, fit.settings)
    assert np.array_equal(asked.draws(PROBES), fit.draws(PROBES))


def test_chains_that_stay_far_apart_adapt_again_and_discard_what_came_before(monkeypatch):
    monkeypatch.setattr(sampling, "FAR_APART", 0.5)
    monkeypatch.setattr(diagnostics, "STRICT_DRAWS", 10**9)
    monkeypatch.setattr(component, "MOST_TURNS", 1)
    line, options = Window.box([(0, 1)]), Settings(trees=2, grid=10, chains=1)
    fit = sample_posterior(POINTS[:, :1], line, replace(options, budget=2.0))
    assert fit.settings.burn_in >= 2048
    asked = sample_posterior(POINTS[:, :1], line, fit.settings)
    assert np.array_equal(asked.draws(PROBES[:, :1]), fit.draws(PROBES[:, :1]))


CLUSTERS = {
    "one heap": np.full((500, 1), 0.9001),
    "a tenth of the line": np.random.default_rng(1).uniform(0.8, 0.9, (2000, 1)),
    "rounded to tenths": np.random.default_rng(1).random((3000, 1)).round(1),
    "a small square": np.random.default_rng(1).uniform(0.8, 0.9, (2000, 2)),
    "five sites": np.repeat(np.random.default_rng(1).random((5, 2)), 200, axis=0),
    "three sites in space": np.repeat(np.random.default_rng(1).random((3, 3)), 200, axis=0),
}


@pytest.mark.parametrize("prior", [{}, {"alpha": 0.05, "trees": 8}], ids=["learned", "wild"])
@pytest.mark.parametrize("name", CLUSTERS)
def test_clusters_amid_empty_space_keep_their_count_in_every_draw(name, prior):
    """Spare trees make the product vary over many orders of magnitude there."""
    points, dimensions = CLUSTERS[name], CLUSTERS[name].shape[1]
    grid = {1: 500, 2: 100, 3: 20}[dimensions]
    settings = Settings(
        iterations=2000, chains=1, thin=5, grid=grid, smooth=False, **HEAPS, **prior
    )
    fit = sample_posterior(points, Window.box([(0, 1)] * dimensions), settings)
    totals = fit.draws(cell_centres((grid,) * dimensions)).mean(axis=2)
    assert np.abs(totals - len(points)).max() < 6 * np.sqrt(len(points))
    assert fit.expected_count() == pytest.approx(totals, rel=1e-8)
    assert fit.marginal(0).mean(axis=2) == pytest.approx(totals, rel=1e-8)
    assert abs(len(simulate(fit, 0, 9, np.random.default_rng(0)).points) - totals[0, 9]) < 300


@pytest.mark.parametrize("prior", [{}, {"alpha": 0.05, "trees": 8}], ids=["learned", "wild"])
@pytest.mark.parametrize("name", CLUSTERS)
def test_clusters_keep_their_count_in_every_draw_with_a_field(name, prior):
    points, dimensions = CLUSTERS[name], CLUSTERS[name].shape[1]
    settings = Settings(
        iterations=400, chains=1, thin=1, grid=400 // dimensions**3, **HEAPS, **prior
    )
    fit = sample_posterior(points, Window.box([(0, 1)] * dimensions), settings)
    totals = fit.expected_count()
    assert np.abs(totals - len(points)).max() < 6 * np.sqrt(len(points))
    assert fit.marginal(0).mean(axis=2) == pytest.approx(totals, rel=1e-8)
    assert abs(len(simulate(fit, 0, 9, np.random.default_rng(0)).points) - totals[0, 9]) < 300


def test_no_random_start_flings_a_scale_out_of_reach():
    """Unchecked, one of these chains takes a scale to 48 in its first trajectory, and stays."""
    events, window, *_, covariates = load_pattern(
        ROOT / "data/gorillas.csv",
        window=ROOT / "data/gorillas_window.csv",
        columns="x,y",
        covariates=ROOT / "data/gorillas_covariates",
        categorical="aspect,heat,slopetype,vegetation",
    )
    model = build_model(events, window, Settings(seed=2), covariates)
    for number in range(6):
        one = chain.Chain(model, number, np.zeros(1, np.int64))
        one.advance(next(model.pace.rounds(model.settings)))
        (field,) = (it.field for it in one.state.components if hasattr(it, "field"))
        assert field.log_scales.max() < 2
