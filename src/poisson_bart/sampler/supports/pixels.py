"""Boxes cut by the pixels of covariates, a bounded number at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import INSIDE, Covariate, Covariates, Window, is_inside, runs
from .features import Feature
from .shares import overlap, shares_of
from .terms import Term

# Where some boxes hold more pixels, one at random is read in each of about so many blocks.
MOST_PIXELS = 2**25
PIXELS_AT_ONCE = 2**17
_BINNED: WeakKeyDictionary[Covariate, dict[Feature | Term, Ints]] = WeakKeyDictionary()


class Pixels(NamedTuple):
    """The parts of some boxes that lie in one pixel each, and have exposure."""

    box: Ints  # rising
    ends: Floats  # (pixel, axis, 2)
    share: Floats  # of the window's exposure
    points: Floats  # (pixel, axis) where its covariates are read
    of_all: float  # these pixels' share of those in all the boxes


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


def pixels_in(
    window: Window, axes: list[int], covariates: Covariates, boxes: Floats, zone: Ints, most: int
) -> Iterator[Pixels]:
    """Of (box, axis, 2) boxes, each within its zone. No box is parted between two results."""
    lines = blocks = pixel_lines(window, axes, covariates)
    sizes, stride = _sizes(boxes, lines), 1
    while sizes.sum() > max(most, 2 ** len(axes) * len(boxes)):
        stride = max(stride + 1, math.floor(stride * (sizes.sum() / most) ** (1 / len(axes))))
        sizes = _sizes(boxes, blocks := [np.r_[own[:-1:stride], own[-1]] for own in lines])
    zone = np.where(is_inside(window, window.boxes_on(axes, boxes), zone), INSIDE, zone)
    batch, random = np.cumsum(sizes) // PIXELS_AT_ONCE, np.random.default_rng(0)
    for box in np.split(np.arange(len(boxes)), np.flatnonzero(np.diff(batch)) + 1):
        ends = boxes[box]
        for position, own in enumerate(blocks):
            row, ends = cut_along(ends, position, own)
            box = box[row]
        share = shares_of(window, axes, ends, zone[box])
        box, ends, share = box[share > 0], ends[share > 0], share[share > 0]
        within = random.uniform(0.001, 0.999, ends.shape[:2]) if stride > 1 else 0.5
        points = ends[..., 0] + within * (ends[..., 1] - ends[..., 0])
        for position, own in enumerate(lines if stride > 1 else ()):
            # A block's events come from the pixel that was read, if that surely has exposure.
            place = np.searchsorted(own[1:-1], points[:, position])
            pixel = np.column_stack([own[place], own[place + 1]])
            sure = (zone[box] == INSIDE) & (window.exposure is None)
            ends[sure, position] = overlap(ends[:, position], pixel)[sure]
        yield Pixels(box, ends, share, points, len(box) / max(sizes.sum(), 1))


def cut_along(boxes: Floats, position: int, lines: Floats) -> tuple[Ints, Floats]:
    """The box that each part is of, and the parts, between the lines across one of their axes."""
    row, cell = runs(*_crossed(boxes[:, position], lines))
    ends = boxes[row]
    ends[:, position] = overlap(ends[:, position], np.column_stack([lines[cell], lines[cell + 1]]))
    return row, ends


def _crossed(ranges: Floats, lines: Floats) -> tuple[Ints, Ints]:
    """The first cell that each (n, 2) range meets by more than a sliver, and how many it does."""
    low, high = ranges.T
    sliver = 1e-6 * np.minimum(high - low, np.median(np.diff(lines)))
    first = np.searchsorted(lines[1:-1], low + sliver, "right")
    return first, np.maximum(np.searchsorted(lines[1:-1], high - sliver) - first, 0) + 1


def _sizes(boxes: Floats, lines: list[Floats]) -> Floats:
    counts = [_crossed(boxes[:, position], own)[1] for position, own in enumerate(lines)]
    return np.prod(counts, axis=0, dtype=np.float64)


def bins_at(
    points: Floats, axes: list[int], read: Sequence[tuple[Covariate, Feature | Term]]
) -> Ints:
    """The (feature, point) bins at (point, axis) places on these axes, none on a pixel's edge."""
    found, known = [], dict[Any, Any]()
    for covariate, feature in read:
        grid = covariate.axes, *(edges.tobytes() for edges in covariate.edges)
        if grid not in known:  # Rasters come in sets on one grid.
            own = zip(covariate.axes, covariate.edges, strict=True)
            index = [np.searchsorted(edges[1:-1], points[:, axes.index(k)]) for k, edges in own]
            known[grid] = np.ravel_multi_index(index, covariate.values.shape)
        tables = _BINNED.setdefault(covariate, {})
        if feature not in tables:
            bins = feature.bin_of(covariate.values.ravel())
            tables[feature] = bins.astype(feature.key_type)
        found.append(tables[feature].take(known[grid]))
    return np.array(found, None if found else np.uint8).reshape(len(found), len(points))
