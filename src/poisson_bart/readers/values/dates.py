"""Dates and times as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poisson_bart.readers.values.numbers import CellError
from poisson_bart.readers.wording import option, quoted

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: month
    for month, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +)?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    r"|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?(?:st|nd|rd|th|\.)?[- /]?[a-z]{3,9}[.,]?[- /]?(?:\d{4}|\d\d)"
    r"|[a-z]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4}|\d{4}[- /][a-z]{3,9}[- /]\d\d?)"
    r"(?:(?:t|,? +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?)?"
    r" *(?P<zone>[a-z]{1,5}|(?:utc|gmt)?[+-][01]\d(?::?[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(Z|[+-][01]\d:[0-5]\d)?)?", re.ASCII
)
_COMPACT = re.compile(r"(1[89]\d\d|2[01]\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)


class Instants(NamedTuple):
    """Date-times, in UTC if they have a `zone`; `order` is set if the cells revealed it."""

    stamps: NDArray[np.datetime64]
    zone: str | None
    order: str | None = None


def is_date(cell: str) -> bool:
    """Whether a tidy cell has the form of a date."""
    return _STAMP.fullmatch(cell) is not None


def expand_compact(cells: Sequence[str]) -> list[str] | None:
    """The cells in ISO form, if all of them are dates like 20240131."""
    if any(cells) and all(_COMPACT.fullmatch(cell) for cell in cells if cell):
        return [cell and f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" for cell in cells]
    return None


def parse_dates(cells: Sequence[str], order: str | None, timezone: str | None) -> Instants:
    """Tidy cells as date-times, NaT where empty. Those with no offset are in `timezone`."""
    revealed = _revealed_order(cells) if order is None else None
    days: dict[str, str] = {}
    clocks, offsets = [], []
    for position, cell in enumerate(cells):
        if not cell:
            clock, offset = "NaT", ""
        elif iso := _ISO.fullmatch(cell):
            offset = iso[1] or ""
            clock = cell.removesuffix(offset)
        else:
            try:
                clock, offset = _to_iso(cell, order or revealed, days)
            except ValueError as fault:
                raise CellError(position, f"{quoted(cell)} {fault}") from None
        clocks.append(clock)
        offsets.append(offset)

    stamps = _to_stamps(clocks, cells)
    minutes = {offset: _minutes(offset) for offset in set(offsets)}
    stamps -= np.array([minutes[offset] for offset in offsets], dtype="timedelta64[m]")
    zoned = np.array([bool(offset) for offset in offsets], dtype=bool)
    local = ~zoned & ~np.isnat(stamps)
    if timezone is not None:
        stamps = np.where(local, from_local(np.where(local, stamps, _NAT), timezone), stamps)
    elif zoned.any() and local.any():
        position = int(np.argmax(local))
        raise CellError(
            position,
            f"{quoted(cells[position])} has no time zone, but other rows have; "
            f"set {option('timezone')} to say where it is",
        )
    return Instants(stamps, timezone or ("UTC" if zoned.any() else None), revealed)


_NAT = np.datetime64("NaT", "us")


def from_local(stamps: Any, timezone: str) -> NDArray[np.datetime64]:
    """Clock times in a zone, as UTC."""
    import pandas as pd

    zoned = pd.DatetimeIndex(stamps).tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    lost = np.flatnonzero(zoned.isna() & ~np.isnat(stamps))
    if len(lost):
        raise CellError(
            int(lost[0]),
            f"{stamps[lost[0]].astype('datetime64[s]')} is skipped or comes twice when the "
            f"clocks change in {timezone}; write it with its offset, such as +01:00",
        )
    return zoned.tz_convert(None).to_numpy("datetime64[us]")


def _revealed_order(cells: Sequence[str]) -> str | None:
    start = re.compile(r"(?:[A-Za-z]+[.,]? +)?(\d\d?)[-/.] ?(\d\d?)[-/.]")
    for cell in cells:
        if (found := start.match(cell)) and max(int(found[1]), int(found[2])) > 12:
            return "dmy" if int(found[1]) > 12 else "mdy"
    return None


def _to_iso(cell: str, order: str | None, days: dict[str, str]) -> tuple[str, str]:
    """A cell's clock time in ISO form, and its offset; `days` remembers the dates seen."""
    found = _STAMP.fullmatch(cell)
    if found is None:
        raise ValueError("is not a date; write dates like 2024-01-31 or 2024-01-31T14:30")
    date, hour, rest, half, zone = found.groups()
    if date not in days:
        days[date] = _iso_day(date, order)
    clock = days[date]
    if hour:
        if half and int(hour) > 12:
            raise ValueError("is not a time of day")
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
        clock += f"T{hours:02d}{rest.replace(',', '.')[:13]}"
    offset = re.sub("^(UTC|GMT|Z)", "", zone.upper()) if zone else ""
    if offset.isalpha():
        raise ValueError(f"has the zone {zone}, which can mean several; write it like +01:00")
    return clock, offset or ("Z" if zone else "")


def _iso_day(date: str, order: str | None) -> str:
    numbers = re.findall(r"\d+", date)
    if all(len(number) != 4 for number in numbers):
        raise ValueError("has a year of two digits; write all four")
    year_first = len(numbers[0]) == 4
    year = numbers.pop(0 if year_first else -1)
    if words := re.findall("[a-z]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", date.lower())):
        if words[0] not in _MONTHS:
            raise ValueError("has no English month name; write dates like 2024-01-31")
        month, day = _MONTHS[words[0]], int(numbers[0])
    elif year_first or order == "mdy" or int(numbers[0]) == int(numbers[-1]):
        month, day = int(numbers[0]), int(numbers[-1])
    elif order == "dmy":
        day, month = map(int, numbers)
    else:
        raise ValueError(
            f"may have the day or the month first; set {option('date_order')} to dmy or mdy"
        )
    if not 1 <= month <= 12:
        raise ValueError(f"has no month {month}" + (f" in the order {order}" if order else ""))
    return f"{year}-{month:02d}-{day:02d}"


def _to_stamps(clocks: list[str], cells: Sequence[str]) -> NDArray[np.datetime64]:
    try:
        return np.array(clocks, dtype="datetime64[us]")
    except ValueError:
        for position, clock in enumerate(clocks):
            try:
                np.datetime64(clock)
            except ValueError:
                cause = f"{quoted(cells[position])} is not a date and time that exists"
                raise CellError(position, cause) from None
        raise


def _minutes(offset: str) -> int:
    digits = offset[1:].replace(":", "").ljust(4, "0")
    return (-1 if offset.startswith("-") else 1) * (60 * int(digits[:2]) + int(digits[2:]))
