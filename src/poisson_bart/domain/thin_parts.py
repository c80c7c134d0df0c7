"""The parts of a region that the centres of a grid's cells miss, such as transects and plots."""

import itertools

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .clipping import polygons_in
from .window import Window


def thin_parts(
    window: Window, cells: tuple[int, int], least_share: float = 0
) -> tuple[Ints, Floats]:
    """Cells that a part meets with no centre in it nearby, and a point of the part in each.

    The grid has so many equal `cells` on each of the region's axes. A centre counts only if the
    region fills `least_share` of its cell. Both results are (n, 2).
    """
    region = window.region
    if region is None:
        return np.empty((0, 2), np.intp), np.empty((0, 2))
    x, y = (window.edges(axis, count) for axis, count in zip(region.axes, cells, strict=True))
    if window.network:
        return window.network.borders.grid_places(x, y)
    shares = region.shares(x, y)
    index = np.argwhere((shares > 0) & (shares < 1))
    boxes = shapely.box(x[index[:, 0]], y[index[:, 1]], x[index[:, 0] + 1], y[index[:, 1] + 1])
    parts = polygons_in(region.shape)
    shapely.prepare(parts)
    part, cell = shapely.STRtree(boxes).query(parts, predicate="intersects")
    centres = [window.centres(axis, count) for axis, count in zip(region.axes, cells, strict=True)]
    for step in itertools.product((0, -1, 1), repeat=2):
        near = np.clip(index[cell] + step, 0, np.subtract(cells, 1))
        shown = shapely.intersects_xy(parts[part], centres[0][near[:, 0]], centres[1][near[:, 1]])
        shown &= shares[tuple(near.T)] >= least_share
        part, cell = part[~shown], cell[~shown]
    pieces = shapely.intersection(parts[part], boxes[cell])
    # Rounding leaves slivers beyond a border that runs along a grid line.
    solid = shapely.area(pieces) > 1e-6 * np.minimum(*shapely.area([boxes[cell], parts[part]]))
    return index[cell[solid]], shapely.get_coordinates(shapely.point_on_surface(pieces[solid]))
