"""The exact share of each of many rectangles, or of a grid's cells, that lies in a polygon.

By Green's theorem it is the area under each side, within the rectangle, signed by direction.
"""

from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints, shapely, sums_by
from .cells import runs
from .clipping import oriented_rings, owned_polygons
from .edges import cut_across

_BRANCHES = 8
_RECTANGLES_AT_ONCE = 5_000
_ROUNDING = 1e-13


class _Level(NamedTuple):
    """Chains of `size` sides in a row: their (2, n) bounds, and sums over their sides."""

    size: int
    low: Floats
    high: Floats
    widths: Floats
    areas: Floats  # under them, down to the origin


class Borders:
    """The sides of polygons, in a bounding volume hierarchy. Threads may share it."""

    def __init__(self, shapes: Any) -> None:
        polygons, owner = owned_polygons(shapes)
        rings, polygon = oriented_rings(polygons)
        west, south = shapely.bounds(rings)[:, :2].T
        # Islands in a row should be near each other.
        strip = np.argsort(np.argsort(west)) // (1 + int(len(rings) ** 0.5))
        order = np.lexsort((south, strip, owner := owner[polygon]))
        corners, ring = shapely.get_coordinates(rings[order], return_index=True)
        # Areas are differences of products, which lose digits far from the origin.
        self._origin = corners.min(axis=0)[:, None] if len(corners) else np.zeros((2, 1))
        joined, corners = ring[1:] == ring[:-1], corners - self._origin.T
        self._sides = np.stack([corners[:-1], corners[1:]], axis=2)[joined]  # (n, axis, end)
        ring, (x, y) = ring[1:][joined], self._sides.swapaxes(0, 1)
        self._ring_x = x[np.searchsorted(ring, ring), 0]  # where each side's ring starts and ends
        self._first = np.searchsorted(owner[order][ring], np.arange(len(shapes) + 1))
        low, high = (it(*self._sides.T) for it in (np.minimum, np.maximum))
        widths = x[:, 0] - x[:, 1]
        self._levels = [top := _Level(1, low, high, widths, widths * y.mean(axis=1))]
        while len(top.widths) > _BRANCHES:
            starts, ways = np.arange(0, len(top.widths), _BRANCHES), (np.minimum, np.maximum)
            pairs = zip((*ways, np.add, np.add), top[1:], strict=True)
            top = _Level(top.size * _BRANCHES, *(a.reduceat(b, starts, -1) for a, b in pairs))
            self._levels.append(top)

    def shares(self, rectangles: Floats, which: Ints | None = None) -> Floats:
        """For (B, 2, 2) rectangles with some area: exactly 0 outside its polygon, and 1 inside."""
        own = np.zeros(len(rectangles), int) if which is None else which
        # Boxes that differ only in time have one rectangle.
        keys = np.ascontiguousarray(np.c_[rectangles.reshape(-1, 4), own], float).view("V40")
        _, once, same = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        batches = np.array_split(once, len(once) // _RECTANGLES_AT_ONCE + 1)
        found = [self._shares(rectangles[rows] - self._origin, own[rows]) for rows in batches]
        return _without_crumbs(np.concatenate(found))[same]

    def _shares(self, rectangles: Floats, own: Ints) -> Floats:
        (west, south), (east, north) = np.ascontiguousarray(rectangles.T)
        width, height = np.maximum([east - west, north - south], 1e-300)
        box, first, stop = np.arange(len(own)), self._first[own], self._first[own + 1]
        shares, x = np.zeros(len(own)), self._sides[:, 0]
        for size, low, high, widths, areas in reversed(self._levels):
            pair, chain = runs(first // size, (stop + size - 1) // size - first // size)
            box = box[pair]
            kept = (high[0, chain] > west[box]) & (low[0, chain] <= east[box])
            kept &= high[1, chain] > south[box]
            box, pair, chain = box[kept], pair[kept], chain[kept]
            first = np.maximum(first[pair], chain * size)
            stop = np.minimum(stop[pair], (chain + 1) * size)
            # Of a chain above it only the ends count, as whole rings add nothing.
            above = low[1, chain] >= north[box]
            at, start, end = box[above], first[above], stop[above] - 1
            ends = np.array([x[start, 0], self._ring_x[start], self._ring_x[end], x[end, 1]])
            ends = (np.clip(ends, west[at], east[at]) - west[at]) / width[at]
            shares += sums_by(at, (ends[0] - ends[1]) + (ends[2] - ends[3]), len(own))
            within = (low[0, chain] > west[box]) & (high[0, chain] < east[box])
            within &= (low[1, chain] > south[box]) & (high[1, chain] < north[box])
            within &= (stop - first == size) & (size > 1)
            at, whole = box[within], chain[within]
            under = (areas[whole] - widths[whole] * south[at]) / (width[at] * height[at])
            shares += sums_by(at, under, len(own))
            box, first, stop = (it[~(above | within)] for it in (box, first, stop))
        x = (x[first] - west[box, None]) / width[box, None]
        crossing = np.diff(ends := np.clip(x, 0, 1))[:, 0] != 0
        box, side, x, ends = box[crossing], first[crossing], x[crossing], ends[crossing]
        y = (self._sides[side, 1] - south[box, None]) / height[box, None]
        heights = y[:, :1] + (ends - x[:, :1]) * (np.diff(y) / np.diff(x))
        under = (ends[:, 0] - ends[:, 1]) * _mean_clipped(*np.sort(heights).T)
        return shares + sums_by(box, under, len(own))

    def grid_shares(self, x: Floats, y: Floats) -> Floats:
        """For the cells between these edges. A piece of a side adds its width to all under it."""
        x, y = x - self._origin[0], y - self._origin[1]
        sides, _, column = cut_across(self._sides, 0, x)
        kept = (column >= 0) & (column < len(x) - 1)
        sides, parent, row = cut_across(sides[kept], 1, y)
        sides, column, row = sides[row >= 0], column[kept][parent][row >= 0], row[row >= 0]
        widths = (sides[:, 0, 0] - sides[:, 0, 1]) / np.diff(x)[column]
        heights = (sides[:, 1].mean(axis=1) - y[row]) / np.append(np.diff(y), 1)[row]
        cell, size = column * len(y) + row, (len(x) - 1) * len(y)
        shares = sums_by(cell, widths, size).reshape(-1, len(y))[:, :0:-1].cumsum(axis=1)[:, ::-1]
        shares += sums_by(cell, widths * heights, size).reshape(-1, len(y))[:, :-1]
        is_met = sums_by(cell, None, size).reshape(-1, len(y))[:, :-1] > 0
        return _without_crumbs(np.where(is_met, shares, np.rint(shares)))


def _without_crumbs(shares: Floats) -> Floats:
    return np.where(shares < _ROUNDING, 0, np.where(shares > 1 - _ROUNDING, 1, shares))


def _mean_clipped(low: Floats, high: Floats) -> Floats:
    """The mean of a line from `low` up to `high`, clipped to [0, 1]."""
    bottom, top = np.clip(low, 0, 1), np.clip(high, 0, 1)
    area = (top - bottom) * (top + bottom) / 2 + np.maximum(high - np.maximum(low, 1), 0)
    return np.divide(area, high - low, out=bottom, where=top > bottom)
