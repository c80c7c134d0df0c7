"""A study region: polygons with holes, on two of a window's axes."""

from copy import copy, deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, distinct_rows, shapely
from .borders import Borders
from .cells import rounding_slack
from .clipping import Clipper, is_valid, oriented_rings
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
        if not is_valid(self.shape):
            raise InputError(
                f"the region is not a valid polygon: {shapely.is_valid_reason(self.shape)}"
            )
        if not self.shape.area > 0:
            raise InputError("the region has no area")
        object.__setattr__(self, "shape", shapely.force_2d(self.shape))

    def twin(self) -> "Region":
        """A copy with polygons of its own, which are not checked again."""
        other = copy(self)
        vars(other).pop("clipper", None)
        vars(other).update(shape=deepcopy(self.shape), borders=self.borders)
        return other

    @cached_property
    def bounds(self) -> Floats:
        """The (2, 2) bounding box."""
        return np.reshape(self.shape.bounds, (2, 2)).T

    @cached_property
    def clipper(self) -> Clipper:
        return Clipper(np.array([self.shape]))

    @cached_property
    def borders(self) -> Borders:
        return Borders(np.array([self.shape]))

    def rings(self) -> list[Floats]:
        """Closed (k, 2) rings: outer ones anticlockwise, holes clockwise."""
        return list(map(shapely.get_coordinates, oriented_rings(shapely.get_parts(self.shape))[0]))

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
        return self.borders.grid_shares(x_edges, y_edges)
