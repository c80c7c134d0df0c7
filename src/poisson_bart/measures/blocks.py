"""Spatial blocks as the units that cross-validation holds out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, Ints
from poisson_bart.domain import Events, Exposure, Window, district_rows, lattice

# A block that is held out keeps this share of its exposure, so that the fit has cells in it.
TRACE = 1e-9


class Blocks(NamedTuple):
    """Between `edges` on a window's rising `axes`. A district goes with the block of its middle."""

    axes: tuple[int, ...]
    edges: tuple[Floats, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(lines) - 1 for lines in self.edges)

    def at(self, points: Floats) -> Ints:
        own = zip(self.axes, self.edges, strict=True)
        index = [np.searchsorted(lines[1:-1], points[:, axis], "right") for axis, lines in own]
        return np.ravel_multi_index(index, self.shape)

    def of(self, rows: Events, window: Window) -> Ints:
        """The block of each row."""
        if rows.districts is None:
            return self.at(rows.points)
        whole = district_rows(window)
        return self.at(whole.points[np.unique(np.asarray(whole.districts), return_index=True)[1]])[
            rows.districts
        ]

    def cells(self, window: Window, sides: tuple[Floats, ...] | None = None) -> Events:
        """Rows that make up the window and lie in one block each: its districts; or else the boxes
        between these lines on every axis, by default the blocks themselves."""
        if window.zones and window.zones.districts:
            return district_rows(window)
        own = dict(zip(self.axes, self.edges, strict=True))
        lines = [
            np.union1d(it, own.get(axis, it)) for axis, it in enumerate(sides or window.bounds)
        ]
        middles = lattice([(it[1:] + it[:-1]) / 2 for it in lines])
        return Events(middles, None, lattice([np.diff(it) for it in lines]))

    def without(self, window: Window, is_held: Bools) -> Window:
        """The window as if these blocks had not been observed."""
        if window.zones and window.zones.districts:
            rows, factors = district_rows(window), window.zones.factors
            is_seen = ~is_held[self.of(rows, window)].reshape(factors.shape[1:])
            return replace(window, zones=replace(window.zones, factors=factors * is_seen))
        seen = np.where(is_held, TRACE, 1.0).reshape(self.shape)
        return replace(
            window,
            exposure=window.exposure_times(Exposure(self.axes, self.edges, seen, implied=True)),
        )


def square_blocks(window: Window, count: int, events: Events | None = None) -> Blocks:
    """So many along the longer side of the map, or along the first axis if there is no map.

    Their edges follow the steps in which the events were recorded.
    """
    axes = tuple(sorted(window.plane or (0,)))
    sides, edges = (window.high - window.low)[list(axes)], []
    if degrees := window.degree_axes:
        sides[axes.index(degrees[0])] *= np.cos(np.radians(window.bounds[degrees[1]].mean()))
    for axis, side in zip(axes, sides, strict=True):
        lines = window.edges(axis, max(round(count * side / sides.max()), 1))
        if events and events.widths is not None and events.districts is None:
            lines[1:-1] = _on_steps(lines[1:-1], events.boxes[:, axis])
        edges.append(np.unique(lines.clip(*window.bounds[axis])))
    return Blocks(axes, tuple(edges))


def _on_steps(lines: Floats, ranges: Floats) -> Floats:
    """Each line moved to the end of a step: a whole number of them from the nearest row."""
    low, high = ranges[np.abs(ranges.mean(axis=1) - lines[:, None]).argmin(axis=1)].T
    steps = np.maximum(high - low, 1e-300)
    return np.where(high > low, low + np.rint((lines - low) / steps) * steps, lines)
