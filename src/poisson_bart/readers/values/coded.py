"""Date-times that are written as numbers, such as 20240131 or 45322, or in several columns."""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import names_east, names_north
from ..common import Reading, note, option, quoted, suggests
from .calendar import DAY, NO_TIME, Instants, in_zone
from .dates import calendar_days, parse_dates, whole_years
from .forms import kind_of
from .numbers import CellError, cell_text, tidy

_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_EPOCH_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
_SERIAL_DAYS = (10_000, 80_000)
# 1982 to 2050. R, SAS and Stata count days from other years, and so give lower numbers.
_SURE_SERIAL_DAYS = (30_000, 55_000)
_SERIAL_OF_1970 = {1900: 25_569, 1904: 24_107}  # by the year from which a workbook counts
_YEAR = r"((?:19|20)\d\d)"
# What the name suggests, the decimals, the digits, the same as a date, and a note.
_CODES = (
    (["week"], 0, rf"{_YEAR}(\d\d)", r"\1-W\2", "ISO weeks like YYYYWW"),
    (["month"], 2, rf"{_YEAR}\.(\d\d)", r"\1-\2", "months like YYYY.MM"),
    (["month"], 4, rf"(\d\d?)\.{_YEAR}", r"\2-\1", "months like MM.YYYY"),
    (["date", "ordinal"], 0, rf"{_YEAR}(\d\d\d)", r"\1-\2", "days of the year like YYYYDDD"),
)
# Reads a column as it stands, or as date-times if it can be and the flag is set.
Read = Callable[[Any, bool], Floats | Instants]


def decode_times(numbers: Floats, name: str, reading: Reading, sure: bool) -> Instants | None:
    """The date-times that these numbers stand for, or None if nothing shows that they do.

    `sure` says that they belong on a time axis. Else their digits, their column's name or an
    option of time must show it.
    """
    known = np.isfinite(numbers)
    if not len(values := numbers[known]):
        return None
    named = sure or suggests(name, "date", "time")
    named |= bool(reading.date_order) and not (names_east(name) or names_north(name))
    asked = sure or bool(reading.time_unit or reading.timezone)
    try:
        order = None if suggests(name, "month") else reading.date_order
        times = _spelt_out(values, name)
        times = times or _compact(values, named or suggests(name, "period"), order)
    except CellError as error:
        raise CellError(int(np.flatnonzero(known)[error.position]), str(error)) from None
    if times is None and asked:
        times = _epoch(values, reading.timezone)
    if times is None and reading.time_unit and suggests(name, "clock"):
        times = _clocks(values)
    by_days = reading.time_unit in ("day", "week", "year") and suggests(name, "time")
    is_serial = sure or ((suggests(name, "date") or by_days) and not suggests(name, "julian"))
    if times is None and is_serial and _within(values, _SERIAL_DAYS if sure else _SURE_SERIAL_DAYS):
        origin = _SERIAL_OF_1970[reading.first_year]
        example = f"as a spreadsheet's dates, in which {origin + 19_723} is 2024-01-01"
        times = Instants(np.rint((values - origin) * 86_400).astype("M8[s]"), notes=(example,))
    if times is None and sure and _within(values, (1000, 2999)) and not (values % 1).any():
        times = Instants((values - 1970).astype("M8[Y]"))
    if times is None:
        return None
    stamps, ends = np.full((2, len(numbers)), NO_TIME)
    stamps[known], ends[known] = times.stamps, times.ends
    times = times._replace(stamps=stamps, ends=ends)
    return times if times.zone else in_zone(times, reading.timezone)


def note_plain_numbers(numbers: Floats, name: str) -> None:
    """Say so if numbers that were taken as they stand may be date-times."""
    if suggests(name, "date", "time") and len(values := numbers[np.isfinite(numbers)]):
        start = f"Read {quoted(name)} as plain numbers. If they are"
        if _epoch(values[[values.argmin(), values.argmax()]], None):
            note(f"{start} times since 1970, set {option('time_unit')} to read them so.")
        elif _within(values, _SERIAL_DAYS):
            note(f"{start} a spreadsheet's dates, format them as dates and save again.")


def _within(values: Floats, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= values.min() and values.max() <= limits[1])


def _epoch(values: Floats, zone: str | None) -> Instants | None:
    for unit, per_second in _EPOCH_UNITS.items():
        # 0 stands for an unknown time so often that it must not hide the rest.
        seconds = values[values != 0] / per_second
        # Finer units give numbers so large that they are sure even if some lie near 1970.
        seconds = np.abs(seconds).max(keepdims=True) if per_second > 1 and values.any() else seconds
        if values.any() and _within(seconds, _EPOCH_SECONDS):
            stamps = np.rint(values * (1e6 / per_second)).astype("M8[us]")
            return Instants(stamps, zone or "UTC", notes=(f"as {unit} since 1970",))
    return None


