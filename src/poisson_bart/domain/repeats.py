"""Events that share a place, such as a farm or an address, more often than chance would have it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from .events import Events
from .imputation import group_rows, group_sizes
from .steps import count_table
from .window import Window

# Rounded places are told apart only if at most this share of the steps beside them hold events.
MOST_OCCUPIED = 0.1
# And ties among them count as repeats only if chance would give as many this seldom.
BY_CHANCE = 1e-3


class Repeats(NamedTuple):
    """Distinct `rows` with their counts, and the `place` of each. A place has one type.

    Its rows differ only in the axis `time`, if there is one beside a plane.
    """

    rows: Events
    place: Ints
    time: int | None

    @property
    def sizes(self) -> Ints:
        """The events at each place."""
        return np.bincount(self.place, self.rows.weights).astype(np.int64)

    @property
    def places(self) -> Events:
        """One row of each place, with the count of the whole place."""
        first = np.unique(self.place, return_index=True)[1]
        return replace(self.rows.take(first), counts=self.sizes)

    @property
    def occasions(self) -> Events:
        """The rows, but with one event for a place whose events all share one row."""
        alone = np.bincount(self.place)[self.place] == 1
        return replace(self.rows, counts=np.where(alone, 1, self.rows.weights))


def find_repeats(events: Events, window: Window, are_known: bool = False) -> Repeats | None:
    """None if no place repeats, or if chance or coarse steps can explain those that do.

    If they `are_known` to be repeats, as in a part of some events that were, nothing is tested.
    """
    if events.districts is not None or not events.total:
        return None
    timed = [axis for axis, time in enumerate(window.times) if time]
    time = timed[0] if window.dimension == 3 and len(timed) == 1 else None
    axes = [axis for axis in range(window.dimension) if axis != time]
    if not are_known and events.counts is None and group_sizes(events.points[:, axes]).max() == 1:
        return None
    rows = (rows := events.merged()).take(rows.weights > 0)
    boxes = rows.boxes[:, axes]
    first, place = group_rows(np.column_stack([boxes.reshape(len(boxes), -1), rows.kinds]))
    found = Repeats(rows, place, time)
    if are_known:
        return found
    if (table := count_table(events, window)) and np.mean(table.weights > 0) > MOST_OCCUPIED:
        return None
    occupied = _occupied_beside(
        boxes[first], rows.kinds[first], _steps_beside(rows.take(first), axes, window)
    )
    # A step with events has two or more about half as often as a step beside it has any.
    by_chance = scipy.special.pdtrc(np.count_nonzero(found.sizes > 1) - 1, occupied.sum() / 2)
    is_clear = found.sizes.max() > 1 and by_chance < BY_CHANCE
    return found if is_clear and occupied.mean() <= MOST_OCCUPIED else None


def _steps_beside(rows: Events, axes: list[int], window: Window) -> Floats:
    """How many steps lie around each row's on these axes; on lines, as much length as its own."""
    counts = np.full(len(rows.points), 3.0 ** len(axes))
    if (network := window.network) and rows.widths is not None:
        boxes = rows.boxes[:, network.axes]
        own, around = (network.borders.weights(boxes + np.diff(boxes) * (-k, k)) for k in (0, 1))
        counts *= around / np.maximum(own, 1e-300) / 9
    return np.maximum(counts - 1, 1)


def _occupied_beside(boxes: Floats, kinds: Ints, steps: Floats) -> Floats:
    """For each distinct box, the share of the `steps` around it that hold events of its type."""
    widths = np.diff(boxes)[..., 0]
    shares, stepped = np.zeros(len(boxes)), widths.all(axis=1)
    for scale in np.unique(np.round(np.log2(widths[stepped].prod(axis=1)))):
        own = np.flatnonzero(stepped)[np.round(np.log2(widths[stepped].prod(axis=1))) == scale]
        places = np.c_[boxes.mean(axis=2) / np.median(widths[own], axis=0), 3 * kinds]
        around = scipy.spatial.KDTree(places).query_ball_point(
            places[own], 1.5, p=np.inf, return_length=True
        )
        shares[own] = (around - 1) / steps[own]
    return shares
