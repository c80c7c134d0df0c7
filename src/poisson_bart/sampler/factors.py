"""A factor of the intensity: trees times a field, over some of the window's axes.

It is constant on each *site*: the part of a lattice's leaf within one pixel of the covariates.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Bools, Floats, Ints, distinct_rows
from poisson_bart.domain.cells import locate, rounding_slack, runs
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.weights import box_weights
from poisson_bart.domain.window import Window
from poisson_bart.sampler.field.lattice import Lattice
from poisson_bart.sampler.sites.features import COVARIATE, PLACE, TYPE, Feature, along

# With more pixels, by number of axes, the integral reads one in each of SAMPLED_PIXELS blocks.
MOST_PIXELS = {1: 2**17, 2: 2**16, 3: 2**16}
SAMPLED_PIXELS = 2**15
MOST_PINNED = 2**12


class Pieces(NamedTuple):
    """The parts of some boxes that lie in one site each."""

    box: Ints  # (piece,)
    site: Ints  # (piece,)
    ends: Floats  # (piece, axis, 2)
    share: Floats  # (piece,) of the window's exposure, over the whole of the other axes
    nodes: Ints  # (site,) its leaf
    points: Floats  # (site, d) where its covariates are read


@dataclass(frozen=True, eq=False)
class Factor:
    lattice: Lattice
    features: tuple[Feature, ...]
    trees: int
    covariates: tuple[str, ...]
    pinned: Floats  # (pixel, axis, 2) pixels that are always read, each for itself alone

    @property
    def axes(self) -> list[int]:
        return list(self.lattice.axes)

    def keys(self, nodes: Ints, points: Floats, covariates: Sequence[Covariate]) -> Ints:
        """Rows that settle the factor's value: the leaf, then the bins of the covariates."""
        values = {one.name: one.at(points) for one in covariates if one.name in self.covariates}
        read = [one.bin_of(values[one.name]) for one in self.features if one.kind == COVARIATE]
        return np.column_stack([nodes, *read]).astype(np.int32)

    @property
    def key_length(self) -> int:
        return 1 + sum(feature.kind == COVARIATE for feature in self.features)

    def segments(self, keys: Ints, event_type: int) -> Ints:
        """The (row, feature) bins."""
        centres, read = self.lattice.centres(keys[:, 0]), iter(keys.T[1:])
        found = np.empty((len(self.features), len(keys)), np.int32)
        for row, feature in zip(found, self.features, strict=True):
            if feature.kind == PLACE:
                row[:] = feature.bin_of(along(centres, feature.direction))
            else:
                row[:] = (
                    feature.bin_of(np.array([event_type])) if feature.kind == TYPE else next(read)
                )
        return found.T

    def leaves_at(self, window: Window, points: Floats) -> Ints:
        """The leaf of each point. One on a line takes the upper, unless only the lower is seen."""
        low, high = window.bounds[self.axes].T
        slack = line_slack(window)[self.axes]

        def leaves(places: Floats, sides: Sequence[int]) -> Ints:
            return self.lattice.leaves_at(
                np.clip(places + sides * slack, low + slack, high - slack)
            )

        def is_seen(nodes: Ints) -> Bools:
            distinct, inverse = np.unique(nodes, return_inverse=True)
            boxes = self.lattice.boxes(distinct) + 2 * slack[:, None] * [1, -1]
            return (shares_of(window, self.axes, boxes) > 0)[inverse]

        places = points[:, self.axes]
        nodes = leaves(places, [1] * len(self.axes))
        stranded = np.flatnonzero(~is_seen(nodes)) if not window.is_box else nodes[:0]
        for sides in itertools.product((-1, 1), repeat=len(self.axes)) if len(stranded) else ():
            beside = leaves(places[stranded], sides)
            nodes[stranded] = np.where(is_seen(beside), beside, nodes[stranded])
        return nodes

    def pieces(self, window: Window, covariates: Sequence[Covariate], boxes: Floats) -> Pieces:
        """Cut (box, axis, 2) boxes on this factor's axes; parts with no exposure are left out."""
        boxes = np.clip(boxes, window.low[self.axes, None], window.high[self.axes, None])
        own = [covariate for covariate in covariates if covariate.name in self.covariates]
        blocks = self._block_lines(window, own)
        box, names, sites = self._cut(window, blocks, boxes)
        ends = _overlap(sites, boxes[box])
        share = shares_of(window, self.axes, ends)
        if len(self.pinned):
            pin, pin_names, pin_sites = self._cut(window, blocks, self.pinned)
            piece, part = _equal_rows(names, pin_names)
            pixels = _overlap(pin_sites[part], self.pinned[pin[part]])
            inside = np.maximum.accumulate(_overlap(pixels, ends[piece]), axis=2)
            taken = shares_of(window, self.axes, inside)
            rest = share - np.bincount(piece, taken, len(share))
            share = np.r_[np.where(rest > 1e-9 * share, rest, 0), taken]
            names = np.c_[np.r_[names, names[piece]], np.r_[np.zeros_like(box), 1 + pin[part]]]
            box, sites, ends = np.r_[box, box[piece]], np.r_[sites, pixels], np.r_[ends, inside]
        seen = share > 0
        box, names, sites = box[seen], names[seen], sites[seen]
        ends, share = ends[seen], share[seen]
        distinct, site = distinct_rows(names)
        points = np.tile(window.bounds.mean(axis=1), (len(distinct), 1))
        if own:
            spots = sites[..., 0] + _scattered(names, len(self.axes)) * np.diff(sites)[..., 0]
            points[site[:, None], self.axes] = spots
        return Pieces(box, site, ends, share, distinct[:, 0], points)

    def _cut(
        self, window: Window, blocks: list[Floats], boxes: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """For each box and site that meet: the box, a row that names the site, and its ends."""
        bounds = window.bounds[self.axes]
        box, nodes = self.lattice.leaves_in(boxes)
        sites = np.clip(self.lattice.boxes(nodes), bounds[:, :1], bounds[:, 1:])
        names = nodes[:, None]
        for position, lines in enumerate(blocks):
            low, high = _overlap(sites, boxes[box])[:, position].T
            sliver = 1e-6 * np.minimum(high - low, np.median(np.diff(lines)))
            first = np.searchsorted(lines[1:-1], low + sliver, "right")
            count = np.maximum(np.searchsorted(lines[1:-1], high - sliver) - first, 0) + 1
            rows = np.repeat(np.arange(len(box)), count)
            box, names, sites = box[rows], names[rows], sites[rows]
            step = np.arange(len(box)) - np.repeat(np.cumsum(count) - count, count)
            block = np.repeat(first, count) + step
            sites[:, position] = _overlap(sites[:, position], lines[block[:, None] + [0, 1]])
            names = np.column_stack([names, block])
        return box, names, sites

    def _block_lines(self, window: Window, covariates: Sequence[Covariate]) -> list[Floats]:
        if not covariates:
            return []
        lines = pixel_lines(window, self.axes, covariates)
        if reads_every_pixel(lines):
            return lines
        # Lines of the lattice itself, so that they cut only its larger leaves.
        spans = (window.high[self.axes] - self.lattice.origin) / self.lattice.width
        cells = 2 ** np.round(np.log2(SAMPLED_PIXELS / spans.prod()) / len(self.axes))
        steps = [np.arange(np.ceil(span * cells) + 1) / cells for span in spans]
        lattice = zip(self.lattice.origin, self.lattice.width, steps, lines, strict=True)
        return [min(origin + width * step, own, key=len) for origin, width, step, own in lattice]


def pixel_lines(
    window: Window, axes: Sequence[int], covariates: Sequence[Covariate]
) -> list[Floats]:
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
    window: Window, axes: Sequence[int], covariates: Sequence[Covariate], events: Events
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


def _overlap(first: Floats, second: Floats) -> Floats:
    low, high = np.maximum(first[..., 0], second[..., 0]), np.minimum(first[..., 1], second[..., 1])
    return np.stack([low, high], axis=-1)


def _equal_rows(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The places of each pair of equal rows."""
    wanted, codes = np.split(distinct_rows(np.r_[first, second])[1], [len(first)])
    order = np.argsort(codes, kind="stable")
    start, end = np.searchsorted(codes[order], [wanted, wanted + 1])
    rows, others = runs(start, end - start)
    return rows, order[others]


def _scattered(names: Ints, axes: int) -> Floats:
    """For each row a point in the unit cube that looks random, and depends on that row alone."""
    mixed = np.zeros(len(names), np.uint64)
    columns = []
    for column in [*names.T, *np.ones((axes, len(names)), int)]:
        mixed = (mixed + column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
        columns.append(mixed >> np.uint64(11))
    return 0.001 + 0.998 * np.column_stack(columns[-axes:]) / 2.0**53
