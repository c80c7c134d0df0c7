"""One look at the events before a fit, for what would give a confident wrong answer."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # It loads its parts at their first use.

from poisson_bart.base import Bools, Floats, Ints
from poisson_bart.domain import Events, Window, group_rows, group_sizes
from ..common import Table, counted, listed, option, quoted, seem_degrees
from ..values import local_clocks

_NO_NUMBER = (0, -1, -9, -99, -999, -9999, -99999, -999.9, -999.99, 999, 9999, 99999, -32768, 65535)
_NO_DATE = (
    *("0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"),
    *("1901-01-01", "1904-01-01", "1969-12-31", "1970-01-01", "2099-12-31", "9999-12-31"),
)
_LEAST_ROWS = 20
_LEAST_PILE = 10


class Seen(NamedTuple):
    """The rows to be fitted: their values as `written`, their steps, their `table` rows."""

    events: Events
    written: Floats
    widths: Floats
    window: Window
    table: Table
    positions: Ints

    def place(self, row: Any, axes: Sequence[int]) -> str:
        """A row's values on these axes."""
        texts = (self.window.to_text(axis, self.written[row, axis])[0] for axis in axes)
        return ", ".join(text.removesuffix("T00:00:00") for text in texts)

    def names(self, axes: Sequence[int]) -> str:
        return ", ".join(self.window.names[axis] for axis in axes)


def look_at_places(seen: Seen, open_axes: Sequence[int]) -> Iterator[str]:
    """Warnings on the coordinates. On `open_axes`, the events decided the window."""
    if len(seen.written) < 5:
        return
    strays = np.zeros(seen.written.shape, bool)
    for axis in range(seen.window.dimension):
        strays[:, axis] = _strays(seen, axis, axis in open_axes)
    usual = strays.sum(axis=1) == 0
    usual |= not usual.any()
    spatial = [axis for axis, time in enumerate(seen.window.times) if not time]
    timed = [[axis] for axis, time in enumerate(seen.window.times) if time]
    if not usual.all():
        yield _stray_doubt(seen, strays)
    for axes in filter(None, (spatial, *timed)):
        if usual.all() and (odd := _other_units(seen, axes[:2])).any():
            usual = ~odd
            yield (
                f"{seen.table.some(seen.positions[odd])} seem to be in other units, or another "
                f"order, than the rest: {seen.names(axes[:2])} = "
                f"{seen.place(odd.argmax(), axes[:2])}, against "
                f"{seen.place(odd.argmin(), axes[:2])}. Convert them."
            )
        yield from _piles(seen, axes, usual)
    for (axis,) in timed:
        yield from _first_days(seen, axis)
    yield from _followers(seen, usual)


def _other_units(seen: Seen, axes: list[int]) -> Bools:
    """The smaller of two far groups of rows, if a change of units would bring them together."""
    points = seen.written[:, axes]
    size = np.abs(points).max(axis=1)
    is_split = (far := size > 360).any() and (size[far] > 5000).all()
    if len(axes) == 2 and is_split and seem_degrees(points[~far]):
        return far ^ (far.mean() > 0.5)
    for values in points.T:
        gaps = np.diff(rising := np.sort(values))
        odd = values > rising[gaps.argmax()]
        odd ^= odd.mean() > 0.5
        if odd.sum() >= 3 and gaps.max() > 0.6 * np.ptp(values):
            middle, (low, high) = np.median(points[odd], 0), np.percentile(points[~odd], (1, 99), 0)
            factors = [it**power for it in (1000, 0.3048)[: len(axes)] for power in (1, -1)]
            ratio = np.ptp(values[odd]) / max(np.ptp(values[~odd]), 1e-300)
            trials = [middle * (it if 0.2 < it * ratio < 5 else np.nan) for it in factors]
            is_far = gaps.max() > 10 * max(1, np.ptp(values[~odd])) and size.max() <= 180
            if len(axes) == 2 and (is_far or set(axes) == set(seen.window.degree_axes)):
                trials += [middle[::-1], middle * (-1, 1), middle * (1, -1)]
            if ((low < trials) & (trials < high)).all(axis=1).any():
                return odd
    return size < 0


