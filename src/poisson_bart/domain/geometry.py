"""The shapes behind a covariate: which polygon holds a place, or how far the nearest line is."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints, require, shapely, usable_cores
from .ground import Ground

_RADIUS = 6_371_008.8  # the Earth's mean, in metres
# Lines are cut into about so many pieces, and a place is measured to the nearest few.
_PIECES, _CANDIDATES = 20_000, 4
_AT_ONCE = 2**18
# A zone lies in one polygon if this share of it does.
_NEARLY_ALL = 0.99
# GEOS crashes when two threads use one prepared shape.
_GEOS = threading.RLock()


@dataclass(frozen=True, eq=False)
class Geometry:
    """Polygons that do not overlap, or else points and lines, east first."""

    shapes: Any
    plane: tuple[int, int]  # the window's east and north axes
    ground: Ground | None
    _last: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _tree(self) -> Any:
        shapely.prepare(self.shapes)
        return shapely.STRtree(self.shapes)

    def polygon_at(self, places: Floats) -> Ints:
        """The polygon that holds each (east, north) place, or -1. A border is the first's."""
        with _GEOS:
            # A file's attributes ask in turn.
            if not np.array_equal(places, self._last.get("places", ())):
                found = np.full(len(places), len(self.shapes))
                for first in range(0, len(places), _AT_ONCE):
                    some = places[first : first + _AT_ONCE]
                    place, polygon = self._tree.query(shapely.points(some))
                    holds = shapely.intersects_xy(self.shapes[polygon], *some[place].T)
                    np.minimum.at(found, first + place[holds], polygon[holds])
                found[found == len(self.shapes)] = -1
                self._last.update(places=places.copy(), found=found)
            return self._last["found"]

    def polygon_of(self, zones: Any) -> Ints:
        """The polygon that holds each of a window's zones, or -1 if no one does."""
        with _GEOS:
            if self._last.get("zones") is not zones:
                own = shapely.transform(zones, lambda at: at[:, np.argsort(self.plane)])
                inner = shapely.get_coordinates(shapely.point_on_surface(own))
                found = self.polygon_at(inner)
                doubtful = np.flatnonzero(~shapely.covers(self.shapes[found], own))
                common = shapely.intersection(self.shapes[found[doubtful]], own[doubtful])
                is_split = shapely.area(common) < _NEARLY_ALL * shapely.area(own[doubtful])
                holder = np.where(np.isin(np.arange(len(own)), doubtful[is_split]), -1, found)
                self._last.update(zones=zones, holder=holder)
            return self._last["holder"]

    def _in_space(self, places: Floats) -> Floats:
        return self.ground.in_space(places) if self.ground else places

    @cached_property
    def _pieces(self) -> tuple[Any, Floats, Floats]:
        """A tree of the middles of short straight pieces, their starts, and their spans."""
        with _GEOS:
            step = shapely.length(self.shapes).sum() / _PIECES
            parts = shapely.get_parts(self.shapes)
            dense = shapely.segmentize(parts, step) if step else parts
            corners, part = shapely.get_coordinates(dense, return_index=True)
        corners, goes_on = self._in_space(corners), np.r_[part[1:] == part[:-1], False]
        spans = (np.roll(corners, -1, axis=0) - corners) * goes_on[:, None]
        # The usual balanced tree is several times slower for points along lines.
        tree = scipy.spatial.KDTree(corners + spans / 2, compact_nodes=False, balanced_tree=False)
        return tree, corners, spans

    def distance_at(self, places: Floats) -> Floats:
        """From each (east, north) place: in metres, or in the coordinates' unit on no map."""
        (tree, starts, spans), found = self._pieces, np.full(len(places), np.nan)
        at, ranks = self._in_space(places), np.arange(1, min(_CANDIDATES, len(starts)) + 1)
        known = np.flatnonzero(np.isfinite(at).all(axis=1))
        for some in np.split(known, range(_AT_ONCE, len(known), _AT_ONCE)):
            near = tree.query(at[some], ranks, workers=usable_cores())[1]
            gaps, along = at[some, None] - starts[near], spans[near]
            share = (gaps * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-300)
            gaps -= np.clip(share, 0, 1)[..., None] * along
            found[some] = np.sqrt((gaps**2).sum(axis=2).min(axis=1))
        if not self.ground:
            return found
        return 2 * _RADIUS * np.arcsin(np.minimum(found / (2 * _RADIUS), 1))

    def to_wkb(self) -> Any:
        with _GEOS:
            return np.frombuffer(shapely.to_wkb(shapely.geometrycollections(self.shapes)), np.uint8)

    @classmethod
    def from_wkb(cls, wkb: Any, plane: Any, ground: Ground | None) -> Self:
        """ValueError unless it holds shapes, and the window has a plane."""
        shapes = shapely.get_parts(shapely.from_wkb(wkb.tobytes(), on_invalid="ignore"))
        require(len(shapes) > 0, plane is not None, ~shapely.is_empty(shapes))
        require(np.isfinite(shapely.get_coordinates(shapes)))
        return cls(shapes, plane, ground)
