"""Layers, identifiers and projections: what a file or the user states wins over a guess."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from gis_files import layer, listening_server, said, save, scatter

from poisson_bart.base.errors import InputError
from poisson_bart.domain import box_weights
from poisson_bart.readers import Reading, load_pattern, read_districts, read_places

PARK, COUNTY = shapely.box(1000, 1000, 1100, 1100), shapely.box(0, 0, 3000, 3000)
NESTS = scatter(20, (1000, 1000), (1100, 1100))
NIGERIA = scatter(200, (2.7, 4.3), (14.7, 13.9)).round(5)


@pytest.fixture
def reserve(tmp_path):
    path = save(layer(NESTS, 32632), tmp_path / "reserve.gpkg", layer="nests")
    return save(layer([COUNTY], 32632), path, layer="county")


@pytest.mark.parametrize("names", ["park", "Park,nests"])
def test_a_named_layer_is_the_layer_whatever_its_declared_type(reserve, names):
    save(layer([PARK], 32632), reserve, layer="park", geometry_type="Unknown")
    assert load_pattern(reserve, reserve, layer=names).window.box_volume == PARK.area
    with pytest.raises(InputError, match=r"'county', 'park'.*--layer"):
        load_pattern(reserve, reserve)


def test_a_named_layer_that_is_not_used_is_an_error(reserve):
    save(layer([PARK.exterior.difference(shapely.Point(0, 0))], 32632), reserve, layer="fence")
    with pytest.raises(InputError, match=r"'parc'.*'county', 'nests'"):
        load_pattern(reserve, reserve, layer="parc")
    with pytest.raises(InputError, match=r"'fence'.*'nests'"):
        load_pattern(reserve, PARK, layer="fence")
    with pytest.raises(InputError, match="fence"):
        load_pattern(NESTS, layer="fence")
    assert "If those are an outline" in load_pattern(reserve, reserve, layer="fence").doubts[0]


def test_named_layers_of_one_file_serve_in_their_order(reserve):
    save(layer([PARK], 32632).assign(total=700), reserve, layer="tracts")
    window = load_pattern(reserve, reserve, exposure=reserve, layer="county,tracts").window
    assert window.box_volume == COUNTY.area
    assert box_weights(window, window.bounds[None]).item() == pytest.approx(700)


def test_a_layer_of_terrain_hides_no_other(reserve):
    save(layer(NESTS[:5], 32632), reserve, layer="roosts")
    with closing(sqlite3.connect(reserve)) as database, database:
        database.execute(
            "update gpkg_geometry_columns set geometry_type_name='TIN' where table_name='county'"
        )
    assert load_pattern(reserve, layer="roosts").events.total == 5


def test_a_named_file_of_an_archive_is_the_file(tmp_path):
    path = save(layer(NESTS, 32632), tmp_path / "all.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("seen.csv", "x\n1\n2\n")
    assert load_pattern(path).events.total == 20
    assert load_pattern(path, sheet="seen.csv").events.total == 2


@pytest.mark.parametrize("form", ["geojson", "gpkg", "index", "parquet", "blank"])
def test_districts_keep_their_identifiers(tmp_path, form):
    halves, ids = (
        [shapely.box(1000, 1000, 1050, 1100), shapely.box(1050, 1000, 1100, 1100)],
        [1001, 1003],
    )
    data = layer(halves, 32632, cases=[4, 5])
    if form == "gpkg":
        data = save(data.assign(tract=ids), tmp_path / "a.gpkg", layer_options={"FID": "tract"})
    elif form == "blank":
        data = save(data.assign(tract=pd.array(ids := [1001, None], "Int64")), tmp_path / "a.gpkg")
    else:
        data.index = ids = ["01001", "01003"]
        data = {"geojson": json.loads(data.to_json()), "index": data}.get(form, data)
        data = save(data, tmp_path / "a.parquet") if form == "parquet" else data
    pattern = load_pattern(data, counts="cases")
    asked = read_districts(data, pattern.window, pattern.points, Reading())
    for attributes in (pattern.window.zones.districts.attributes, asked.attributes):
        assert str(ids) in [str(np.asarray(it, object).tolist()) for it in attributes.values()]


def geojson(shape, **members):
    return json.loads(shapely.to_geojson(shape)) | members


def test_geojson_is_in_degrees_unless_it_cannot_be_or_someone_says_otherwise():
    events, border = geojson(shapely.multipoints(NIGERIA)), geojson(shapely.box(2, 4, 15, 14))
    for pattern in (load_pattern(events), load_pattern(NIGERIA, border)):
        assert pattern.window.rate_unit == "events per square degree"
    for pattern in (
        load_pattern(events, border, crs="local"),
        load_pattern(events | {"crs": None}),
        load_pattern(events, "0:100,0:100"),
        load_pattern(shapely.multipoints(NIGERIA), shapely.box(2, 4, 15, 14)),
        load_pattern(NIGERIA, geojson(shapely.box(0, 0, 100, 100))),
    ):
        assert (pattern.window.ground, pattern.window.rate_unit) == (None, "events per unit area")
    places = read_places({"x": [5], "y": [6]}, load_pattern(events).window)
    assert places.points.tolist() == [[5, 6]]


@pytest.mark.parametrize(
    "ring",
    [
        [[0, 0], [4, 0], [4, 4]],
        [[0, 0, 1], [4, 0], [4, 4, 2, 3], [0, 0]],
        [["0", "0"], ["4", "0"], ["4", "4"], ["0", "0"]],
    ],
)
def test_geojson_as_people_write_it(ring):
    region = {"type": "polygon", "coordinates": [ring]}
    assert load_pattern([[3, 1]], region).window.region.shape.area == 8


def test_pairs_have_latitude_first_near_the_origin_too_but_not_in_a_plot():
    def pairs(points):
        return {"Location": [f"({first}, {second})" for first, second in points]}

    np.testing.assert_array_equal(
        load_pattern(pairs(NIGERIA[:, ::-1]), rounding="none").points, NIGERIA
    )
    plot = scatter(200, (0, 0), (30, 20))
    np.testing.assert_array_equal(load_pattern(pairs(plot)).points, plot)
    np.testing.assert_allclose(load_pattern(pairs(NIGERIA), crs="local").points, NIGERIA)


@pytest.mark.parametrize(("unit", "degrees"), [("Decimal_Degree", 1), ("deg", 1), ("grad", 0.9)])
def test_a_unit_of_angle_is_known_by_its_size(unit, degrees):
    crs = pyproj.CRS(4326).to_wkt("WKT1_ESRI").rpartition("UNIT")[0]
    crs += f'UNIT["{unit}",{np.radians(degrees)}]]'
    box = np.array([(10, 11), (54, 55)]) / degrees
    window = load_pattern(box.T, box, crs=crs, area_unit="km2").window
    assert box_weights(window, box[None]).item() == pytest.approx(7212, rel=1e-3)


def test_proj_stays_off_the_network_and_a_rough_shift_is_noted(monkeypatch):
    states, make = [], pyproj.Transformer.from_crs

    def watched(*arguments, **options):
        states.append((made := make(*arguments, **options)).is_network_enabled)
        assert not any(states)
        return made

    monkeypatch.setattr(pyproj.Transformer, "from_crs", watched)
    events, town = scatter(9, (430e3, 433e3), (431e3, 434e3)), shapely.box(-1.6, 53.7, -1.4, 53.9)
    pyproj.network.set_network_enabled(True)
    try:
        pattern = load_pattern(events, layer([town], 4258), crs=27700)
        assert pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(False)
    assert states
    assert "datums is approximate, good to about 3 m" in said(pattern)
    exact = load_pattern(NESTS, layer([PARK.buffer(9)], 32632).to_crs(4326), crs=32632)
    assert "approximate" not in said(exact)


def kml(*marks):
    start = '<?xml version="1.0"?>\n<kml xmlns="http://earth.google.com/kml/2.1">'
    return f"{start}<Document>{''.join(marks)}</Document></kml>"


AREA = (
    "<Placemark><name>Étang</name>{}<Polygon><outerBoundaryIs><LinearRing><coordinates>10,50,0 "
    "11,50,0 10,51,0 10,50,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
)
PIN = "<Placemark><Point><coordinates>10.{0},50.{0}</coordinates></Point></Placemark>"


@pytest.mark.parametrize("name", ["area.kml", "area.kmz"])
def test_kml_gives_regions_and_events(tmp_path, name):
    picture = (
        "<GroundOverlay><LatLonBox><north>53</north><east>13</east></LatLonBox></GroundOverlay>"
    )
    text = kml(AREA.format(""), picture, PIN.format(1), PIN.format(2))
    (path := tmp_path / name).write_text(text, "utf-8")
    if name.endswith("z"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    pattern = load_pattern(path, path)
    assert (pattern.window.region.shape.area, pattern.window.crs) == (0.5, "EPSG:4326")
    assert pattern.points.tolist() == [[10.1, 50.1], [10.2, 50.2]]


def test_a_folder_of_kml_holds_those_within_it(tmp_path):
    years = [f"<Folder><name>{k}</name>{PIN.format(k) * k}</Folder>" for k in (2, 3)]
    (path := tmp_path / "a.kml").write_text(kml("<Folder><name>nests</name>", *years, "</Folder>"))
    with pytest.raises(InputError, match="'2', '3'"):
        load_pattern(path)
    assert load_pattern(path, "10:11,50:51", layer="nests").events.total == 5


def test_kml_follows_no_link(tmp_path):
    with listening_server() as (address, asked):
        links = f"<styleUrl>{address}/a.kml#b</styleUrl>"
        links += f'<ExtendedData><SchemaData schemaUrl="{address}/a.kml#c"/></ExtendedData>'
        source = f"<SrcDataSource>/vsicurl/{address}/a.shp</SrcDataSource>"
        source = f'<OGRVRTLayer name="a">{source}</OGRVRTLayer>'
        (path := tmp_path / "a.kml").write_text(
            kml(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>", AREA.format(links)), "utf-8"
        )
        assert load_pattern([[10.1, 50.1]], path).window.region.shape.area == 0.5
        path.write_text(kml(f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"))
        with pytest.raises(InputError, match="links to others"):
            load_pattern([[10.1, 50.1]], path)
    assert asked == []
