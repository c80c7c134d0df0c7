"""Integrals over boxes, within a window."""

from collections.abc import Callable, Sequence

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Window, sides, sobol_points

Intensity = Callable[[Floats], Floats]

_BLOCK_VALUES = 2_000_000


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
