"""A study region: polygons with holes, on two of a window's axes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, distinct_rows, shapely
from .cells import rounding_slack
from .clipping import Clipper, halved, only_polygons
from .limits import MAX_VERTICES, check_limit

_SQUARES = 64  # along the region's longer side


@dataclass(frozen=True, eq=False)
class Region:
    """A valid shapely polygon or multipolygon, whose x and y are the window's `axes`."""

    shape: Any
    axes: tuple[int, int] = (0, 1)

    def __post_init__(self) -> None:
        if self.shape.geom_type not in ("Polygon", "MultiPolygon"):
            raise InputError(f"the region must be made of polygons, not a {self.shape.geom_type}")
        vertices = shapely.get_num_coordinates(self.shape)
        check_limit(vertices, MAX_VERTICES, "vertices", "simplify the region")
        if not self.shape.is_valid:
            raise InputError(
                f"the region is not a valid polygon: {shapely.is_valid_reason(self.shape)}"
            )
        if not self.shape.area > 0:
            raise InputError("the region has no area")
        object.__setattr__(self, "shape", shapely.force_2d(self.shape))

    @cached_property
    def bounds(self) -> Floats:
        """The (2, 2) bounding box."""
        return np.reshape(self.shape.bounds, (2, 2)).T

    @cached_property
    def clipper(self) -> Clipper:
        """What gives the share inside of any rectangles, where they form no grid."""
        return Clipper(np.array([self.shape]))

    def rings(self) -> list[Floats]:
        """Closed (k, 2) rings: outer ones anticlockwise, holes clockwise."""
        parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(self.shape)]
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]

    def contains(self, points: Floats) -> Bools:
        """Whether each of a window's (n, d) points is inside, or on the border within rounding."""
        plane = points[:, self.axes]
        shapely.prepare(self.shape)
        inside = shapely.intersects_xy(self.shape, plane[:, 0], plane[:, 1])
        doubtful = np.flatnonzero(~inside & np.isfinite(plane).all(axis=1))
        slack = rounding_slack(*self.bounds.T).max()
        if len(doubtful) > _SQUARES**2:  # Most are far, which one distance shows for a square.
            side = np.ptp(self.bounds, axis=1).max() / _SQUARES
            places = np.clip((plane[doubtful] - self.bounds[:, 0]) / side, -2, _SQUARES + 2)
            squares, square = distinct_rows(np.floor(places).astype(np.int32))
            centres = shapely.points(self.bounds[:, 0] + (squares + 0.5) * side)
            doubtful = doubtful[shapely.dwithin(self.shape, centres, side + slack)[square]]
        inside[doubtful] = shapely.dwithin(self.shape, shapely.points(plane[doubtful]), slack)
        return inside

    def shares(self, x_edges: Floats, y_edges: Floats) -> Floats:
        """The share of each cell between these edges that lies inside the region."""
        # Areas are differences of products, which lose digits far from the origin.
        origin = self.bounds[:, 0]
        x, y = x_edges - origin[0], y_edges - origin[1]
        shares = np.zeros((len(x) - 1, len(y) - 1))
        # Halve blocks of cells until each is empty, full or single: only the border costs time.
        blocks = np.array([[0, 0, *shares.shape]])
        pieces = np.array([shapely.transform(self.shape, lambda corners: corners - origin)])
        while len(blocks):
            left, bottom, right, top = blocks.T
            boxes = shapely.box(x[left], y[bottom], x[right], y[top])
            pieces = only_polygons(shapely.intersection(pieces, boxes))
            share = shapely.area(pieces) / shapely.area(boxes)
            settled = (share > 1 - 1e-14) | ((right - left == 1) & (top - bottom == 1))
            for (i, j, k, m), value in zip(blocks[settled], share[settled], strict=True):
                shares[i:k, j:m] = min(value, 1.0)
            mixed = ~settled & (share > 0)
            blocks, pieces = halved(blocks[mixed]), np.tile(pieces[mixed], 2)
        return shares
