"""The checks pass Poisson patterns, and flag others for the right reason."""

import numpy as np
import pandas as pd
import pytest
import shapely

import poisson_bart
from poisson_bart.checks import pairs

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
HOLED = shapely.box(0, 0, 1, 1).difference(shapely.box(0.4, 0.3, 0.7, 1))


def check(points, window, **options):
    options = {"iterations": 300, "chains": 2, "trees": 8, "jobs": 1, **options}
    return poisson_bart.fit(points, window, progress=False, **options).check()


def sloping(rng, dimension, mean=400):
    """A Poisson pattern whose rate triples along the first axis."""
    points = rng.random((rng.poisson(1.5 * mean), dimension))
    return points[3 * rng.random(len(points)) < 1 + 2 * points[:, 0]]


def regular(rng, dimension, side):
    cells = np.argwhere(np.ones((side,) * dimension))
    return (cells + rng.uniform(0.2, 0.8, cells.shape)) / side


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_poisson_patterns_pass(dimension, seed):
    points = sloping(np.random.default_rng(seed), dimension)
    found = check(points, [(0, 1)] * dimension)
    assert found.tests["passed"].tolist() == [True, True]
    assert found.residuals["observed"].sum() == len(points)
    assert found.residuals["expected"].sum() == pytest.approx(len(points), rel=0.05)


def test_a_polygon_an_exposure_and_replicates_are_honoured():
    points = np.random.default_rng(0).random((2000, 2))
    seen = (points[:, 1] < 0.5) | (np.arange(len(points)) % 4 == 0)
    points = points[seen & shapely.contains_xy(HOLED, *points.T)]
    effort = pd.DataFrame({"x2_low": [0, 0.5], "x2_high": [0.5, 1], "exposure": [8, 2]})
    found = check(points, HOLED, exposure=effort, replicates=5)
    assert found.tests.loc["K function", "passed"]
    parts = found.residuals
    assert np.median(parts["expected"] / np.where(parts["x2"] < 0.5, 20, 5)) == pytest.approx(
        1, rel=0.1
    )
    last = found.curve.iloc[-1]
    assert [last["observed"], last["expected"]] == pytest.approx(
        [np.pi * last["distance"] ** 2] * 2, rel=0.15
    )


@pytest.mark.parametrize(
    ("dimension", "side", "words"), [(1, 150, "more evenly"), (2, 15, "Fewer")]
)
def test_a_regular_pattern_is_flagged(dimension, side, words):
    found = check(regular(np.random.default_rng(0), dimension, side), [(0, 1)] * dimension)
    assert not found.passed
    assert words in found.tests["message"].iloc[-1]


@pytest.mark.parametrize(("dimension", "words"), [(1, "closer together"), (2, "More events")])
def test_events_that_come_in_pairs_are_flagged(dimension, words):
    rng = np.random.default_rng(0)
    parents = rng.uniform(0.001, 0.999, (200, dimension))
    points = np.vstack([parents, parents + rng.normal(0, 1e-6, parents.shape)])
    found = check(points, [(0, 1)] * dimension, prior="paper", trees=2)
    assert not found.passed
    assert words in found.tests["message"].iloc[-1]


def test_residuals_flag_a_fit_that_is_too_coarse():
    points = np.random.default_rng(0).beta(4, 4, (1000, 2))
    found = check(points, [(0, 1)] * 2, prior="paper", grid=2)
    assert not found.tests.loc["Residuals by place", "passed"]
    assert found.residuals.set_index(["x1", "x2"])["residual"].idxmax() == pytest.approx(
        (0.5, 0.5), abs=0.16
    )


def test_a_large_pattern_is_judged_on_a_part(monkeypatch):
    monkeypatch.setattr(pairs, "MOST_EVENTS", 300)
    rng = np.random.default_rng(1)
    for points, passes in ((sloping(rng, 2, 1600), True), (regular(rng, 2, 40), False)):
        found = check(points, [(0, 1)] * 2)
        assert found.passed == passes
        assert "with 300 events" in found.tests["message"].iloc[-1]


def test_too_few_events_are_not_judged():
    found = check([0.2, 0.5], [(0, 1)])
    assert found.tests["passed"].tolist() == [None]
    assert "too few" in found.plot().axes[0].texts[0].get_text()


@pytest.mark.parametrize("mean", [8, 5_000])
@pytest.mark.parametrize("weekends", [1, 0.2])
def test_daily_counts_are_judged_day_by_day(mean, weekends):
    days = pd.date_range("2024-01-01", periods=70)
    cases = np.random.default_rng(0).poisson(mean * np.where(days.day_of_week > 4, weekends, 1))
    table = pd.DataFrame({"day": days.strftime("%Y-%m-%d"), "cases": cases})
    stiff = (
        {} if weekends == 1 else {"smooth": False, "trees": 1, "grid": 5, "overdispersion": False}
    )
    found = check(table[cases > 0], None, counts="cases", **stiff)
    assert found.residuals["observed"].tolist() == np.trim_zeros(cases).tolist()
    assert found.passed == (weekends == 1)


@pytest.mark.parametrize("is_regular", [False, True])
def test_a_town_in_an_empty_country_is_judged_by_its_own_events(is_regular):
    rng = np.random.default_rng(0)
    town = regular(rng, 2, 20) if is_regular else rng.random((400, 2))
    points = np.vstack([0.5 + town / 100, rng.random((150, 2))])
    # A Monte Carlo test misses at about one seed in six.
    found = [check(points, [(0, 1)] * 2, seed=seed).tests for seed in range(5)]
    assert np.median([one.loc["K function", "passed"] for one in found]) != is_regular
