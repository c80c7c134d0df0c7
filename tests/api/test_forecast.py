"""Forecasts, and the counts that would be seen, as users ask for them."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from dated_fits import (
    END,
    HALVES,
    KINDS,
    MONTHS,
    SHORT,
    START,
    UNTIL,
    ahead,
    events,
    fitted,
    season,
)
from gis_files import layer

import poisson_bart
from poisson_bart import InputError, PoissonBartWarning
from poisson_bart.measures.scores import crps

pytestmark = [pytest.mark.xdist_group("dated"), pytest.mark.filterwarnings("ignore")]
LONG = [pytest.mark.slow, pytest.mark.long]
SPRING = ("2023-03-01", "2023-06-01")


def test_the_cycle_and_the_trend_go_on_and_the_intervals_widen():
    days = 1461 + np.arange(5, 365, 10.0)
    found = ahead("line").predict(START + pd.to_timedelta(days, "D"))
    past = np.arange(1461) + 0.5
    true = season(days) * np.exp(days / 1461) * 900 / (season(past) * np.exp(past / 1461)).sum()
    assert ((found["low"] < true) & (true < found["high"])).mean() > 0.9
    assert np.abs(np.log(found["median"] / true)).max() < 0.35
    logs = np.log(
        fitted("line").forecast("2027-01-01").draws(["2023-02-01", "2024-02-01", "2026-02-01"])
    )
    assert (np.diff(logs.std(axis=(0, 1))) > 0).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_forecast_is_a_whole_fit_that_can_be_saved(kind, tmp_path):
    future = ahead(kind)
    future.save(tmp_path / "a.npz")
    loaded = poisson_bart.load(tmp_path / "a.npz")
    loaded.save(tmp_path / "b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
    for one in (loaded, loaded.forecast(UNTIL), fitted(kind).forecast("2024-01-01")):
        np.testing.assert_allclose(one.expected_count(), future.expected_count(), rtol=1e-9)
    np.testing.assert_array_equal(loaded.predicted_count(), future.predicted_count())
    summary, past = loaded.summary(), fitted(kind).summary()
    assert summary["forecast"] and not past["forecast"]
    for key in ("convergence", "overdispersion", "rate_unit"):
        assert summary[key] == past[key]
    assert 0.12 < np.median(future.expected_count()) / past["events"] < 0.6
    assert future.simulate(0).iloc[:, len(past["window"]["columns"]) - 1].min() >= END
    assert future.by_period()["forecast"].all()


@pytest.mark.parametrize("kind", ["line", "weeks", pytest.param("repeats", marks=LONG)])
@pytest.mark.parametrize("fit_of", [fitted, ahead])
def test_predicted_counts_vary_as_those_of_simulated_patterns(kind, fit_of):
    whole = fit_of(kind)
    one = poisson_bart.Fit(whole._posterior.select(slice(1), slice(1)))
    start = pd.Timestamp("2021-01-04" if fit_of is fitted else "2023-01-02")
    span, times = (start, start + pd.Timedelta(weeks=30)), 100
    box = [None] * (whole._posterior.window.dimension - 1) + [span]
    simulated = [one.simulate(seed)["date"].between(*span).sum() for seed in range(times)]
    predicted = np.array([one.predicted_count(box, seed=seed).item() for seed in range(times)])
    mean, spread = one.expected_count(box).item(), np.std(simulated)
    assert abs(predicted.mean() - mean) < 4 * spread / np.sqrt(times)
    # A pattern's places are like the recorded ones, whatever mean size the draw has.
    assert np.mean(simulated) == pytest.approx(mean, rel=0.15 if kind == "repeats" else 0.03)
    assert predicted.std() == pytest.approx(spread, rel=0.3)
    assert predicted.var() / mean > {"line": 0.8, "weeks": 3, "repeats": 1.15}[kind]


def test_areas_have_random_numbers_of_their_own():
    future = ahead("map")
    noise = [
        (future.predicted_count([it, SPRING]) - future.expected_count([it, SPRING])).ravel()
        for it in HALVES
    ]
    assert abs(np.corrcoef(noise)[0, 1]) < 0.3
    assert not future.predicted_count([shapely.box(0.9, 0.9, 1, 1), SPRING]).any()


def test_any_fit_predicts_counts():
    points = np.random.default_rng(0).random((400, 4))
    fit = poisson_bart.fit(points, [(0, 1)] * 4, prior="paper", iterations=800, progress=False)
    counts, means = (
        fit.predicted_count([(0, 0.5), *[None] * 3]),
        fit.expected_count([(0, 0.5), *[None] * 3]),
    )
    assert counts.shape == means.shape and counts.dtype.kind == "i"
    assert np.var(counts - means) == pytest.approx(means.mean(), rel=0.15)


def test_the_last_exposure_holds_unless_another_is_given():
    future = ahead("districts")
    assert "the last one holds" in future.notes[-2] and "no seasons" in future.notes[-1]
    table = future.districts()
    assert table["observed"].isna().all() and (table["start"].dt.day == 1).all()
    assert (table["exposure"] / (table["end"] - table["start"]).dt.days).tolist() == [2000] * 12 + [
        6000
    ] * 12
    assert table["expected"].sum() == pytest.approx(future.expected_count().mean())
    doubled = fitted("districts").forecast(
        UNTIL, exposure=layer(HALVES, 32632, people=[4000, 12000])
    )
    np.testing.assert_allclose(doubled.expected_count(), 2 * future.expected_count())
    assert doubled.rate_unit == future.rate_unit


def test_each_type_keeps_its_own_last_exposure():
    for name, effort in (("a", 3), ("b", 2)):
        row = ahead("types").of_type(name).by_period("year").iloc[0]
        assert row["expected"] == pytest.approx(row["rate"] * 0.5 * 365 * effort)
    assert (
        ahead("types").relative_risk("a", "b", resolution=3)["relative_risk"].between(0.3, 5).all()
    )


def test_an_exposure_of_another_kind_is_refused():
    with pytest.raises(InputError, match="exposure"):
        fitted("districts").forecast(UNTIL, exposure=2)
    with pytest.raises(InputError, match="a map times a function of time"):
        fitted("map").forecast(UNTIL, exposure=np.arange(1.0, 9).reshape(2, 2, 2))
    halved = fitted("line").forecast(UNTIL, exposure=0.5)
    np.testing.assert_allclose(2 * halved.expected_count(), ahead("line").expected_count())


def test_a_covariate_must_reach_the_forecast_s_end(tmp_path):
    days = pd.date_range(START, "2023-12-31")
    heat = pd.DataFrame(
        {"date": days, "heat": np.random.default_rng(0).integers(2, size=len(days))}
    )
    heat["sky"] = np.resize(["clear", "clear", "cloudy"], len(days))
    counts = pd.DataFrame(
        {"date": days, "n": np.random.default_rng(1).poisson(2 + 8 * heat["heat"])}
    )
    poisson_bart.fit(counts[:1461], counts="n", covariates=heat[:1561], **SHORT).save(
        tmp_path / "a.npz"
    )
    fit, noons = poisson_bart.load(tmp_path / "a.npz"), days[1461:] + pd.Timedelta("12h")
    rates = fit.forecast(days[1561]).median(noons[:100])
    np.testing.assert_allclose(rates, 2 + 8 * heat["heat"][1461:1561], rtol=0.15)
    for given in (None, heat[:-1]):
        with pytest.raises(InputError, match=r"'heat'.*ends too soon.* to 2024-01-01"):
            fit.forecast(UNTIL, covariates=given)
    rates = fit.forecast(UNTIL, covariates=heat.assign(heat=1 - heat["heat"])).median(noons)
    np.testing.assert_allclose(rates, 10 - 8 * heat["heat"][1461:], rtol=0.2)


def test_it_warns_past_half_the_past_and_of_times_that_it_does_not_count():
    with warnings.catch_warnings(action="error"):
        fitted("line").forecast("2025-01-01").predicted_count([SPRING])
    with pytest.warns(PoissonBartWarning, match="further than half the past"):
        fitted("line").forecast("2025-02-01")
    with pytest.warns(PoissonBartWarning, match="use forecast"):
        assert not fitted("line").predicted_count([SPRING]).any()
    with pytest.warns(PoissonBartWarning, match="beyond the forecast's time"):
        ahead("line").expected_count([("2022-06-01", "2023-06-01")])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitted("line").forecast("2022-06-01"), "must end after the window"),
        (lambda: fitted("line").forecast("2040-01-01"), "the limit is 3"),
        (lambda: fitted("line").forecast("soon"), "give a date such as"),
        (lambda: ahead("line").check(), "a forecast has none"),
        (lambda: ahead("line").compare(), "a forecast has none"),
        (lambda: fitted("line").compare(last=3), "too few to hold out"),
        (
            lambda: poisson_bart.fit([1.0, 2], [(0, 3)], prior="paper", **SHORT).forecast(4),
            "default",
        ),
        (lambda: poisson_bart.fit(np.eye(2), grid=4, **SHORT).forecast(2), "one axis of time"),
    ],
)
def test_what_cannot_be_forecast_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_crps_is_its_definition():
    draws, seen = np.random.default_rng(0).poisson(5, (3, 40)), np.array([0, 5, 12.0])
    pairs = np.abs(draws[:, None] - draws[..., None]).mean(axis=(1, 2))
    np.testing.assert_allclose(
        crps(draws, seen), np.abs(draws - seen[:, None]).mean(axis=1) - pairs / 2
    )


def test_holding_out_the_last_period_scores_the_forecast_of_a_fit_to_the_rest():
    table = events(900)[["date"]]
    scores = fitted("line").compare(last=1).set_index("method")
    earlier = poisson_bart.fit(
        table[table["date"] < "2022"], [(START, "2022-01-01")], cycles="year", **SHORT
    )
    future, edges = earlier.forecast(END), [*MONTHS[-12:], END]
    draws = np.array([future.predicted_count([it]).ravel() for it in itertools.pairwise(edges)])
    seen = np.histogram(
        table["date"].astype("M8[s]").astype(int), [it.timestamp() for it in edges]
    )[0]
    assert scores["crps"].iloc[0] == pytest.approx(crps(draws, seen).mean(), rel=0.1)
    # The baseline knows the season, but not the trend.
    assert scores["lead"].iloc[1] > 0.2 * scores["crps"].iloc[1]


@pytest.mark.parametrize("kind", ["weeks", "districts", pytest.param("types", marks=LONG)])
def test_the_seasonal_baseline_is_fair_where_nothing_changes(kind):
    scores = fitted(kind).compare(last=2, period="6 months")
    assert (scores["coverage"] > 0.7).all() and np.isfinite(scores["lead_se"]).all()
    assert 0.6 < scores["crps"].iloc[0] / scores["crps"].iloc[1] < 1.4


def test_short_periods_and_blank_ones_can_be_held_out():
    counts = np.random.default_rng(0).poisson(20, 100).astype(float)
    counts[-2] = np.nan
    table = pd.DataFrame({"date": pd.date_range(START, periods=100), "n": counts})
    fit = poisson_bart.fit(table, counts="n", grid=50, **SHORT)
    assert fit.compare(last=2, period="day")["crps"].between(0.5, 8).all()
    with pytest.raises(InputError, match="shorter than the recorded steps"):
        fit.compare(last=2, period="hour")
    with pytest.warns(PoissonBartWarning, match="Some periods reach a time"):
        assert fit.by_period("day")["rate"].between(15, 25).all()


def test_years_that_are_numbers_are_periods_too():
    table = pd.DataFrame({"year": range(1990, 2021), "n": np.arange(100, 410, 10)})
    fit = poisson_bart.fit(table, counts="n", grid=50, **SHORT)
    assert fit.change(1995, 2015)["ratio"].item() == pytest.approx(350 / 150, rel=0.1)
    assert len(fit.by_period("year")) == 31
    assert fit.forecast(2025).by_period()["start"].tolist() == [2021, 2022, 2023, 2024]
