"""Cell weights against areas from a clipping routine that shares no code with shapely."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely

from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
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
