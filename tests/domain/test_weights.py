"""Cell weights against areas from a clipping routine that shares no code with shapely."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely.affinity

from poisson_bart.domain.borders import Borders
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.weights import box_weights
from poisson_bart.domain.window import Window


def clipped_area(ring, box):
    """Sutherland and Hodgman's clipping, then the shoelace formula."""
    corners = list(ring)
    for axis, side in itertools.product((0, 1), (0, 1)):
        limit, sign, kept = box[axis][side], 1 - 2 * side, []
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            first, second = sign * (start[axis] - limit), sign * (end[axis] - limit)
            if first >= 0:
                kept.append(start)
            if first * second < 0:
                kept.append(start + (end - start) * first / (first - second))
        corners = kept
    if not corners:
        return 0.0
    x, y = np.array(corners).T
    return abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def star(generator, centre, least, most):
    angles = (np.arange(12) + generator.random(12)) * np.pi / 6
    radii = generator.uniform(least, most, (12, 1))
    return centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])


def random_region(generator):
    """Two parts, one with a hole, and the sign of each ring's area."""
    shell, hole = star(generator, (3, 3), 1.8, 3), star(generator, (3, 3), 0.3, 1.2)
    island = star(generator, (8, 2), 0.5, 1.5)
    shape = shapely.MultiPolygon([shapely.Polygon(shell, [hole]), shapely.Polygon(island)])
    return shape, [(1, shell), (-1, hole), (1, island)]


def literal_weights(window, grid, rings, within):
    """For each grid cell, sum over the exposure's cells their value times the shared volume."""
    axes, exposure = window.weighted_axes, window.exposure
    plane = window.region.axes if window.region else ()
    weights = np.zeros((grid,) * len(axes))
    widths = (window.high - window.low) / grid
    for cell in np.ndindex(weights.shape):
        for piece in np.ndindex(exposure.values.shape if exposure else ()):
            box = np.array(within)
            limits = [
                (axis, window.low[axis] + widths[axis] * np.array([k, k + 1]))
                for axis, k in zip(axes, cell, strict=True)
            ]
            limits += [
                (exposure.axes[place], exposure.edges[place][k : k + 2])
                for place, k in enumerate(piece)
            ]
            for axis, (low, high) in limits:
                box[axis] = max(box[axis, 0], low), min(box[axis, 1], high)
            if (box[:, 0] >= box[:, 1]).any():
                continue
            volume = np.prod([np.ptp(box[axis]) for axis in axes if axis not in plane])
            if plane:
                volume *= sum(sign * clipped_area(ring, box[list(plane)]) for sign, ring in rings)
            weights[cell] += volume * (exposure.values[piece] if exposure else 1)
    return weights / widths[list(axes)].prod()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("plane", "exposed"),
    [
        ((0, 1), ()),
        ((0, 1), (0, 1)),
        ((0, 1), (2,)),
        ((1, 2), (0, 2)),
        ((0, 2), (0, 1, 2)),
        (None, (1,)),
        (None, (0, 2)),
    ],
)
def test_weights_are_exact(plane, exposed, seed):
    generator = np.random.default_rng(seed)
    shape, rings = random_region(generator)
    region = Region(shape, plane) if plane else None
    bounds = np.array([(-2.0, 5.0)] * 3)
    if region:
        bounds[list(plane)] = region.bounds
    edges = tuple(
        np.array([low - 1, *np.sort(generator.uniform(low, high, 2)), high])
        for low, high in bounds[list(exposed)]
    )
    values = generator.uniform(0, 5, (3,) * len(exposed))
    exposure = Exposure(exposed, edges, values) if exposed else None
    window = replace(Window.box(bounds), region=region, exposure=exposure, replicates=4)
    part = window.from_unit(generator.uniform([[-0.2], [0.6]], [[0.4], [1.2]], (2, 3))).T

    axes, weights = window.cell_weights(4)
    assert axes == tuple(sorted({*(plane or ()), *exposed}))
    assert weights == pytest.approx(literal_weights(window, 4, rings, bounds), abs=1e-11)
    in_part = window.cell_weights(4, part)[1]
    assert in_part == pytest.approx(literal_weights(window, 4, rings, part), abs=1e-11)
    assert not window.cell_weights(4, bounds + 100)[1].any()


def test_a_fine_grid_far_from_the_origin_keeps_its_digits():
    shape, rings = random_region(np.random.default_rng(7))
    near = Region(shape)
    far = Region(shapely.transform(shape, lambda corners: 100 * corners + [5e5, 4.7e6]))
    windows = [replace(Window.box(region.bounds), region=region) for region in (near, far)]
    expected = literal_weights(windows[0], 40, rings, near.bounds)
    assert {0, 1} <= set(expected.round(9).ravel())
    for window in windows:
        assert window.cell_weights(40)[1] == pytest.approx(expected, abs=1e-8)


def test_borders_along_grid_lines_give_whole_cells():
    frame = Region(shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 3)))
    expected = np.ones((4, 4))
    expected[1, 1:3] = 0
    window = replace(Window.box(frame.bounds), region=frame)
    assert np.array_equal(window.cell_weights(4)[1], expected)


def test_a_box_has_no_weights():
    assert Window.box([(0, 1)]).cell_weights(10) is None


