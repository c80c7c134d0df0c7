"""Events and regions from a GIS's files, and points written as text."""

import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from gis_files import layer, save, scatter

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.readers import load_pattern, read_places
from poisson_bart.readers.formats import unpacking

PLOT = shapely.box(500_000, 4_649_000, 500_100, 4_649_100)
TREES = scatter(30, PLOT.bounds[:2], PLOT.bounds[2:])
CITY = scatter(30, (-88, 41), (-87, 42)).round(6)


@pytest.mark.parametrize("suffix", [".shp", ".zip", ".gpkg", ".geojson", ".fgb", ".parquet", None])
def test_every_format_gives_the_points_of_the_geometry_and_the_region(tmp_path, suffix):
    trees, plot = layer(TREES, 32631, height=np.arange(30.0)), layer([PLOT], 32631)
    if suffix:
        trees, plot = save(trees, tmp_path / f"a é{suffix}"), save(plot, tmp_path / f"b{suffix}")
    pattern = load_pattern(trees, plot)
    np.testing.assert_allclose(np.sort(pattern.points, axis=0), np.sort(TREES, axis=0), rtol=1e-14)
    assert (pattern.window.names, pattern.window.box_volume) == (("x", "y"), 10_000)
    assert (pattern.window.ground.crs, pattern.doubts) == ("EPSG:32631", ())


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_attributes_give_times_counts_and_types(tmp_path, suffix):
    attributes = {
        "seen": ["2024-01-02T03:04:05", "2024-01-05T06:07:08"],
        "n": [2, 3],
        "kind": ["é", "b"],
    }
    shapes = [shapely.Point(TREES[0]), shapely.MultiPoint(TREES[1:3])]
    path = save(
        layer(shapes, 32631, **attributes).explode()
        if suffix == ".shp"
        else layer(shapes, 32631, **attributes),
        tmp_path / f"a{suffix}",
    )
    for columns in ("geometry,seen", "x,y,seen", "seen", None):
        window = [PLOT, ("2024-01-01", "2024-02-01")]
        pattern = load_pattern(path, window, columns=columns, counts="n", types="kind")
        assert pattern.window.names == ("x", "y", "seen")
        assert (pattern.events.total, pattern.events.type_names) == (8, ("b", "é"))
        assert pattern.window.to_text(2, pattern.points[0, 2]) == attributes["seen"][:1]
    assert load_pattern(path, columns="seen").window.names == ("seen",)


def test_layers_are_chosen_by_their_kind_or_their_name(tmp_path):
    path = save(layer(TREES), tmp_path / "all.gpkg", layer="trees")
    save(layer([PLOT]), path, layer="plot")
    assert load_pattern(path, path).window.ground is None
    save(layer(TREES[:5]), path, layer="stumps")
    with pytest.raises(InputError, match=r"'trees', 'stumps'.*--layer"):
        load_pattern(path, path)
    assert load_pattern(path, path, layer="stumps").events.total == 5


def test_no_feature_is_lost_in_silence(tmp_path):
    path = save(layer([*shapely.points(TREES[:3]), None], 32631), tmp_path / "a.geojson")
    with pytest.raises(InputError, match=r"1 of 4 events.*feature 4"):
        load_pattern(path, PLOT)
    region = save(layer([PLOT, None], 32631), tmp_path / "plot.geojson")
    pattern = load_pattern(path, region, drop=True)
    assert pattern.events.total == 3
    assert "1 feature with no geometry" in " ".join(pattern.notes)
    with pytest.raises(InputError, match="must be points, but there is a Polygon in feature 1"):
        load_pattern(region)


