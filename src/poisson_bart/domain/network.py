"""A linear network, in place of a region: its measure is length, and not area."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, row_hashes, shapely, sums_by
from .cells import rounding_slack
from .edges import EdgeTree, as_lines, between, edges_of, nearest_on, plain_lengths, points_at
from .ground import degree_lengths
from .lengths import Lengths

# As shares of the longer side: the margin around the lines; a width that is as good as none; and
# how far a place is kept from an edge's ends, so that it lies on one edge alone.
MARGIN, HAIR, NUDGE = 0.01, 1e-9, 2e-7
# Lines are in one place within so many metres, or else within this share of the longer side.
TOLERANCE_METRES, TOLERANCE_SHARE = 0.1, 1e-5
_AT_ONCE = 2**15


class Segments(NamedTuple):
    """The user's own lines, east first, and their attributes as plain values."""

    shapes: Any
    attributes: Mapping[str, list[Any]]


class Nearest(NamedTuple):
    """For each of some places. One that is not finite has an infinite distance."""

    edge: Ints
    places: Floats  # on that edge
    distance: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Short `edges` that do not overlap, on a window's rising `axes`.

    Distances are in metres if the projection is known, and else in the coordinates' unit.
    """

    edges: Floats
    segment: Ints  # of each edge, rising
    lengths: Floats  # in the `length_unit`, or else the coordinates'
    segments: Segments
    axes: tuple[int, int]
    extent: Floats  # (2, 2) of all the lines, also in a part of them
    snap: float = 0.0  # the greatest distance from which a place is moved onto a line
    metres: float = 0.0  # in a unit of the coordinates, if they are projected
    latitude: int | None = None  # which of the two it is, if they are degrees
    length_unit: str | None = None
    density: Floats | None = None  # each edge's exposure for a unit of length
    unit: str = ""  # of that exposure, as in `Zones`

    @property
    def size(self) -> float:
        return float(np.ptp(self.extent, axis=1).max())

    @property
    def hair(self) -> float:
        return max(HAIR * self.size, 64 * rounding_slack(*self.extent.T).max())

    @property
    def tolerance(self) -> float:
        share = TOLERANCE_SHARE * self.size
        if not self.distance_unit:
            return share
        return min(TOLERANCE_METRES, 10 * share * self.scales(self.extent.T).max())

    @property
    def distance_unit(self) -> str:
        """To follow a number."""
        return " m" if self.metres or self.latitude is not None else ""

    @cached_property
    def bounds(self) -> Floats:
        own = np.c_[self.edges.min(axis=(0, 2)), self.edges.max(axis=(0, 2))]
        return own + MARGIN * self.size * np.array([-1, 1])

    @cached_property
    def shape(self) -> Any:
        """The polygon that the lines span, for what is said of areas."""
        corners = shapely.linestrings(self.edges.swapaxes(1, 2).reshape(-1, 2))
        return corners.convex_hull.buffer(MARGIN * self.size, quad_segs=2)

    @cached_property
    def tree(self) -> EdgeTree:
        return EdgeTree(self.edges)

    @cached_property
    def borders(self) -> Lengths:
        """As a region's, with length times exposure for area."""
        weights = self.lengths if self.density is None else self.lengths * self.density
        return Lengths(self.edges, self.segment, weights, self.extent, self.hair, lambda: self.tree)

    def shares(self, x_edges: Floats, y_edges: Floats) -> Floats:
        return self.borders.grid_shares(x_edges, y_edges)

    def by_segment(self, values: Floats) -> Floats:
        return sums_by(self.segment, values, len(self.segments.shapes))

    def changed(self, **changes: Any) -> Self:
        """With the same edges."""
        other = replace(self, **changes)
        vars(other).update(tree=self.tree)
        return other

    def parts(self, edge: Ints, edges: Floats) -> Self:
        """With other `edges`, each of which is a part of one of its own."""
        lengths = self.lengths[edge] * plain_lengths(edges) / plain_lengths(self.edges[edge])
        density = None if self.density is None else self.density[edge]
        own = {"segment": self.segment[edge], "lengths": lengths, "density": density}
        return replace(self, edges=edges, **own)  # type: ignore[arg-type]

    def split(self, edge: Ints, first: Floats, last: Floats) -> Self:
        """The same, from their first and last positions."""
        edges = between(self.edges[edge], first, last)
        is_solid = plain_lengths(edges) > 0
        return self.parts(edge[is_solid], edges[is_solid])

    def within(self, shape: Any) -> Self | None:
        """Its part in a polygon. A line along a border is on the side of the network's middle."""
        if shape.is_empty:
            return None
        middle = self.extent @ (0.5063, 0.4937) + MARGIN * self.size * np.array([0.031, 0.017])
        shape = shapely.transform(shape, lambda at: at + (at - middle) * 1e-8)
        near = np.sort(self.tree.near(np.reshape(shape.bounds, (2, 2)).T[None])[1])
        shapely.prepare(shape)
        near = near[shapely.intersects(shape, as_lines(self.edges[near]))]
        lines = as_lines(self.edges[near])
        cut = ~shapely.covers(shape, lines)
        lines[cut] = shapely.intersection(lines[cut], shape)
        edges, line = edges_of(lines)
        return self.parts(near[line], edges) if len(edges) else None

    def scales(self, places: Floats) -> Floats:
        """The distance that a unit of each coordinate makes, at (n, 2) places."""
        if self.latitude is None:
            return np.full(places.shape, self.metres or 1.0)
        return degree_lengths(places[:, self.latitude])[:, :: 1 if self.latitude else -1]

    @cached_property
    def distances(self) -> Floats:
        """Between each edge's ends."""
        return plain_lengths(self.edges * self.scales(self.edges.mean(axis=2))[..., None])

    def around(self, places: Floats, reach: Floats) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Each pair of a place and an edge within its reach; with the position and the distance."""
        for first in range(0, len(places), _AT_ONCE):
            some, most = places[first : first + _AT_ONCE], reach[first : first + _AT_ONCE]
            scales = self.scales(some)
            place, edge = self.tree.around(some, most[:, None] / scales + self.hair)
            position, distance = nearest_on(self.edges[edge], some[place], scales[place])
            near = distance <= (most + self.hair * scales.max(axis=1))[place]
            yield first + place[near], edge[near], position[near], distance[near]

    def neighbours(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Pairs of near edges: the later, and how far each end of the earlier lies along it and
        to its left."""
        for first in range(0, len(self.edges), _AT_ONCE):
            some = self.edges[first : first + _AT_ONCE]
            scales = self.scales(some.mean(axis=2))[..., None]
            edge, other = self.tree.near(np.sort(some) + self.tolerance / scales * (-1, 1))
            edge, other = edge[other < first + edge], other[other < first + edge]
            spans = (np.diff(some) * scales)[edge].swapaxes(1, 2) @ (1, 1j)
            ends = ((self.edges[other] - some[edge, :, :1]) * scales[edge]).swapaxes(1, 2) @ (1, 1j)
            turned = ends * np.abs(spans) / spans
            yield first + edge, turned.real, turned.imag

    def nearest(self, places: Floats) -> Nearest:
        """Among edges that are equally near, as at a junction, the place itself draws lots."""
        last = vars(self.tree).get("last")  # Attributes and exposures ask in turn.
        if last and np.array_equal(places, last[0]):
            return last[1]
        edges, positions = np.zeros(len(places), np.int64), np.zeros(len(places))
        distances = np.full(len(places), np.inf)

        def settle(rows: Ints, reach: Floats) -> Ints:
            for place, edge, position, distance in self.around(places[rows], reach):
                np.minimum.at(distances, row := rows[place], distance)
                ties = distance <= distances[row] + self.hair / 8 * self.scales(places[row])[:, 0]
                lots = row_hashes(np.c_[places[row], self.edges[edge].sum(axis=2)])
                order = np.lexsort((lots, ties, row))
                won = order[np.diff(row[order], append=-1) != 0]
                edges[row[won]], positions[row[won]] = edge[won], position[won]
            return rows[np.isinf(distances[rows])]

        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        # Most lie on a line, which is quick to find.
        if len(off := settle(known, np.zeros(len(known)))):
            edges[off] = self.tree.nearest(places[off])
            position, reach = nearest_on(
                self.edges[edges[off]], places[off], self.scales(places[off])
            )
            is_far = reach > 4 * self.snap  # No more than a rough distance is needed.
            positions[off[is_far]], distances[off[is_far]] = position[is_far], reach[is_far]
            settle(off[~is_far], reach[~is_far])
        own = self.edges[edges]
        nudge = np.minimum(max(NUDGE * self.size, 16 * self.hair) / plain_lengths(own), 0.5)
        found = Nearest(edges, points_at(own, positions.clip(nudge, 1 - nudge)), distances)
        vars(self.tree)["last"] = places.copy(), found
        return found

    def contains(self, points: Floats) -> Bools:
        """Whether each of a window's (n, d) points is on a line, within rounding."""
        places, found = points[:, self.axes], np.zeros(len(points), np.bool_)
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        for place, *_ in self.around(places[known], np.zeros(len(known))):
            found[known[place]] = True
        return found

    def snapped(self, points: Floats) -> tuple[Floats, Floats]:
        """A window's points, with those that are near enough moved onto it; and the distances."""
        found, points = self.nearest(points[:, self.axes]), points.copy()
        near = np.flatnonzero(found.distance <= self.snap + self.hair * (self.metres or 1))
        points[near[:, None], self.axes] = found.places[near]
        return points, found.distance

    def anywhere(self, shares: Floats) -> Floats:
        """The places that lie these shares of the way along all the lines."""
        running = np.cumsum(self.lengths)
        edge = np.searchsorted(running[:-1], shares * running[-1], "right")
        left = (running[edge] - shares * running[-1]) / self.lengths[edge]
        return points_at(self.edges[edge], (1 - left).clip(0, 1))
