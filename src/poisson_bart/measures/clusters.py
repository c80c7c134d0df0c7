"""Clusters that are too tight to show on a map or a curve of the whole window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.domain.window import Window
from poisson_bart.posterior.posterior import Posterior

MOST_CLOSE_UPS = 3
# A cluster has so many events in a patch of three cells a side, and no more around it.
_LEAST_EVENTS, _LEAST_SHARE = 20, 0.02
# By number of axes: the cells along each, and those of a surrounding nine times the patch.
_CELLS, _AROUND = {1: 256, 2: 64}, {1: 27, 2: 9}
_LEAST_STEPS = 16  # of the fit's finest, across a close-up
_LEAST_ZOOM = 7


class CloseUp(NamedTuple):
    """A part of the window, the number of events in it, and a point in their middle."""

    window: Window
    events: int
    middle: Floats


def close_ups(posterior: Posterior, axes: tuple[int, ...]) -> list[CloseUp]:
    """The fullest tight clusters along one or two axes, and those within them, where resolved."""
    window, on = posterior.window, list(axes)
    points, weights = posterior.points[:, on], posterior.weights
    least = max(_LEAST_EVENTS, _LEAST_SHARE * weights.sum())
    narrowest = _LEAST_STEPS * posterior.finest_cells()[on]
    waiting, found = [window.bounds[on]], []
    while waiting:
        outer = waiting.pop()
        for patch in _patches(points, weights, outer, least):
            held = _within(points, patch)
            box = _frame(points[held], weights[held], outer, narrowest)
            if (_LEAST_ZOOM * np.diff(box) <= np.diff(outer)).all():
                waiting.append(box)
                found.append(box)
    views = []
    for box in found:
        bounds, held = window.bounds.copy(), _within(points, box)
        bounds[on] = box
        part = replace(window, low=bounds[:, 0], high=bounds[:, 1])
        views.append(CloseUp(part, int(weights[held].sum()), np.median(posterior.points[held], 0)))
    return sorted(views, key=lambda view: -view.events)[:MOST_CLOSE_UPS]


def _within(points: Floats, box: Floats) -> Ints:
    return np.flatnonzero(((points >= box[:, 0]) & (points <= box[:, 1])).all(axis=1))


def _patches(points: Floats, weights: Ints, box: Floats, least: float) -> list[Floats]:
    """The (axis, 2) patches of the box that hold a cluster, none near another."""
    axes, (low, high) = len(box), box.T
    held, cells, reach = _within(points, box), _CELLS[axes], _AROUND[axes] // 2
    places = np.minimum((points[held] - low) / (high - low) * cells, cells - 1).astype(int)
    flat = np.ravel_multi_index(tuple(places.T), (cells,) * axes)
    counts = np.bincount(flat, weights[held], cells**axes).reshape((cells,) * axes)
    inner, around = (
        sliding_window_view(np.pad(counts, r), (2 * r + 1,) * axes).sum(tuple(range(-axes, 0)))
        for r in (1, reach)
    )
    inner[(inner < least) | (2 * inner < around)] = 0
    patches = []
    while inner.any():
        centre = np.array(np.unravel_index(inner.argmax(), inner.shape))
        inner[tuple(slice(max(at - reach, 0), at + reach + 1) for at in centre)] = 0
        patches.append(low[:, None] + np.diff(box) * (centre[:, None] + [-1, 2]) / cells)
    return patches


def _frame(points: Floats, weights: Ints, outer: Floats, narrowest: Floats) -> Floats:
    """A box within `outer`, and of its shape, around most of the events."""
    ends = np.empty_like(outer)
    for axis, column in enumerate(points.T):
        order = np.argsort(column)
        running = np.cumsum(weights[order])
        ends[axis] = column[order[np.searchsorted(running, running[-1] * np.array([0.05, 0.95]))]]
    sides = np.diff(outer)[:, 0]
    half = sides * min((np.maximum(2 * np.diff(ends)[:, 0], narrowest) / sides).max(), 1) / 2
    centre = np.clip(ends.mean(axis=1), outer[:, 0] + half, outer[:, 1] - half)
    return np.column_stack([centre - half, centre + half])
