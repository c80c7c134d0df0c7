"""Events with their windows, regions and exposures."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from doc_examples import ROOT

from poisson_bart.base.errors import InputError
from poisson_bart.domain.record import window_from_record, window_to_record
from poisson_bart.readers.pattern import load_pattern

SQUARE = [(0, 4), (0, 4)]
EVENTS = pd.DataFrame({"x": [0.5, 3.5], "y": [0.5, 0.75]})
RINGS = {
    "shore": [(0, 0), (8, 0), (8, 6), (0, 6)],
    "lake": [(1, 1), (5, 1), (5, 5), (1, 5)],
    "isle": [(2, 2), (3, 2), (3, 3)],
    "far": [(9, 0), (10, 0), (10, 2)],
}
LAND = shapely.MultiPolygon(
    [(RINGS["shore"], [RINGS["lake"]]), (RINGS["isle"], []), (RINGS["far"], [])]
)


def ring_table(rings):
    rows = [(name, *corner) for name, ring in rings.items() for corner in ring]
    return pd.DataFrame(rows, columns=["ring", "x", "y"])


@pytest.mark.parametrize(
    "window", ["-1:4,0:4", [(-1, 4), (0, 4)], np.array([[-1, 4], [0, 4]]), ["-1:4", ("0", 4.0)]]
)
def test_forms_of_a_box(window):
    pattern = load_pattern(EVENTS, window)
    assert pattern.window.bounds.tolist() == [[-1, 4], [0, 4]]
    assert pattern.notes == ()


def test_forms_of_events():
    for events in (EVENTS.to_records(index=False), EVENTS.to_dict("list"), EVENTS.astype(str)):
        pattern = load_pattern(events, SQUARE)
        points, window = pattern.points, pattern.window
        assert (points.tolist(), window.names) == (EVENTS.to_numpy().tolist(), ("x", "y"))
    assert load_pattern(EVENTS["y"], (0, 1)).window.names == ("y",)
    assert load_pattern(np.float32([0.1, 0.3]), (0.1, 0.3)).points.tolist() == [[0.1], [0.3]]


def test_a_missing_window_or_range_is_the_events_and_is_noted():
    assert load_pattern(EVENTS).window.bounds.tolist() == [[0.5, 3.5], [0.5, 0.75]]
    assert "bounding box" in load_pattern(EVENTS).notes[0]
    for window in ([(0, 4), None], "0:4,auto"):
        assert "y from 0.5 to 0.75" in load_pattern(EVENTS, window).notes[0]


def test_edges_repeats_and_no_events_are_data():
    pattern = load_pattern([0, 1, 1, 1, 0.5], (0, 1))
    assert len(pattern.points) == 5
    assert "2 repeated events" in pattern.notes[0]
    assert load_pattern([], SQUARE).points.shape == (0, 2)
    assert load_pattern([], "2024-01-01:2024-01-08", time_unit="week").window.box_volume == 1


@pytest.mark.parametrize(
    ("events", "window", "cause"),
    [
        ([0.5, np.nan], [(0, 1)], "1 of 2 events has a missing.*row 1"),
        (np.ma.masked_array([0.5, 0.6], [0, 1]), [(0, 1)], "missing"),
        (pd.DataFrame({"x": pd.array([1, None])}, ["a", "b"]), [(0, 1)], "row b"),
        ([2, 0.5, 3], [(0, 1)], r"2 of 3 events have.*outside.*x1 from 0 to 1.*rows 0, 2"),
        ([0.5, 0.6], SQUARE, r"shape is \(2, 1\), but it must be \(n, 2\)"),
        (np.zeros((2, 2, 2)), SQUARE, "shape must be"),
        (np.zeros((2, 500)), SQUARE, "a row for each point"),
        ([[1, 2], [3]], SQUARE, "same number of coordinates"),
        (np.array([1], "m8[D]"), [(0, 1)], "not a number"),
        ([10**400], [(0, 1)], "infinite"),
        (EVENTS, {"x": (0, 4), "y": (0, 4)}, "not GeoJSON"),
        ([1j], [(0, 1)], "not a number"),
        ([True, False], [(0, 1)], "not a number"),
        (EVENTS, [(0, 4)], "window has 1 dimension, but the events have 2"),
        (EVENTS.assign(y=2), None, "column 'y' is constant"),
        ([], None, "no events"),
        ([0.5], [], "window cannot be"),
        ([0.5], 3, "window cannot be"),
        ([0.5], [(0, 1, 2)], "window cannot have"),
        ([0.5], [(1, 0)], "reversed"),
        ([0.5], [(0, np.nan)], "finite"),
        ([0.5], "0-1", "neither a file nor a range"),
        (EVENTS, "absent.geojson", "absent.geojson: cannot read"),
        (EVENTS, shapely.Point(0, 0), "made of polygons"),
        (EVENTS, shapely.Polygon([(0, 0), (4, 4), (4, 0), (0, 4)]), "Self-intersection"),
        (EVENTS, {"type": "Polygon", "coordinates": [[[0, 0], [1, None], [2, 2]]]}, "each ring"),
        (EVENTS, {"type": "FeatureCollection", "features": []}, "no polygon"),
        (EVENTS, ring_table({1: RINGS["shore"], 2: [(7, 1), (9, 1), (9, 2)]}), "overlap"),
        (EVENTS, ring_table({1: RINGS["shore"], 2: RINGS["shore"]}), "overlap"),
        (EVENTS, ring_table({1: RINGS["shore"][:2]}), "three or more"),
        (EVENTS[["x"]], LAND, "two columns of numbers"),
        (EVENTS + 1, LAND, "outside the window"),
    ],
)
def test_bad_events_and_windows_are_refused(events, window, cause):
    with pytest.raises(InputError, match=cause):
        load_pattern(events, window)


def test_dropping_is_counted_by_cause_and_never_leaves_nothing():
    pattern = load_pattern([0.2, np.nan, 7, 0.8], (0, 1), exposure=[1, 0], drop=True)
    points, notes = pattern.points, pattern.notes
    assert points.tolist() == [[0.2]]
    for note, cause in zip(notes, ("missing.*row 1", "outside.*row 2", "zero .row 3"), strict=True):
        assert re.match(f"Dropped 1 of 4 events.*{cause}", note)
    with pytest.raises(InputError, match="every event is outside"):
        load_pattern([7], (0, 1), drop=True)


def test_every_form_of_a_region_is_the_same_region(tmp_path):
    features = [{"type": "Feature", "geometry": part.__geo_interface__} for part in LAND.geoms]
    collection = {"type": "FeatureCollection", "features": features}
    (geojson := tmp_path / "a, b.geojson").write_text(json.dumps(collection), "utf-16")
    ring_table(RINGS).to_csv(rings := tmp_path / "rings.csv", index=False, sep=";")
    for region in (LAND, collection, geojson, str(geojson), rings, ring_table(RINGS)):
        shape = load_pattern(EVENTS, region).window.region.shape
        assert shape.area == 48 - 16 + 0.5 + 1
        assert shape.equals(LAND)


def test_a_rectangle_is_a_box():
    assert load_pattern(EVENTS, shapely.box(0, 0, 4, 4)).window.is_box


@pytest.mark.parametrize("names", [("Latitude", "Longitude"), ("Northing (m)", "Easting (m)")])
def test_a_region_keeps_east_first_when_the_columns_do_not(names):
    events = pd.DataFrame([[0.5, 9.9]], columns=names)
    assert load_pattern(events, LAND).window.bounds.tolist() == [[0, 6], [0, 10]]


@pytest.mark.parametrize("columns", ["x,y,t", "t,x,y", "x,t,y"])
def test_a_region_times_a_range_of_time(columns):
    events = EVENTS.assign(t=["2024-01-02", "2024-01-05"])
    window = load_pattern(events, [LAND, ("2024-01-01", "2024-01-11")], columns=columns).window
    assert [window.names[axis] for axis in window.region.axes] == ["x", "y"]
    assert window.cell_weights(10)[1].mean() * window.box_volume == pytest.approx(335)


def test_urkiola_has_its_published_area():
    pattern = load_pattern(ROOT / "data/urkiola.csv", ROOT / "data/urkiola_window.csv")
    points, window = pattern.points, pattern.window
    assert points.shape == (1245, 2)
    assert window.cell_weights(100)[1].mean() * window.box_volume == pytest.approx(18967.01)


def test_every_form_of_an_exposure_is_the_same_exposure(tmp_path):
    values = np.array([[1, 2], [3, 4], [5, 6]])
    cells = pd.DataFrame({"x": np.repeat([2 / 3, 2, 10 / 3], 2), "y": [1, 3] * 3})
    centres = cells.round(3).assign(exposure=values.ravel())[::-1]
    centres.to_csv(path := tmp_path / "effort.csv", index=False)
    limits = {"x_low": cells.x - 2 / 3, "x_high": cells.x + 2 / 3, "y": cells.y}
    totals = {**limits, "total": values.ravel() * 8 / 3}
    for exposure in (values, centres, path, totals):
        weights = load_pattern(EVENTS, SQUARE, exposure=exposure).window.cell_weights(6)[1]
        assert weights == pytest.approx(np.kron(values, np.ones((2, 3))))


def test_totals_make_the_rate_one_per_head():
    cells = {"x": [1, 1, 3, 3], "y": [1, 3, 1, 3]}
    for column, unit in (("total", ""), ("exposure", "per unit area ")):
        window = load_pattern(EVENTS, SQUARE, exposure={**cells, column: [1, 2, 3, 4]}).window
        restored = window_from_record(*window_to_record(window))
        assert window.rate_unit == restored.rate_unit == f"events {unit}per unit of exposure"


def test_an_exposure_by_month():
    months = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01"])
    effort = pd.DataFrame({"t_low": months[:2], "t_high": months[1:], "exposure": [1, 10]})
    window = load_pattern({"t": ["2024-01-09"]}, [months[::2]], exposure=effort).window
    assert window.cell_weights(7)[1].mean() * window.box_volume == pytest.approx(31 + 290)


@pytest.mark.parametrize(
    ("exposure", "cause"),
    [
        ([1, 2], "an axis for each of x, y"),
        ([[1, -1]], "not negative"),
        ([[0, 0]], "nowhere above zero"),
        ([[0, 1]], "2 of 2 events.*exposure is zero"),
        ({"a": [1, 3], "exposure": [1, 1]}, "named as the events'"),
        ({"x": [1, 3], "people": [1, 1], "cars": [2, 2]}, "no column 'exposure'"),
        ({"x": [0, 1], "exposure": [1, 1]}, "covers x from -0.5 to 1.5"),
        ({"x": [1, 3, 3], "exposure": [1, 1, 2]}, "comes again in rows 1, 2"),
        ({"x": [1, 3], "exposure": [1, -1]}, "negative in row 1"),
        ({"x": [1, 3], "exposure": [1, None]}, "missing on 50%"),
        ({"x": [0.5, 1.5, 3.5], "exposure": [1, 1, 1]}, "missing on 25%"),
        ({"x": [0.5, 1.5, 3], "exposure": [1, 1, 1]}, "not evenly spaced"),
        ({"x_low": [0, 4], "x_high": [2, 2], "exposure": [1, 1]}, "reversed in row 1"),
    ],
)
def test_bad_exposures_are_refused(exposure, cause):
    with pytest.raises(InputError, match=cause):
        load_pattern(EVENTS, SQUARE, exposure=exposure)
