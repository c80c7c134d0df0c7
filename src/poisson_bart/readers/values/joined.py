"""One date-time from several columns: a date and a time of day, or a year, a month and a day."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from poisson_bart.base import Floats
from ..common import quoted, suggests
from .forms import kind_of
from .numbers import CellError, cell_text, tidy
from .zones import DAY, NO_TIME, Instants

# Reads a column as it stands, or as date-times if it can be and the flag is set.
Read = Callable[[Any, bool], Floats | Instants]


def join_times(names: Sequence[str], columns: Sequence[Any], read: Read) -> Instants:
    """The date in the first columns, at the time of day in the rest; a whole day if it has none."""
    first = next(filter(None, (tidy(cell_text(cell)) for cell in columns[0])), "")
    used = 1
    if kind_of(first) == "year" or len(first) < 3 or first.isalpha():
        used = 2 if suggests(names[1], "ordinal") else min(len(columns), 3)
        dates = read(_date_cells(names[:used], columns[:used]), True)
    else:
        dates = read(columns[0], True)
    if not isinstance(dates, Instants) or dates.clock:
        raise CellError(0, "the first of the joined columns must hold a date or a year")
    if used == len(columns):
        return dates
    days = dates.stamps.astype("M8[D]")
    if (timed := dates.stamps > days).any():
        raise CellError(int(timed.argmax()), f"{quoted(names[0])} has a time of day already")
    seconds = _seconds(names[used:], [read(column, False) for column in columns[used:]])
    ends = days + DAY if dates.ends is None else dates.ends
    timed = ~np.isnan(seconds) & ~(ends > days + DAY)
    stamps = dates.stamps + np.where(timed, np.rint(seconds * 1e6), 0).astype("m8[us]")
    return Instants(stamps, None, np.where(timed, NO_TIME, ends), dates.notes)


def _date_cells(names: Sequence[str], columns: Sequence[Any]) -> list[str]:
    rows: Any = zip(
        *([tidy(cell_text(cell)) for cell in column] for column in columns), strict=True
    )
    mark = "-"
    if len(names) == 2 and not suggests(names[1], "month"):
        mark = next((mark for mark in ("week", "quarter") if suggests(names[1], mark)), "")[:1]
        if suggests(names[1], "ordinal"):
            rows = ((year, day and day.zfill(3)) for year, day in rows)
        elif not mark and not suggests(names[0], "month"):
            raise CellError(0, "join a year with a month, a week, a quarter, or a month and a day")
    return list(map(cache(partial(_date_text, mark or "-")), rows))


def _date_text(mark: str, parts: Sequence[str]) -> str:
    """A date that lacks its day is a month, and one that lacks its month is a year."""
    if kind_of(parts[0].removesuffix(".0")) == "year":
        parts = parts[: [*parts, ""].index("")]
    return mark.join(part.removesuffix(".0") for part in parts) if all(parts) else ""


def _seconds(names: Sequence[str], parts: Sequence[Floats | Instants]) -> Floats:
    """Seconds since midnight, from clock times, from hours, minutes and seconds, or from HHMM."""
    first = parts[0]
    if isinstance(first, Instants) and len(parts) == 1:
        if first.zone:
            raise CellError(0, "a time of day in its own column cannot have a zone")
        midnight = np.datetime64("1970-01-01") if first.clock else first.stamps.astype("M8[D]")
        return (first.stamps - midnight) / np.timedelta64(1, "s")
    numbers = [part for part in parts if not isinstance(part, Instants)]
    if len(numbers) < len(parts) or len(parts) > 3:
        raise CellError(0, "after the date, join a time of day, or hours, minutes and seconds")
    if len(numbers) == 1:
        values, most = numbers[0], np.nanmax(numbers[0], initial=0)
        whole = not (values % 1 > 0).any()
        if most < 1 and not suggests(names[0], "hour"):  # a spreadsheet's share of a day
            numbers = [24 * values]
        elif whole and most > 2400 and np.nanmedian(values) > 2400:
            numbers = [values // 10_000, values // 100 % 100, values % 100]
        elif whole and most > 24:
            numbers = [values // 100, values % 100]
    hour, minute, second = np.nan_to_num([*numbers, *np.zeros((2, len(numbers[0])))][:3])
    seconds = np.where(np.isnan(numbers[0]), np.nan, (hour * 60 + minute) * 60 + second)
    faulty = (seconds < 0) | (seconds > 86_400) | (minute >= 60) | (second >= 61)
    if faulty.any():
        raise CellError(int(faulty.argmax()), f"{quoted(names[0])} holds no time of day here")
    return seconds
