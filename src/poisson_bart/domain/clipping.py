"""Polygons cut by many rectangles, and the polygons and rings in any shapes."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, shapely

_TILE_VERTICES = 64
_MOST_HALVINGS = 40
_RECTANGLES_AT_ONCE = 20_000


class Clipper:
    """Polygons, cut into tiles of few vertices so that a rectangle meets only those near it."""

    def __init__(self, shapes: Any) -> None:
        # Cuts lose digits far from the origin.
        self._origin = np.nan_to_num(shapely.total_bounds([*shapes, None])[:2])
        tiles, self._owner = _tiles(shapely.transform(shapes, lambda at: at - self._origin))
        self._tree, self._count = shapely.STRtree(tiles), len(shapes)

    def _batches(self, rectangles: Floats) -> Iterator[tuple[slice, Any]]:
        for start in range(0, len(rectangles), _RECTANGLES_AT_ONCE):
            rows = slice(start, start + _RECTANGLES_AT_ONCE)
            some = rectangles[rows] - self._origin[:, None]
            yield rows, shapely.box(*some[:, :, 0].T, *some[:, :, 1].T)

    def meeting(self, rectangles: Floats, exactly: bool = False) -> tuple[Ints, Ints]:
        """Each pair of a (B, 2, 2) rectangle and a polygon that it may meet, or that it does."""
        pairs, count = [np.empty(0, np.int64)], self._count
        for rows, boxes in self._batches(rectangles):
            box, tile = self._tree.query(boxes, "intersects" if exactly else None)
            pairs.append(np.unique((box + rows.start) * count + self._owner[tile]))
        return np.divmod(np.concatenate(pairs), max(count, 1))

    def parts(self, rectangles: Floats, which: Ints) -> Any:
        """What lies inside its polygon of each rectangle, in pieces; None if that is nothing."""
        found = np.full(len(rectangles), None, object)
        for rows, boxes in self._batches(rectangles):
            box, tile = self._tree.query(boxes)
            own = self._owner[tile] == which[rows][box]
            box, tile = box[own], tile[own]
            cuts = shapely.intersection(self._tree.geometries[tile], boxes[box])
            pieces, pair = owned_polygons(cuts)
            pieces = shapely.transform(pieces, lambda corners: corners + self._origin)
            if len(pieces):
                shapely.geometrycollections(pieces, indices=box[pair], out=found[rows])
        return found


@lru_cache(maxsize=1)  # A coastline is slow to check, and readers check it before `Region` does.
def is_valid(shape: Any) -> bool:
    return shape.is_valid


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