@pytest.mark.parametrize(
    "write",
    [
        "POINT ({} {})".format,
        "SRID=4326;point z({} {} 12)".format,
        "({1}, {0})".format,
        "1 MAIN ST\nCHICAGO\n({1}, {0})".format,
        "{1},{0}".format,
        "c({}, {})".format,
        '{{"type": "Point", "coordinates": [{}, {}]}}'.format,
        lambda x, y: shapely.Point(x, y).wkb_hex,
    ],
)
@pytest.mark.parametrize("columns", ["location", None])
def test_points_as_text(tmp_path, write, columns):
    cells = ["", *(write(*point) for point in CITY)]
    pd.DataFrame({"id": range(31), "location": cells}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    pattern = load_pattern(path, columns=columns, drop=True)
    np.testing.assert_array_equal(pattern.points, CITY)
    assert pattern.window.names == ("longitude", "latitude")


def test_a_plot_is_not_taken_for_degrees_nor_a_line_for_a_point():
    cells = [f"POINT ({x} {y})" for x, y in scatter(30, (0, 0), (50, 50))]
    assert load_pattern({"at": cells}).window.degree_axes == ()
    with pytest.raises(InputError, match=r"row 30, column 'at'.*not a point"):
        load_pattern({"at": [*cells, "LINESTRING (0 0, 1 1)"]})


def test_a_fit_is_asked_at_shapes_in_any_projection():
    window = load_pattern(
        pd.DataFrame(TREES[:, ::-1], columns=["y", "x"]), layer([PLOT], 32631)
    ).window
    places = read_places(layer(TREES, 32631).to_crs(4326), window)
    np.testing.assert_allclose(places.points, TREES[:, ::-1], atol=1e-6, rtol=0)


def test_a_ring_that_touches_itself_is_repaired_but_one_that_crosses_is_not():
    ring = [(0, 0), (5, 0), (4, 1), (5, 2), (6, 1), (5, 0), (10, 0), (10, 10), (0, 10)]
    for region in (shapely.Polygon(ring), pd.DataFrame(ring, columns=["x", "y"])):
        pattern = load_pattern([[1.1, 2.2]], region)
        assert pattern.window.region.shape.area == 98
        assert "touches itself, at (5 0)" in " ".join(pattern.notes)
    with pytest.raises(InputError, match="not a valid polygon"):
        load_pattern([[1, 2]], shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 4)]))


def test_damaged_and_incomplete_files_are_named(tmp_path):
    for suffix in (".gpkg", ".shp", ".zip"):
        path = save(layer(TREES, 32631), tmp_path / f"cut{suffix[1]}{suffix}")
        path.write_bytes(path.read_bytes()[:300])
        with pytest.raises(InputError, match=path.name):
            load_pattern(path)
    path = save(layer(TREES, 32631), tmp_path / "alone.shp")
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"alone\.shx is not beside it"):
        load_pattern(path)


def test_an_archive_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(2000))
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(LimitError, match="unpacked bytes"):
        load_pattern(path)


def test_the_extra_is_named_when_it_is_missing_and_geojson_needs_none(tmp_path, monkeypatch):
    path = save(layer(TREES, 32631), tmp_path / "a.gpkg")
    (plain := tmp_path / "a.json").write_text(json.dumps(layer(CITY).__geo_interface__))
    for name in ("pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(InputError, match=r"a\.gpkg.*poisson-bart\[geo\]"):
        load_pattern(path)
    assert load_pattern(plain, area_unit="km2").window.rate_unit == "events per square kilometre"


@pytest.mark.parametrize(
    ("shell", "holes", "area"),
    [
        ([(0, 0), (5, 0), (5, 5), (5, 9), (9, 9), (9, 5), (5, 5), (0, 5)], [], 41),
        ([(0, 0), (9, 0), (9, 9), (0, 9)], [[(0, 2), (2, 2), (2, 4), (0, 4)]], 77),
    ],
)
def test_outlines_traced_from_pixels_keep_their_area(shell, holes, area):
    pattern = load_pattern([(1, 1), (3, 4)], shapely.Polygon(shell, holes))
    assert pattern.window.region.shape.area == area


def test_a_region_shows_which_column_is_east_if_the_names_do_not():
    city = layer([shapely.Point(-87.5, 41.5).buffer(1)], 4326)
    pattern = load_pattern({"Breite": CITY[:, 1], "Laenge": CITY[:, 0]}, city)
    assert pattern.window.degree_axes == (1, 0)
    assert any("Took 'Laenge' for east" in note for note in pattern.notes)
    with pytest.raises(InputError, match="every event is outside"):
        load_pattern({"lon": CITY[:, 1], "lat": CITY[:, 0]}, city)


def test_a_shapefile_that_is_cut_short_loses_no_part_of_a_region(tmp_path):
    path = save(layer([PLOT, shapely.box(0, 0, 1, 1)], 32631), tmp_path / "plots.shp")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=r"plots\.shp: it is cut short"):
        load_pattern(TREES, path)
