"""A window's exposure in boxes, and which of the covariates' pixels an integral reads."""

from collections.abc import Sequence

import numpy as np

from poisson_bart.base import Floats, distinct_rows
from poisson_bart.domain import Covariates, Events, Window, box_weights, locate, rounding_slack

# With more pixels, by number of axes, the integral samples them.
MOST_PIXELS = {1: 2**17, 2: 2**16, 3: 2**16}
MOST_PINNED = 2**12


def pixel_lines(window: Window, axes: Sequence[int], covariates: Covariates) -> list[Floats]:
    """On each axis, the window's ends and every edge of a pixel between them."""
    found = []
    for axis in axes:
        low, high = window.bounds[axis]
        edges = [one.edges[one.axes.index(axis)] for one in covariates if axis in one.axes]
        inner = np.unique(np.concatenate([[low], *edges]))
        inner = inner[np.diff(inner, prepend=-np.inf) > 1e-9 * (high - low)]
        margin = 1e-9 * (high - low)
        found.append(np.r_[low, inner[(inner > low + margin) & (inner < high - margin)], high])
    return found


def reads_every_pixel(lines: list[Floats]) -> bool:
    return bool(np.prod([len(one) - 1.0 for one in lines]) <= MOST_PIXELS[len(lines)])


def crowded_pixels(
    window: Window, axes: Sequence[int], covariates: Covariates, events: Events
) -> Floats:
    """The pixels with the most events, if only some are read: else a heap might have no mass."""
    lines = pixel_lines(window, axes, covariates)
    if reads_every_pixel(lines):
        return np.empty((0, len(axes), 2))
    places = locate(events.points[:, list(axes)], lines, line_slack(window)[list(axes)])
    pixels, pixel = distinct_rows(places)
    order = np.argsort(-np.bincount(pixel, events.weights, len(pixels)), kind="stable")
    chosen = pixels[order[:MOST_PINNED], :, None] + np.arange(2)
    return np.stack([edges[chosen[:, axis]] for axis, edges in enumerate(lines)], axis=1)


def shares_of(window: Window, axes: Sequence[int], boxes: Floats) -> Floats:
    """The share of the window's exposure in (box, axis, 2) boxes, whole on the other axes."""
    whole = np.tile(window.bounds, (len(boxes), 1, 1))
    whole[:, list(axes)] = boxes
    # A cell beyond the window can reach into it by a rounding error.
    slack = line_slack(window) / 2
    reaches = (whole[..., 0] < window.high - slack) & (whole[..., 1] > window.low + slack)
    return box_weights(window, whole) * reaches.all(axis=1) / total_exposure(window)


def total_exposure(window: Window) -> float:
    return float(box_weights(window, window.bounds[None])[0])


def line_slack(window: Window) -> Floats:
    return np.maximum(rounding_slack(window.low, window.high), 1e-12 * (window.high - window.low))
