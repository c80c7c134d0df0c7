"""A partition of some of a window's axes, whose sites are a lattice's leaves cut by pixels."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, distinct_rows
from poisson_bart.domain import Covariates, Events, Window, runs
from . import features as kinds
from .features import COVARIATE, PLACE, TYPE, Feature, along, class_features
from .lattice import Lattice
from .partition import Partition
from .pixels import line_slack, pixel_lines, reads_every_pixel, shares_of

# Where pixels are too many, the integral reads one in each of so many blocks.
SAMPLED_PIXELS = 2**15


class Pieces(NamedTuple):
    """The parts of some boxes that lie in one site each."""

    box: Ints  # (piece,)
    site: Ints  # (piece,)
    ends: Floats  # (piece, axis, 2)
    share: Floats  # (piece,) of the window's exposure, over the whole of the other axes
    nodes: Ints  # (site,) its leaf
    points: Floats  # (site, d) where its covariates are read


class Sites(NamedTuple):
    keys: Ints  # (site, column)
    of_points: Ints  # (point,) its site
    pieces: Pieces


@dataclass(frozen=True, eq=False)
class Tiling(Partition):
    lattice: Lattice
    covariates: tuple[str, ...]
    pinned: Floats  # (pixel, axis, 2) pixels that are always read, each for itself alone

    def with_features(
        self, base: int, events: Events, window: Window, covariates: Covariates
    ) -> Self:
        """Those that tell its sites apart. `base` is the depth of its usual cells."""
        pieces = self.pieces(window, covariates, window.bounds[None, self.axes])
        leaves, names = np.unique(pieces.nodes), [window.names[axis] for axis in self.axes]
        lattice = self.lattice
        features = kinds.place_features(
            names, lattice.centres(leaves), lattice.depth_of(leaves), base
        )
        for one in covariates:
            values = one.at(pieces.points)
            if one.classes is None:
                features += kinds.ordered_features(
                    one.name, values, one.at(events.points), one.cyclic
                )
            else:
                codes = values[pieces.site].astype(int)
                sizes = np.bincount(codes, pieces.share, len(one.classes)).round(12)
                features += class_features(COVARIATE, one.name, np.argsort(sizes, kind="stable"))
        if events.types is not None:
            sizes = np.bincount(events.types, events.weights, len(events.type_names))
            features += class_features(TYPE, "", np.argsort(sizes, kind="stable"))
        return replace(self, features=tuple(one for one in features if one.bins > 1))

    def keys(self, nodes: Ints, points: Floats, covariates: Covariates) -> Ints:
        """The leaf, then the bins of the covariates."""
        values = {one.name: one.at(points) for one in covariates if one.name in self.covariates}
        read = [one.bin_of(values[one.name]) for one in self.features if one.kind == COVARIATE]
        return np.column_stack([nodes, *read]).astype(np.int32)

    def keys_at(self, window: Window, points: Floats, covariates: Covariates) -> Ints:
        return self.keys(self.leaves_at(window, points), points, covariates)

    @property
    def columns(self) -> list[Feature | None]:
        return [None, *(one for one in self.features if one.kind == COVARIATE)]

    def near_order(self, keys: Ints) -> Ints:
        return self.lattice.in_curve_order(keys[:, 0])

    def bins_of(self, keys: Ints, kind: int) -> Ints:
        centres, read = self.lattice.centres(keys[:, 0]), iter(keys.T[1:])
        found = np.empty((len(self.features), len(keys)), np.int32)
        for row, feature in zip(found, self.features, strict=True):
            if feature.kind == PLACE:
                row[:] = feature.bin_of(along(centres, feature.direction))
            else:
                row[:] = feature.bin_of(np.array([kind])) if feature.kind == TYPE else next(read)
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

    def sites(self, window: Window, covariates: Covariates, boxes: Floats, points: Floats) -> Sites:
        """One for each key in the boxes or at the points, and the boxes' pieces in those."""
        pieces = self.pieces(window, covariates, boxes)
        in_boxes = self.keys(pieces.nodes, pieces.points, covariates)
        keys, site = distinct_rows(np.r_[in_boxes, self.keys_at(window, points, covariates)])
        order = self.near_order(keys)
        site = np.argsort(order)[site]
        return Sites(keys[order], site[len(in_boxes) :], pieces._replace(site=site[pieces.site]))

    def pieces(self, window: Window, covariates: Covariates, boxes: Floats) -> Pieces:
        """Cut (box, axis, 2) boxes on its axes; parts with no exposure are left out."""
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

    def _block_lines(self, window: Window, covariates: Covariates) -> list[Floats]:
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
