"""Rates by period, their change, and the trend, cycles and bursts."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from dated_fits import HALVES, SHORT, START, ahead, fitted, season
from gis_files import layer

import poisson_bart
from poisson_bart import InputError
from poisson_bart.domain import TimeAxis, Window
from poisson_bart.readers import read_periods

pytestmark = [pytest.mark.xdist_group("dated"), pytest.mark.filterwarnings("ignore")]


def window_of(start, end, time=None):
    time = time or TimeAxis()
    stamps = pd.DatetimeIndex([start, end], tz=time.zone)
    stamps = stamps.tz_convert(None) if time.zone else stamps
    return Window.box([time.to_numbers(stamps)], ["date"], [time])


@pytest.mark.parametrize("seed", range(12))
def test_periods_are_those_of_the_local_calendar(seed):
    rng = np.random.default_rng(seed)
    time = TimeAxis(("day", "hour", "year")[seed % 3], (None, "America/Chicago")[seed % 2])
    start = pd.Timestamp("1965-01-01 12:30") + pd.Timedelta(days=int(rng.integers(20_000)))
    end = start + pd.Timedelta(days=7 * int(rng.integers(60, 200)) + 3)
    for name, rule in {
        "year": "YS",
        "quarter": "QS",
        "month": "MS",
        "week": "W-MON",
        "day": "D",
    }.items():
        found = read_periods(name, window_of(start, end, time))
        inner = pd.date_range(start.ceil("D"), end, freq=rule, tz=time.zone)
        inner = inner.tz_convert(None) if time.zone else inner
        np.testing.assert_allclose(found.edges[1:-1], time.to_numbers(inner), rtol=1e-12)
        assert found.whole == list(range(1, len(inner)))


@pytest.mark.parametrize(
    ("start", "end", "first", "count"),
    [
        ("2010-01-01", "2020-01-01", "2010", 10),
        ("2019-03-15", "2021-01-01", "2019-03 (part)", 22),
        ("2023-01-01", "2023-02-12", "2023-01-01", 6),
        ("2023-01-01", "2023-01-11", "2023-01-01", 10),
        ("2023-01-01", "2023-01-02", "2023-01-01 00:00", 8),
        ("1900-01-01", "2000-01-01", "1900 to 1909", 10),
    ],
)
def test_natural_periods_follow_the_window_s_length(start, end, first, count):
    labels = read_periods(None, window_of(start, end)).labels
    assert (labels[0], len(labels)) == (first, count)


def test_times_that_are_numbers_have_round_periods():
    window = Window.box([(28, 199)], ["day"])
    assert read_periods(None, window).labels[:2] == ("20 to 40 (part)", "40 to 60")
    assert read_periods(57, window).edges.tolist() == [28, 85, 142, 199]


def test_a_map_holds_each_cell_s_exact_mean_and_adds_up(tmp_path):
    fit = fitted("map")
    table = fit.by_period(resolution=10)
    assert table["expected"].sum() == pytest.approx(fit.expected_count().mean(), rel=1e-9)
    row = table.query("period == '2021' and 0.2 < x < 0.3 and 0.4 < y < 0.5").iloc[0]
    shares = np.random.default_rng(0).random((20_000, 3))
    points = {"x": 0.2 + 0.1 * shares[:, 0], "y": 0.4 + 0.1 * shares[:, 1]}
    points["date"] = row["start"] + (row["end"] - row["start"]) * shares[:, 2]
    assert row["rate"] == pytest.approx(fit.mean(pd.DataFrame(points)).mean(), rel=0.015)
    fit.to_geotiff(tmp_path / "a.tif", resolution=10)
    with rasterio.open(tmp_path / "a.tif") as file:
        bands = dict(zip(file.descriptions, next(file.sample([(0.25, 0.45)])), strict=True))
        assert np.isnan(next(file.sample([(0.95, 0.95)]))).all()
    assert [*bands][:4] == [f"rate {year}" for year in range(2019, 2023)]
    for name in ("rate", "rate_low", "rate_high", "expected"):
        assert bands[f"{name} 2021"] == pytest.approx(row[name])


def test_a_period_s_rate_does_not_follow_the_effort():
    fit = fitted("types").of_type("a")
    points = pd.DataFrame({"x": 0.33, "y": 0.33, "date": pd.date_range("2022", "2023", 2_000)})
    row = fit.by_period(resolution=50).query("period == '2022'")
    row = row.iloc[np.hypot(row["x"] - 0.33, row["y"] - 0.33).argmin()]
    assert row["rate"] == pytest.approx(fit.mean(points).mean(), rel=0.02)


def test_the_change_is_the_ratio_of_two_exact_integrals(tmp_path):
    fit, east = fitted("map"), shapely.box(0.6, 0, 0.8, 0.2)
    before, after = (
        fit.expected_count([east, (f"{it}-01-01", f"{it + 1}-01-01")]) for it in (2019, 2022)
    )
    row = fit.change(districts=layer([east])).iloc[0]
    assert (row["before"], row["after"]) == ("2019", "2022")
    assert row["ratio"] == pytest.approx(np.median(after / before))
    assert row["chance_of_rise"] == np.mean(after > before) > 0.95
    cells = fit.change("2019", ("2022-01-01", "2023-01-01"), resolution=5)
    assert cells.query("0.6 < x < 0.8 and y < 0.2")["ratio"].item() == pytest.approx(row["ratio"])
    assert cells.query("x < 0.2")["ratio"].max() < row["ratio"]
    fit.to_geotiff(tmp_path / "a.tif", change=("2022", "2019"), resolution=5)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions == ("ratio", "low", "high", "chance_of_rise")
        assert next(file.sample([(0.7, 0.1)]))[0] == pytest.approx(1 / row["ratio"], rel=1e-3)


def test_each_district_has_a_row_for_each_period():
    shapes = [*HALVES, shapely.box(5, 5, 6, 6)]
    table = ahead("map").by_period("quarter", layer(shapes, period=["w", "e", "far"]))
    assert table["period (attribute)"].tolist() == ["w"] * 4 + ["e"] * 4 + ["far"] * 4
    assert table["expected"][8:].isna().all()
    expected = ahead("map").expected_count([HALVES[1], ("2023-04-01", "2023-07-01")])
    assert table["expected"][5] == pytest.approx(expected.mean())
    assert (table["predicted_high"] - table["predicted_low"] > table["high"] - table["low"])[
        :8
    ].all()


def test_the_factors_of_the_rate_are_told_apart():
    days = np.arange(1461)
    trend, week = 30 * np.exp(days / 1461), np.where((days + 1) % 7 > 4, 0.5, 1.2)
    year, burst = season(days) / season(days).mean(), 1 + np.exp(-0.5 * ((days - 900) / 8) ** 2)
    counts = np.random.default_rng(0).poisson(trend * year * week * burst)
    table = pd.DataFrame({"date": START + pd.to_timedelta(days, "D"), "n": counts})
    # Shorter chains leave the burst too low at two seeds of five.
    length = SHORT | {"iterations": 1200, "thin": 4}
    found = poisson_bart.fit(table, counts="n", cycles="year,week", **length).decompose()
    parts = dict(list(found.groupby("component")))
    at = (parts["trend"]["start"] - START).dt.days.to_numpy() + 3
    np.testing.assert_allclose(parts["trend"]["estimate"], trend[at.clip(max=1460)], rtol=0.08)
    np.testing.assert_allclose(parts["bursts"]["estimate"], burst[at.clip(max=1460)], rtol=0.15)
    np.testing.assert_allclose(parts["week"]["estimate"], [1.2] * 5 + [0.5] * 2, rtol=0.04)
    true = season(parts["year"]["phase"]) / season(days).mean()
    np.testing.assert_allclose(parts["year"]["estimate"], true, rtol=0.1)
    assert (found["low"] < found["high"]).all()
    assert found.attrs["trend"]["ratio"] == pytest.approx(np.e, rel=0.08)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.by_period("fortnightly"), "give year, month, week"),
        (lambda fit: fit.by_period("second"), "periods are more than the limit"),
        (lambda fit: fit.by_period("day", resolution=100), "cells in all periods"),
        (lambda fit: fit.change("2019"), "both periods"),
        (lambda fit: fit.change("2019", "2030"), "2030 lies outside the window"),
        (lambda fit: fit.change("2019", "2020-13"), "is no date"),
    ],
)
def test_bad_periods_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(fitted("map"))
