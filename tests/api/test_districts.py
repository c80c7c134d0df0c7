"""Counts by district and exposures by polygon, as users give them."""

import json
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray

import poisson_bart
from poisson_bart import InputError, PoissonBartWarning
from poisson_bart.cli.main import main
from poisson_bart.readers import load_pattern

UTM, CORNER = "EPSG:32632", np.array([500_000, 5_000_000])
SQUARE = shapely.box(*CORNER, *CORNER + 10_000)
RUN = {"iterations": 400, "chains": 2, "grid": 20, "progress": False}
WEEKS = pd.date_range("2024-01-01", periods=6, freq="7D")
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not")


def tiles(count, seed=0):
    sites = shapely.multipoints(CORNER + 10_000 * np.random.default_rng(seed).random((count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=SQUARE))
    return shapely.intersection(cells, SQUARE)


def districts(count=12, rate=0.01):
    rng = np.random.default_rng(1)
    people = 1_000 * rng.integers(2, 60, count)
    columns = {"name": [f"d{k}" for k in range(count)], "people": people}
    return gpd.GeoDataFrame(
        columns | {"cases": rng.poisson(rate * people) * 1.0}, geometry=tiles(count), crs=UTM
    )


def weekly(dates=WEEKS):
    table = districts().loc[np.repeat(range(12), len(dates))].assign(when=np.tile(dates, 12))
    table["cases"] = np.random.default_rng(2).poisson(7e-3 * table["people"])
    return table.reset_index(drop=True)


def read(table, **options):
    return load_pattern(table, **{"counts": "cases", "exposure": "people", **options})


def fit(table, **options):
    return poisson_bart.fit(table, **{"counts": "cases", "exposure": "people", **RUN, **options})


def test_the_table_adds_up_and_agrees_with_the_map(tmp_path):
    table = districts()
    fitted = fit(table)
    found = fitted.districts()
    assert (
        found[["name", "observed", "exposure"]].to_numpy().tolist()
        == table[["name", "cases", "people"]].to_numpy().tolist()
    )
    assert found["expected"].sum() == pytest.approx(fitted.expected_count().mean())
    assert found["expected"].sum() == pytest.approx(table["cases"].sum(), rel=0.02)
    assert found["rate"].to_numpy() == pytest.approx(0.01, rel=0.1)
    assert (found["low"] < found["rate"]).all() and (found["rate"] < found["high"]).all()
    for row in found[:3].itertuples():
        assert fitted.expected_count(row.geometry).mean() == pytest.approx(row.expected)
    assert fitted.rate_unit == "events per unit of exposure" and fitted.check().passed
    fitted.save(tmp_path / "fit.npz")
    assert poisson_bart.load(tmp_path / "fit.npz").districts().equals(found)


def test_a_blank_count_is_not_a_zero():
    table = districts()
    largest = table["people"].idxmax()
    table.loc[largest, "cases"] = np.nan
    fitted = fit(table)
    row = fitted.districts().loc[largest]
    with pytest.warns(PoissonBartWarning, match="not observed"):
        assert fitted.expected_count(table.geometry[largest]).max() < 1e-6
    with warnings.catch_warnings(action="error"):
        assert all(fitted.expected_count(it).min() > 1 for it in table.geometry.drop(largest))
    assert pd.isna(row["observed"])
    assert row["expected"] == pytest.approx(0.01 * table["people"].max(), rel=0.15)
    table.loc[largest, "cases"] = 0
    assert fit(table, overdispersion=False).districts()["rate"][largest] < 0.002


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (WEEKS, 42),
        (WEEKS[:2], 14),
        (["2024-01", "2024-02"], 60),
        (["2024-01-15", "2024-02-15"], 60),
        ([2020, 2021], 2),
    ],
)
def test_periods_are_found_however_few(dates, days):
    window = read(weekly(dates).rename(columns={"when": "period"})).window
    assert window.names == ("x", "y", "period") and np.ptp(window.bounds[2]) == pytest.approx(days)


def test_districts_by_period_have_a_row_each_and_a_rate_a_day():
    table = weekly()
    fitted = fit(table.drop(index=5), iterations=200)
    found = fitted.districts()
    assert found["start"].tolist() == table["when"].tolist()
    assert found["observed"].drop(index=5).tolist() == table["cases"].drop(index=5).tolist()
    assert pd.isna(found["observed"][5]) and "not observed" in " ".join(fitted.notes)
    assert found["rate"].to_numpy() == pytest.approx(1e-3, rel=0.2)
    assert fitted.rate_unit == "events per day per unit of exposure"
    assert fitted.check().tests["passed"].tolist() == [True, True]


