"""A window's axis of time, and the periods into which it is divided."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import MAX_PERIODS, SECONDS_IN, Events, TimeAxis, Window, check_limit
from poisson_bart.domain.steps import step_edges
from ..common import Reading, about, listed, option, quoted, suggests
from ..values import cell_text, from_local, local_clocks, on_months
from .windows import read_limits, split_window

# Each one's unit in numpy, and how many of those it holds.
_UNITS = {
    "second": ("s", 1),
    "minute": ("m", 1),
    "hour": ("h", 1),
    "day": ("D", 1),
    "week": ("D", 7),
    "month": ("M", 1),
    "quarter": ("M", 3),
    "year": ("Y", 1),
}
_SECONDS = {**SECONDS_IN, "month": SECONDS_IN["year"] / 12, "quarter": SECONDS_IN["year"] / 4}
_ROUND = (
    *(f"{count} {unit}" for unit in ("second", "minute") for count in (1, 5, 15)),
    *("hour", "3 hours", "day", "week", "month", "quarter", "year"),
    *(f"{digit * 10**power} years" for power in range(4) for digit in (2, 5, 10)),
)
# A natural period is the longest of the calendar that fits so often, unless that makes too many.
_LEAST_NATURAL, MOST_NATURAL = 2.9, 36
_A_MONDAY = 4  # days from the epoch
SLIVER = 1e-3  # of a period


class Periods(NamedTuple):
    """Ranges of one axis. One that the window cuts short is not whole, and its label says so."""

    axis: int
    spans: Floats  # (period, 2)
    labels: tuple[str, ...]

    @classmethod
    def between(cls, window: Window, axis: int, edges: Floats) -> "Periods":
        spans = np.column_stack([edges[:-1], edges[1:]])
        return cls(axis, spans, tuple(range_label(window, axis, it) for it in spans))

    @property
    def edges(self) -> Floats:
        return np.append(self.spans[:, 0], self.spans[-1, 1])

    @property
    def whole(self) -> list[int]:
        return [place for place, label in enumerate(self.labels) if not label.endswith("(part)")]

    def take(self, places: Any) -> "Periods":
        return Periods(self.axis, self.spans[places], tuple(np.array(self.labels)[places].tolist()))

    def boxes(self, cells: Floats) -> Floats:
        """Each of (cell, d, 2) boxes in each period, the periods running fastest."""
        boxes = np.repeat(cells, len(self.spans), axis=0)
        boxes[:, self.axis] = np.tile(self.spans, (len(cells), 1))
        return boxes


def time_axis(window: Window, by_elimination: bool = False) -> int | None:
    """The one axis of dates; or else the one that is named as a time, such as "day".

    `by_elimination`, it may also be the one axis off the map, whatever its name.
    """
    axes = [axis for axis, time in enumerate(window.times) if time]
    named = (axis for axis, it in enumerate(window.names) if suggests(it, "time", "date", "period"))
    axes = axes or [axis for axis in named if not suggests(window.names[axis], "age")]
    if by_elimination and len(axes) != 1:
        axes = [axis for axis in range(window.dimension) if axis not in (window.plane or ())]
    return axes[0] if len(axes) == 1 and window.dimension <= 3 else None


def needed_time_axis(window: Window) -> int:
    if (axis := time_axis(window, by_elimination=True)) is None:
        raise InputError(
            "this needs one axis of time, alone or with up to two of place; "
            f"the fit has {listed(window.names)}"
        )
    return axis


def range_label(window: Window, axis: int, ends: Floats) -> str:
    if not (time := window.times[axis]):
        return " to ".join(f"{end:.8g}" for end in ends)
    clocks = local_clocks(np.asarray(ends), time)
    unit = next(it for it in ("D", "m", "s", "us") if (clocks.astype(f"M8[{it}]") == clocks).all())
    return " to ".join(str(it.astype(f"M8[{unit}]")).replace("T", " ") for it in clocks)


def read_periods(
    period: Any, window: Window, ends: Floats | None = None, step: float = 0.0
) -> Periods:
    """Those that cover the window's time, or these `ends`.

    With no `period` they are the natural ones, and no shorter than a recorded `step`.
    """
    axis = needed_time_axis(window)
    ends, time = window.bounds[axis] if ends is None else ends, window.times[axis]
    period = _natural(ends, time, step) if period is None else period
    if (
        not time
        and period in ("year", "month", "week", "day", "hour")
        and suggests(window.names[axis], period)
    ):
        period = 1
    with about(option("period")):
        edges, labels = _of_calendar(period, ends, time) if time else _of_numbers(period, ends)
    close = SLIVER * min(np.diff(edges).min(), np.ptp(ends))
    spans = np.column_stack([edges[:-1], edges[1:]])
    within = np.clip(spans, *ends)
    are_cut = np.abs(within - spans).max(axis=1) > close
    labels = tuple(
        label + " (part)" * bool(cut) for label, cut in zip(labels, are_cut, strict=True)
    )
    found = Periods(axis, within, labels).take(np.diff(within)[:, 0] > close)
    found.spans[0, 0], found.spans[-1, 1] = ends
    return found


def _rounded(ends: Floats, time: TimeAxis | None) -> Iterator[tuple[Any, float]]:
    """Round periods from short to long, each with its length on the axis."""
    if time:
        for period in _ROUND:
            count, unit = _parsed(period)
            yield period, count * _SECONDS[unit] / SECONDS_IN[time.unit]
    else:
        top = math.floor(math.log10(np.ptp(ends)))
        lengths = (digit * 10.0**power for power in range(top - 4, top + 2) for digit in (1, 2, 5))
        yield from ((length, length) for length in lengths)


def _natural(ends: Floats, time: TimeAxis | None, step: float) -> Any:
    lengths = _rounded(np.r_[0, max(np.ptp(ends), step)], time)
    counts = {period: np.ptp(ends) / length for period, length in lengths if length > 0.9 * step}
    plain = [it for it in ("year", "month", "week", "day") if counts.get(it, 0) >= _LEAST_NATURAL]
    if plain and counts[plain[0]] <= MOST_NATURAL:
        return plain[0]
    return next((it for it, count in counts.items() if count <= MOST_NATURAL / 3), _ROUND[-1])


def _parsed(period: Any) -> tuple[int, str]:
    found = re.fullmatch(rf"([1-9]\d{{0,5}})? *({'|'.join(_UNITS)})s?", str(period).strip().lower())
    if not found:
        raise InputError(f"give year, month, week or the like, or '2 weeks', not {quoted(period)}")
    return int(found[1] or 1), found[2]


def _check_count(count: float) -> None:
    check_limit(count, MAX_PERIODS, "periods", "choose longer ones")


def _of_calendar(period: Any, ends: Floats, time: TimeAxis) -> tuple[Floats, tuple[str, ...]]:
    """Periods of several days start with the window if they fill it; weeks else on Monday."""
    count, name = _parsed(period)
    _check_count(np.ptp(ends) * SECONDS_IN[time.unit] / _SECONDS[name] / count)
    unit, step = _UNITS[name][0], _UNITS[name][1] * count
    first, last = local_clocks(ends, time).astype(f"M8[{unit}]").astype(np.int64)
    anchor = {"Y": -1970, "D": first}.get(unit, 0)
    if name == "week" and (last - first) % 7:
        anchor -= (first - _A_MONDAY) % 7
    starts = np.arange(first - (first - anchor) % step, last + step + 1, step).astype(f"M8[{unit}]")
    # An hour that the clocks skip has no period.
    edges = time.to_numbers(from_local(starts.astype("M8[us]"), time.zone))
    kept = np.diff(edges, append=np.inf) > 0
    edges, starts = edges[kept], starts[kept].astype("M8[m]" if unit == "h" else starts.dtype)
    labels = [str(start).replace("T", " ") for start in starts[:-1]]
    if step > 1 and unit in "YM":
        labels = [f"{label} to {end - 1}" for label, end in zip(labels, starts[1:], strict=True)]
    return edges, tuple(labels)


def _of_numbers(period: Any, ends: Floats) -> tuple[Floats, tuple[str, ...]]:
    """They start with the window if they fill it, and else at multiples of their length."""
    try:
        length = float(period)
    except (TypeError, ValueError):
        length = math.nan
    if not 0 < length < math.inf:
        raise InputError(f"the times are numbers, so give a length such as 7, not {quoted(period)}")
    _check_count(count := np.ptp(ends) / length)
    start = ends[0] if abs(count - round(count)) < SLIVER else math.floor(ends[0] / length) * length
    edges = start + length * np.arange(math.ceil(count) + 2)
    return edges, tuple(f"{low:.8g} to {low + length:.8g}" for low in edges[:-1])


def read_span(span: Any, window: Window) -> Periods:
    """One period: a (start, end), START:END, or a year, month or day such as 2020-03."""
    axis, text = needed_time_axis(window), str(span).strip().removesuffix(" 00:00:00")
    if (time := window.times[axis]) and re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
        try:
            clocks = (np.datetime64(text) + np.arange(2)).astype("M8[us]")
        except ValueError:
            raise InputError(f"{quoted(text)} is no date") from None
        return Periods(axis, time.to_numbers(from_local(clocks, time.zone))[None], (text,))
    if not time and re.fullmatch(r"-?\d{1,15}", text):  # such as a year or a day's number
        return Periods(axis, np.array([[0.0, 1.0]]) + int(text), (text,))
    is_range = isinstance(span, tuple | list) or ":" in text or text == "auto"
    if (parts := split_window(span) if is_range else []) == [None]:
        return Periods.between(window, axis, window.bounds[axis])
    if len(parts) != 1 or not isinstance(parts[0], tuple):
        named = ", or a year, month or day such as 2020-03" * bool(time)
        raise InputError(f"give START:END for {window.names[axis]}{named}; not {quoted(text)}")
    ends = read_limits(parts[0], window.names[axis], Reading(), [time]).points[:, 0]
    if ends[0] >= ends[1]:
        raise InputError(f"the period {range_label(window, axis, ends)} is empty or reversed")
    return Periods.between(window, axis, ends)


def read_moment(moment: Any, window: Window) -> float:
    """A place on the axis of time, read as the end of a window is."""
    axis, text = needed_time_axis(window), cell_text(moment)
    try:
        limits = read_limits((moment, moment), window.names[axis], Reading(), [window.times[axis]])
    except InputError:
        kind = "a date such as 2030-01-01" if window.times[axis] else "a number"
        raise InputError(f"give {kind}, not {quoted(text)}") from None
    return float(limits.points[1, 0])


def recorded_edges(events: Events, window: Window, axis: int) -> Floats | None:
    """Those of the steps in which times were recorded, if they have any."""
    if window.zones and window.zones.time == axis:
        return window.zones.edges
    if events.widths is None or not (len(events.points) and events.widths[:, axis].all()):
        return None
    ends, time = np.unique(events.boxes[:, axis], axis=0), window.times[axis]
    edges = step_edges(ends, window.bounds[axis], 20 * MAX_PERIODS)
    return on_months(edges, ends, time) if time and edges is not None else edges


def recorded_step(events: Events, window: Window) -> float:
    """The usual length of those steps; 0 if times are exact."""
    widths = None if events.widths is None else events.widths[:, needed_time_axis(window)]
    return float(np.median(widths)) if widths is not None and len(widths) else 0.0


def edges_ahead(edges: Floats, until: float, time: TimeAxis | None) -> Floats:
    """Steps like these, from the last of them on."""
    width = float(np.median(np.diff(edges)))
    known = edges[1:-1] if len(edges) > 3 else edges
    month = _SECONDS["month"] / SECONDS_IN[time.unit] if time else np.inf
    if in_months := width > 0.9 * month and abs(width / month - round(width / month)) < 0.1:
        width = month * round(width / month)
    check_limit((until - edges[-1]) / width, 20 * MAX_PERIODS, "steps", "forecast less far")
    ahead = edges[-1] + width * np.arange(math.ceil((until - edges[-1]) / width) + 2)
    ahead = on_months(ahead, known, time) if time and in_months else ahead
    return np.r_[edges[-1], ahead[1:][ahead[1:] < until - SLIVER * width], until]


def fine_edges(events: Events, window: Window, most: int, ends: Floats | None = None) -> Floats:
    """At most about so many steps of time, each of which holds whole recorded ones."""
    axis = needed_time_axis(window)
    ends, time = window.bounds[axis] if ends is None else ends, window.times[axis]
    recorded = recorded_edges(events, window, axis)
    least = 0.0 if recorded is None else 0.9 * float(np.median(np.diff(recorded)))
    day = SECONDS_IN["day"] / SECONDS_IN[time.unit] if time else 0
    if recorded is None or least < day:
        lengths = _rounded(ends, time)
        period = next(it for it, length in lengths if length >= max(np.ptp(ends) / most, least))
        return read_periods(period, window, ends).edges
    if ends[1] > recorded[-1]:
        recorded = np.r_[recorded, edges_ahead(recorded, ends[1], time)[1:]]
    inner = recorded[(recorded > ends[0] + SLIVER * least) & (recorded < ends[1] - SLIVER * least)]
    stride = len(inner) // most + 1
    return np.r_[ends[0], inner[stride - 1 :: stride], ends[1]]
