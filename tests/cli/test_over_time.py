"""Periods and forecasts on the command line, and in the report."""

import io
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio
from dated_fits import HALVES, ahead, events, fitted, weekly
from gis_files import layer, save

import poisson_bart
from poisson_bart.cli.main import main

pytestmark = [pytest.mark.xdist_group("dated"), pytest.mark.filterwarnings("ignore")]
SHORT = "--iterations 80 --chains 2 --quiet"
WINDOW = "--window 0:1,0:1,2019-01-01:2023-01-01"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted("map").save("fit.npz")
    save(layer(HALVES, name=["west", "east"]), Path("halves.gpkg"))
    events(300).to_csv("events.csv", index=False)


def printed(capsys, line):
    assert main(line.split()) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"period": str})


def test_predict_gives_a_row_for_each_district_and_period(capsys):
    table = printed(
        capsys, "predict fit.npz halves.gpkg --period year --during 2021-01-01:2024-01-01"
    )
    assert table["period"].tolist() == ["2021", "2022"] * 2 + ["2023"] * 2
    assert table["forecast"].tolist() == [False] * 4 + [True] * 2
    assert table["expected"][4:].sum() == pytest.approx(ahead("map").expected_count().mean())
    assert main(["predict", "fit.npz", "halves.gpkg", "--period", "year", "--out", "a.gpkg"]) == 0
    written = geopandas.read_file("a.gpkg")
    assert written.bounds["minx"].tolist() == [0] * 4 + [0.5] * 4
    assert written["name"].tolist() == ["west"] * 4 + ["east"] * 4


@pytest.mark.parametrize("where", ["", "halves.gpkg"])
def test_a_later_period_is_a_forecast_with_both_counts(capsys, where):
    table = printed(capsys, f"predict fit.npz {where} --during 2023")
    assert table["forecast"].all()
    assert table["expected"].sum() == pytest.approx(ahead("map").expected_count().mean())
    assert (table["predicted_low"] < table["predicted"]).all()
    halved = printed(capsys, f"predict fit.npz {where} --during 2023 --exposure 0.5")
    assert 2 * halved["expected"].sum() == pytest.approx(table["expected"].sum())


def test_predict_maps_a_forecast_and_a_change(capsys):
    line = "predict fit.npz --during 2023-02 --resolution 6 --out a.tif"
    assert main(line.split()) == 0
    with rasterio.open("a.tif") as file:
        assert (file.descriptions[0], file.tags()["forecast"]) == ("rate 2023-02", "True")
    table = printed(capsys, "predict fit.npz halves.gpkg --change 2019,2022")
    assert table["ratio"].tolist() == pytest.approx(
        fitted("map").change(districts="halves.gpkg")["ratio"]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict fit.npz --during 2010", "lies outside the window"),
        ("predict fit.npz --during 2022-06-01:2023-06-01 --out a.tif", "spans both"),
        ("predict fit.npz --during 2022 --exposure 2", "is for a forecast"),
        ("predict fit.npz events.csv --period year", "polygons"),
        (f"fit events.csv {WINDOW} --out a --forecast 2020-01-01", "must end after"),
        (f"fit events.csv {WINDOW} --out a --forecast 2024-01-01 --no-smooth", "default model"),
        (f"fit events.csv {WINDOW} --out a --forecast-exposure 2", "give --forecast"),
        (f"fit events.csv {WINDOW} --out a --change 2019", "two periods"),
        ("fit events.csv --columns x,y --out a --period year", "one axis of time"),
        (f"compare events.csv {WINDOW} --period year", "--last"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_fit(capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err and not Path("a/fit.npz").exists()


def test_the_report_of_place_and_time():
    line = f"fit events.csv {WINDOW} --grid 16 --resolution 12 --cycles year --out a {SHORT}"
    assert main(f"{line} --forecast 2023-07-01 --districts halves.gpkg".split()) == 0
    page, fit = Path("a/report.html").read_text("utf-8"), poisson_bart.load("a")
    for text in ("Trend, cycles and bursts", "Where it changed", "Forecast", "<td>2023-06</td>"):
        assert text in page
    future = poisson_bart.load("a/forecast.npz")
    for names, own in (
        ("periods period_map periods_by_district", fit),
        ("forecast forecast_map forecast_by_district", future),
    ):
        for name in names.split():
            total = pd.read_csv(f"a/{name}.csv")["expected"].sum()
            assert total == pytest.approx(own.expected_count().mean())
    assert {f"{it}_map.tif" for it in ("period", "change", "forecast")} < {
        it.name for it in Path("a").iterdir()
    }


def test_the_report_of_weekly_counts_with_a_comparison(capsys):
    weekly().to_csv("weeks.csv", index=False)
    line = f"weeks.csv --counts n --cycles year --last 2 --period quarter {SHORT}"
    assert main(f"fit {line} --forecast 2023-04-03 --out a".split()) == 0
    scores = printed(capsys, f"compare {line}")
    pd.testing.assert_frame_equal(scores, pd.read_csv("a/compare.csv"))
    assert scores["method"].tolist() == ["poisson-bart", "seasonal mean"]
    assert Path("a/forecast.png").exists() and Path("a/decomposition.png").exists()