def test_a_table_that_lists_no_zeros_has_them_filled_in_with_a_warning():
    table = weekly().assign(cases=np.random.default_rng(0).poisson(1, 72))
    whole, short = read(table), read(table[table["cases"] > 0])
    assert np.array_equal(short.window.zones.factors, whole.window.zones.factors)
    assert "taken as 0" in short.doubts[0] and not whole.doubts


def test_a_zero_that_is_filled_in_takes_no_other_types_people():
    big, small = (districts().assign(cases=1, group=group) for group in "ab")
    shared = read(pd.concat([big, small[1:]], ignore_index=True), types="group")
    assert shared.window.zones.districts.people[1, 0] == big["people"][0]
    small["people"] //= 100
    with pytest.raises(InputError, match="exposure is unknown"):
        read(pd.concat([big, small[1:]], ignore_index=True), types="group")


@pytest.mark.parametrize("timezone", [None, "Europe/Rome"])
def test_months_with_no_rows_keep_to_the_calendar(timezone):
    months = pd.date_range("2024-01-01", "2024-08-01", freq="MS", tz=timezone)
    window = read(weekly(months[[0, 1, 4, 5, 6]].strftime("%Y-%m")), timezone=timezone).window
    assert window.zones.edges == pytest.approx([it.timestamp() / 86_400 for it in months], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "values", "rounding"),
    [("year", [2010, 2015, 2020], 1), ("month", ["2024-01", "2024-04", "2024-07"], "month")],
)
def test_periods_longer_than_their_name_are_doubted(name, values, rounding):
    table = weekly(values).rename(columns={"when": name})
    assert f"(--rounding) to {rounding}." in read(table).doubts[0]
    stated = read(table, rounding=rounding)
    assert not stated.doubts and (stated.window.zones.factors[0, 0] > 0).mean() < 0.5


def test_ages_are_no_periods():
    with pytest.raises(InputError, match="what tells them apart"):
        read(weekly([0, 20, 65]).rename(columns={"when": "age"}))


def test_each_type_has_its_own_people():
    men, women = districts().assign(sex="m"), districts(rate=0.03).assign(sex="f")
    women["people"] *= 3
    fitted = fit(pd.concat([men, women], ignore_index=True), types="sex")
    assert fitted.relative_risk("f", "m")["relative_risk"].to_numpy() == pytest.approx(1, rel=0.15)
    assert fitted.districts().groupby("type")["observed"].sum().tolist() == [
        women["cases"].sum(),
        men["cases"].sum(),
    ]
    assert fitted.simulate(0)["type"].eq("f").mean() == pytest.approx(0.75, abs=0.03)


def test_a_covariate_shows_within_districts():
    rng, centres = np.random.default_rng(0), (np.arange(20) + 0.5) * 500
    wet = rng.random((20, 20)) < 0.5
    points = rng.random((30_000, 2))
    points = points[wet[tuple((points * 20).astype(int).T)] | (rng.random(30_000) < 0.25)]
    shapes = tiles(150)
    which = shapely.STRtree(shapes).query_nearest(
        shapely.points(CORNER + 10_000 * points), all_matches=False
    )
    table = gpd.GeoDataFrame({"cases": np.bincount(which[1], None, 150)}, geometry=shapes, crs=UTM)
    raster = xarray.DataArray(wet * 1.0, [("x", CORNER[0] + centres), ("y", CORNER[1] + centres)])
    effect = fit(table, exposure=None, covariates={"wet": raster}, iterations=1200).effect("wet")[
        "effect"
    ]
    assert effect[1] / effect[0] == pytest.approx(4, rel=0.25)


def changed(column, value, table=None):
    table = districts() if table is None else table
    table.loc[3, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed("geometry", tiles(12)[3].buffer(900)), {}, r"overlap: .*'d3' \(row 3\)"),
        (changed("geometry", tiles(12)[4]), {}, "overlap: rows 3, 4 .*'d3'"),
        (changed("people", 0), {}, "events but no 'people' in 'd3'"),
        (changed("people", np.nan), {}, "events but no 'people' in 'd3'"),
        (changed("people", -5), {}, "negative in row 3"),
        (changed("cases", 2.5), {}, "row 3.*whole number"),
        (changed("geometry", None), {}, "no polygon: row 3"),
        (changed("geometry", shapely.Point(CORNER)), {}, "no polygon in row 3"),
        (changed("when", pd.NaT, weekly()), {}, "no period .*: row 3"),
        (weekly().assign(sent=lambda it: it["when"]), {}, "any of 'when', 'sent'"),
        (districts(), {"exposure": "peple"}, "did you mean 'people'"),
        (districts(), {"window": [(0, 1), (0, 1)]}, "the districts are the window"),
        (districts(), {"counts": None, "exposure": None}, "for counts by district, set counts"),
        (districts().assign(cases=np.nan), {}, "nothing was observed"),
    ],
)
def test_faults_are_named(table, options, message):
    with pytest.raises(InputError, match=message):
        read(table, **options)