@pytest.mark.parametrize("plane", [(0, 1), (2, 0), None])
@pytest.mark.parametrize("varied", [(), (1,), (0, 1), (0, 1, 2)])
def test_any_boxes_have_their_literal_weights(plane, varied):
    generator = np.random.default_rng(len(varied))
    shape, rings = random_region(generator)
    window = Window.box([(0, 9)] * 3)
    edges = tuple(np.array([-1, *np.sort(generator.uniform(0, 9, 2)), 9]) for _ in varied)
    exposure = Exposure(varied, edges, generator.random((3,) * len(varied))) if varied else None
    window = replace(window, region=plane and Region(shape, plane), exposure=exposure, replicates=7)
    corners = generator.uniform(-1, 7, (12, 3))
    boxes = np.stack([corners, corners + generator.uniform(0, 6, (12, 3))], axis=2)
    free = [axis for axis in range(3) if axis not in window.weighted_axes]
    expected = [
        literal_weights(window, 1, rings, box).item()
        * 9 ** len(window.weighted_axes)
        * np.diff(np.clip(box[free], 0, 9)).prod()
        for box in boxes
    ]
    np.testing.assert_allclose(box_weights(window, boxes), expected, rtol=1e-10, atol=1e-12)
    assert box_weights(window, boxes[:0]).shape == (0,)


def test_boxes_keep_their_digits_far_from_the_origin_and_beside_huge_exposures():
    generator = np.random.default_rng(0)
    centre = np.array([5e5, 5e6])
    ring = shapely.Point(centre).buffer(90, 100).difference(shapely.Point(centre).buffer(30, 50))
    window = Window.box(centre[:, None] + [-100, 100])
    values = 10.0 ** generator.uniform(-9, 9, (70, 90))
    exposure = Exposure((0, 1), (window.edges(0, 70), window.edges(1, 90)), values)
    window = replace(window, region=Region(ring), exposure=exposure)
    for grid in (1, 3, 50):
        sides = [np.lib.stride_tricks.sliding_window_view(window.edges(a, grid), 2) for a in (0, 1)]
        weights = box_weights(window, np.array(list(itertools.product(*sides))))
        expected = window.cell_weights(grid)[1].ravel() * (200 / grid) ** 2
        np.testing.assert_allclose(weights, expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_a_ragged_coast_has_the_shares_that_geos_gives(seed):
    rng = np.random.default_rng(seed)
    corners = np.argwhere(rng.random((30, 30)) < 0.55)
    # Traced pixels run along the cuts and touch at corners; turned, they cross every line.
    shape = shapely.union_all(shapely.box(*corners.T, *(corners + 1).T)).segmentize(0.5)
    shape = shapely.affinity.translate(shapely.affinity.rotate(shape, 17 * (seed % 2)), 5e5, 5e6)
    region = Region(shapely.make_valid(shape))
    x, y = (at + np.r_[-3, 0, 2, np.sort(rng.uniform(2, 25, 9)), 25, 27] for at in (5e5, 5e6))
    boxes = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:])
    truth = shapely.area(shapely.intersection(region.shape, boxes)) / shapely.area(boxes)
    rectangles = shapely.bounds(boxes.ravel()).reshape(-1, 2, 2).swapaxes(1, 2)
    parts = region.clipper.parts(rectangles, np.zeros(len(rectangles), int))
    cut = np.nan_to_num(shapely.area(parts)) / shapely.area(boxes.ravel())
    for found in (region.shares(x, y).ravel(), region.borders.shares(rectangles), cut):
        np.testing.assert_allclose(found, truth.ravel(), atol=1e-6)
        assert (found[truth.ravel() == 0] == 0).all()


@pytest.mark.parametrize("seed", range(6))
def test_rectangles_of_any_size_have_their_share_of_their_own_district(seed):
    rng = np.random.default_rng(seed)
    corners, owner = np.argwhere(np.ones((24, 24))), rng.integers(0, 3, 24 * 24)
    pixels = shapely.box(*corners.T, *(corners + 1).T)
    shapes = [shapely.union_all(pixels[owner == k]).segmentize(0.3) for k in (0, 1, 2)]
    shapes = [shapely.affinity.rotate(it, 17 * (seed % 2), (12, 12)) for it in shapes]
    shapes = np.array([shapes[0], shapely.MultiPolygon(), *shapes[1:], shapely.box(3, 3, 9, 9)])
    centres, sides = rng.uniform(-3, 27, (2, 6000)), 10 ** rng.uniform(-5, 1.6, (2, 6000))
    rectangles, which = np.array([centres - sides, centres + sides]).T, rng.integers(0, 5, 6000)
    boxes = shapely.box(*rectangles[:, :, 0].T, *rectangles[:, :, 1].T)
    found, some = Borders(shapes).shares(rectangles, which), slice(400)
    truth = shapely.area(shapely.intersection(shapes[which[some]], boxes[some]))
    np.testing.assert_allclose(found[some], truth / shapely.area(boxes[some]), atol=1e-8)
    shapely.prepare(shapes)
    assert np.array_equal(found == 0, ~shapely.intersects(shapes[which], boxes))
    assert np.array_equal(found == 1, shapely.covers(shapes[which], boxes))
    assert Borders(shapes).shares(rectangles[:0], which[:0]).shape == (0,)
