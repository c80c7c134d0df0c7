"""Integrals over boxes, within a window."""

from collections.abc import Callable, Sequence

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.window import Window

Intensity = Callable[[Floats], Floats]

_BLOCK_VALUES = 2_000_000


def as_points(points: Floats, window: Window) -> Floats:
    """(n, d) floats; (n,) is accepted in one dimension."""
    points = np.asarray(points, dtype=np.float64)
    if points.ndim == 1 and (window.dimension == 1 or not len(points)):
        return points.reshape(-1, window.dimension)
    if points.ndim != 2 or points.shape[1] != window.dimension:
        raise InputError(f"points must have the shape (n, {window.dimension}), not {points.shape}")
    return points


def as_events(points: Floats, window: Window) -> Floats:
    """(n, d) floats, all of them inside the window."""
    points = as_points(points, window)
    outside = np.flatnonzero(~window.contains(points))
    if len(outside):
        raise InputError(
            f"{len(outside):,} of {len(points):,} points are missing or outside the window; "
            f"the first is {points[outside[0]].tolist()}"
        )
    return points


def clip_boxes(boxes: Floats, window: Window) -> Floats:
    """The parts of (B, d, 2) boxes that lie in the window's bounding box."""
    boxes = np.asarray(boxes, dtype=np.float64)
    if boxes.ndim != 3 or boxes.shape[1:] != (window.dimension, 2):
        raise InputError(f"boxes must have the shape (B, {window.dimension}, 2), not {boxes.shape}")
    if not (boxes[..., 0] <= boxes[..., 1]).all():
        raise InputError("each side of a box must be (low, high), with low at most high")
    return np.clip(boxes, window.low[:, None], window.high[:, None])


def sides(boxes: Floats) -> Floats:
    """The lengths of boxes' sides."""
    return boxes[..., 1] - boxes[..., 0]


def lattice(coordinates: Sequence[Floats]) -> Floats:
    """Every combination of one coordinate for each axis, the last axis running fastest."""
    mesh = np.meshgrid(*coordinates, indexing="ij")
    return np.column_stack([values.ravel() for values in mesh])


def sobol_points(dimension: int, at_least: int) -> Floats:
    """A fixed, even spread of points in the unit cube."""
    from scipy.stats import qmc

    return qmc.Sobol(dimension, seed=0).random_base2((at_least - 1).bit_length())


def step_integrals(edges: Sequence[Floats], levels: Floats, boxes: Floats) -> Floats:
    """Exact integrals of a function that has `levels` in the cells between `edges`."""
    totals = np.empty(len(boxes))
    step = max(1, _BLOCK_VALUES // levels.size)
    for start in range(0, len(boxes), step):
        some = boxes[start : start + step]
        partial = np.broadcast_to(levels, (len(some), *levels.shape))
        for axis, lines in enumerate(edges):
            overlap = np.diff(np.clip(lines, some[:, axis, :1], some[:, axis, 1:]))
            partial = np.einsum("bi,bi...->b...", overlap, partial)
        totals[start : start + step] = partial
    return totals


def quadrature(function: Intensity, window: Window, boxes: Floats, nodes: int) -> Floats:
    """Expected events in boxes inside the bounding box, from about `nodes` points in each."""
    unit = sobol_points(window.dimension, nodes)
    totals = np.empty(len(boxes))
    step = max(1, _BLOCK_VALUES // unit.size)
    for start in range(0, len(boxes), step):
        some = boxes[start : start + step]
        points = (some[:, None, :, 0] + unit * sides(some)[:, None]).reshape(-1, window.dimension)
        rates = np.exp(window.log_exposure(points)) * window.contains(points)
        observed = rates > 0
        if observed.any():
            rates[observed] *= function(points[observed])
        totals[start : start + step] = rates.reshape(len(some), -1).mean(axis=1)
    return totals * sides(boxes).prod(axis=1)
