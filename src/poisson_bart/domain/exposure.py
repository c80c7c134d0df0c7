"""A known exposure, such as population or survey effort, constant in each cell of a grid."""

from dataclasses import dataclass, replace

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from .cells import locate, runs
from .limits import MAX_WEIGHT_CELLS, check_limit

_PIECES_AT_ONCE = 500_000
_MANY_CELLS = 500  # A box with more is summed faster alone.


@dataclass(frozen=True, eq=False)
class Exposure:
    """`values` in the cells between `edges`, along a window's rising `axes`; NaN is unknown.

    Events occur at the rate times the exposure, so an exposure is a density, not a cell's total.
    """

    axes: tuple[int, ...]
    edges: tuple[Floats, ...]
    values: Floats
    total_axes: tuple[int, ...] = ()  # It is per unit of these, so the rate is not.
    implied: bool = False  # The user gave none: it is the true area, or 0 where data lack.

    def __post_init__(self) -> None:
        check_limit(self.values.size, MAX_WEIGHT_CELLS, "exposure cells", "use a coarser grid")
        if self.values.shape != tuple(len(lines) - 1 for lines in self.edges):
            raise InputError("the exposure needs one more edge than cells on each axis")
        if not all(np.isfinite(lines).all() and (np.diff(lines) > 0).all() for lines in self.edges):
            raise InputError("the edges of the exposure's cells must be finite and rising")
        if (self.values < 0).any() or np.isinf(self.values).any():
            raise InputError("the exposure must be finite and not negative")
        if not (self.values > 0).any():
            raise InputError("the exposure is nowhere above zero")

    def at(self, points: Floats, slack: Floats) -> Floats:
        """The exposure at a window's (n, d) points; zero where it is unknown."""
        axes = list(self.axes)
        cells = locate(points[:, axes], self.edges, slack[axes], self.values > 0)
        return np.nan_to_num(self.values[tuple(cells.T)])

    def times(self, factor: "Exposure", bounds: Floats) -> "Exposure":
        """The product within a window's bounds, on the cells that the edges of both cut."""
        steps = [dict(zip(it.axes, it.edges, strict=True)) for it in (self, factor)]
        axes = tuple(sorted({*self.axes, *factor.axes}))
        edges = []
        for axis in axes:
            every = [bounds[axis], *(each[axis][1:-1] for each in steps if axis in each)]
            edges.append(np.unique(np.clip(np.concatenate(every), *bounds[axis])))
        size = np.prod([len(lines) - 1 for lines in edges], dtype=float)
        check_limit(size, MAX_WEIGHT_CELLS, "cells of exposure", "use a coarser exposure")
        starts = dict(zip(axes, np.ix_(*(lines[:-1] for lines in edges)), strict=True))
        first, second = (
            it.values[tuple(np.searchsorted(each[k][1:-1], starts[k], "right") for k in it.axes)]
            for it, each in zip((self, factor), steps, strict=True)
        )
        stated = factor if self.implied else self
        return replace(stated, axes=axes, edges=tuple(edges), values=first * second)

    def cells_met(self, boxes: Floats) -> tuple[Ints, Ints]:
        """For a window's (B, d, 2) boxes: the first cell on each of `axes`, and how many."""
        inner = list(zip(self.axes, (lines[1:-1] for lines in self.edges), strict=True))
        first = np.array([np.searchsorted(at, boxes[:, axis, 0], "right") for axis, at in inner])
        last = np.array([np.searchsorted(at, boxes[:, axis, 1], "left") for axis, at in inner])
        return first.T, (last - first + 1).T

    def means(self, boxes: Floats) -> Floats:
        """The mean in each of a window's boxes with some volume; what is unknown counts as 0."""
        first, counts = self.cells_met(boxes)
        sizes = counts.prod(axis=1)
        means = np.empty(len(boxes))
        for box in np.flatnonzero(sizes > _MANY_CELLS):
            cells = list(map(np.arange, first[box], first[box] + counts[box]))
            block = self.values[tuple(slice(some[0], some[-1] + 1) for some in cells)]
            block = np.where(block > 0, block, 0)
            for position in reversed(range(len(self.axes))):
                ends = boxes[box, self.axes[position]]
                block = block @ self._overlaps(position, cells[position], *ends)
            means[box] = block
        small = np.flatnonzero(sizes <= _MANY_CELLS)
        batch = np.cumsum(sizes[small]) // _PIECES_AT_ONCE
        for some in np.split(small, np.flatnonzero(np.diff(batch)) + 1):
            owner, flat, share = np.arange(len(some)), np.zeros(len(some), int), np.ones(len(some))
            for position, axis in enumerate(self.axes):
                piece, cell = runs(first[some, position][owner], counts[some, position][owner])
                owner, flat = owner[piece], flat[piece] * self.values.shape[position] + cell
                low, high = (end[owner] for end in boxes[some, axis].T)
                share = share[piece] * self._overlaps(position, cell, low, high)
            means[some] = np.bincount(owner, share * np.fmax(self.values.flat[flat], 0), len(some))
        return means

    def _overlaps(self, position: int, cells: Ints, low: Floats, high: Floats) -> Floats:
        """The share of each range that lies in its cell. The outer cells have no end."""
        lines = np.concatenate([[-np.inf], self.edges[position][1:-1], [np.inf]])
        return (np.minimum(lines[cells + 1], high) - np.maximum(lines[cells], low)) / (high - low)
