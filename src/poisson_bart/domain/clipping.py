"""The exact share of each of many rectangles that lies inside its polygon."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .cells import runs

_TILE_VERTICES = 32
_MOST_HALVINGS = 40
_RECTANGLES_AT_ONCE = 20_000
_ROUNDING = 1e-13


class Clipper:
    """Polygons, cut into tiles of few vertices so that a rectangle meets only those near it."""

    def __init__(self, shapes: Any) -> None:
        # Areas are differences of products, which lose digits far from the origin.
        self._origin = (
            np.nan_to_num(shapely.total_bounds(shapes)[:2]) if len(shapes) else np.zeros(2)
        )
        self._shapes = shapely.transform(shapes, lambda corners: corners - self._origin)
        self._borders = shapely.boundary(self._shapes)
        shapely.prepare([self._shapes, self._borders])
        tiles, self._owner = _tiles(self._shapes)
        self._tree = shapely.STRtree(tiles)
        self._sides, owners = _sides(tiles)
        self._first_side = np.searchsorted(owners, np.arange(len(tiles) + 1))

    def _batches(self, rectangles: Floats) -> Iterator[tuple[slice, Floats, Any]]:
        for start in range(0, len(rectangles), _RECTANGLES_AT_ONCE):
            rows = slice(start, start + _RECTANGLES_AT_ONCE)
            some = rectangles[rows] - self._origin[:, None]
            yield rows, some, shapely.box(*some[:, :, 0].T, *some[:, :, 1].T)

    def meeting(self, rectangles: Floats, exactly: bool = False) -> tuple[Ints, Ints]:
        """Each pair of a (B, 2, 2) rectangle and a polygon that it may meet, or that it does."""
        pairs, count = [np.empty(0, np.int64)], len(self._shapes)
        for rows, _, boxes in self._batches(rectangles):
            box, tile = self._tree.query(boxes, "intersects" if exactly else None)
            pairs.append(np.unique((box + rows.start) * count + self._owner[tile]))
        return np.divmod(np.concatenate(pairs), max(count, 1))

    def shares(self, rectangles: Floats, which: Ints | None = None) -> Floats:
        """For (B, 2, 2) rectangles with some area: exactly 0 outside its polygon, and 1 inside."""
        shares = np.empty(len(rectangles))
        for rows, some, boxes in self._batches(rectangles):
            own = np.zeros(len(some), int) if which is None else which[rows]
            found = shapely.intersects_xy(self._shapes[own], *some.mean(axis=2).T).astype(float)
            cut = np.flatnonzero(shapely.intersects(self._borders[own], boxes))
            # Boxes that differ only in time have one rectangle.
            keys = np.c_[some[cut].reshape(-1, 4), own[cut]]
            _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            once = cut[first]
            found[cut] = self._cut_shares(some[once], boxes[once], own[once])[same]
            shares[rows] = found
        return shares

    def _cut_shares(self, rectangles: Floats, boxes: Any, which: Ints) -> Floats:
        """Green's theorem: the area under each side, within the rectangle, signed by direction."""
        owner, tile = self._tree.query(boxes)
        owner, tile = (one[self._owner[tile] == which[owner]] for one in (owner, tile))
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
    return owned_polygons(np.ravel(shapes))[0]


def owned_polygons(shapes: Any) -> tuple[Any, Ints]:
    """The same, and the position of the shape that each came from."""
    groups, owner = shapely.get_parts(shapes, return_index=True)
    parts, group = shapely.get_parts(groups, return_index=True)
    solid = shapely.area(parts) > 0
    return parts[solid], owner[group[solid]]


def only_polygons(shapes: Any) -> Any:
    """Each shape as a multipolygon, which is empty if it has no area."""
    parts, owner = owned_polygons(shapes)
    found = np.full(len(shapes), shapely.MultiPolygon())
    return shapely.multipolygons(parts, indices=owner, out=found) if len(parts) else found


def halved(blocks: Any) -> Any:
    """Cut each (left, bottom, right, top) across its longer side: first halves, then second.

    Whole numbers are cut at a whole number.
    """
    first, second, rows = blocks.copy(), blocks.copy(), np.arange(len(blocks))
    axis = np.argmax(blocks[:, 2:] - blocks[:, :2], axis=1)
    first[rows, axis + 2] = second[rows, axis] = (blocks[rows, axis] + blocks[rows, axis + 2]) / 2
    return np.concatenate([first, second])


def _tiles(shapes: Any) -> tuple[Any, Ints]:
    """Small polygons, and the shape that each is a part of."""
    tiles, (pieces, owner) = [], owned_polygons(shapes)
    for _ in range(_MOST_HALVINGS):
        small = shapely.get_num_coordinates(pieces) <= _TILE_VERTICES
        tiles.append((pieces[small], owner[small]))
        pieces, owner = pieces[~small], owner[~small]
        if not len(pieces):
            break
        halves = shapely.box(*halved(shapely.bounds(pieces)).T)
        pieces, half = owned_polygons(shapely.intersection(np.tile(pieces, 2), halves))
        owner = np.tile(owner, 2)[half]
    pieces, owner = map(np.concatenate, zip(*tiles, (pieces, owner), strict=True))
    return pieces, owner


def _sides(tiles: Any) -> tuple[Floats, Ints]:
    """Each side's (x or y, start or end), with the inside on its left; and its tile."""
    rings, tile = shapely.get_rings(tiles, return_index=True)
    outer = np.diff(tile, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == outer, rings, shapely.reverse(rings))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    return np.stack([corners[:-1], corners[1:]], axis=2)[joined], tile[ring[1:][joined]]
