"""Boxes cut into the pieces that the tilings of `Cells` see."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import REGION, Events, Window, group_rows, parts_of
from .shares import line_slack, plain_total
from .subsample import Subsample
from .support import InWindow
from .tiling import Pieces


class Cut(NamedTuple):
    """The last tiling's pieces of some boxes. For each other tiling, its pieces of their
    footprints, and each piece's footprint."""

    box: Ints  # (piece,) rising
    weight: Floats  # (piece,) its exposure, or what multiplies its footprints' shares
    spanning: Pieces
    outer: list[tuple[Pieces, Ints]]

    @property
    def pieces(self) -> list[Pieces]:
        """Of each tiling."""
        return [*(pieces for pieces, _ in self.outer), self.spanning]


class Cutter:
    """Types with one exposure share their cuts. `memory` keeps the pieces of the whole window, and
    a sample holds each tiling's `certain` keys."""

    def __init__(
        self, support: InWindow, how: Subsample, memory: dict[Any, Pieces], certain: Sequence[Ints]
    ) -> None:
        self.support, self._how, self._memory, self._certain = support, how, memory, certain
        self._known: dict[tuple[Window, bytes], Cut] = {}

    def holding(self, cuts: Sequence[Cut]) -> "Cutter":
        """One whose samples hold the sites of these cuts too."""
        certain = [
            np.concatenate([keys, *(cut.pieces[number].keys() for cut in cuts)])
            for number, keys in enumerate(self._certain)
        ]
        return Cutter(self.support, self._how, self._memory, certain)

    def whole(self, kind: int) -> Cut:
        return self.boxes(kind, self.support.window.bounds[None])

    def rows(self, kind: int, rows: Events) -> Cut:
        """An exact value is given a hair's width, over which the rate is as good as constant."""
        window, boxes = self.support.window, rows.boxes
        hair = np.maximum(1e-9 * (window.high - window.low), 64 * line_slack(window))
        boxes = np.where(np.diff(boxes) > 0, boxes, boxes + hair[:, None] * [-1, 1])
        return self.boxes(kind, boxes, rows.districts)

    def boxes(self, kind: int, boxes: Floats, districts: Ints | None = None) -> Cut:
        window = self.support.window.of_type(kind)
        key = window, boxes.tobytes() + (b"" if districts is None else districts.tobytes())
        if key not in self._known:
            self._known[key] = self._cut(window, boxes, districts)
        return self._known[key]

    def _cut(self, window: Window, boxes: Floats, districts: Ints | None) -> Cut:
        tilings, covariates, outer = self.support.tilings, self.support.covariates, []
        memory = (
            self._memory if np.array_equal(boxes, [window.bounds]) and districts is None else {}
        )

        def pieces_of(number: int, ends: Floats, zone: Ints) -> Pieces:
            if (window, number) not in memory:
                memory[window, number] = tilings[number].pieces(window, covariates, ends, zone)
            certain = self._certain[number] if self._certain else None
            return tilings[number].sampled(memory[window, number], number, self._how, certain)

        if region := window.region:  # It may be a small cut of the window.
            boxes, axes = boxes.copy(), list(region.axes)
            boxes[:, axes] = np.clip(boxes[:, axes], region.bounds[:, :1], region.bounds[:, 1:])
        parts = parts_of(window, boxes, districts)
        if len(tilings) == 1:
            spanning = pieces_of(0, parts.ends, parts.zone)
        else:
            spanning = tilings[-1].leaves_in(window, parts.ends, parts.zone)
            if tilings[-1].covariates:
                spanning = tilings[-1].by_pixel(window, covariates, spanning)
            seen = np.ones(len(spanning.cell), np.bool_)
            for number, tiling in enumerate(tilings[:-1]):
                is_zoned = window.zones and window.zones.axes[0] in tiling.axes
                zone = spanning.zone if is_zoned else np.full(len(seen), REGION)
                ends = spanning.ends[:, tiling.axes]
                first, footprint = group_rows(np.c_[ends.reshape(-1, 2 * len(tiling.axes)), zone])
                outer.append((own := pieces_of(number, ends[first], zone[first]), footprint))
                seen &= np.isin(footprint, own.box)
            spanning, outer = spanning.take(seen), [(own, its[seen]) for own, its in outer]
        part = spanning.box[spanning.cell]
        weight = spanning.share * parts.factor[part] * (plain_total(window) * window.replicates)
        return Cut(parts.box[part], weight, spanning, outer)
