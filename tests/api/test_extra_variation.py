"""Counts by period, counts that vary too much, places that repeat, and exposures by type."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection

import poisson_bart
from poisson_bart import InputError, PoissonBartWarning
from poisson_bart.api import comparing, scoring
from poisson_bart.api.fitting import read_data
from poisson_bart.domain import Events, Window, box_weights, find_repeats
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.readers import load_pattern

DAYS, UNIT = pd.date_range("2023-01-01", periods=365), [(0, 1), (0, 1)]
SEASON = 40 * np.exp(np.sin(2 * np.pi * (np.arange(365) + 0.5) / 365))
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not")


def fit(points, window=None, **options):
    return poisson_bart.fit(
        points, window, **{"iterations": 800, "chains": 2, "progress": False, **options}
    )


def daily(cases, **columns):
    return pd.DataFrame({"date": DAYS[: len(cases)], "cases": cases, **columns})


def repeated(seed, places=300, axes=2):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.random((places, axes)), rng.integers(1, 6, places), axis=0)


def test_bursts_among_rounded_events_are_resolved_to_their_day():
    bursts = np.arange(20, 3000, 60)
    days = np.r_[np.random.default_rng(0).integers(0, 3000, 1500), np.repeat(bursts, 25)]
    # With extra variation, some chains take the bursts for noise; see the model's limits.
    found = fit(days + 0.5, (0, 3000), rounding=1, trees=0, chains=1, overdispersion=False)
    on_the_day = found.mean((bursts[:, None] + np.linspace(0.05, 0.95, 10)).ravel()).mean()
    assert on_the_day == pytest.approx(25.5, rel=0.15) and found.mean(bursts + 2.5).mean() < 1


def test_monthly_totals_give_no_staircase():
    totals = pd.Series(np.random.default_rng(0).poisson(10 * SEASON), DAYS).resample("MS").sum()
    fitted = fit(pd.DataFrame({"month": totals.index, "cases": totals}), counts="cases", trees=0)
    errors = np.abs(fitted.mean(DAYS + pd.Timedelta("12h")) / (10 * SEASON) - 1)
    flat = (totals / totals.index.days_in_month).reindex(DAYS, method="ffill") / (10 * SEASON)
    assert errors.mean() < np.abs(flat - 1).mean() / 3


@pytest.mark.parametrize("extra", [True, False])
def test_large_counts_lock_no_chain_into_a_rough_field(extra):
    totals = pd.Series(np.random.default_rng(0).poisson(10 * SEASON), DAYS).resample("MS").sum()
    run = {"trees": 0, "chains": 12, "iterations": 440, "burn_in": 400, "overdispersion": extra}
    fitted = fit(pd.DataFrame({"month": totals.index, "cases": totals}), counts="cases", **run)
    means = fitted.draws(DAYS + pd.Timedelta("12h")).mean(axis=1)
    assert np.abs(means / (10 * SEASON) - 1).mean(axis=1).max() < 0.03


def test_nor_do_large_counts_beside_an_exact_event():
    rates = 10 * SEASON[:360]
    counts = np.random.default_rng(0).poisson(rates).reshape(12, 30).sum(axis=1)
    points, widths = np.r_[15:360:30, 100.0][:, None], np.r_[[30.0] * 12, 0][:, None]
    settings = Settings(trees=0, chains=8, iterations=552, burn_in=512)
    events = Events(points, np.r_[counts, 1], widths)
    fitted = sample_posterior(events, Window.box([(0, 360)]), settings)
    means = fitted.draws(np.arange(0.5, 360)[:, None]).mean(axis=1)
    assert np.abs(means / rates - 1).mean(axis=1).max() < 0.03


@pytest.mark.parametrize("size", [4, 1e9])
def test_the_extra_variation_is_found_and_vanishes_where_there_is_none(size):
    cases = np.random.default_rng(0).negative_binomial(size, size / (size + SEASON))
    fitted = fit(daily(cases), counts="cases")
    summary = fitted.summary()
    assert summary["overdispersion"]["sd"] == pytest.approx(size**-0.5, abs=0.06)
    assert summary["expected_events"] == pytest.approx(cases.sum(), rel=0.03)
    assert fitted.mean(DAYS + pd.Timedelta("12h")) == pytest.approx(SEASON, rel=0.3)
    assert fitted.check().passed and fitted.check().residuals["residual"].std() == pytest.approx(
        1, abs=0.15
    )
    drawn = fitted.simulate(0)["date"].dt.floor("D").value_counts().reindex(DAYS, fill_value=0)
    assert np.std(drawn / SEASON) == pytest.approx(np.std(cases / SEASON), rel=0.2)


def test_it_can_be_turned_off():
    cases = np.random.default_rng(0).negative_binomial(4, 4 / (4 + SEASON))
    fitted = fit(daily(cases), counts="cases", overdispersion=False, iterations=400)
    assert fitted.summary()["overdispersion"] is None
    assert np.corrcoef(fitted.mean(DAYS + pd.Timedelta("12h")) / SEASON, cases / SEASON)[0, 1] > 0.7
    with pytest.raises(InputError, match="paper's model is Poisson"):
        fit([0.5], [(0, 1)], prior="paper", overdispersion=True)


def test_a_billion_events_take_no_more_rows_than_a_thousand():
    fitted = fit(daily(np.rint(SEASON[:60] * 1e6)), counts="cases", iterations=400)
    assert len(fitted._posterior.points) <= 50_000
    assert fitted.mean(DAYS[:60] + pd.Timedelta("12h")) == pytest.approx(
        SEASON[:60] * 1e6, rel=0.02
    )


@pytest.mark.parametrize(("axes", "smooth"), [(1, True), (2, True), (2, False), (4, True)])
def test_repeats_scale_the_rate_of_the_distinct_places(axes, smooth, tmp_path):
    points, run = (
        repeated(0, axes=axes),
        {"smooth": smooth, "iterations": 1600 if axes > 3 else 200, "grid": 20},
    )
    fitted, once = (fit(it, [(0, 1)] * axes, **run) for it in (points, np.unique(points, axis=0)))
    facts = fitted.summary()["overdispersion"]
    assert facts["places"] == 300 and facts["events_per_place"] == len(points) / 300
    assert fitted.mean(points[:50]) == pytest.approx(
        once.mean(points[:50]) * len(points) / 300, rel=0.15
    )
    assert fitted.expected_count().mean() == pytest.approx(len(points), rel=0.03)
    assert fitted.check().passed
    fitted.save(tmp_path / "fit.npz")
    sizes = poisson_bart.load(tmp_path / "fit.npz").simulate(0).value_counts()
    assert set(sizes) == {1, 2, 3, 4, 5} and sizes.mean() == pytest.approx(3, abs=0.4)


def test_a_place_that_repeats_on_other_days_counts_once_on_the_map_and_fully_in_time():
    points = repeated(1)
    days = np.random.default_rng(0).beta(2, 1, len(points)) * 365
    table = pd.DataFrame(points, columns=["x", "y"]).assign(date=DAYS[days.astype(int)])
    fitted = fit(table, [*UNIT, ("2023-01-01", "2024-01-01")], iterations=400, grid=30)
    rates = fitted.mean(table[:200].assign(date=pd.Timestamp("2023-10-01")))
    assert rates == pytest.approx(len(points) * 1.5 / 365, rel=0.3)
    drawn = fitted.simulate(0)
    assert len(drawn) / len(drawn[["x", "y"]].drop_duplicates()) == pytest.approx(3, abs=0.4)
    assert not drawn.duplicated().any() and fitted.check().passed


def test_numbers_that_follow_the_place_are_warned_of():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((100, 2)), columns=["x", "y"])
    with pytest.warns(PoissonBartWarning, match="high in some parts"):
        fit(table.assign(n=1 + rng.poisson(5 * table["x"])), UNIT, counts="n", iterations=8)
    assert not read_data(FitOptions(repeated(0), UNIT)).doubts


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("events", "steps"), [(500, 10_000), (1_500, 10_000), (300, 100), (60, 2_000)]
)
def test_ties_from_rounding_alone_are_no_repeats(seed, events, steps):
    values = np.floor(np.random.default_rng(seed).beta(2, 3, events) * steps)
    pattern = load_pattern(values, (0, steps))
    assert find_repeats(pattern.events, pattern.window) is None
    pattern = load_pattern(np.repeat(values[: steps // 50], 3), (0, steps), rounding="1 down")
    assert steps == 100 or find_repeats(pattern.events, pattern.window).sizes.min() == 3


@pytest.mark.parametrize("once", [True, False])
def test_compare_keeps_a_place_in_one_fold(monkeypatch, once):
    splits, gains = [], scoring.event_gains
    monkeypatch.setattr(scoring, "event_gains", lambda *it: splits.append(it[1]) or gains(*it))
    options = FitOptions(
        repeated(0, 60), UNIT, iterations=40, grid=10, overdispersion=once, progress=False
    )
    with pytest.warns(PoissonBartWarning, match="Fold"):
        comparing.Comparison(*read_data(options)[:3], Settings.among(vars(options))).table(1, False)
    for train, test, _ in splits:
        assert not set(map(tuple, train)) & set(map(tuple, test))
        assert len(train) + len(test) == (60 if once else len(options.points))


def test_pictures_show_what_was_recorded():
    centres = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4
    table = pd.DataFrame(centres, columns=["x", "y"]).assign(n=np.arange(16) + 5)
    panel = fit(table, UNIT, counts="n", iterations=20).plot().axes[0]
    (cells,) = (it for it in panel.collections if isinstance(it, PathCollection))
    assert cells.get_array().tolist() == pytest.approx(16 * table["n"]) and not panel.lines
    points = np.random.default_rng(0).random((30, 2)).round(2)
    (dots,) = fit(points, UNIT, iterations=20).plot().axes[0].lines
    assert dots.get_xydata() == pytest.approx(points)


def exposure_on(pattern, day, kind=0):
    start = pattern.window.low[0] + day
    return box_weights(pattern.window.of_type(kind), np.array([[[start, start + 1]]]))[0]


def test_a_column_beside_daily_counts_is_their_exposure():
    table = daily([3, None, 5, 0, 2], people=[10, 20, 30, 40, 50]).drop(index=3)
    pattern = load_pattern(table, counts="cases", exposure="people")
    assert [exposure_on(pattern, day) for day in range(5)] == pytest.approx([10, 0, 30, 0, 50])
    assert pattern.window.rate_unit == "events per day per unit of exposure"
    pattern = load_pattern(table[["date", "cases"]], counts="cases")
    assert [exposure_on(pattern, day) for day in range(5)] == pytest.approx([1, 0, 1, 1, 1])
    assert pattern.window.rate_unit == "events per day"
    with pytest.raises(InputError, match="exposure is zero: row 2"):
        load_pattern(table.assign(people=[10, 20, 0, 50]), counts="cases", exposure="people")
    with pytest.raises(InputError, match="can be the exposure only of counts"):
        load_pattern({"x": [0.13, 0.57], "people": [1, 2]}, exposure="people")


def test_days_with_no_row_are_doubted_if_no_count_is_zero():
    table = daily([1, 0, 2, 0, 1, 1], people=10).query("cases > 0")
    steady = load_pattern(table, counts="cases", exposure="people")
    assert exposure_on(steady, 1) == pytest.approx(10) and "taken as 0" in steady.doubts[0]
    varied = load_pattern(table.assign(people=[9, 9, 8, 8]), counts="cases", exposure="people")
    assert exposure_on(varied, 1) == 0 and "overstated" in varied.doubts[0]
    twice = load_pattern(pd.concat([table] * 2), counts="cases", exposure="people")
    assert "Added up the exposures in 4 steps" in " ".join(twice.notes)


def test_a_count_over_blank_days_is_warned_of():
    fitted = fit(daily([20] * 10 + [None] * 3 + [20] * 10), counts="cases", iterations=100)
    with pytest.warns(PoissonBartWarning, match="not observed"):
        fitted.expected_count([(DAYS[7], DAYS[14])])
    with warnings.catch_warnings(action="error"):
        assert fitted.expected_count([(DAYS[3], DAYS[10])]).mean() == pytest.approx(140, rel=0.2)


def test_types_beside_daily_counts_have_their_own_exposure():
    parts = [
        daily([1, 2, 3], sex=sex, people=people) for sex, people in (("f", 10), ("m", 30), ("x", 5))
    ]
    table = pd.concat([parts[0], parts[1], parts[2].assign(cases=0)])
    pattern = load_pattern(table, counts="cases", exposure="people", types="sex")
    assert [exposure_on(pattern, 1, kind) for kind in (0, 1)] == pytest.approx([10, 30])


@pytest.mark.parametrize("names", [["left", "right"], [1, 2]])
def test_a_table_of_exposure_gives_each_type_its_own(names, tmp_path):
    rng = np.random.default_rng(0)
    spikes = {
        "side": np.repeat(names, [900, 150]),
        "t": np.r_[rng.uniform(0, 1.5, 900), rng.uniform(0, 0.75, 150)],
    }
    trials = pd.DataFrame({"side": names, "t_low": 0, "t_high": [1.5, 0.75], "exposure": [60, 20]})
    fit(spikes, [(0, 1.5)], types="side", exposure=trials).save(tmp_path / "fit.npz")
    fitted = poisson_bart.load(tmp_path / "fit.npz")
    for name, events in zip(names, (900, 150), strict=True):
        assert fitted.of_type(name).mean([0.2, 0.6]) == pytest.approx(10, rel=0.15)
        assert fitted.of_type(name).expected_count().mean() == pytest.approx(events, rel=0.03)
    assert fitted.simulate(0).groupby("type")["t"].max().iloc[1] <= 0.75
    with pytest.raises(InputError, match="no row for"):
        load_pattern(spikes, [(0, 1.5)], types="side", exposure=trials[:1])


def test_one_type_is_simulated_and_checked_with_its_own_exposure_and_variation():
    rng, rows = np.random.default_rng(0), 120
    calm = daily(rng.poisson(50, rows), sex="f", people=10)
    wild = daily(rng.negative_binomial(4, 4 / 204, rows // 2), sex="m", people=40)
    fitted = fit(pd.concat([calm, wild]), counts="cases", exposure="people", types="sex")
    for table, ratio in ((calm, 1), (wild, 51)):
        own = fitted.of_type(table["sex"][0])
        patterns = [own.simulate(seed) for seed in range(8)]
        assert {*pd.concat(patterns)["type"]} == {table["sex"][0]}
        days = np.array([one.groupby(one["date"].dt.date).size() for one in patterns])
        assert days.shape[1] == len(table)
        assert days.mean() == pytest.approx(table["cases"].mean(), rel=0.1)
        assert days.var(axis=1).mean() / days.mean() == pytest.approx(ratio, rel=0.5)
        assert own.check().passed


def test_scores_and_averages_weigh_each_type_by_its_own_exposure():
    rng, sides = np.random.default_rng(0), ["left", "right"]
    spikes = {
        "side": np.repeat(sides, [900, 600]),
        "t": np.r_[rng.random(900), rng.random(600) / 2],
    }
    trials = pd.DataFrame({"side": sides, "t_low": 0, "t_high": [1, 0.5], "exposure": [90, 30]})
    fitted = fit(spikes, [(0, 1)], types="side", exposure=trials)
    posterior, at = fitted._posterior, np.array([[0.25], [0.75]])
    left, right = (fitted.of_type(side).draws(at) for side in sides)
    seen = 90 * left + [30, 0] * right
    assert posterior.intensity(at) * [60, 45] == pytest.approx(seen.mean(axis=(0, 1)))
    literal = np.log(0.5 * seen).sum(axis=2) - 0.5 * fitted.expected_count()
    assert posterior.log_likelihood(at, 0.5) == pytest.approx(literal)
    assert "above 50 " in fitted.plot_hot_spots().axes[0].get_title("left")
    lines = fitted.plot_relative_risk().axes[0].lines
    assert [one.get_ydata()[0] for one in lines if "whole" in one.get_label()] == pytest.approx([4])