def _strays(seen: Seen, axis: int, is_open: bool) -> Bools:
    """The few rows that a wide gap parts from the rest, and those on a mark for no data."""
    values, time = seen.written[:, axis], seen.window.times[axis]
    marks = time.to_numbers(np.array(_NO_DATE, "M8[D]")) if time else np.array(_NO_NUMBER)
    reach = float(time.to_numbers(np.datetime64(1, "D"))) if time else 0.0
    found = np.zeros(len(values), bool)
    for sign in (1, -1):
        rising = np.sort(sign * values)
        gaps, count = np.diff(rising), len(rising)
        last = np.flatnonzero(gaps > 0.05 * (rising[1:] - rising[count // 10]))  # below a gap
        last = last[last >= max(count // 3, 3)]
        span, gap = rising[last] - rising[count // 10], gaps[last]
        # In a long tail the gaps grow step by step.
        sudden = (gap > 10 * (rising[last] - rising[np.maximum(last - 9, 0)])) | (gap > 10 * span)
        sudden &= (span > 0) & (gap > 2.5 * (np.median(gaps[gaps > 0]) if gaps.any() else 0))
        few = (last + 1 >= 0.9 * count) & (gap > 0.25 * (rising[-1] - rising[last]))
        few &= gap > np.where(count - last > 6, 20, 3) * span  # Several may be a second town.
        on_mark = (np.abs(sign * rising[last + 1, None] - marks) <= reach).any(axis=1)
        on_mark &= (rising[-1] - rising[last + 1] <= reach) & (last + 2 < count)
        cut = last[sudden & (on_mark | (few & is_open & (count >= _LEAST_ROWS)))]
        if len(cut):
            found |= sign * values > rising[cut[0]]
    return found


def _stray_doubt(seen: Seen, strays: Bools) -> str:
    rows, axes = strays.sum(axis=1) > 0, np.flatnonzero(strays.any(axis=0)).tolist()
    places = dict.fromkeys(seen.place(row, axes) for row in np.flatnonzero(rows)[:100])
    whole, rest = (np.ptp(seen.written[some][:, axes], 0) for some in (slice(None), ~rows))
    stretch = np.max(whole / np.where(rest > 0, rest, whole))
    return (
        f"Far from the other events, at {seen.names(axes)} = {listed(places, 3, '; ')}: "
        f"{seen.table.some(seen.positions[rows])}, which stretch the range {stretch:,.1f} times. "
        f"Such values often mean unknown. Correct them, or give a {option('window')} and "
        f"{option('drop')}."
    )


def _piles(seen: Seen, axes: list[int], usual: Bools) -> list[str]:
    """Places with many events, and few on the steps next to them."""
    events, rows = seen.events, np.flatnonzero(usual)
    points = seen.written[rows][:, axes]
    widths = seen.widths[rows][:, axes]
    if not len(rows) or (events.counts is not None and widths.all()):
        return []  # A table of counts is made of piles.
    if events.counts is None and group_sizes(points).max() < 5 and points.any(axis=1).all():
        return []
    first, group = group_rows(points)
    sizes = np.bincount(group, events.weights[rows])
    piles = np.flatnonzero(sizes >= min(_LEAST_PILE, max(5, events.total / 10)))
    if len(stepped := piles[widths[first[piles]].any(axis=1)]):
        # A step's count may well be several times its neighbour's, above all after a shock.
        step = np.median(widths[first[stepped]], axis=0)
        places = points[first] / np.where(step > 0, step, 1e-9 * (1 + np.ptp(points, axis=0)))
        peers = np.flatnonzero(widths[first].any(axis=1))
        tree = scipy.spatial.KDTree(places[peers])
        near = tree.query(places[stepped], 9, p=np.inf, distance_upper_bound=2.5)[1]
        beside = np.append(sizes[peers], 1)[near[:, 1:]].max(axis=1)
        is_usual = sizes[stepped] < (20 if len(axes) == 1 else 8) * beside
        piles = np.setdiff1d(piles, stepped[is_usual])
    piled = sizes[piles]
    # Where sites are often visited again, a pile must stand out, or piles must hold most events.
    stands_out = piled[piled >= 5 * sizes.mean()].sum() >= 0.05 * events.total
    matters = stands_out or 2 * piled.sum() > events.total or (4 * piled**2 > events.total).any()
    if len(axes) == 2 and seen.window.degree_axes and not widths.any():
        at_zero = np.flatnonzero((np.abs(points[first]).sum(axis=1) == 0) & (sizes > 1))
        piles, matters = np.union1d(piles, at_zero), matters or len(at_zero)
        piled = sizes[piles]
    if not matters or not len(piles):
        return []
    top = piles[np.argsort(-piled, kind="stable")]
    texts = (f"{sizes[pile]:,.0f} at {seen.place(rows[first[pile]], axes)}" for pile in top[:4])
    return [
        f"{piled.sum():,.0f} of {counted(events.total, 'event')} are piled on "
        f"{counted(len(piles), 'value')} of {seen.names(axes)}: {listed(texts, 3, '; ')} "
        f"(the first in {seen.table.where(seen.positions[rows[group == top[0]]])}). That can "
        "distort the estimate. If that is a default, such as a district's centre, leave those "
        f"rows out, or state what they stand for with {option('rounding')}."
    ]


def _first_days(seen: Seen, axis: int) -> list[str]:
    """Dates whose day or month is unknown are often filled in as the first."""
    time, widths = seen.window.times[axis], seen.widths
    if not time or not widths[:, axis].any():
        return []
    daily = np.abs(widths[:, axis] / time.to_numbers(np.datetime64(1, "D")) - 1) < 0.1
    days = local_clocks(seen.written[daily, axis], time).astype("M8[D]")
    weights, doubts = seen.events.weights[daily], []
    for unit, length, period in (("M", 30, "month"), ("Y", 365, "year")):
        into = (days - days.astype(f"M8[{unit}]")).astype(int)
        sizes = np.bincount(into, weights, length)
        if sizes[0] > max(19, 4 * sizes[1:].max()) and len(np.unique(days[into == 0])) > 2:
            doubts.append(
                f"{sizes[0]:,.0f} events are dated the first day of a {period}, far more than any "
                f"other. If only their {period} is known, write just that, as in 2024-03 or 2024."
            )
    return doubts[-1:]


def _followers(seen: Seen, usual: Bools) -> Iterator[str]:
    """Axes that are a function of one or two others."""
    window = seen.window
    if window.dimension < 2:
        return
    points = seen.written[usual]
    points = np.unique(points[np.random.default_rng(0).permutation(len(points))[:1000]], axis=0)
    if len(points) < 50:
        return
    # By rank, so that neither a skewed axis nor a few far values decide.
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in points.T])
    free = [axis for axis in range(window.dimension) if len(np.unique(points[:, axis])) > 5]
    for axis in reversed(range(window.dimension)):
        if axis in (window.region.axes if window.region else window.degree_axes):
            continue
        others = [other for other in free if other != axis][:4]
        spatial = [other for other in others if not window.times[other] and not window.times[axis]]
        singles = itertools.combinations(others if axis in free else (), 1)
        for causes in (*singles, *itertools.combinations(spatial, 2)):
            if _follows(ranks[:, axis], ranks[:, causes]):
                free = [other for other in free if other != axis]
                others_text = " and ".join(window.names[cause] for cause in causes)
                yield (
                    f"{quoted(window.names[axis])} follows from {others_text}, so the events fill "
                    f"no {'area' if window.dimension == 2 else 'volume'}, and a rate across it "
                    "means nothing. It may be a row's number, or one of the "
                    f"{option('covariates')}: leave it out of {option('columns')}."
                )
                break


def _follows(values: Any, causes: Any) -> bool:
    """Whether values are the more alike the nearer their causes are, down to the finest scale.

    Within clusters they are alike too, but no more so for the nearest neighbour than the eighth.
    """
    near = scipy.spatial.KDTree(causes).query(causes, 10)[1]
    is_itself = near == np.arange(len(near))[:, None]
    near = np.take_along_axis(near, np.argsort(is_itself, 1, kind="stable"), 1)
    gaps = np.abs(values[near[:, [0, 7]]] - values[:, None])
    (nearest, eighth), usual = gaps.mean(axis=0), np.median(gaps, axis=0)
    most = (0.1 if causes.shape[1] == 1 else 0.35) * np.abs(values[:, None] - values[::7]).mean()
    is_alike = nearest < most and eighth < 2 * most
    return bool(is_alike and nearest <= 0.62 * eighth and usual[0] <= 0.7 * usual[1])
