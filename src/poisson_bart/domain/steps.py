"""Rounded events as a table of counts that covers the whole window."""

import math

import numpy as np

from poisson_bart.base import Floats, Ints, shapely
from .events import Events
from .limits import MAX_WEIGHT_CELLS
from .shapes import lattice
from .weights import box_weights
from .window import Window

# A table may always have so many rows, and so many for each of the events' distinct rows.
ALWAYS, ROWS_EACH = 2**12, 25
MOST_ROWS = 2**21
# An exposure may leave few of many steps, as with a survey every month that lasts a day.
ALWAYS_TRIED = 2**18


def count_table(events: Events, window: Window, however_empty: bool = False) -> Events | None:
    """A row for each type in each district or step that has exposure, the empty ones too.

    None if some value is exact, if steps overlap, or if nearly all steps are empty.
    """
    if events.widths is None or not events.widths.all():
        return None
    rows, types = events.merged(), events.type_count
    most = MOST_ROWS if however_empty else min(max(ALWAYS, ROWS_EACH * len(rows.points)), MOST_ROWS)
    if rows.districts is not None:
        cells, cell, most = district_rows(window), district_cells(rows, window), MAX_WEIGHT_CELLS
    elif grid := step_grid(rows, window, max(most, ALWAYS_TRIED * bool(window.exposure)) // types):
        lines, cell = grid
        low, high = (lattice([edges[side] for edges in lines]) for side in (np.s_[:-1], np.s_[1:]))
        cells = Events((low + high) / 2, widths=high - low)
    else:
        return None
    size = len(cells.points)
    counts = np.bincount(rows.kinds * size + cell, rows.weights, types * size).astype(np.int64)
    every, kinds = cells.take(np.tile(np.arange(size), types)), np.repeat(np.arange(types), size)
    labels = kinds if events.type_names else None, events.type_names
    table = Events(every.points, counts, every.widths, *labels, every.districts)
    table = table.take((row_weights(table, window) > 0) | (counts > 0))
    return table if len(table.points) <= most else None


def row_weights(rows: Events, window: Window) -> Floats:
    """The exposure in each row's box or district, without replicates."""
    weights = np.zeros(len(rows.points))
    for chosen, own in rows.by_window(window):
        some = rows.take(chosen)
        weights[chosen] = box_weights(own, some.boxes, some.districts)
    return weights


def relative_weights(rows: Events, window: Window) -> Floats:
    """Each row's exposure, over the mean of those of its type."""
    weights, kinds = np.maximum(row_weights(rows, window), 1e-300), rows.kinds
    return weights * np.bincount(kinds)[kinds] / np.bincount(kinds, weights)[kinds]


def district_rows(window: Window) -> Events:
    """A row for each district in each period, the periods running fastest."""
    zones = window.zones
    assert zones is not None
    assert zones.districts is not None
    count, periods = zones.factors.shape[1:]
    frames = shapely.bounds(zones.districts.shapes).reshape(-1, 1, 2, 2).swapaxes(2, 3)
    if zones.network:  # A line may have no width.
        frames = frames + 1e3 * zones.network.hair * np.array([-1, 1])
    boxes = window.boxes_on(zones.axes, frames.repeat(periods, axis=1))
    if zones.edges is not None:
        boxes[:, :, zones.time] = np.column_stack([zones.edges[:-1], zones.edges[1:]])
    boxes = boxes.reshape(-1, window.dimension, 2)
    district = np.repeat(np.arange(count), periods)
    return Events(boxes.mean(axis=2), widths=np.diff(boxes)[..., 0], districts=district)


def district_cells(rows: Events, window: Window) -> Ints:
    """Each row's place among `district_rows`."""
    zones = window.zones
    assert zones is not None
    assert rows.districts is not None
    if zones.edges is None:
        return rows.districts
    period = np.searchsorted(zones.edges[1:-1], rows.points[:, zones.time])
    return rows.districts * (len(zones.edges) - 1) + period


def step_grid(rows: Events, window: Window, most: int) -> tuple[list[Floats], Ints] | None:
    """The lines of a grid of at `most` cells, of which each row fills one; and its flat place."""
    if rows.widths is None or not rows.widths.all():
        return None
    lines, places, boxes = [], [], rows.boxes
    for axis, bounds in enumerate(window.bounds):
        if (edges := step_edges(boxes[:, axis], bounds, most)) is None:
            return None
        lines.append(edges)
        places.append(np.searchsorted(edges[1:-1], np.clip(boxes[:, axis], *bounds).mean(axis=1)))
    shape = [len(edges) - 1 for edges in lines]
    return (lines, np.ravel_multi_index(tuple(places), shape)) if math.prod(shape) <= most else None


def step_edges(ranges: Floats, bounds: Floats, most: int) -> Floats | None:
    """Edges within the bounds, of which each (n, 2) range spans two that follow each other."""
    if not len(widths := np.diff(ranges)[:, 0]):
        return None
    width, close, ranges = np.median(widths), 1e-3 * widths.min(), np.clip(ranges, *bounds)
    edges = np.unique(np.r_[bounds, ranges.ravel()])
    edges = edges[np.diff(edges, prepend=-np.inf) > close]
    first, end = np.searchsorted(edges, ranges - close).T
    if np.ptp(bounds) / width > most or (end - first != 1).any():
        return None
    # A stretch with no rows holds as many steps as fit in it.
    steps = np.maximum(np.rint(np.diff(edges) / width), 1)
    steps[first] = 1
    known = np.r_[0, np.cumsum(steps)]
    return np.interp(np.arange(known[-1] + 1), known, np.r_[edges[:-1], bounds[1]])
