"""Projections, longitude 180, and areas against pyproj's geodesics."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from gis_files import layer, scatter

from poisson_bart.base.errors import InputError
from poisson_bart.domain.record import window_from_record, window_to_record
from poisson_bart.domain.weights import box_weights
from poisson_bart.readers import load_pattern, read_places
from poisson_bart.readers.places import read_box

RESERVE = shapely.box(430_000, 4_580_000, 440_000, 4_590_000)
IN_METRES = scatter(250, RESERVE.bounds[:2], RESERVE.bounds[2:])
IN_DEGREES = layer(IN_METRES, 25831).to_crs(4326).get_coordinates().values
FIJI = scatter(100, (177, -20), (183, -16))


def frame(points, names=("longitude", "latitude")):
    return pd.DataFrame(points, columns=list(names))


def measure(window):
    return box_weights(window, window.bounds[None]).item()


def true_km2(shape, crs):
    outline = layer([shape.segmentize(shape.length / 4000)], crs).to_crs(4326).geometry[0]
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]) / 1e6


def wrapped(points):
    return np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1]])


@pytest.mark.parametrize(
    "events",
    [
        frame(IN_DEGREES),
        frame(IN_DEGREES, "xy"),
        frame(IN_DEGREES[:, ::-1], ("latitud", "longitud")),
        frame(IN_DEGREES[:, ::-1], ("GPSLat", "GPSLong")),
        layer(IN_METRES, 25831).to_crs(3035),
        layer(IN_METRES, 25831).to_crs(3857),
    ],
)
def test_the_region_is_brought_to_the_events(events):
    pattern = load_pattern(events, layer([RESERVE], 25831), area_unit="km2")
    assert pattern.events.total == 250
    assert "Brought it from ETRS89 / UTM zone 31N" in " ".join(pattern.notes)
    window = window_from_record(*window_to_record(pattern.window))
    assert measure(window) == pytest.approx(true_km2(RESERVE, 25831), rel=2e-5)
    assert (window.rate_unit, window.ground) == (
        "events per square kilometre",
        pattern.window.ground,
    )


def test_events_in_metres_need_their_projection_beside_a_region_in_degrees():
    region = layer([RESERVE], 25831).to_crs(4326).geometry[0].buffer(1e-3)
    with pytest.raises(InputError, match="--crs"):
        load_pattern(IN_METRES, region)
    assert load_pattern(IN_METRES, region, crs=25831).events.total == 250
    with pytest.raises(InputError, match="no known projection"):
        load_pattern(IN_METRES, crs="EPSG:0")
    with pytest.raises(InputError, match="it states ETRS89"):
        load_pattern(layer(IN_METRES, 25831), crs=4326)
    with pytest.raises(InputError, match=r"--area-unit.*--crs"):
        load_pattern(IN_METRES, area_unit="km2")


def test_the_globe_has_its_area_and_degrees_are_offered_it():
    globe = "-180:180,-90:90"
    assert measure(load_pattern(frame(FIJI), globe, area_unit="km2").window) == pytest.approx(
        510_065_621.7
    )
    plain = load_pattern(frame(FIJI), globe)
    assert (measure(plain.window), plain.window.rate_unit) == (64_800, "events per square degree")
    assert "--area-unit" in plain.notes[-1]


def test_feet_and_exposures_multiply_the_true_area():
    block = shapely.box(980_000, 190_000, 1_000_000, 220_000)
    events = scatter(5, block.bounds[:2], block.bounds[2:])
    window = load_pattern(
        events, block, crs="EPSG:2263", exposure=[[1], [3]], area_unit="ha"
    ).window
    assert measure(window) == pytest.approx(2 * 100 * true_km2(block, 2263), rel=1e-4)
    assert window.rate_unit == "events per hectare per unit of exposure"


def test_mercator_is_warned_of_unless_areas_are_true():
    city = shapely.box(2_770_000, 8_390_000, 2_790_000, 8_410_000)
    events = scatter(9, city.bounds[:2], city.bounds[2:])
    (doubt,) = load_pattern(events, layer([city], 3857)).doubts
    assert "Mercator" in doubt
    assert "0.25 of a real one" in doubt
    assert load_pattern(events, layer([city], 3857), area_unit="km2").doubts == ()


@pytest.mark.parametrize(
    "window",
    [
        None,
        "177:-177,-20:-16",
        "177:183,-20:-16",
        shapely.MultiPolygon([shapely.box(177, -20, 180, -16), shapely.box(-180, -20, -177, -16)]),
        shapely.Polygon([(177, -20), (-177, -20), (-177, -16), (177, -16)]),
    ],
)
def test_longitude_180_splits_nothing(window):
    pattern = load_pattern(frame(wrapped(FIJI)), window)
    np.testing.assert_allclose(pattern.points, FIJI)
    assert measure(pattern.window) == pytest.approx(24, rel=0.1 if window is None else 1e-12)
    places = read_places([[-179, -18]], pattern.window)
    assert (places.points[0, 0], places.written[0, 0]) == (181, -179)
    assert read_box("179:-179,auto", pattern.window)[0].tolist() == [179, 181]
    assert read_box("-179:-178,auto", pattern.window)[0].tolist() == [181, 182]


def test_what_does_not_cross_180_is_left_alone():
    world = scatter(200, (-170, -60), (170, 60))
    for window in (None, shapely.box(-170, -60, 170, 60)):
        np.testing.assert_array_equal(load_pattern(frame(world), window).points, world)
    greenwich = scatter(50, (-5, 50), (5, 55))
    np.testing.assert_allclose(load_pattern(frame(greenwich % 360)).points, greenwich)


@pytest.mark.parametrize(("crs", "centre"), [(3460, (2_130_000, 3_900_000)), (3031, (1e4, 2e4))])
def test_a_projected_region_may_cross_180_or_hold_a_pole(crs, centre):
    disc = shapely.Point(centre).buffer(200_000)
    events = layer(centre + scatter(50, (-1e5, -1e5), (1e5, 1e5)), crs).to_crs(4326)
    window = load_pattern(events, layer([disc], crs), area_unit="km2").window
    assert measure(window) == pytest.approx(true_km2(disc, crs), rel=1e-3)


def test_longitudes_across_180_need_no_name():
    places = scatter(300, (177, -20), (183, -16))
    written = np.column_stack([(places[:, 0] + 180) % 360 - 180, places[:, 1]])
    assert load_pattern(written).points == pytest.approx(places)
    assert load_pattern(scatter(300, (-180, -20), (180, -16))).window.ground is None
