"""A window's exposure in boxes on some of its axes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import REGION, Window, plain_weights, rounding_slack


def shares_of(
    window: Window, axes: Sequence[int], boxes: Floats, zone: Ints | None = None
) -> Floats:
    """The share of `plain_total` in (box, axis, 2) boxes, each within its zone or the region."""
    whole = window.boxes_on(axes, boxes)
    # A cell beyond the window can reach into it by a rounding error.
    slack = line_slack(window) / 2
    reaches = (whole[..., 0] < window.high - slack) & (whole[..., 1] > window.low + slack)
    weights = plain_weights(window, whole, np.full(len(boxes), REGION) if zone is None else zone)
    return weights * reaches.all(axis=1) / (plain_total(window) or 1.0)


@lru_cache(maxsize=4)
def plain_total(window: Window) -> float:
    """The window's exposure, but for its zones' factors and its replicates."""
    return float(plain_weights(window, window.bounds[None], np.array([REGION]))[0])


def line_slack(window: Window) -> Floats:
    return np.maximum(rounding_slack(window.low, window.high), 1e-12 * (window.high - window.low))


def overlap(first: Floats, second: Floats) -> Floats:
    low, high = np.maximum(first[..., 0], second[..., 0]), np.minimum(first[..., 1], second[..., 1])
    return np.stack([low, high], axis=-1)
