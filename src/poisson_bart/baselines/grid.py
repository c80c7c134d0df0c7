"""Counts on a regular grid, and estimates that are constant in its cells."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Window, as_points, clip_boxes
from poisson_bart.simulation.integrals import step_integrals


@dataclass(frozen=True, eq=False)
class GridEstimate:
    """`values` holds the intensity in each cell, with equally many cells along each axis."""

    window: Window
    values: Floats

    def intensity(self, points: Floats) -> Floats:
        return self.values[self._cells(points)]

    def counts(self, boxes: Floats) -> Floats:
        edges = [np.linspace(low, high, len(self.values) + 1) for low, high in self.window.bounds]
        boxes = clip_boxes(boxes, self.window)
        return self.window.replicates * step_integrals(edges, self.values, boxes)

    def _cells(self, points: Floats) -> tuple[Ints, ...]:
        return tuple(self.window.cell_index(as_points(points, self.window), len(self.values)).T)


def grid_counts(points: Floats, window: Window, grid: int) -> Ints:
    """The events in each cell, with `grid` cells along each axis."""
    counts = np.zeros((grid,) * window.dimension, dtype=np.int64)
    np.add.at(counts, tuple(window.cell_index(points, grid).T), 1)
    return counts


def as_intensity(expected: Floats, window: Window, grid: int) -> Floats:
    """Turn expected counts in cells into the intensity of one replicate."""
    return expected * grid**window.dimension / (window.box_volume * window.replicates)
