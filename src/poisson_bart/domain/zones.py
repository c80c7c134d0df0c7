"""Polygons within which an exposure is even, and the districts in which events were counted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .borders import Borders
from .cells import runs
from .clipping import Clipper, only_polygons
from .network import Network

# In place of a zone's number: the window's whole region, or a box that is known to lie inside it.
REGION, INSIDE = -1, -2


class Districts(NamedTuple):
    """`attributes` hold plain values. `people` is the (type or 1, district, period) exposure that
    their table states, NaN where it is blank."""

    shapes: Any
    attributes: Mapping[str, list[Any]]
    people: Floats | None = None


class Parts(NamedTuple):
    """Some boxes, cut so that each part has one zone and one factor."""

    box: Ints
    ends: Floats  # (part, d, 2)
    zone: Ints
    factor: Floats


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons that do not overlap, on a window's rising `axes`. Nothing is seen outside them.

    In a zone, the exposure is multiplied by its `density` and by its district's `factors`. These
    are (type or 1, district, period), for the periods between `edges` of the axis `time`.
    On a `network` they are its segments instead.
    """

    shapes: Any
    axes: tuple[int, int]
    density: Floats
    district: Ints
    factors: Floats
    time: int | None = None
    edges: Floats | None = None
    unit: str = ""  # if the user gave an exposure: "factor", or "total" if it is per unit of area
    districts: Districts | None = None  # if events were counted in them
    network: Network | None = None

    @classmethod
    def of_segments(cls, network: Network) -> Self:
        """Each is a district of its own, with no factor."""
        ones = np.ones(count := len(network.segments.shapes))
        own = network.axes, ones, np.arange(count), ones[None, :, None]
        return cls(network.segments.shapes, *own, network=network)

    @cached_property
    def clipper(self) -> Any:
        return self.network.borders if self.network else Clipper(self.shapes)

    @cached_property
    def borders(self) -> Any:
        return self.network.borders if self.network else Borders(self.shapes)

    @cached_property
    def _bounds(self) -> Floats:
        if self.network:
            return self.network.borders.bounds_of(np.arange(len(self.shapes)))
        return shapely.bounds(self.shapes).reshape(-1, 2, 2).swapaxes(1, 2)

    @cached_property
    def _by_district(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.district, kind="stable")
        return order, self.district[order]

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The moments at which a factor changes, and the (zone, step) means over the types."""
        table = self.factors.mean(axis=0)
        changes = np.flatnonzero(np.diff(table).any(axis=0)) + 1
        lines = np.empty(0) if self.edges is None else self.edges[changes]
        return lines, table[:, np.r_[0, changes]][self.district] * self.density[:, None]

    @property
    def weighted_axes(self) -> tuple[int, ...]:
        return (*self.axes, *([] if self.time is None else [self.time]))

    @property
    def peak(self) -> float:
        return float(self._steps[1].max())

    def of_types(self, kinds: Any) -> Self:
        def own(table: Any) -> Any:
            return table if table is None or len(table) == 1 else table[kinds]

        districts = self.districts and self.districts._replace(people=own(self.districts.people))
        return self._with(factors=own(self.factors), districts=districts)

    def all_seen(self) -> Self:
        """With no factor but the density."""
        return self._with(factors=np.ones((1, *self.factors.shape[1:])))

    def apart(self) -> Self:
        """With each zone as a district of its own."""
        own = {"district": np.arange(len(self.shapes)), "factors": self.factors[:, self.district]}
        return self._with(**own)

    def _with(self, **changes: Any) -> Self:
        changed = replace(self, **changes)
        vars(changed).update(clipper=self.clipper, borders=self.borders)
        return changed

    def within(self, shape: Any) -> Self:
        """The zones' parts in a polygon."""
        shapely.prepare(shape)
        met = np.flatnonzero(shapely.intersects(shape, self.shapes))
        shapes = self.shapes[met]
        cut = ~shapely.covers(shape, shapes)
        shapes[cut] = only_polygons(shapely.intersection(shapes[cut], shape))
        shapes, met = (one[shapely.area(shapes) > 0] for one in (shapes, met))
        return replace(self, shapes=shapes, density=self.density[met], district=self.district[met])

    def at(self, points: Floats, slack: Floats) -> Floats:
        """The factor at a window's (n, d) points. On a border it is the greatest around."""
        lines, table = self._steps
        reach = points[:, self.axes, None] + slack[list(self.axes), None] * [-1, 1]
        point, zone = self.clipper.meeting(np.nan_to_num(reach), exactly=True)
        found = np.zeros(len(points))
        for side in (-1, 1):
            when = points[point, self.time or 0] + side * slack[self.time or 0]
            np.maximum.at(found, point, table[zone, np.searchsorted(lines, when)])
        return found

    def cut(self, boxes: Floats, district: Ints | None = None) -> Parts:
        """The parts of (B, d, 2) boxes that have exposure; each in its own `district`, if given."""
        if district is None:
            box, zone = self.clipper.meeting(boxes[:, self.axes])
        else:
            order, rising = self._by_district
            first, end = np.searchsorted(rising, [district, district + 1])
            box, place = runs(first, end - first)
            zone = order[place]
        (lines, table), step, ends = self._steps, np.zeros(len(box), int), boxes[box]
        if self.time is not None and len(lines):
            low, high = ends[:, self.time].T
            sliver = 1e-9 * (high - low)
            first = np.searchsorted(lines, low + sliver, "right")
            count = np.maximum(np.searchsorted(lines, high - sliver) - first, 0) + 1
            part, step = runs(first, count)
            box, zone, ends, lines = (
                box[part],
                zone[part],
                ends[part],
                np.r_[-np.inf, lines, np.inf],
            )
            limits = lines[step, None], lines[step + 1, None]
            ends[:, self.time] = np.clip(ends[:, self.time], *limits)
        for side, axis in enumerate(self.axes):
            frame = self._bounds[zone, side]
            wide = ends[:, axis, 1:] > ends[:, axis, :1]
            inner = np.clip(ends[:, axis], frame[:, :1], frame[:, 1:])
            ends[:, axis] = np.where(wide, inner, ends[:, axis])
        seen = (table[zone, step] > 0) & ((np.diff(ends) > 0) == (np.diff(boxes[box]) > 0)).all(
            (1, 2)
        )
        return Parts(box[seen], ends[seen], zone[seen], table[zone, step][seen])
