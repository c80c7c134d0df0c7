"""Straight edges as (edge, axis, end) arrays. A *position* runs from 0 to 1 along one."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .cells import runs

# Nearly the middle, where the lines of a regular grid would cross.
INNER = 0.4937


def edges_of(shapes: Any) -> tuple[Floats, Ints]:
    """The edges with some length in any shapes of lines, and the shape that each is of."""
    groups, owner = shapely.get_parts(shapes, return_index=True)
    lines, group = shapely.get_parts(groups, return_index=True)
    corners, line = shapely.get_coordinates(lines, return_index=True)
    joined = (line[1:] == line[:-1]) & (corners[1:] != corners[:-1]).any(axis=1)
    return np.stack([corners[:-1], corners[1:]], axis=2)[joined], owner[group[line[1:][joined]]]


def as_lines(edges: Floats) -> Any:
    return shapely.linestrings(edges.swapaxes(1, 2))


def plain_lengths(edges: Floats) -> Floats:
    return np.hypot(*(edges[..., 1] - edges[..., 0]).T)


def points_at(edges: Floats, positions: Any) -> Floats:
    along = np.asarray(positions)[..., None]
    start, end = edges[..., 0], edges[..., 1]
    return np.where(along == 1, end, start + along * (end - start))


def between(edges: Floats, first: Floats, last: Floats) -> Floats:
    return np.stack([points_at(edges, first), points_at(edges, last)], axis=2)


def nearest_on(edges: Floats, points: Floats, scales: Any = 1.0) -> tuple[Floats, Floats]:
    """For each edge and its point: the nearest position, and the distance with scaled axes."""
    gaps, spans = (points - edges[..., 0]) * scales, (edges[..., 1] - edges[..., 0]) * scales
    positions = (gaps * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-300)
    positions = positions.clip(0, 1)
    return positions, np.hypot(*(gaps - positions[:, None] * spans).T)


def positions_in(edges: Floats, rectangles: Floats) -> tuple[Floats, Floats]:
    """Where each edge enters and leaves its rectangle, which lacks its upper sides."""
    start, span = edges[..., :1], edges[..., 1:] - edges[..., :1]
    ends = (rectangles - start) / np.where(span == 0, 1, span)
    ends = np.where(span == 0, np.where(ends > 0, np.inf, -np.inf), ends)
    first, last = np.minimum(ends[..., 0], ends[..., 1]), np.maximum(ends[..., 0], ends[..., 1])
    return np.maximum(*first.T).clip(0, 1), np.minimum(*last.T).clip(0, 1)


def split(count: int, edge: Ints, positions: Floats) -> tuple[Ints, Floats, Floats]:
    """So many edges, cut at these positions: each part's edge, first position and last."""
    inner = (positions > 1e-9) & (positions < 1 - 1e-9)
    edge, first = np.r_[np.arange(count), edge[inner]], np.r_[np.zeros(count), positions[inner]]
    order = np.lexsort((first, edge))
    edge, first = edge[order], first[order]
    is_new = (np.diff(edge, prepend=-1) > 0) | (np.diff(first, prepend=-1) > 1e-9)
    edge, first = edge[is_new], first[is_new]
    return edge, first, np.where(np.diff(edge, append=-1) == 0, np.roll(first, -1), 1.0)


def shortened(edges: Floats, longest: float) -> tuple[Floats, Ints]:
    """Each cut into equal parts of at most that length, and the edge that each part is of."""
    counts = np.ceil(plain_lengths(edges) / longest).astype(int)
    edge, rank = runs(np.zeros_like(counts), counts)
    return between(edges[edge], rank / counts[edge], (rank + 1) / counts[edge]), edge


def cut_across(edges: Floats, axis: int, lines: Floats) -> tuple[Floats, Ints, Ints]:
    """Edges cut at the lines across an axis, the edge that each part is of, and its cell."""
    first = np.searchsorted(lines, edges[:, axis].min(axis=1), "right")
    crossed = np.maximum(np.searchsorted(lines, edges[:, axis].max(axis=1)) - first, 0)
    parent, cell = runs(first, crossed + 1)
    parts, cut = edges[parent], np.flatnonzero(crossed[parent])
    along, across, limits = parts[cut, axis], parts[cut, 1 - axis], np.r_[-np.inf, lines, np.inf]
    ends = np.clip(along, limits[cell[cut], None], limits[cell[cut] + 1, None])
    moved = across[:, :1] + (ends - along[:, :1]) / np.diff(along) * np.diff(across)
    parts[cut, axis], parts[cut, 1 - axis] = ends, np.where(ends == along, across, moved)
    return parts, parent, cell - 1


def cut_by_grid(edges: Floats, x: Floats, y: Floats) -> tuple[Floats, Ints, Floats, Ints]:
    """The parts, each one's edge and its share of that, and its (part, 2) cell."""
    parts, edge, column = cut_across(edges, 0, x)
    parts, parent, row = cut_across(parts, 1, y)
    shares = plain_lengths(parts) / np.maximum(plain_lengths(edges), 1e-300)[edge[parent]]
    return parts, edge[parent], shares, np.c_[column[parent], row]


class EdgeTree:
    """Finds the edges near rectangles. It prepares no shape, so threads may share it."""

    def __init__(self, edges: Floats) -> None:
        self._tree = shapely.STRtree(as_lines(edges))

    def near(self, rectangles: Floats) -> tuple[Ints, Ints]:
        """Each pair of a (B, 2, 2) rectangle, rising, and an edge whose bounds it meets."""
        box, edge = self._tree.query(as_lines(rectangles))  # A diagonal has the same bounds.
        return box, edge

    def around(self, points: Floats, reach: Any) -> tuple[Ints, Ints]:
        """The same for points, with so much room on each side of each axis."""
        return self.near(np.stack([points - reach, points + reach], axis=2))

    def nearest(self, points: Floats) -> Ints:
        return self._tree.nearest(shapely.points(points))
