"""The exact share of each of many rectangles, or of a grid's cells, that lies in a polygon."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, shapely, sums_by
from .cells import runs

_TILE_VERTICES = 64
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
        shapely.prepare(self._shapes)
        polygons, owner = owned_polygons(self._shapes)
        sides, polygon = sides_of(polygons)
        self._borders = shapely.STRtree(shapely.linestrings(sides.swapaxes(1, 2)))
        self._border_owner = owner[polygon]
        tiles, self._owner = _tiles(self._shapes)
        self._tree = shapely.STRtree(tiles)
        self._sides, owners = sides_of(tiles)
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
            # Boxes that differ only in time have one rectangle.
            keys = np.c_[some.reshape(-1, 4), own]
            _, once, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            box, side = self._borders.query(boxes[once], "intersects")
            cut = np.unique(once[box[self._border_owner[side] == own[once[box]]]])
            found[cut] = self._cut_shares(some[cut], boxes[cut], own[cut])
            found = found[once][same]
            shares[rows] = found
        return shares

    def parts(self, rectangles: Floats, which: Ints) -> Any:
        """What lies inside its polygon of each rectangle, in pieces; None if that is nothing."""
        found = np.full(len(rectangles), None, object)
        for rows, _, boxes in self._batches(rectangles):
            box, tile = self._tiles_near(boxes, which[rows])
            pieces, pair = owned_polygons(
                shapely.intersection(self._tree.geometries[tile], boxes[box])
            )
            pieces = shapely.transform(pieces, lambda corners: corners + self._origin)
            if len(pieces):
                shapely.geometrycollections(pieces, indices=box[pair], out=found[rows])
        return found

    def _tiles_near(self, boxes: Any, which: Ints) -> tuple[Ints, Ints]:
        box, tile = self._tree.query(boxes)
        own = self._owner[tile] == which[box]
        return box[own], tile[own]

    def _cut_shares(self, rectangles: Floats, boxes: Any, which: Ints) -> Floats:
        """Green's theorem: the area under each side, within the rectangle, signed by direction."""
        owner, tile = self._tiles_near(boxes, which)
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
        return _without_crumbs(sums_by(owner, under, len(rectangles)))


def grid_shares(sides: Floats, x: Floats, y: Floats) -> Floats:
    """The share of each cell between these edges that lies inside the polygon with these sides.

    Green's theorem again: a piece of a side adds its width to all the cells under it.
    """
    sides, _, column = _cut(sides, 0, x)
    kept = (column >= 0) & (column < len(x) - 1)
    sides, parent, row = _cut(sides[kept], 1, y)
    sides, column, row = sides[row >= 0], column[kept][parent][row >= 0], row[row >= 0]
    widths = (sides[:, 0, 0] - sides[:, 0, 1]) / np.diff(x)[column]
    heights = (sides[:, 1].mean(axis=1) - y[row]) / np.append(np.diff(y), 1)[row]
    cell, size = column * len(y) + row, (len(x) - 1) * len(y)
    shares = sums_by(cell, widths, size).reshape(-1, len(y))[:, :0:-1].cumsum(axis=1)[:, ::-1]
    shares += sums_by(cell, widths * heights, size).reshape(-1, len(y))[:, :-1]
    is_met = sums_by(cell, None, size).reshape(-1, len(y))[:, :-1] > 0
    return _without_crumbs(np.where(is_met, shares, np.rint(shares)))


def _cut(sides: Floats, axis: int, lines: Floats) -> tuple[Floats, Ints, Ints]:
    """Sides cut at the lines across an axis, the side that each piece is of, and its cell."""
    first = np.searchsorted(lines, sides[:, axis].min(axis=1), "right")
    crossed = np.maximum(np.searchsorted(lines, sides[:, axis].max(axis=1)) - first, 0)
    parent, cell = runs(first, crossed + 1)
    pieces, cut = sides[parent], np.flatnonzero(crossed[parent])
    along, across, limits = pieces[cut, axis], pieces[cut, 1 - axis], np.r_[-np.inf, lines, np.inf]
    ends = np.clip(along, limits[cell[cut], None], limits[cell[cut] + 1, None])
    moved = across[:, :1] + (ends - along[:, :1]) / np.diff(along) * np.diff(across)
    pieces[cut, axis], pieces[cut, 1 - axis] = ends, np.where(ends == along, across, moved)
    return pieces, parent, cell - 1


def _without_crumbs(shares: Floats) -> Floats:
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


def _halves(pieces: Any) -> tuple[Any, Ints]:
    """Each polygon cut across its longer side, and the polygon that each part is of."""
    frames, rows = shapely.bounds(pieces), np.arange(len(pieces))
    axis = np.argmax(frames[:, 2:] - frames[:, :2], axis=1)
    first, second = (frames + np.ptp(frames, axis=1)[:, None] * (-1, -1, 1, 1) for _ in "12")
    first[rows, axis + 2] = second[rows, axis] = (frames[rows, axis] + frames[rows, axis + 2]) / 2
    halves = np.empty((len(pieces), 2), object)
    clip, failure = shapely.clip_by_rect, shapely.errors.GEOSException
    for row, piece in enumerate(pieces):
        # This is many times faster than an intersection, but promises less, so it is checked.
        with suppress(failure):
            halves[row] = clip(piece, *first[row].tolist()), clip(piece, *second[row].tolist())
    wrong = ~np.isclose(shapely.area(halves).sum(axis=1), shapely.area(pieces), 1e-12, 0)
    boxes = shapely.box(*np.stack([first[wrong], second[wrong]], axis=2).swapaxes(0, 1))
    halves[wrong] = shapely.intersection(shapely.make_valid(pieces[wrong])[:, None], boxes)
    parts, half = owned_polygons(halves.ravel())
    return parts, half // 2


def _tiles(shapes: Any) -> tuple[Any, Ints]:
    """Small polygons, and the shape that each is a part of."""
    tiles, (pieces, owner) = [], owned_polygons(shapes)
    for _ in range(_MOST_HALVINGS):
        small = shapely.get_num_coordinates(pieces) <= _TILE_VERTICES
        tiles.append((pieces[small], owner[small]))
        pieces, owner = pieces[~small], owner[~small]
        if not len(pieces):
            break
        pieces, parent = _halves(pieces)
        owner = owner[parent]
    pieces, owner = map(np.concatenate, zip(*tiles, (pieces, owner), strict=True))
    broken = ~shapely.is_valid(pieces)
    pieces[broken] = shapely.make_valid(pieces[broken])
    pieces, tile = owned_polygons(pieces)
    return pieces, owner[tile]


def oriented_rings(polygons: Any) -> tuple[Any, Ints]:
    """Each ring, with the inside on its left; and its polygon."""
    rings, owner = shapely.get_rings(polygons, return_index=True)
    outer = np.diff(owner, prepend=-1) > 0
    return np.where(shapely.is_ccw(rings) == outer, rings, shapely.reverse(rings)), owner


def sides_of(polygons: Any) -> tuple[Floats, Ints]:
    """Each side's (x or y, start or end), with the inside on its left; and its polygon."""
    rings, owner = oriented_rings(polygons)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    return np.stack([corners[:-1], corners[1:]], axis=2)[joined], owner[ring[1:][joined]]
