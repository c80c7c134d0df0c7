"""Covariates from rasters, tables and the clock; and tables of presences and background."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from doc_examples import ROOT
from gis_files import raster, said, sampled, scatter, values_of

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain import Column
from poisson_bart.readers import (
    Fitted,
    gathered,
    load_pattern,
    load_tables,
    other_covariates,
    read_sites,
)

EVENTS = pd.DataFrame(scatter(300, (0, 0), (20, 20)), columns=["x", "y"])
SQUARE, BOUNDS = "0:20,0:20", (0, 0, 20, 20)
HEIGHT = np.arange(400.0).reshape(20, 20)
COVER = np.array([[30, 7], [7, 12]])


def test_the_gorillas_rasters_are_what_gdal_reads():
    data, classed = ROOT / "data", ["aspect", "heat", "slopetype", "vegetation"]
    pattern = load_pattern(
        data / "gorillas.csv",
        data / "gorillas_window.csv",
        columns="x,y",
        covariates=data / "gorillas_covariates",
        categorical=classed,
    )
    assert (pattern.window.ground.crs, len(pattern.covariates)) == ("EPSG:32632", 7)
    assert not any(np.isnan(it.values).any() or it.values.min() < 0 for it in pattern.covariates)
    for name, found in values_of(pattern).items():
        expected = sampled(data / f"gorillas_covariates/{name}.tif", pattern.points)[:, 0]
        assert found == (expected.astype(str) if name in classed else expected).tolist()


def test_every_form_gives_the_same_covariates(tmp_path):
    height, cover = (
        raster(tmp_path / f"{name}.tif", values, BOUNDS)
        for name, values in (("height", HEIGHT), ("cover", COVER.astype("u1")))
    )
    layers = [HEIGHT, np.kron(COVER, np.ones((10, 10)))]
    both = raster(tmp_path / "both.tiff", layers, BOUNDS, names=["height", "cover"])
    places = {"y": np.arange(19.5, 0, -1), "x": np.arange(0.5, 20)}
    dataset = xarray.Dataset(
        {"height": (("y", "x"), layers[0]), "cover": (("y", "x"), layers[1])}, places
    )
    table = dataset.to_dataframe()
    table.to_csv(cells := tmp_path / "cells.csv")
    expected = {
        "height": sampled(height, EVENTS.values)[:, 0].tolist(),
        "cover": sampled(cover, EVENTS.values)[:, 0].astype(str).tolist(),
    }
    for form in (
        *(
            [height, cover],
            f"{height},cover={cover}",
            [both],
            dataset,
            dataset.to_array(),
            table,
            cells,
        ),
        {"height": dataset.height.T.rename("z"), "cover": table.reset_index()},
    ):
        pattern = load_pattern(EVENTS, SQUARE, covariates=form, categorical="cover")
        assert values_of(pattern) == expected
        assert pattern.covariates[1].classes == ("7", "12", "30")


def test_a_table_over_time_goes_with_place():
    events = EVENTS[:2].assign(seen=["2024-03-01T23:59:01", "2024-03-02T00:01:02"])
    weather = pd.DataFrame(
        {"heat": [3, 9], "sky": ["wet", "dry"]}, pd.date_range("2024-03-01", periods=2)
    )
    pattern = load_pattern(events, f"{SQUARE},2024-03-01:2024-03-03", covariates=weather)
    assert values_of(pattern) == {"heat": [3, 9], "sky": ["wet", "dry"]}


@pytest.mark.parametrize("zone", [None, "America/Chicago", "Asia/Kolkata"])
def test_cycles_follow_the_local_clock(zone):
    seconds = np.random.default_rng(0).uniform(0, 500 * 86_400, 400)
    times = (pd.Timestamp("2023-10-01", tz="UTC") + pd.to_timedelta(seconds, "s")).tz_convert(zone)
    found = values_of(load_pattern(times, cycles=["day", "week", "year"], time_unit="week"))
    assert found["day"] == pytest.approx(list((times.hour + 0.5) / 24))
    assert found["week"] == pytest.approx(list((times.day_of_week * 24 + times.hour + 0.5) / 168))
    assert found["year"] == pytest.approx(
        list((times.day_of_year - 0.5) / (365 + times.is_leap_year))
    )


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_a_week_of_whole_dates_has_seven_steps(zone):
    days = pd.date_range("2024-02-01", periods=70)
    table = pd.DataFrame({"date": days, "cases": 1 + np.arange(70) % 3})
    (week,) = load_pattern(table, counts="cases", cycles="week", timezone=zone).covariates
    assert week.values == pytest.approx(list((days.day_of_week + 0.5) / 7))


def test_small_gaps_are_filled_and_large_ones_refused_or_left_out(tmp_path):
    def load(columns, window=SQUARE, events=EVENTS, **options):
        values = np.where(np.arange(20) < columns, -9999, HEIGHT)
        path = raster(tmp_path / "height.tif", values, BOUNDS, nodata=-9999)
        return load_pattern(events, window, covariates=[path], **options)

    fringe = load(1)
    assert f"no data on 5% of the window, with {(EVENTS.x < 1).sum()} events" in said(fringe)
    assert (
        values_of(fringe)["height"]
        == (20 * (19 - EVENTS.y // 1) + (EVENTS.x // 1).clip(1)).tolist()
    )
    with pytest.raises(InputError, match=r"height\.tif: .*25% .*x from 0 to 5.*--drop"):
        load(5)
    left = load(5, drop=True)
    assert left.events.total == (EVENTS.x > 5).sum()
    assert left.window.cell_weights(1)[1].item() == pytest.approx(0.75)
    assert left.window.rate_unit == "events per unit area"
    wedge = shapely.Polygon([(5, 0), (20, 0), (20, 20), (5, 20), (5, 19), (0, 19), (5, 18)])
    assert "no data on 0.826%" in said(load(5, wedge, EVENTS[EVENTS.x > 5]))


def test_covariates_that_cannot_be_used_say_why(tmp_path):
    path = raster(tmp_path / "height.tif", HEIGHT, BOUNDS)
    for options, cause in [
        ({"covariates": [path], "categorical": ["cover"]}, "'cover', which is no covariate"),
        ({"covariates": [path, path]}, "2 covariates or coordinates are named 'height'"),
        ({"covariates": {"height": HEIGHT}}, "does not say where"),
        (
            {"covariates": [raster(tmp_path / "far.tif", HEIGHT, (50, 50, 70, 70))]},
            "covers x from 50",
        ),
        ({"covariates": {"x": [5, 15, 15], "wind": [1, 2, 3]}}, "comes again in rows 1, 2"),
        ({"cycles": ["day"]}, "dates or times"),
        ({"cycles": ["moon"]}, "day, week and year"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_pattern(EVENTS, SQUARE, **options)
    with pytest.raises(LimitError, match="400 classes"):
        load_pattern(EVENTS, SQUARE, covariates=[path], categorical=["height"])


def test_other_rasters_take_the_fitted_classes_and_say_where_they_go_beyond(tmp_path):
    def files(height, cover):
        return [
            raster(tmp_path / "height.tif", height, BOUNDS),
            raster(tmp_path / "cover.tif", cover * 1.0, BOUNDS),
        ]

    pattern = load_pattern(EVENTS, SQUARE, covariates=files(HEIGHT, COVER), categorical=["cover"])
    future = files(HEIGHT + 40, np.array([[30, 30], [99, 12]]))
    with gathered() as remarks:
        others = other_covariates(future, pattern.covariates, pattern.window)
    doubts = remarks.texts(doubts=True)
    cover = np.where(EVENTS.y > 10, "30", np.where(EVENTS.x > 10, "12", "7")).tolist()
    assert values_of(pattern, others) == {
        "height": sampled(future[0], EVENTS.values)[:, 0].tolist(),
        "cover": cover,
    }
    assert "(0 to 399) on 10% of the window (x from 0 to 20, y from 0 to 2)" in doubts[0]
    assert "(99) on 25% of the window" in doubts[1]
    with pytest.raises(InputError, match="'rain', which is no covariate"):
        other_covariates({"rain": future[0]}, pattern.covariates, pattern.window)


def test_presences_and_background_share_their_columns_and_classes(tmp_path):
    presences = pd.DataFrame(
        {"species": "sloth", "pa": 1, "soil": [2.0, 9.0], "rain": [5, 6], "wood": "oak"}
    )
    background = pd.DataFrame(
        {
            "species": "none",
            "pa": 0,
            "rain": [4, 7, -9999],
            "soil": [10, 2, 2],
            "wood": ["ash", "oak", "ash"],
        }
    )
    background.to_csv(path := tmp_path / "background.csv.gz", index=False)
    with pytest.raises(InputError, match=r"background\.csv\.gz: 1 of 3 rows .*'rain': line 4"):
        load_tables(presences, path, categorical=["soil"])
    names, classes, here, there, notes, *_ = load_tables(
        presences, path, categorical=["soil"], drop=True
    )
    assert (names, classes) == (("rain", "soil", "wood"), (None, ("2", "9", "10"), ("ash", "oak")))
    assert (here.tolist(), there.tolist()) == ([[5, 0, 1], [6, 1, 1]], [[4, 2, 0], [7, 0, 1]])
    assert "Left out the columns species, pa" in " ".join(notes)
    later = pd.DataFrame({"wood": ["ash", "oak", None], "soil": [3, 10, 2], "rain": [8, 5, 5]})
    with gathered() as remarks:
        columns = map(Column, names, range(3), classes)
        fitted = [Fitted.of(one, one.at(np.vstack([here, there]))) for one in columns]
        values = read_sites(later, fitted, None, outside="nan")
    doubts = remarks.texts(doubts=True)
    np.testing.assert_array_equal(values, [[8, 0, 0], [5, 2, 1], [np.nan] * 3])
    assert "'soil' has classes beyond" in doubts[1]
    assert "'rain' goes beyond the range that was fitted (4 to 7)" in doubts[0]


def test_names_of_rows_and_marks_for_no_data_are_no_covariates(tmp_path):
    days = pd.date_range("2024-01-01", periods=20)
    weather = {"station": ["a"] * 20, "id": range(20), "date": days, "rain": np.arange(20) % 3}
    pattern = load_pattern(days, covariates=pd.DataFrame(weather))
    assert [it.name for it in pattern.covariates] == ["rain"]
    cover = np.arange(400).reshape(20, 20) % 2.0
    cover[3, 3] = -9999
    raster(tmp_path / "cover.tif", cover, (0, 0, 1, 1))
    files = tmp_path.glob("*.tif")
    pattern = load_pattern([(0.5, 0.5)], "0:1,0:1", covariates=files, categorical="cover")
    assert pattern.covariates[0].classes == ("0", "1")


@pytest.mark.parametrize(("shift", "is_moved"), [(0.002, True), (0.02, False)])
def test_rasters_that_only_rounding_parts_share_their_pixels_but_at_events(shift, is_moved):
    centres, values = np.arange(10) + 0.5, np.arange(100.0).reshape(10, 10)
    rasters = {
        name: xarray.DataArray(values, [("x", centres + own), ("y", centres)])
        for name, own in (("first", 0), ("second", shift))
    }
    points = np.array([[3.001, 4.5], [6.5, 2.5], [1.5, 7.5]])
    pattern = load_pattern(points, "1:9,1:9", columns="x,y", covariates=rasters, rounding="none")
    first, second = pattern.covariates
    assert (first.at(points) - second.at(points)).tolist() == [10, 0, 0]
    assert len(np.setdiff1d(second.edges[0], first.edges[0])) == (2 if is_moved else 8)
    assert any("were moved onto those of first" in note for note in pattern.notes) == is_moved
