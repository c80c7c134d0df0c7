"""Arrays of points and boxes: their checks, and plain ways to make them."""

import math
from collections.abc import Sequence

import numpy as np

from poisson_bart.base import Floats, InputError
from .window import Window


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
    # numpy's meshgrid stops at 32 axes.
    sizes = [len(values) for values in coordinates]
    columns = (np.repeat(it, math.prod(sizes[k + 1 :])) for k, it in enumerate(coordinates))
    return np.column_stack([np.tile(it, math.prod(sizes[:k])) for k, it in enumerate(columns)])


def sobol_points(dimension: int, at_least: int) -> Floats:
    """A fixed, even spread of points in the unit cube."""
    from scipy.stats import qmc

    return qmc.Sobol(dimension, seed=0).random_base2((at_least - 1).bit_length())
