"""The public interface, from events to answers."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely

import poisson_bart
from poisson_bart import InputError, LimitError, PoissonBartWarning

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")

SHORT = {"trees": 3, "iterations": 400, "chains": 2, "grid": 10, "progress": False}
TRIANGLE = shapely.Polygon([(0, 0), (4, 0), (0, 2)])
JANUARY = ("2024-01-01", "2024-01-21")


@pytest.fixture(scope="module")
def steps():
    """100 events a unit on [10, 15], and 20 on [15, 20]."""
    generator = np.random.default_rng(0)
    events = np.concatenate([generator.uniform(10, 15, 500), generator.uniform(15, 20, 100)])
    return poisson_bart.fit(events, [(10, 20)], **{**SHORT, "iterations": 4000})


@pytest.fixture(scope="module")
def sightings():
    """200 events in a triangle of area 4 over 20 days."""
    generator = np.random.default_rng(1)
    shares = generator.dirichlet([1, 1, 1], 200)
    start = pd.Timestamp(JANUARY[0], tz="Asia/Tokyo")
    when = start + pd.to_timedelta(generator.integers(0, 20 * 24, 200), unit="h")
    events = pd.DataFrame({"x": 4 * shares[:, 0], "y": 2 * shares[:, 1], "when": when, "by": "me"})
    return events, poisson_bart.fit(events, [TRIANGLE, JANUARY], **SHORT)


def test_estimates_are_in_the_users_units_and_agree_with_the_draws(steps):
    points = [12.5, 17.5]
    draws = steps.draws(points)
    assert draws.shape == (2, 1000, 2)
    assert steps.mean(points) == pytest.approx([100, 20], rel=0.12)
    assert steps.mean(points) == pytest.approx(draws.mean(axis=(0, 1)))
    assert steps.median(points) == pytest.approx(np.median(draws, axis=(0, 1)))
    low, high = steps.hdi(points, 0.8)
    assert ((draws >= low) & (draws <= high)).mean(axis=(0, 1)) == pytest.approx(0.8, abs=0.002)
    assert steps.mean(12.5) == steps.mean([[12.5]]) == steps.mean(pd.DataFrame({"t": [12.5]}))
    assert steps.mean([]).shape == (0,)


def test_an_expected_count_is_the_integral_of_each_draw(steps):
    edges = np.unique(np.minimum(steps._posterior.support.steps(), 12.25))
    by_hand = steps.draws((edges[1:] + edges[:-1]) / 2) @ np.diff(edges)
    assert steps.expected_count([(0, 12.25)]) == pytest.approx(by_hand)
    assert steps.expected_count().mean() == pytest.approx(600, rel=0.02)


def test_exposure_and_replicates_divide_the_rate():
    events = np.concatenate([np.linspace(0, 1, 400, endpoint=False), np.linspace(1, 2, 1600)])
    fit = poisson_bart.fit(events, (0, 2), exposure=[1, 4], replicates=8, **SHORT)
    assert fit.mean([0.5, 1.5]) == pytest.approx([50, 50], rel=0.1)
    assert fit.expected_count((1, 2)).mean() == pytest.approx(1600, rel=0.05)


def test_times_stay_times(sightings):
    events, fit = sightings
    assert fit.rate_unit == "events per unit area per day"
    assert fit.mean(events).mean() == pytest.approx(200 / (4 * 20), rel=0.15)
    shuffled = events[["when", "y", "x"]][::-1]
    table = fit.predict(shuffled)
    pd.testing.assert_frame_equal(table[["when", "y", "x"]], shuffled, check_dtype=False)
    assert fit.mean([1, 0.5, "2024-01-05"]) == fit.mean([(1, 0.5, "2024-01-04T15:00Z")])
    halves = [(JANUARY[0], "2024-01-08"), ("2024-01-08", JANUARY[1])]
    total = sum(fit.expected_count([None, None, half]) for half in halves)
    assert total == pytest.approx(fit.expected_count())


def test_outside_the_window_is_an_error_or_nan(sightings):
    fit, points = sightings[1], [(1, 0.5, "2024-01-05"), (3.9, 1.9, "2024-01-05"), (1, 1, None)]
    with pytest.raises(InputError, match=r"2 of 3 points.*outside the window.*rows 1, 2"):
        fit.mean(points)
    for values in (fit.median(points, outside="nan"), fit.draws(points, outside="nan")[1, 5]):
        assert np.isnan(values).tolist() == [False, True, True]
    assert np.isnan(fit.hdi(points[1:], outside="nan")).all()
    grid = fit.predict(resolution=5)
    assert shapely.dwithin(TRIANGLE, shapely.points(grid[["x", "y"]]), 1e-12).all()
    assert len(grid) == 15 * 5


def test_predictive_patterns_vary_as_the_posterior_says(steps, sightings):
    counts = [(steps.simulate(seed)["x1"] < 15).sum() for seed in range(200)]
    expected = steps.expected_count([(10, 15)])
    variance = expected.mean() + expected.var()
    assert np.mean(counts) == pytest.approx(expected.mean(), abs=4 * np.sqrt(variance / 200))
    assert np.var(counts) == pytest.approx(variance, rel=0.35)
    assert steps.simulate(3).equals(steps.simulate(3))
    assert not steps.simulate().equals(steps.simulate())
    assert len(sightings[1].mean(sightings[1].simulate(0))) > 100


def test_a_saved_fit_gives_the_same_answers(sightings, tmp_path):
    events, fit = sightings
    fit.save(tmp_path / "fit")
    loaded = poisson_bart.load(tmp_path / "fit")
    assert loaded.predict(events).equals(fit.predict(events))
    assert loaded.summary() == json.loads(json.dumps(fit.summary()))
    assert loaded.notes == fit.notes != ()
    assert loaded.summary()["window"]["volume"] == pytest.approx(80)


def test_the_summary_shows_which_dimension_matters():
    events = np.random.default_rng(2).random((2000, 3)) ** [1, 3, 1]
    dimensions = poisson_bart.fit(events, [(0, 1)] * 3, **SHORT).summary()["dimensions"]
    assert dimensions["x2"]["rule_share"] > 0.6


def test_a_grid_in_many_dimensions_varies_eight():
    events = np.random.default_rng(3).random((50, 12))
    grid = poisson_bart.fit(events, [(0, 1)] * 12, **SHORT).predict()
    assert sorted(grid.iloc[:, :12].nunique()) == [1] * 4 + [3] * 8


@pytest.mark.parametrize(("iterations", "words"), [(40, "have not converged"), (1, "too few")])
def test_a_short_run_warns_and_a_long_one_does_not(steps, iterations, words):
    events = np.linspace(0, 1, 300) ** 2
    with pytest.warns(PoissonBartWarning, match=words):
        fit = poisson_bart.fit(events, **{**SHORT, "iterations": iterations, "chains": 1})
    assert (
        json.loads(json.dumps(fit.summary(), allow_nan=False))["convergence"]["converged"] is False
    )
    assert steps.summary()["convergence"]["converged"]


def test_notes_are_shown_unless_asked_not_to(capsys):
    poisson_bart.fit([1, 2, 2], **{**SHORT, "progress": True})
    assert "note: No window was given" in capsys.readouterr().err
    poisson_bart.fit([1, 2, 2], **SHORT)
    assert capsys.readouterr().err == ""


def test_a_date_stands_for_its_day_except_in_the_papers_model():
    days = np.repeat(np.arange(*JANUARY, dtype="datetime64[D]"), 50)
    options = {**SHORT, "grid": 100}
    spread = poisson_bart.fit(days, JANUARY, **options)
    assert "its whole day" in spread.notes[0]
    assert spread.predict()["mean"].to_numpy() == pytest.approx(50, rel=0.2)
    with pytest.warns(poisson_bart.PoissonBartWarning) as heard:
        paper = poisson_bart.fit(days, JANUARY, prior="paper", **options)
    assert "false spikes" in str(heard[0].message)
    exact = poisson_bart.fit(days, JANUARY, prior="paper", rounding="none", **options)
    assert paper.predict().equals(exact.predict())


def test_a_table_of_counts_gives_the_fit_of_its_events():
    days, cases = np.arange(*JANUARY, dtype="datetime64[D]"), np.arange(20) % 7 * 3
    counted = poisson_bart.fit({"day": days, "cases": cases}, JANUARY, counts="cases", **SHORT)
    listed = poisson_bart.fit({"day": np.repeat(days, cases)}, JANUARY, **SHORT)
    assert counted.summary()["events"] == cases.sum()
    assert counted.predict().equals(listed.predict())


def test_arviz_gets_the_draws(steps):
    pytest.importorskip("arviz")
    posterior = steps.to_arviz([11, 19]).posterior
    assert posterior["intensity"].dims == ("chain", "draw", "point")
    assert np.array_equal(posterior["intensity"], steps.draws([11, 19]))
    assert np.array_equal(posterior["expected_events"], steps.expected_count())


@pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
def test_arviz_gets_dates_as_dates():
    pytest.importorskip("arviz")
    times = pd.date_range("2024-03-01 01:02:03", periods=9, freq="1234s", tz="Europe/Paris")
    fit = poisson_bart.fit(pd.DataFrame({"when": times}), iterations=20, progress=False)
    data, utc = fit.to_arviz(pd.DataFrame({"when": times[:2]})), times.tz_convert(None)
    assert data.observed_data["event_when"].dims == ("event",)
    assert np.array_equal(np.sort(data.observed_data["event_when"]), utc)
    assert np.array_equal(data.constant_data["point_when"], utc[:2])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: fit.hdi([12], 95), "level"),
        (lambda fit: fit.predict(level=0), "level"),
        (lambda fit: fit.mean([[12, 13]]), "shape"),
        (lambda fit: fit.mean([np.nan]), "missing"),
        (lambda fit: fit.mean([12], outside="clip"), "outside must be"),
        (lambda fit: fit.expected_count([(15, 12)]), "reversed"),
        (lambda fit: fit.expected_count([(10, 12), (0, 1)]), "for each of x1"),
        (lambda fit: fit.predict([12], resolution=3), "not both"),
        (lambda fit: fit.simulate(-1), "seed"),
        (lambda fit: fit.plot("picture.doc"), "format"),
        (lambda _: poisson_bart.fit([0.5], [(0, 1)], jobs=0), "jobs"),
        (lambda _: poisson_bart.fit([0.5], [(0, 1)], trees=2.5), "trees"),
        (lambda _: poisson_bart.fit([0.5], [(0, 1)], replicates=0), "replicates"),
        (lambda _: poisson_bart.fit([0.5], [(0, 1)], drop="no"), "drop"),
    ],
)
def test_senseless_options_are_refused(steps, call, cause):
    with pytest.raises(InputError, match=cause):
        call(steps)


def test_answers_too_large_for_memory_are_refused(steps):
    with pytest.raises(LimitError, match="fewer points"):
        steps.draws(np.full(200_000, 12.0))
    with pytest.raises(LimitError, match="resolution"):
        steps.predict(resolution=10**8)


def test_a_small_fit_imports_nothing_heavy():
    script = (
        "import sys, poisson_bart\n"
        "assert 'numba' not in sys.modules\n"
        "poisson_bart.fit([0.1, 0.4], [(0, 1)], iterations=100).hdi([0.5])\n"
        "print(sorted({'pandas', 'matplotlib', 'shapely', 'scipy.stats'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
