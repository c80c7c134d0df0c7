"""Made-up files in forms that people bring, each with its command's arguments and right result."""

import json
import shutil
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from gis_files import raster

import poisson_bart
from poisson_bart.cli.arguments import parse
from poisson_bart.pipeline.jobs.read import read_events
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.source_keys import dimension_of
from poisson_bart.readers import load_pattern

CASES = Path(__file__).parent / "cases"
SHORT = {"iterations": 200, "chains": 1, "progress": False}

# The true rate, and by what share the estimate may stray from it anywhere.
FLAT = {
    "whole-dates": ("events.csv --window 2024-03-01:2024-03-31", 60, 0.15),
    "last-day": ("events.csv", 90, 0.25),
    "months": ("events.csv --time-unit year", 200, 0.25),
    "snapped-points": ("events.csv --window 0:1000,0:1000", 0.002, 0.35),
    "antimeridian": ("events.csv", 25, 0.4),
    "fourteen-digits": ("events.csv", 10, 0.45),
    "epoch": ("events.csv --time-unit day", 10, 0.45),
    "date-and-time-apart": ("events.csv --columns acq_date+acq_time", 10, 0.45),
    "two-digit-years": ("events.csv --date-order dmy", 10, 0.45),
    "clock-times": ("events.csv --time-unit hour", 20, 0.45),
    "daily-effort": ("events.csv --window 2024-03-01:2024-03-21 --exposure effort.csv", 40, 0.3),
    "no-data-outside": ("events.csv --window land.geojson --exposure people.csv", 0.004, 0.4),
    "overlapping-deployments": (
        "events.csv --window 2024-05-01:2024-05-31 --exposure cameras.csv",
        10,
        0.3,
    ),
    "points-as-text": ("crimes.csv --columns location", 300, 0.5),
    "thin-transects": ("events.csv --window strips.geojson", 0.0015, 0.4),
}
# The number of events, their axes, and words of a note.
READ = {
    "shapefile-and-geopackage": ("trees.zip --window plot.gpkg", 300, "x y", ""),
    "point-features": ("nests.geojson", 200, "longitude latitude", ""),
    "two-projections": ("events.csv --window reserve.gpkg", 250, "longitude latitude", "Brought"),
    "spanish-names": ("events.csv --window city.geojson", 200, "latitud longitud", "no geometry"),
    "gzipped": ("events.csv.gz", 200, "x y", ""),
    "stray-quotes": ("events.tsv --columns x,y", 200, "x y", "stray quotation mark"),
    "row-names": ("events.txt --columns x,y", 200, "x y", "start with a label"),
    "comments": ("spikes.txt --window 0:10", 150, "x1", "2 comments"),
    "two-digit-years": ("events.csv --date-order dmy", 300, "when", "2021: the century"),
    "ranges-and-second-60": ("events.csv", 300, "eventDate", "range"),
    "repeated-hour": ("events.csv --timezone America/Chicago", 2000, "reported", "clocks repeat"),
    "points-as-text": ("crimes.csv --columns location", 300, "longitude latitude", ""),
    "ring-touches-itself": ("events.csv --window range.geojson", 200, "x y", "touches itself"),
}
# What a warning or an error must say.
DOUBTED = {
    "counts-forgotten": ("cases.csv --columns date", "'cases'.*--counts"),
    "null-island": ("events.csv", "= 0, 0: 3 rows"),
    "formulas": ("events.xlsx", "20 rows hold formulas with no stored value"),
    "no-data-as-people": (
        "events.csv --window 0:10,0:10 --exposure people.csv",
        "6% of the window.*2147483647",
    ),
    "absences": (
        "occurrences.csv --columns decimalLongitude,decimalLatitude --window 10:12,50:52",
        "'occurrenceStatus' says ABSENT",
    ),
    "centroid-pile": ("events.csv --window 6:12,48:54", "60 at 9, 51"),
    "placeholder-dates": ("fires.csv", "1900-01-01: 4 rows"),
    "covariate-as-axis": ("trees.csv --columns x,y,elevation", "'elevation' follows from x and y"),
    "web-mercator": ("events.csv --window city.geojson", "Mercator"),
}


@pytest.fixture
def run(monkeypatch):
    """Call `load_pattern` or `fit` in a case's folder, with what the command would pass on."""

    def call(function, case, arguments, **more):
        monkeypatch.chdir(CASES / case)
        options = parse(["fit", *arguments.split(), "--out", "unused"])
        del options["command"], options["out"]
        with warnings.catch_warnings(action="ignore"):  # that short chains have not converged
            return function(options.pop("events"), **options, **more)

    return call


