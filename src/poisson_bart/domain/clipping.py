"""The exact share of each of many rectangles that lies inside a polygon."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .cells import runs

_TILE_VERTICES = 32
_MOST_HALVINGS = 40
_RECTANGLES_AT_ONCE = 20_000
_ROUNDING = 1e-13


class Clipper:
    """A polygon, cut into tiles of few vertices so that a rectangle meets only those near it."""

    def __init__(self, shape: Any) -> None:
        # Areas are differences of products, which lose digits far from the origin.
        self._origin = np.array(shape.bounds[:2])
        self._shape = shapely.transform(shape, lambda corners: corners - self._origin)
        self._border = self._shape.boundary
        shapely.prepare([self._shape, self._border])
        tiles = _tiles(self._shape)
        self._tree = shapely.STRtree(tiles)
        self._sides, owners = _sides(tiles)
        self._first_side = np.searchsorted(owners, np.arange(len(tiles) + 1))

    def shares(self, rectangles: Floats) -> Floats:
        """For (B, 2, 2) rectangles with some area: exactly 0 outside, and 1 inside."""
        shares = np.empty(len(rectangles))
        for start in range(0, len(rectangles), _RECTANGLES_AT_ONCE):
            some = rectangles[start : start + _RECTANGLES_AT_ONCE] - self._origin[:, None]
            boxes = shapely.box(*some[:, :, 0].T, *some[:, :, 1].T)
            found = shapely.intersects_xy(self._shape, *some.mean(axis=2).T).astype(np.float64)
            cut = shapely.intersects(self._border, boxes)
            found[cut] = self._cut_shares(some[cut], boxes[cut])
            shares[start : start + len(some)] = found
        return shares

    def _cut_shares(self, rectangles: Floats, boxes: Any) -> Floats:
        """Green's theorem: the area under each side, within the rectangle, signed by direction."""
        owner, tile = self._tree.query(boxes)
        pair, side = runs(self._first_side[tile], np.diff(self._first_side)[tile])
        owner = owner[pair]
        low, size = rectangles[:, :, 0], np.diff(rectangles)[:, :, 0]
        x = (self._sides[side, 0] - low[owner, :1]) / np.maximum(size[owner, :1], 1e-300)
        ends = np.clip(x, 0, 1)
        crossing = ends[:, 0] != ends[:, 1]
        owner, side, x, ends = owner[crossing], side[crossing], x[crossing], ends[crossing]
        y = (self._sides[side, 1] - low[owner, 1:]) / np.maximum(size[owner, 1:], 1e-300)
        heights = y[:, :1] + (ends - x[:, :1]) * (np.diff(y) / np.diff(x))
        under = (ends[:, 0] - ends[:, 1]) * _mean_clipped(*np.sort(heights).T)
        shares = np.bincount(owner, under, len(rectangles))
        return np.where(shares < _ROUNDING, 0, np.where(shares > 1 - _ROUNDING, 1, shares))


def _mean_clipped(low: Floats, high: Floats) -> Floats:
    """The mean of a line from `low` up to `high`, clipped to [0, 1]."""
    bottom, top = np.clip(low, 0, 1), np.clip(high, 0, 1)
    area = (top - bottom) * (top + bottom) / 2 + np.maximum(high - np.maximum(low, 1), 0)
    return np.divide(area, high - low, out=bottom, where=top > bottom)


def polygons_in(shapes: Any) -> Any:
    """The single polygons in any shapes, without the lines and points that a cut leaves."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


def halved(blocks: Any) -> Any:
    """Cut each (left, bottom, right, top) across its longer side: first halves, then second.

    Whole numbers are cut at a whole number.
    """
    first, second, rows = blocks.copy(), blocks.copy(), np.arange(len(blocks))
    axis = np.argmax(blocks[:, 2:] - blocks[:, :2], axis=1)
    first[rows, axis + 2] = second[rows, axis] = (blocks[rows, axis] + blocks[rows, axis + 2]) / 2
    return np.concatenate([first, second])


def _tiles(shape: Any) -> Any:
    tiles, pieces = [], polygons_in(shape)
    for _ in range(_MOST_HALVINGS):
        small = shapely.get_num_coordinates(pieces) <= _TILE_VERTICES
        tiles.append(pieces[small])
        pieces = pieces[~small]
        if not len(pieces):
            break
        halves = shapely.box(*halved(shapely.bounds(pieces)).T)
        pieces = polygons_in(shapely.intersection(np.tile(pieces, 2), halves))
    return np.concatenate([*tiles, pieces])


def _sides(tiles: Any) -> tuple[Floats, Ints]:
    """Each side's (x or y, start or end), with the inside on its left; and its tile."""
    rings, tile = shapely.get_rings(tiles, return_index=True)
    outer = np.diff(tile, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == outer, rings, shapely.reverse(rings))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    return np.stack([corners[:-1], corners[1:]], axis=2)[joined], tile[ring[1:][joined]]