def _spelt_out(values: Floats, name: str) -> Instants | None:
    """Weeks, months and days of the year, which only their column's name tells from numbers."""
    if not (codes := [code for code in _CODES if suggests(name, *code[0])]):
        return None
    distinct, which = np.unique(values, return_inverse=True)
    for _, digits, pattern, form, example in codes:
        matches = (re.fullmatch(pattern, f"{value:.{digits}f}") for value in distinct)
        found = list(itertools.takewhile(bool, matches))
        if len(found) == len(distinct) and np.array_equal(distinct, distinct.round(digits)):
            with suppress(CellError):
                times = parse_dates([it.expand(form) for it in found if it], None, None)
                return Instants(times.stamps[which], None, times.ends[which], (f"as {example}",))
    return None


def _clocks(values: Floats) -> Instants | None:
    """HHMM or HHMMSS, if so many values keep under 60 minutes that it is no chance."""
    most, example = (2400, "HHMM") if values.max() <= 2400 else (240_000, "HHMMSS")
    if not _within(values, (0, most)) or (values % 1).any():
        return None
    hour, rest = np.divmod(values * 240_000 // most, 10_000)
    minute, second = np.divmod(rest, 100)
    if max(minute.max(), second.max()) > 59 or np.ptp(hour) < 2 or len(np.unique(minute)) < 20:
        return None
    how = f"as times of day like {example}, pooled in one day that is dated 1970-01-01"
    seconds = (hour * 60 + minute) * 60 + second
    return Instants(seconds.astype("M8[s]"), notes=(how,), clock=True)


def _compact(values: Floats, named: bool, order: str | None) -> Instants | None:
    """Digits run together, from 202401 to 20240131143000."""
    values = values / 1000 if 1e16 < values.min() < 1e17 else values  # with milliseconds
    usual = np.median(values)
    if not 1e4 <= usual < 1e14 or np.abs(values).max() >= 1e15:
        return None
    if usual < 1e13 and (values % 1).any():
        return None
    whole, length = values.astype(np.int64), 2 * (int(np.log10(usual)) // 2 + 1)
    if length in (6, 10) and not named:
        return None
    layouts = ["YYYYMMDDhhmmss"[:length]]
    if order and named and length <= 8:
        year = "Y" * (length - 4)
        layouts.insert(0, "".join({"y": year, "m": "MM", "d": "DD"}[key] for key in order))
    for layout in layouts:
        ends = {key: length - 1 - layout.rindex(key) for key in set(layout)}
        parts = {key: whole // 10**end % 10 ** layout.count(key) for key, end in ends.items()}
        notes: tuple[str, ...] = (f"as dates like {layout}",)
        if layout.count("Y") == 2:
            parts["Y"], century = whole_years(parts["Y"])
            notes += (century,)
        days = calendar_days(parts["Y"], parts["M"], parts.get("D", 1))
        hour, minute, second = (parts.get(key, 0 * whole) for key in "hms")
        valid = ~np.isnat(days) & (parts["Y"] >= 1800) & (parts["Y"] < 2200)
        valid &= (hour < 24) & (minute < 60) & (second <= 60) & (whole < 10**length) & (whole > 0)
        if valid.all():
            seconds = (hour * 60 + minute) * 60 + second + values % 1
            return Instants(days + np.rint(seconds * 1000).astype("m8[ms]"), notes=notes)
        if valid.mean() >= 0.9 and (named or length > 6):
            row = int(np.argmin(valid))
            raise CellError(row, f"{whole[row]} is not a date that exists, like {layout}")
    return None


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
    ends = np.where(np.isnat(dates.ends), days + DAY, dates.ends)
    timed = ~np.isnan(seconds) & ~(ends > days + DAY)
    stamps = dates.stamps + np.where(timed, np.rint(seconds * 1e6), 0).astype("m8[us]")
    return Instants(stamps, None, np.where(timed, NO_TIME, ends), dates.notes)


def _date_cells(names: Sequence[str], columns: Sequence[Any]) -> list[str]:
    rows: Any = zip(*([tidy(cell_text(cell)) for cell in it] for it in columns), strict=True)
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
    if (faulty := (seconds < 0) | (seconds > 86_400) | (minute >= 60) | (second >= 61)).any():
        raise CellError(int(faulty.argmax()), f"{quoted(names[0])} holds no time of day here")
    return seconds
