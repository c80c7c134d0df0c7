"""Clusters that are too tight to show on a map or a curve of the whole window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Window
from poisson_bart.posterior.posterior import Posterior

MOST_CLOSE_UPS = 3
# A cluster has so many events in a patch of three cells a side. Either under half as many lie
# around it, or their quartiles are within _TIGHT cells on each axis.
_LEAST_EVENTS, _LEAST_SHARE, _TIGHT = 20, 0.02, 0.5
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
    if posterior.events.districts is not None:
        return []
    window, on = posterior.window, list(axes)
    points, weights = posterior.points[:, on], posterior.weights
    least = max(_LEAST_EVENTS, _LEAST_SHARE * weights.sum())
    narrowest = _LEAST_STEPS * posterior.in_window.finest_cells()[on]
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
    """The (axis, 2) patches of the box that hold a cluster, none of them overlapping."""
    axes, (low, high) = len(box), box.T
    held, cells, reach = _within(points, box), _CELLS[axes], _AROUND[axes] // 2
    places = np.minimum((points[held] - low) / (high - low) * cells, cells - 1).astype(int)
    flat = np.ravel_multi_index(tuple(places.T), (cells,) * axes)
    counts = np.bincount(flat, weights[held], cells**axes).reshape((cells,) * axes)
    inner, around = (
        sliding_window_view(np.pad(counts, r), (2 * r + 1,) * axes).sum(tuple(range(-axes, 0)))
        for r in (1, reach)
    )
    patches, cell = [], (high - low) / cells
    while inner.max() >= least:
        centre = np.unravel_index(inner.argmax(), inner.shape)
        patch = low[:, None] + cell[:, None] * np.add.outer(centre, [-1, 2])
        own = held[(np.abs(places - centre) <= 1).all(axis=1)]
        spread = np.diff(_quantiles(points[own], weights[own], 0.25))[:, 0]
        if 3 * inner[centre] > 2 * around[centre] or (spread < _TIGHT * cell).all():
            patches.append(patch)
        inner[tuple(slice(max(at - 2, 0), at + 3) for at in centre)] = 0
    return patches


def _quantiles(points: Floats, weights: Ints, tail: float) -> Floats:
    """The (axis, 2) values with this share of the events below and above."""
    ends = np.empty((points.shape[1], 2))
    for axis, column in enumerate(points.T):
        order = np.argsort(column)
        running = np.cumsum(weights[order])
        ends[axis] = column[order[np.searchsorted(running, running[-1] * np.r_[tail, 1 - tail])]]
    return ends


def _frame(points: Floats, weights: Ints, outer: Floats, narrowest: Floats) -> Floats:
    """A box within `outer`, and of its shape, around most of the events."""
    ends, sides = _quantiles(points, weights, 0.05), np.diff(outer)[:, 0]
    half = sides * min((np.maximum(2 * np.diff(ends)[:, 0], narrowest) / sides).max(), 1) / 2
    centre = np.clip(ends.mean(axis=1), outer[:, 0] + half, outer[:, 1] - half)
    return np.column_stack([centre - half, centre + half])