def test_slivers_of_overlap_are_trimmed():
    pattern = read(changed("geometry", tiles(12)[3].buffer(1).intersection(SQUARE)))
    assert shapely.area(pattern.window.zones.shapes).sum() == pytest.approx(SQUARE.area, rel=1e-9)
    assert "slivers" in " ".join(pattern.notes)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_tracts_and_a_raster_give_each_district_its_people(crs):
    tracts = gpd.GeoDataFrame(
        {"population": np.arange(1, 31) * 100}, geometry=tiles(30, 5), crs=UTM
    )
    table = districts()
    found = fit(table, exposure={"total": tracts.to_crs(crs)}, iterations=8).districts()["exposure"]
    shares = shapely.area(
        shapely.intersection(np.array(table.geometry)[:, None], np.array(tracts.geometry))
    )
    assert found.to_numpy() == pytest.approx(
        shares @ (tracts["population"] / tracts.area), rel=1e-3
    )
    axes = [(name, low + np.array([2_500, 7_500])) for name, low in zip("xy", CORNER, strict=True)]
    raster = xarray.DataArray(np.array([[100.0, 100], [500, 500]]), axes)
    found = fit(table, exposure={"total": raster}, iterations=8).districts()["exposure"]
    west = table.intersection(shapely.box(*CORNER, *CORNER + np.array([5_000, 10_000]))).area
    assert found.to_numpy() == pytest.approx((100 * west + 500 * (table.area - west)) / 25e6)
    with pytest.raises(InputError, match="events but no exposure in 'd"):
        read(table, exposure={"total": raster * [[0], [1]]})


def test_points_against_tracts_have_a_rate_a_person():
    tracts = gpd.GeoDataFrame(
        {"population": np.arange(1, 13) ** 2 * 200}, geometry=tiles(12), crs=UTM
    )
    points = tracts.sample_points((tracts["population"] // 100).to_numpy(), rng=0).get_coordinates()
    fitted = poisson_bart.fit(points, tracts, exposure={"total": tracts}, **RUN)
    assert fitted.predict()["mean"].to_numpy() == pytest.approx(0.01, rel=0.1)
    drawn = shapely.points(fitted.simulate(0).to_numpy())
    assert shapely.contains(tracts.geometry[11], drawn).sum() == pytest.approx(288, rel=0.25)
    with pytest.raises(InputError, match="give total=FILE"):
        load_pattern(points, tracts, exposure=tracts)


def test_the_command_writes_a_table_and_a_gis_file(tmp_path):
    table = changed("cases", np.nan).assign(name="=1+1", Rate=1, fid="x")
    table.to_crs(4326).to_file(source := tmp_path / "cases.geojson")
    words = ["--counts", "cases", "--exposure", "people", "--iterations", "40", "--grid", "20"]
    with warnings.catch_warnings(action="ignore"):
        assert main(["fit", str(source), *words, "--out", str(tmp_path)]) == 0
    text, shapes = (
        pd.read_csv(tmp_path / "districts.csv"),
        gpd.read_file(tmp_path / "districts.gpkg"),
    )
    assert set(text["name"]) == {"'=1+1"} and set(shapes["name"]) == {"=1+1"}
    for written in (text, shapes):
        assert np.array_equal(written["observed"], table["cases"], equal_nan=True)
    assert shapes.to_crs(UTM).area.to_numpy() == pytest.approx(table.area, rel=1e-4)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["window"]["districts"] == 12 and summary["overdispersion"]["kind"] == "counts"
    assert "smoothed rate" in (tmp_path / "report.html").read_text()
    assert main(["compare", str(source), *words, "--out", str(tmp_path / "scores.csv")]) == 0
    assert pd.read_csv(tmp_path / "scores.csv")["score"][0] == pytest.approx(0, abs=0.02)
