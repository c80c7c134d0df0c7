"""The exposure inside a region, exactly, over any boxes."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, sums_by
from .box import Box
from .cell_means import cell_means
from .exposure import Exposure
from .network import Network
from .region import Region
from .zones import REGION, Parts, Zones


@dataclass(frozen=True, eq=False)
class Weighted(Box):
    """A box, and all that weighs its parts."""

    region: Region | Network | None = None
    exposure: Exposure | None = None
    zones: Zones | None = None  # within the region

    @property
    def network(self) -> Network | None:
        """The region, if it is one of lines."""
        return self.region if isinstance(self.region, Network) else None


def box_weights(window: Weighted, boxes: Floats, districts: Ints | None = None) -> Floats:
    """The integral of [in the window] * exposure over each (B, d, 2) box, without replicates."""
    parts = parts_of(window, boxes, districts)
    weights = parts.factor * plain_weights(window, parts.ends, parts.zone)
    return sums_by(parts.box, weights, len(boxes))


def parts_of(window: Weighted, boxes: Floats, district: Ints | None = None) -> Parts:
    """The boxes within the window's bounds, cut by its zones if it has any."""
    boxes = np.clip(boxes, window.low[:, None], window.high[:, None])
    if window.zones:
        return window.zones.cut(boxes, district)
    return Parts(np.arange(len(boxes)), boxes, np.full(len(boxes), REGION), np.ones(len(boxes)))


def plain_weights(window: Weighted, boxes: Floats, zone: Ints) -> Floats:
    """As `box_weights`, but for the part of each box in its zone, and with no zone's factor."""
    boxes = np.clip(boxes, window.low[:, None], window.high[:, None])
    sides = np.diff(boxes)[:, :, 0]
    solid = (sides > 0).all(axis=1)
    weights = np.zeros(len(boxes))
    weights[solid] = sides[solid].prod(axis=1) * _box_means(window, boxes[solid], zone[solid])
    return weights


def is_inside(window: Weighted, boxes: Floats, zone: Ints) -> Bools:
    """Whether each box with some area lies wholly in its zone."""
    return np.zeros(len(boxes), np.bool_) if window.network else _shares(window, boxes, zone) == 1


def _shares(window: Weighted, boxes: Floats, zone: Ints) -> Floats:
    """The share of each that lies in its zone; on a network, its weight for a unit of area."""
    shares = np.ones(len(boxes))
    if window.region and (own := zone == REGION).any():
        shares[own] = window.region.borders.shares(boxes[own][:, window.region.axes])
    if window.zones and (own := zone >= 0).any():
        shares[own] = window.zones.borders.shares(boxes[own][:, window.zones.axes], zone[own])
    return shares


def _box_means(window: Weighted, boxes: Floats, zone: Ints) -> Floats:
    means, exposure, outline = _shares(window, boxes, zone), window.exposure, window.region
    if exposure is None or not len(boxes):
        return means
    first, counts = exposure.cells_met(boxes)
    plane = outline.axes if outline else window.zones.axes if window.zones else ()
    counts = counts * np.isin(exposure.axes, plane)
    # Where both the region and the exposure vary, halve the box at one of the exposure's edges.
    mixed = (means > 0) & ((means < 1) | bool(window.network)) & (counts.max(axis=1) > 1)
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
    found = _box_means(window, np.concatenate(halves), np.tile(zone[mixed], 2))
    means[mixed] = (shares * found.reshape(2, -1)).sum(axis=0)
    return means


def grid_means(window: Weighted, lines: dict[int, Floats], within: Floats) -> Floats:
    """`cell_means` of the window's own exposure, with its zones."""
    if not window.zones:
        return cell_means(lines, within, window.region, window.exposure)
    shape = [len(edges) - 1 for edges in lines.values()]
    axes, cells = list(lines), np.indices(shape).reshape(len(shape), -1, 1) + np.arange(2)
    ranges = np.stack([lines[axis][ends] for axis, ends in zip(axes, cells, strict=True)], axis=1)
    boxes = window.boxes_on(axes, ranges)
    volumes = np.diff(boxes).prod(axis=(1, 2))
    boxes[:, axes] = np.clip(boxes[:, axes], within[axes, :1], within[axes, 1:])
    return (box_weights(window, boxes) / volumes).reshape(shape)
