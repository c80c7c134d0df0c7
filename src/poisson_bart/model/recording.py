"""How events were recorded, as the likelihood takes it: exact events, rows of counts, repeats."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import (
    Covariate,
    Events,
    Repeats,
    Window,
    count_table,
    find_repeats,
    group_sizes,
    joined,
)
from .planning import MOST_TILED_AXES

MOST_MOVING = 100_000

ROWS_A_CYCLE = 8  # So many show its shape, however fine its pixels.


class Recording(NamedTuple):
    """The `fixed` events are exact, and the `rows` are not.

    `rough` has made-up places for all that the Poisson process sees, and `exact` for all events.
    """

    fixed: Events
    rough: Events
    exact: Events
    rows: Events | None = None  # in order of type
    row_counts: Floats = np.empty(0)
    are_whole: bool = False  # whether the rows make up the window
    marks: list[Ints] | None = None  # for each type, the events at each distinct place

    @classmethod
    def of_exact(cls, events: Events) -> "Recording":
        return cls(events, events, events)

    def is_coarser_than(self, covariate: Covariate) -> bool:
        """Whether all events were counted in areas or periods that hold several of its pixels."""
        if not (self.rows and self.are_whole):
            return False
        rows = len(group_sizes(self.rows.points[:, covariate.axes]))
        if network := covariate.network:  # What counts is how often it changes within a segment.
            values = len(group_sizes(np.c_[network.segment, covariate.values].astype(float)))
            return values > 2 * rows
        if covariate.cyclic and rows >= ROWS_A_CYCLE * (np.diff(covariate.values) % 1).sum():
            return False
        return covariate.values.size > 2 * rows


def recording_of(
    events: Events, window: Window, extra: bool, rng: np.random.Generator
) -> Recording:
    """With `extra` variation, events that repeat a place count as one."""
    if extra and (repeats := find_repeats(events, window)):
        found = _of_repeats(repeats, window, rng)
        return found._replace(exact=events) if events.widths is None else found
    if window.dimension > MOST_TILED_AXES and events.widths is not None:
        return _one_by_one(events, window, rng)
    rough = events.stand_ins(window, rng)
    if table := count_table(events, window):
        return Recording(
            rough.take(np.empty(0, int)), rough, rough, table, table.weights.astype(float), True
        )
    fixed, rows = _parted(events)
    return Recording(fixed, rough, rough, rows, rows.weights.astype(float) if rows else np.empty(0))


def is_placed_once(events: Events, window: Window) -> bool:
    """Whether there are too many rounded events to move them all, as a grid of boxes must."""
    moving = 0 if events.widths is None else events.weights[events.widths.any(axis=1)].sum()
    return window.dimension > MOST_TILED_AXES and moving > MOST_MOVING


def _one_by_one(events: Events, window: Window, rng: np.random.Generator) -> Recording:
    rows = events.merged()
    if is_placed_once(events, window):
        lines = [window.edges(axis, 100) for axis in range(window.dimension)]
        return Recording.of_exact(rows.impute(window, lines, rng))
    copies = np.where(np.any(rows.widths, axis=1), rows.weights, 1)
    rows = replace(rows, counts=rows.weights // np.maximum(copies, 1))
    rows = rows.take(np.repeat(np.arange(len(copies)), copies))
    return Recording.of_exact(rows.placed(window, rng))._replace(rows=rows)


def _parted(events: Events) -> tuple[Events, Events | None]:
    """Those that are exact, and the distinct rows of the rest."""
    if events.widths is None:
        return events, None
    is_wide = events.widths.sum(axis=1) > 0
    rows = events.take(is_wide & (events.weights > 0)).merged()
    rows = rows.take(np.argsort(rows.kinds, kind="stable"))
    return replace(events.take(~is_wide), widths=None), rows if len(rows.points) else None


def _of_repeats(repeats: Repeats, window: Window, rng: np.random.Generator) -> Recording:
    """A place's events fall in time as the rate there does, so each but the first is divided by
    that rate's integral: a row with a negative count."""
    occasions, places = repeats.occasions, repeats.places
    exact = repeats.rows.placed(window, rng)
    marks = [places.weights[places.kinds == kind] for kind in range(places.type_count)]
    if window.dimension > MOST_TILED_AXES and occasions.widths is not None:
        return _one_by_one(occasions, window, rng)._replace(exact=exact, marks=marks)
    fixed, rows = _parted(occasions)
    counts = rows.weights.astype(float) if rows else np.empty(0)
    further = np.bincount(repeats.place, occasions.weights) - 1
    if further.any():
        lasting = places.take(further > 0).throughout(repeats.time or 0, window)
        rows, counts = (
            joined([rows, lasting]) if rows else lasting,
            np.r_[counts, -further[further > 0]],
        )
        order = np.argsort(rows.kinds, kind="stable")
        rows, counts = rows.take(order), counts[order]
    return Recording(
        fixed, replace(exact, counts=occasions.counts), exact, rows, counts, False, marks
    )
