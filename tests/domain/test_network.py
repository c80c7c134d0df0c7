"""A network's lengths, nearest places and pieces, against shapely and pyproj."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from scipy import stats
from street_maps import CORNER, blocks, scribbles

from poisson_bart.domain import Events, Exposure, box_weights, cut_to, grid_means, lattice
from poisson_bart.domain.pieces import in_pieces
from poisson_bart.readers import load_pattern

NO_EVENTS = np.empty((0, 2))


def window_of(lines, **options):
    return load_pattern(NO_EVENTS, lines, **options).window


def lengths_in(lines, boxes):
    rectangles = shapely.box(*boxes[:, :, 0].T, *boxes[:, :, 1].T)
    return shapely.length(shapely.intersection(rectangles[:, None], lines))


@pytest.mark.parametrize("seed", range(3))
def test_a_box_weighs_the_length_in_it_times_the_exposure(seed):
    rng = np.random.default_rng(seed)
    window, boxes = window_of(lines := scribbles(rng)), np.sort(rng.random((40, 2, 2)))
    assert box_weights(window, boxes) == pytest.approx(lengths_in(lines, boxes).sum(axis=1))
    edges, values = np.linspace(-0.1, 1.1, 4), rng.random((3, 3))
    cells = np.stack([lattice([edges[:-1]] * 2), lattice([edges[1:]] * 2)], axis=2)
    parts = (np.clip(boxes, cell[:, :1], cell[:, 1:]) for cell in cells)
    slow = sum(
        it * lengths_in(lines, part).sum(axis=1)
        for it, part in zip(values.flat, parts, strict=True)
    )
    exposed = replace(window, exposure=Exposure((0, 1), (edges, edges), values))
    assert box_weights(exposed, boxes) == pytest.approx(slow)


def test_streets_along_the_sides_of_boxes_and_polygons_count_once():
    window, cuts = window_of(blocks()), np.array([0.0, 100, 200, 400])
    boxes = np.stack([lattice([cuts[:-1]] * 2), lattice([cuts[1:]] * 2)], axis=2) + CORNER[:, None]
    weights = box_weights(window, boxes)
    assert weights.sum() == pytest.approx(4000)
    assert weights[[0, -1]] == pytest.approx([200, 1200])
    means = grid_means(window, dict(enumerate(cuts + CORNER[:, None])), window.bounds)
    assert means.ravel() * np.diff(boxes).prod(axis=(1, 2)) == pytest.approx(weights)
    parts = [cut_to(window, shapely.box(*it.T.ravel()), (0, 1)) for it in boxes]
    assert sum(it.network.lengths.sum() for it in parts if it) == pytest.approx(4000)


def test_a_polygon_cuts_the_lines_as_shapely_does():
    window = window_of(lines := scribbles(np.random.default_rng(0)))
    ring = shapely.Point(0.5, 0.5).buffer(0.4) - shapely.Point(0.4, 0.5).buffer(0.1)
    network = cut_to(window, ring, (0, 1)).network
    found = network.by_segment(network.lengths)
    assert found == pytest.approx(shapely.length(shapely.intersection(lines, ring)), abs=1e-6)
    assert cut_to(window, shapely.box(2, 2, 3, 3), (0, 1)) is None


def test_the_nearest_place_is_shapelys():
    rng = np.random.default_rng(0)
    network, places = window_of(lines := scribbles(rng), snap=2).network, rng.random((300, 2))
    found, distances = (
        network.nearest(places),
        shapely.distance(shapely.points(places)[:, None], lines),
    )
    assert found.distance == pytest.approx(distances.min(axis=1))
    assert (network.segment[found.edge] == distances.argmin(axis=1)).all()
    assert network.contains(found.places).all() and not network.contains(places).any()


def test_in_degrees_the_nearest_line_is_that_on_the_ground():
    # At 60 degrees north, 0.0003 degrees east are 17 m, and 0.0002 degrees north are 22 m.
    lines = shapely.linestrings([[(10, 59.9), (10, 60.1)], [(9.9, 60), (10.1, 60)]])
    network = window_of(lines, crs=4326).network
    found = network.nearest(np.array([[10.0003, 60.0002]]))
    metres = pyproj.Geod(ellps="WGS84").line_length([10, 10.0003], [60.0002] * 2)
    assert network.segment[found.edge] == 0 and found.distance == pytest.approx(metres, rel=1e-4)


def test_events_at_junctions_go_to_any_arm_whatever_the_order_of_the_lines():
    streets, corners = blocks(12), lattice([100.0 * np.arange(1, 12)] * 2) + CORNER
    places = [window_of(it).network.nearest(corners).places for it in (streets, streets[::-1])]
    assert places[0] == pytest.approx(places[1], rel=0, abs=1e-6)
    arms = np.unique(np.sign(places[0] - corners), axis=0, return_counts=True)[1]
    assert len(arms) == 4 and stats.chisquare(arms).pvalue > 0.001


def test_a_rounded_event_is_placed_evenly_on_the_lines_in_its_step():
    window = window_of(blocks(), exposure="traffic")
    box = Events(CORNER[None] + 110, np.array([6000]), np.array([[80.0, 80.0]]))
    points = box.one_by_one(window, np.random.default_rng(0)).points
    assert window.contains(points).all()
    distances = shapely.distance(shapely.points(points)[:, None], blocks().geometry.to_numpy())
    means = lengths_in(blocks().geometry.to_numpy(), box.boxes)[0] * blocks()["traffic"]
    counts = np.bincount(distances.argmin(axis=1), minlength=len(means))[means > 0]
    assert stats.chisquare(counts, 6000 * means[means > 0] / means.sum()).pvalue > 0.001


@pytest.mark.parametrize("longest", [0.03, 0.25, 10])
def test_pieces_are_equal_parts_of_their_lines(longest):
    network = window_of(lines := scribbles(np.random.default_rng(1))).network
    pieces, segment = in_pieces(network, longest, np.arange(2))
    shapes, counts = pieces.segments.shapes, np.ceil(shapely.length(lines) / longest)
    assert (np.bincount(segment) == counts).all()
    assert shapely.length(shapes) == pytest.approx((shapely.length(lines) / counts)[segment], 1e-5)
    assert pieces.by_segment(pieces.lengths) == pytest.approx(shapely.length(shapes))
    assert shapely.covers(shapely.buffer(lines, 1e-9)[segment], shapes).all()
