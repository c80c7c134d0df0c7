"""Errors against a known truth, and the points at which they are taken."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, LimitError
from poisson_bart.domain import Window

_MOST_ROUNDS = 10_000


class Errors(NamedTuple):
    """The mean absolute error (AAE) and the root mean square error (RISE)."""

    aae: float
    rise: float


def errors(estimated: Floats, truth: Floats) -> Errors:
    """The errors of intensities at test points, or of expected counts in quadrats."""
    _check_alike(estimated, truth)
    difference = np.subtract(estimated, truth, dtype=np.float64)
    return Errors(float(np.abs(difference).mean()), float(np.sqrt(np.mean(difference**2))))


def coverage(low: Floats, high: Floats, truth: Floats) -> tuple[float, float]:
    """The share of intervals that hold the truth, ends included, and their mean width."""
    _check_alike(low, high, truth)
    return float(np.mean((low <= truth) & (truth <= high))), float(np.mean(high - low))


def uniform_points(window: Window, count: int, seed: int) -> Floats:
    """`count` independent test points, uniform inside the window."""
    if count < 1:
        raise InputError(f"the number of test points must be 1 or more, not {count}")
    generator = np.random.default_rng(seed)
    points = np.empty((0, window.dimension))
    for _ in range(_MOST_ROUNDS):
        proposed = window.from_unit(generator.random((max(count, 1000), window.dimension)))
        points = np.concatenate([points, proposed[window.contains(proposed)]])
        if len(points) >= count:
            return points[:count]
    raise LimitError("the region fills too little of its bounding box to draw test points in it")


def away_from_jumps(points: Floats, breaks: Mapping[int, Floats], margin: float = 0.02) -> Bools:
    """Whether each point is more than `margin` from every break, on each axis."""
    away = np.ones(len(points), dtype=np.bool_)
    for axis, positions in breaks.items():
        for position in positions:
            away &= np.abs(points[:, axis] - position) > margin
    return away


def _check_alike(*arrays: Floats) -> None:
    shapes = [np.shape(array) for array in arrays]
    if len(set(shapes)) > 1:
        raise InputError(f"cannot compare values of the shapes {', '.join(map(str, shapes))}")
    if not np.size(arrays[0]):
        raise InputError("there are no test points to measure an error at")
