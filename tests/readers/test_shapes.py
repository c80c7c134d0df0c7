"""Polygons, lines and points as covariates, against shapely and geodesics."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from gis_files import layer, raster, said, save, scatter, values_of
from hypothesis import given, settings
from hypothesis import strategies as st

import poisson_bart
from poisson_bart.base import InputError
from poisson_bart.domain import Geometry, Ground
from poisson_bart.readers import load_pattern, other_covariates

UTM, LOW, HIGH = "EPSG:32632", np.array([5e5, 5e6]), np.array([5.1e5, 5.01e6])
TILE, BOX = list(zip(LOW, HIGH, strict=True)), shapely.box(*LOW, *HIGH)
EVENTS = pd.DataFrame(scatter(300, LOW, HIGH), columns=["x", "y"])
GEOD = pyproj.Geod(ellps="WGS84")


def tracts(count, seed=1):
    sites = scatter(count, LOW, HIGH, seed)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=BOX))
    order = shapely.STRtree(cells).query(shapely.points(sites), "within")[1]
    return shapely.intersection(cells[order], BOX), sites


def read(covariates, events=EVENTS, window=TILE, crs=UTM, **options):
    return load_pattern(events, window, covariates=covariates, crs=crs, **options)


@pytest.mark.parametrize(
    ("suffix", "crs"), [("gpkg", UTM), ("geojson", "EPSG:4326"), ("zip", "EPSG:3857")]
)
def test_each_event_has_the_attributes_of_its_own_polygon(tmp_path, suffix, crs):
    (cells, sites), numbers = tracts(200), np.arange(200)
    columns = {
        "poverty": numbers / 4,
        "use": np.array(["farm", "town"])[numbers % 2],
        "zoning": numbers % 3,
    }
    idle = {
        "NAME": [f"t{it}" for it in numbers],
        "GEOID": numbers + 7000,
        "Shape_Area": shapely.area(cells),
        "year": 2020,
    }
    path = save(layer(cells, UTM, **columns, **idle).to_crs(crs), tmp_path / f"tracts.{suffix}")
    pattern = read(path, categorical="zoning")
    own = np.linalg.norm(pattern.points[:, None] - sites, axis=2).argmin(axis=1)
    found = values_of(pattern)
    assert list(found) == list(columns) and "Left out the columns NAME, GEOID" in said(pattern)
    assert list(found["poverty"]) == list(own / 4) and list(found["use"]) == list(
        columns["use"][own]
    )
    assert list(found["zoning"]) == list(map(str, own % 3))
    assert [it.name for it in read(f"poverty={path}").covariates] == ["poverty"]


def test_polygons_that_cover_a_part_are_zones():
    discs = shapely.buffer(shapely.points(np.add(LOW, [[3e3, 3e3], [3500, 3e3], [8e3, 8e3]])), 1500)
    inside = shapely.contains_xy(discs[:, None], EVENTS.x, EVENTS.y)
    assert list(values_of(read({"near": layer(discs, UTM, id=[1, 2, 3])}))["near"]) == list(
        inside.any(axis=0)
    )
    found = values_of(read(layer(discs[1:], UTM, kind=["mine", "tip"])))["kind"]
    assert list(found) == list(np.select(inside[1:], ["mine", "tip"], "(outside)"))
    measured = layer(discs[1:], UTM, depth=[1.5, 7])
    assert "Left out 'depth'" in read({"pits": measured}).doubts[0]
    with pytest.raises(InputError, match="no data on"):
        read({"depth": measured})
    with pytest.raises(InputError, match="polygons overlap"):
        read(layer(discs, UTM, kind=["mine", "tip", "mine"]))
    with pytest.raises(InputError, match="no attribute of theirs varies"):
        read({"all": BOX})
    with pytest.raises(InputError, match="none of its polygons meets"):
        read({"far": shapely.box(1e5, 4e6, 2e5, 4.1e6)})


@pytest.mark.parametrize("radius", [20, 1000])
def test_the_integral_over_a_zone_has_its_area(radius):
    """The smaller is less than one of the evenly spaced pixels."""
    disc = shapely.Point(LOW + 4321).buffer(radius)
    (zone,) = read({"zone": disc}).covariates
    assert (np.outer(*map(np.diff, zone.edges)) * zone.values).sum() == pytest.approx(
        disc.area, rel=0.01
    )


@pytest.mark.filterwarnings("ignore")
def test_a_district_has_its_own_value_throughout_and_the_fit_keeps_its_shapes(tmp_path):
    (cells, sites), rng = tracts(40), np.random.default_rng(0)
    districts = layer(cells, UTM, n=rng.poisson(50, 40), poverty=rng.random(40))
    how = {
        "linear": "poverty",
        "trees": 0,
        "smooth": False,
        "iterations": 8,
        "grid": 8,
        "chains": 1,
    }
    fit = poisson_bart.fit(districts, counts="n", covariates=districts, progress=False, **how)
    assert fit.summary()["covariates"] == ["poverty"]
    assert fit.districts()["rate"].tolist() == pytest.approx(fit.mean(sites), rel=1e-9)
    fit.save(tmp_path / "fit.npz")
    corners = shapely.get_coordinates(shapely.buffer(cells, -0.01))
    np.testing.assert_array_equal(poisson_bart.load(tmp_path).mean(corners), fit.mean(corners))
    assert len(set(fit.mean(corners))) == 40


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_distances_on_no_map_are_shapelys(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        *shapely.linestrings(rng.random((rng.integers(1, 6), 4, 2))),
        *shapely.points(rng.random((3, 2))),
    ]
    places = rng.uniform(-1, 2, (300, 2))
    wanted = shapely.distance(shapely.geometrycollections(shapes), shapely.points(places))
    assert Geometry(np.array(shapes), (0, 1), None).distance_at(places) == pytest.approx(
        wanted, abs=1e-6
    )


@pytest.mark.parametrize(
    ("crs", "middle"),
    [("EPSG:4326", (179.9, 65)), ("EPSG:3857", (10, 65)), ("EPSG:2263", (-74, 40.7))],
)
def test_distances_are_metres_on_the_ground_in_any_projection(crs, middle):
    places = middle + np.random.default_rng(0).uniform(-1, 1, (50, 2))
    wells = np.array([middle, np.add(middle, 0.5)])
    wanted = np.min([GEOD.inv(*places.T, *np.tile(it, (50, 1)).T)[2] for it in wells], axis=0)
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    wells[:, 0] = (wells[:, 0] + 180) % 360 - 180
    events = pd.DataFrame(np.column_stack(move(*places.T)), columns=["x", "y"])
    for source in (
        layer(wells, "EPSG:4326"),
        pd.DataFrame({"lon": wells[:, 0], "lat": wells[:, 1], "name": ["a", "b"]}),
    ):
        pattern = read({"well": source}, events, None, crs)
        assert values_of(pattern)["well"] == pytest.approx(wanted, rel=1e-4)
        assert "metres on the ground" in said(pattern)


def test_scattered_points_with_values_are_refused_with_both_readings():
    wells = EVENTS.head(5).assign(depth=[12, 30, 8, 17, 21])
    with pytest.raises(InputError, match=r"cells' limits.*distance to these points"):
        read({"well": wells})
    uneven = pd.DataFrame({"x": np.repeat([0, 3e3, 7.7e3], 2), "y": [0, 5e3] * 3}) + LOW
    with pytest.raises(InputError, match=r"not evenly spaced.*x_high$"):
        read({"well": uneven.assign(depth=range(6))})


def test_a_long_line_in_degrees_follows_its_parallel():
    line = Geometry(np.array([shapely.LineString([(0, 60), (40, 60)])]), (0, 1), Ground((0, 1)))
    assert line.distance_at(np.array([[20, 60.1]]))[0] == pytest.approx(
        GEOD.inv(20, 60, 20, 60.1)[2], rel=1e-4
    )


def test_north_may_come_first(tmp_path):
    river = shapely.LineString(np.add(LOW, [(1000, 0), (1000, 10_000)]))
    path = save(layer([river], UTM), tmp_path / "river.gpkg")
    west = layer([shapely.box(*LOW, 503_000, HIGH[1])], UTM)
    found = values_of(read({"river": path, "west": west}, EVENTS[["y", "x"]], TILE[::-1]))
    assert found["river"] == pytest.approx(np.abs(EVENTS.x - 501_000) / 0.9996, rel=1e-4)
    assert list(found["west"]) == list(EVENTS.x < 503_000)


def test_ordinary_attributes_are_not_taken_for_codes():
    cells, values = tracts(20)[0], np.arange(20) / 2
    kept = dict.fromkeys(["price", "distance", "incidence", "idle", "humid"], values)
    codes = dict.fromkeys(["TRACTCE10", "COUNTYFP", "ward_id", "OBJECTID_1"], np.arange(20))
    found = read(layer(cells, UTM, **kept, **codes, urban=values > 3)).covariates
    assert [one.name for one in found] == [*kept, "urban"] and found[-1].classes is None
    assert [one.name for one in read({"ward_id": layer(cells, UTM, **codes)}).covariates] == [
        "ward_id"
    ]


@pytest.mark.filterwarnings("ignore")
def test_new_shapes_keep_the_meaning_of_those_fitted(tmp_path):
    halves = [shapely.box(*LOW, 505_000, HIGH[1]), shapely.box(505_000, LOW[1], *HIGH)]
    fitted = {
        "lead": layer(halves, UTM, lead=[0, 3.0]),
        "zone": halves[0],
        "well": shapely.Point(LOW),
    }
    pattern, places = read(fitted), np.add(LOW, [(1000, 0), (9000, 0)])

    def replaced(name, shapes):
        others = other_covariates({name: shapes}, pattern.covariates, pattern.window)
        return next(one for one in others if one.name == name).at(places).tolist()

    assert replaced("lead", layer(halves, UTM, lead=[0, 0], other=[1, 2])) == [0, 0]
    assert replaced("zone", layer(halves[1:] * 2, UTM, size=[4, 4])) == [0, 1]
    assert replaced("zone", layer(halves, UTM, size=[4, 5])) == [1, 1]
    for name, wrong, wanted in (
        ("zone", fitted["well"], "polygons"),
        ("well", BOX, "points or lines"),
    ):
        with pytest.raises(InputError, match=f"fitted from {wanted}"):
            replaced(name, wrong)


def test_a_distance_is_in_metres_if_only_a_later_raster_states_the_projection(tmp_path):
    events = pd.DataFrame(scatter(50, (10, 50), (11, 51)), columns=["a", "b"])
    path = raster(tmp_path / "height.tif", np.eye(4), (10, 50, 11, 51), "EPSG:4326")
    found = values_of(
        read({"well": shapely.Point(10, 50), "height": path}, events, "10:11,50:51", None)
    )
    assert found["well"] == pytest.approx(
        GEOD.inv(events.a, events.b, [10] * 50, [50] * 50)[2], rel=1e-4
    )
