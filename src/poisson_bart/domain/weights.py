"""The exposure inside a region, exactly, over any boxes."""

import numpy as np

from poisson_bart.base import Floats
from .exposure import Exposure
from .region import Region
from .window import Window


def box_weights(window: Window, boxes: Floats) -> Floats:
    """The integral of [in the window] * exposure over each (B, d, 2) box, without replicates."""
    boxes = np.clip(boxes, window.low[:, None], window.high[:, None])
    sides = np.diff(boxes)[:, :, 0]
    solid = (sides > 0).all(axis=1)
    weights = np.zeros(len(boxes))
    means = _box_means(boxes[solid], window.region, window.exposure)
    weights[solid] = sides[solid].prod(axis=1) * means
    return weights


def _box_means(boxes: Floats, region: Region | None, exposure: Exposure | None) -> Floats:
    means = region.clipper.shares(boxes[:, region.axes]) if region else np.ones(len(boxes))
    if exposure is None or not len(boxes):
        return means
    first, counts = exposure.cells_met(boxes)
    counts = counts * np.isin(exposure.axes, region.axes if region else ())
    # Where both the region and the exposure vary, halve the box at one of the exposure's edges.
    mixed = (means > 0) & (means < 1) & (counts.max(axis=1) > 1)
    plain = (means > 0) & ~mixed
    means[plain] *= exposure.means(boxes[plain])
    whole, first, counts = boxes[mixed], first[mixed], counts[mixed]
    lower, upper = whole.copy(), whole.copy()
    for position, axis in enumerate(exposure.axes):
        rows = counts.argmax(axis=1) == position
        middle = first[rows, position] + counts[rows, position] // 2
        lower[rows, axis, 1] = upper[rows, axis, 0] = exposure.edges[position][middle]
    halves = np.stack([lower, upper])
    shares = (np.diff(halves) / np.diff(whole)).prod(axis=(2, 3))
    found = _box_means(np.concatenate(halves), region, exposure)
    means[mixed] = (shares * found.reshape(2, -1)).sum(axis=0)
    return means
