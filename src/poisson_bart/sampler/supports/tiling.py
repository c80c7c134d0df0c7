"""A partition of some of a window's axes, whose sites are a lattice's leaves cut by pixels."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, distinct_rows, in_parallel, row_hashes, sums_by
from poisson_bart.domain import REGION, Covariates, Events, Window
from . import features as kinds
from . import pixels
from .along import pixels_along, plane_along
from .features import COVARIATE, PLACE, TYPE, Feature, along, class_features
from .lattice import Lattice
from .partition import Partition
from .pixels import Pixels, bins_at, pixels_in
from .shares import line_slack, overlap, shares_of
from .subsample import Subsample
from .terms import Term, new_term

# The cuts of covariates are chosen from so many pixels.
PIXELS_FOR_CUTS = 2**16
KEYS_AT_ONCE = 2**17
# Where pixels make more pieces, an even sample of them stands for all.
MOST_PIECES = 5 * 2**20


class Pieces(NamedTuple):
    """The parts of some boxes that lie in one site each. Those in one leaf make a *cell*."""

    cell: Ints  # (piece,)
    share: Floats  # (piece,) of the window's exposure, over the whole of the other axes
    bins: Ints  # (feature of a covariate, piece)
    box: Ints  # (cell,)
    node: Ints  # (cell,) its leaf
    ends: Floats  # (cell, axis, 2)
    zone: Ints  # (cell,)
    is_sample: bool = False

    def keys(self, part: Any = slice(None)) -> Ints:
        return np.column_stack([self.node[self.cell[part]], self.bins[:, part].T]).astype(np.int32)

    def take(self, chosen: Bools) -> "Pieces":
        return self._replace(
            cell=self.cell[chosen], share=self.share[chosen], bins=self.bins[:, chosen]
        )


@dataclass(frozen=True, eq=False)
class Tiling(Partition):
    lattice: Lattice
    covariates: tuple[str, ...]

    def with_features(
        self, base: int, events: Events, window: Window, covariates: Covariates
    ) -> Self:
        """Those that tell its sites apart. `base` is the depth of its usual cells."""
        cells = self.pieces(window, (), window.bounds[None, self.axes], np.array([REGION]))
        leaves, names = np.unique(cells.node), [window.names[axis] for axis in self.axes]
        lattice = self.lattice
        features = kinds.place_features(
            names, lattice.centres(leaves), lattice.depth_of(leaves), base
        )
        if covariates:
            own = window, self.axes, covariates, cells.ends, cells.zone
            is_along = plane_along(window, self.axes)
            found = pixels_along(*own) if is_along else pixels_in(*own, PIXELS_FOR_CUTS)
            shares, places = map(np.concatenate, zip(*(it[2:4] for it in found), strict=True))
            points = window.boxes_on(self.axes, places[..., None]).mean(axis=2)
        terms = []
        for one in covariates:
            values = one.at(points)
            if one.linear:
                at_events = one.at(events.points), events.weights
                terms.append(new_term(one.name, one.classes, (values, shares), at_events))
            elif one.classes is None:
                features += kinds.ordered_features(
                    one.name, values, one.at(events.points), one.cyclic
                )
            else:
                sizes = np.bincount(values.astype(int), shares, len(one.classes)).round(12)
                features += class_features(COVARIATE, one.name, np.argsort(sizes, kind="stable"))
        if events.types is not None:
            sizes = np.bincount(events.types, events.weights, len(events.type_names))
            features += class_features(TYPE, "", np.argsort(sizes, kind="stable"))
        features = [one for one in features if one.bins > 1 and self.trees]
        return replace(self, features=tuple(features), terms=tuple(terms))

    def keys_at(self, window: Window, points: Floats, covariates: Covariates) -> Ints:
        """The leaf, then the bins of the covariates."""
        values = {one.name: one.at(points) for one in covariates if one.name in self.covariates}
        return self.keys_of(self.leaves_at(window, points), values)

    def keys_of(self, leaves: Ints, values: Mapping[str, Floats]) -> Ints:
        read = [one.bin_of(values[one.name]) for one in filter(None, self.columns)]
        return np.column_stack([leaves, *read]).astype(np.int32)

    @property
    def columns(self) -> list[Feature | Term | None]:
        return [None, *(one for one in self.features if one.kind == COVARIATE), *self.terms]

    @property
    def curves(self) -> dict[int, Feature]:
        """Beside those of covariates a line has a *trend*, on its leaves. The field cannot lower
        its floor, so a base rate that drifts would be left to small steps, which mix slowly.
        """
        curves = super().curves
        if curves and len(self.axes) == 1 and self.features[0].kind == PLACE:
            curves[0] = self.features[0]
        return curves

    def curve_bins(self, column: int) -> Ints:
        if column:
            return super().curve_bins(column)
        return self.curves[0].bin_of(self.lattice.centres(np.arange(self.lattice.nodes))[:, 0])

    def near_order(self, keys: Ints) -> Ints:
        leaves, leaf = np.unique(keys[:, 0], return_inverse=True)
        return np.argsort(np.argsort(self.lattice.in_curve_order(leaves))[leaf], kind="stable")

    def bins_of(self, keys: Ints, kind: int) -> Ints:
        leaves, leaf = np.unique(keys[:, 0], return_inverse=True)
        centres, read = self.lattice.centres(leaves), iter(keys.T[1:])
        found = np.empty((len(self.features), len(keys)), np.int32)
        for row, feature in zip(found, self.features, strict=True):
            if feature.kind == PLACE:
                row[:] = feature.bin_of(along(centres, feature.direction))[leaf]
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

    def numbered(self, groups: Sequence[Ints]) -> tuple[Ints, list[Ints]]:
        """The distinct keys of several groups, as sites that lie near the next; and each key's."""
        keys, site = distinct_rows(np.concatenate(groups))
        order = self.near_order(keys)
        return keys[order], np.split(np.argsort(order)[site], np.cumsum([*map(len, groups[:-1])]))

    def leaves_in(self, window: Window, boxes: Floats, zone: Ints) -> Pieces:
        """(box, axis, 2) boxes cut by the lattice alone, and not yet weighed."""
        boxes = np.clip(boxes, window.low[self.axes, None], window.high[self.axes, None])
        box, node = self.lattice.leaves_in(boxes)
        box, node = (one[np.argsort(box, kind="stable")] for one in (box, node))
        ends, bins = overlap(self.lattice.boxes(node), boxes[box]), np.empty((0, len(box)), int)
        return Pieces(np.arange(len(box)), np.ones(len(box)), bins, box, node, ends, zone[box])

    def by_pixel(self, window: Window, covariates: Covariates, cells: Pieces) -> Pieces:
        """Those cut further by its covariates, so that each part is a cell of its own."""
        if not len(cells.node):
            return cells._replace(bins=np.empty((len(self.columns) - 1, 0), int))
        found = [
            (it.box, it.ends, bins.T)
            for it, bins in self._boxed_pixels(window, covariates, cells.ends, cells.zone)
        ]
        cell, ends, bins = map(np.concatenate, zip(*found, strict=True))
        own = cells.box[cell], cells.node[cell], ends, cells.zone[cell]
        return Pieces(np.arange(len(cell)), np.ones(len(cell)), bins.T, *own)

    def pieces(self, window: Window, covariates: Covariates, boxes: Floats, zone: Ints) -> Pieces:
        """Cut boxes on its axes, each within its zone. Parts with no exposure are left out."""
        cells = self.leaves_in(window, boxes, zone)
        share = shares_of(window, self.axes, cells.ends, cells.zone)
        seen = np.flatnonzero(share > 0)
        own_cells = cells.box[seen], cells.node[seen], cells.ends[seen], cells.zone[seen]
        cells = Pieces(np.arange(len(seen)), share[seen], cells.bins[:, seen], *own_cells)
        if not (covariates and self.covariates):
            return cells
        found = []
        for some, bins in self.pixels(window, covariates, cells.ends, cells.zone):
            # Pixels that no tree can tell apart are one piece.
            codes = some.box.astype(np.uint64) - np.uint64(some.box[0] if len(bins.T) else 0)
            codes = codes << np.uint64(44) | row_hashes(bins.T) >> np.uint64(20)
            _, first, piece = np.unique(codes, return_index=True, return_inverse=True)
            cell, share = some.box[first], sums_by(piece, some.share)
            if len(cell) > (room := MOST_PIECES * some.of_all):
                evenly = Subsample(0, int(room), 0, None)
                share = evenly.weights(share, 1 / share, cell - cell[0], 0 * cell, share < 0)
            found.append((cell[share > 0], share[share > 0], bins[:, first[share > 0]]))
        cell, share, bins = (np.concatenate(one, axis=-1) for one in zip(*found, strict=True))
        return cells._replace(cell=cell, share=share, bins=bins)

    def pixels(
        self, window: Window, covariates: Covariates, boxes: Floats, zone: Ints
    ) -> Iterator[tuple[Pixels, Ints]]:
        """The pixels in boxes, with their (feature, pixel) bins. On lines they are stretches."""
        if not plane_along(window, self.axes):
            yield from self._boxed_pixels(window, covariates, boxes, zone)
            return
        own = [one for one in covariates if one.name in self.covariates]
        for some in pixels_along(window, self.axes, own, boxes, zone):
            points = window.boxes_on(self.axes, some.points[..., None]).mean(axis=2)
            yield some, self.keys_of(0 * some.box, {one.name: one.at(points) for one in own}).T[1:]

    def _boxed_pixels(
        self, window: Window, covariates: Covariates, boxes: Floats, zone: Ints
    ) -> Iterator[tuple[Pixels, Ints]]:
        own = {one.name: one for one in covariates if one.name in self.covariates}
        read = [(own[one.name], one) for one in filter(None, self.columns)]
        for some in pixels_in(window, self.axes, [*own.values()], boxes, zone, pixels.MOST_PIXELS):
            bins, within = bins_at(some.points, self.axes, read), zone[some.box]
            # A district has its own polygon's value, whatever lies under a pixel at its border.
            for row, (one, feature) in zip(bins, read, strict=True):
                if window.zones and (known := one.in_zones(window.zones.shapes)) is not None:
                    is_known = (within >= 0) & ~np.isnan(values := known[within.clip(0)])
                    row[is_known] = feature.bin_of(values[is_known])
            yield some, bins

    def sampled(self, pieces: Pieces, number: int, how: Subsample, certain: Ints | None) -> Pieces:
        """The pieces, or a sample of them if they are too many. It holds all `certain` keys."""
        if len(pieces.cell) <= max(how.most, len(pieces.node)):
            return pieces
        known = np.empty(0, np.uint64) if certain is None else row_hashes(certain)

        def looked_at(first: int) -> tuple[Floats, Bools]:
            keys = pieces.keys(slice(first, first + KEYS_AT_ONCE))
            rate = how.guide(number, keys) if how.guide else np.ones(len(keys))
            return rate, np.isin(row_hashes(keys), known) if len(known) else rate < 0

        found = in_parallel(looked_at, range(0, len(pieces.cell), KEYS_AT_ONCE))
        rate, sure = map(np.concatenate, zip(*found, strict=True))
        share = how.weights(pieces.share, rate, pieces.cell, pieces.box[pieces.cell], sure)
        return pieces._replace(share=share, is_sample=True).take(share > 0)