@pytest.mark.parametrize("case", FLAT)
def test_a_flat_rate_comes_out_flat(run, case):
    arguments, rate, share = FLAT[case]
    pattern = run(load_pattern, case, arguments)
    assert not pattern.doubts
    length = {"iterations": 1000} if pattern.window.dimension == 1 else {}  # which is cheap there
    # These have high spots by chance, which leave no room for a short chain's noise.
    if case in ("daily-effort", "antimeridian", "snapped-points"):
        length = {"iterations": None, "chains": None}
    table = run(poisson_bart.fit, case, arguments, **SHORT | length).predict()
    assert np.abs(table["mean"] / rate - 1).max() < share
    if case == "thin-transects":
        strips = geopandas.read_file("strips.geojson").explode().geometry
        rows = geopandas.points_from_xy(table.x, table.y)
        assert [rows.intersects(strip).any() for strip in strips] == [True] * 5


@pytest.mark.parametrize("case", READ)
def test_every_event_is_read(run, case):
    arguments, count, names, words = READ[case]
    pattern = run(load_pattern, case, arguments)
    assert (pattern.events.total, pattern.window.names) == (count, tuple(names.split()))
    assert words in " ".join(pattern.notes)
    assert not pattern.doubts


@pytest.mark.parametrize("case", DOUBTED)
def test_what_would_mislead_is_named(run, case):
    arguments, words = DOUBTED[case]
    with pytest.raises(poisson_bart.InputError, match=words):
        raise poisson_bart.InputError(" ".join(run(load_pattern, case, arguments).doubts))


def test_places_and_windows_are_the_files_own(run):
    def read(case):
        return run(load_pattern, case, {**FLAT, **READ}[case][0])

    trees = read("shapefile-and-geopackage")
    assert np.array_equal(trees.points, geopandas.read_file("trees.zip").get_coordinates())
    assert trees.window.box_volume == pytest.approx(10_000)
    nests = read("point-features")
    assert np.array_equal(nests.points, load_pattern(geopandas.read_file("nests.geojson")).points)
    assert read("row-names").points[:, 0].max() < 10
    assert read("ring-touches-itself").window.region.shape.area == pytest.approx(98)
    assert read("clock-times").window.box_volume == 24


def test_a_table_of_counts_gives_their_total_and_their_peak(run):
    fit = run(poisson_bart.fit, "count-table", "cases.csv --counts cases", **SHORT)
    assert fit.summary()["events"] == pd.read_csv("cases.csv").cases.sum()
    assert fit.predict()["mean"].max() == pytest.approx(31, rel=0.25)


def test_a_burst_of_aftershocks_is_followed(run):
    fit = run(poisson_bart.fit, "aftershocks", "events.csv --window 0:3650", **SHORT)
    days = pd.read_csv("events.csv").day
    for span in ((1000, 1001), (1003, 1007)):
        expected = fit.expected_count(span).mean()
        assert expected == pytest.approx(days.between(*span).sum(), rel=0.25)


@pytest.mark.parametrize("case", sorted({*FLAT, *READ, "count-table"}))
def test_a_scenario_reads_what_the_command_does(run, case, tmp_path):
    arguments = {**FLAT, **READ, "count-table": ("cases.csv --counts cases",)}[case][0]
    keys = run(lambda events, **options: {"events": events, **options}, case, arguments)
    (path := shutil.copytree(CASES / case, tmp_path / case) / "a.yaml").write_text(json.dumps(keys))
    source, pattern = load_scenario(path).source, run(load_pattern, case, arguments)
    read = read_events(source)
    assert dimension_of(source) == pattern.window.dimension
    assert read.window.description == pattern.window.description
    assert read.window.rate_unit == pattern.window.rate_unit
    np.testing.assert_equal(vars(read.events), vars(pattern.events))


def test_a_saved_fit_keeps_how_its_events_were_read(tmp_path):
    cells = pd.DataFrame(np.mgrid[177:183, 60:64].reshape(2, -1).T + 0.5, columns=["lon", "lat"])
    cells = cells.assign(lon=(cells.lon + 180) % 360 - 180, n=400)
    with warnings.catch_warnings(action="ignore"):
        fit = poisson_bart.fit(cells, counts="n", area_unit="km2", **SHORT)
    fit.save(tmp_path / "fit.npz")
    saved = poisson_bart.load(tmp_path / "fit.npz")
    assert (saved.notes, saved.rate_unit) == (fit.notes, "events per square kilometre")
    assert saved.summary()["events"] == 9600
    assert saved.to_xarray().identical(fit.to_xarray())
    area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter([0, 1, 1, 0], [62, 62, 63, 63])[0]
    assert saved.mean([(-178.5, 62.5)]) == pytest.approx(400e6 / area, rel=0.1)


@pytest.mark.parametrize("exposure", ["total=people.tif", {"total": "people.tif"}])
def test_a_scenario_takes_a_raster_of_totals(exposure, tmp_path):
    raster(tmp_path / "people.tif", [[8.0, 16.0]], (0, 0, 4, 2))
    (tmp_path / "a.csv").write_text("x,y\n1,1\n3,1.5\n")
    keys = {"events": "a.csv", "window": "0:4,0:2", "exposure": exposure}
    (tmp_path / "a.yaml").write_text(json.dumps(keys))
    window = read_events(load_scenario(tmp_path / "a.yaml").source).window
    assert window.exposure.values.ravel().tolist() == [2, 4]
