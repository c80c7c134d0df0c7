"""Date-times that are written as numbers: 20240131, a spreadsheet's 45322, seconds since 1970."""

import itertools
import re
from contextlib import suppress

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import names_east, names_north
from ..common import Reading, note, option, quoted, suggests
from .dates import calendar_days, parse_dates, whole_years
from .numbers import CellError
from .zones import NO_TIME, Instants, in_zone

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


def decode_times(
    numbers: Floats, name: str, reading: Reading, sure: bool, first_year: int
) -> Instants | None:
    """The date-times that these numbers stand for, or None if nothing shows that they do.

    `sure` says that they belong on a time axis. Else their digits, their column's name or an
    option of time must show it.
    """
    known = np.isfinite(numbers)
    values = numbers[known]
    if not len(values):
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
    if times is None and _is_serial(values, name, reading, sure):
        origin = _SERIAL_OF_1970[first_year]
        example = f"as a spreadsheet's dates, in which {origin + 19_723} is 2024-01-01"
        times = Instants(np.rint((values - origin) * 86_400).astype("M8[s]"), notes=(example,))
    if times is None and sure and _within(values, (1000, 2999)) and not (values % 1).any():
        times = Instants((values - 1970).astype("M8[Y]"))
    if times is None:
        return None
    stamps = np.full(len(numbers), NO_TIME)
    stamps[known] = times.stamps
    ends = None if times.ends is None else stamps.copy()
    if ends is not None:
        ends[known] = times.ends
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


def _is_serial(values: Floats, name: str, reading: Reading, sure: bool) -> bool:
    if sure:
        return _within(values, _SERIAL_DAYS)
    by_days = reading.time_unit in ("day", "week", "year") and suggests(name, "time")
    named = (suggests(name, "date") or by_days) and not suggests(name, "julian")
    return named and _within(values, _SURE_SERIAL_DAYS)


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
    codes = [code for code in _CODES if suggests(name, *code[0])]
    if not codes:
        return None
    distinct, which = np.unique(values, return_inverse=True)
    for _, digits, pattern, form, example in codes:
        matches = (re.fullmatch(pattern, f"{value:.{digits}f}") for value in distinct)
        found = list(itertools.takewhile(bool, matches))
        if len(found) == len(distinct) and np.array_equal(distinct, distinct.round(digits)):
            with suppress(CellError):
                times = parse_dates([it.expand(form) for it in found if it], None, None)
                assert times.ends is not None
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
    note = f"as times of day like {example}, pooled in one day that is dated 1970-01-01"
    return Instants(((hour * 60 + minute) * 60 + second).astype("M8[s]"), None, None, (note,), True)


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
        parts = {
            key: whole // 10 ** (length - 1 - layout.rindex(key)) % 10 ** layout.count(key)
            for key in set(layout)
        }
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
            fault = (
                f"{whole[np.argmin(valid)]} is not a date that exists, among dates like {layout}"
            )
            raise CellError(int(np.argmin(valid)), fault)
    return None
