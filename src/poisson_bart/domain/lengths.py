"""The exact weight of a network's edges in each of many rectangles, or in a grid's cells.

An edge along a rectangle's side belongs to the upper one, as an event does, unless no line lies
beyond it. So the weights of rectangles add up.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints, row_hashes, sums_by
from .cells import pick, rounding_slack, runs
from .edges import INNER, EdgeTree, between, cut_by_grid, points_at, positions_in

_RECTANGLES_AT_ONCE = 2**13
# A segment of so few edges is not searched for those near a rectangle.
_FEW_EDGES = 32


class Stretches(NamedTuple):
    """The parts of edges that lie in some rectangles, and have weight."""

    box: Ints  # rising
    segment: Ints
    ends: Floats  # as edges
    weight: Floats


class Lengths:
    """It answers as the `Borders` and the `Clipper` of polygons do, with segments for those."""

    def __init__(
        self,
        edges: Floats,
        segment: Ints,
        weights: Floats,
        extent: Floats,
        hair: float,
        tree: Callable[[], EdgeTree],
    ) -> None:
        self._edges, self._segment, self._weights = edges, segment, weights
        self._hair, self._tree = hair, tree
        slack = np.maximum(rounding_slack(*extent.T), 1e-12 * np.ptp(extent, axis=1))[:, None]
        self._shifted = np.minimum(edges + slack, extent[:, 1:] - slack)

    @cached_property
    def _bounds(self) -> Floats:
        met, first = np.unique(self._segment, return_index=True)
        found = np.zeros((met[-1] + 2, 2, 2))
        found[met, :, 0] = np.minimum.reduceat(self._edges.min(axis=2), first) - 4 * self._hair
        found[met, :, 1] = np.maximum.reduceat(self._edges.max(axis=2), first) + 4 * self._hair
        return found

    def bounds_of(self, segment: Ints) -> Floats:
        """(n, 2, 2) rectangles around them, with no area for one that has no edge."""
        return self._bounds.take(segment, axis=0, mode="clip")

    def _pairs(self, rectangles: Floats, which: Ints) -> tuple[Ints, Ints]:
        first, stop = np.searchsorted(self._segment, [which, which + 1])
        sides, own = np.diff(rectangles)[..., 0], np.diff(self.bounds_of(which))[..., 0]
        is_listed = (which >= 0) & ((stop - first <= _FEW_EDGES) | (4 * sides > own).all(axis=1))
        listed, edge = runs(first, (stop - first) * is_listed)
        if not len(sought := np.flatnonzero(~is_listed)):
            return listed, edge
        box, near = self._tree().near(rectangles[sought] + self._hair * np.array([-1, 1]))
        kept = (which[box := sought[box]] < 0) | (self._segment[near] == which[box])
        box, edge = np.r_[listed, box[kept]], np.r_[edge, near[kept]]
        order = np.argsort(box, kind="stable")
        return box[order], edge[order]

    def stretches(self, rectangles: Floats, which: Ints | None = None) -> Iterator[Stretches]:
        """In (B, 2, 2) rectangles, some at a time; of its own segment for each, unless negative.

        A side with no width is given a hair's.
        """
        which = np.full(len(rectangles), -1) if which is None else which
        rectangles = rectangles + (np.diff(rectangles) == 0) * self._hair * np.array([-1, 1])
        for start in range(0, len(rectangles), _RECTANGLES_AT_ONCE):
            rows = slice(start, start + _RECTANGLES_AT_ONCE)
            box, edge = self._pairs(rectangles[rows], which[rows])
            first, last = positions_in(self._shifted[edge], rectangles[box := box + start])
            weight = (last - first) * self._weights[edge]
            kept = np.flatnonzero(weight > 0)
            ends = between(self._edges[edge[kept]], first[kept], last[kept])
            yield Stretches(box[kept], self._segment[edge[kept]], ends, weight[kept])

    def weights(self, rectangles: Floats, which: Ints | None = None) -> Floats:
        own = np.full(len(rectangles), -1) if which is None else which
        once, same = _distinct(rectangles, own)  # Boxes that differ only in time have one.
        found = np.zeros(len(once))
        for some in self.stretches(rectangles[once], own[once]):
            found += sums_by(some.box, some.weight, len(once))
        return found[same]

    def shares(self, rectangles: Floats, which: Ints | None = None) -> Floats:
        """The weights for a unit of their area."""
        return self.weights(rectangles, which) / np.diff(rectangles).prod(axis=(1, 2))

    def meeting(self, rectangles: Floats, exactly: bool = False) -> tuple[Ints, Ints]:
        """Each pair of a rectangle and a segment in it. `exactly` is for points, with slack."""
        rectangles = rectangles + exactly * self._hair * np.array([-1, 1])
        pairs, count = [np.empty(0, np.int64)], self._segment[-1] + 1
        for some in self.stretches(rectangles):
            pairs.append(np.unique(some.box * count + some.segment))
        return np.divmod(np.concatenate(pairs), count)

    def draw(self, rectangles: Floats, which: Ints, rng: np.random.Generator) -> Floats:
        """A place in each, in proportion to the weight; its middle if there is none."""
        places, (once, same) = rectangles.mean(axis=2), _distinct(rectangles, which)
        for some in self.stretches(rectangles[once], which[once]):
            rows = np.flatnonzero(np.isin(same, some.box))
            chosen = pick(some.box, some.weight, same[rows], rng)
            places[rows] = points_at(some.ends[chosen], rng.random(len(rows)))
        return places

    def grid_shares(self, x: Floats, y: Floats) -> Floats:
        _, cell, weight = self._in_grid(x, y)
        areas = np.outer(np.diff(x), np.diff(y))
        return sums_by(cell, weight, areas.size).reshape(areas.shape) / areas

    def grid_places(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """The (n, 2) cells that have weight, and a place on the weightiest part in each."""
        parts, cell, weight = self._in_grid(x, y)
        order = np.lexsort((weight, cell))
        best = order[
            (np.diff(cell[order], append=-1) != 0) & (weight[order] > 1e-6 * weight.mean())
        ]
        return np.column_stack(np.divmod(cell[best], len(y) - 1)), points_at(parts[best], INNER)

    def _in_grid(self, x: Floats, y: Floats) -> tuple[Floats, Ints, Floats]:
        parts, edge, share, cells = cut_by_grid(self._shifted, x, y)
        kept = ((cells >= 0) & (cells < (len(x) - 1, len(y) - 1))).all(axis=1)
        return parts[kept], cells[kept] @ (len(y) - 1, 1), (share * self._weights[edge])[kept]


def _distinct(rectangles: Floats, which: Ints) -> tuple[Ints, Ints]:
    """The first of each distinct pair, in their own order; and each pair's place among those."""
    hashes = row_hashes(np.c_[rectangles.reshape(-1, 4), which])
    _, first, same = np.unique(hashes, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[same]
