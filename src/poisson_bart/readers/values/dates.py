"""Dates and times as people write them. The order of day and month is never guessed."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Ints
from ..common import option, quoted
from .calendar import DAY, MONTHS_IN, NO_TIME, Instants, Stamps, in_zone
from .forms import ZEROS, Form, Span, form_of, range_of
from .numbers import CellError

_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_FIELDS = np.dtype(
    [
        *((name, np.int32) for name in ("y", "m", "d", "months", "days", "offset")),
        ("microseconds", np.int64),
        # In a `loose` date, d, m and y hold three numbers in an order that is yet to be found.
        *((name, bool) for name in ("filled", "loose", "short", "zoned", "clock")),
    ]
)


def parse_dates(cells: Sequence[str], order: str | None, timezone: str | None) -> Instants:
    """Tidy cells as date-times, NaT where empty. Those with no offset are in `timezone`."""
    groups = list(by_shape(cells))
    halves, ranged = list(cells), []
    for shape, rows in groups:
        if cuts := range_of(shape):
            ranged += rows.tolist()
            halves += [cells[row][: cuts[2]] + cells[row][cuts[1] :] for row in rows]
            for row in rows:
                halves[row] = cells[row][: cuts[0]]
    try:
        times = _parse(halves, list(by_shape(halves)) if ranged else groups, order, timezone)
        stamps, ends, count = times.stamps, times.ends, len(cells)
        ends[ranged] = np.where(np.isnat(ends[count:]), stamps[count:], ends[count:])
        _refuse(ends[:count] < stamps[:count], "ends before it starts")
    except CellError as error:
        row = error.position if error.position < len(cells) else ranged[error.position - len(cells)]
        raise CellError(row, f"{quoted(cells[row])} {error}") from None
    return times._replace(stamps=stamps[:count], ends=ends[:count])


def calendar_days(year: Any, month: Any, day: Any) -> Stamps:
    """Midnights, NaT where there is no such date."""
    first = ((np.asarray(year, np.int64) - 1970) * 12 + month - 1).astype("M8[M]")
    days = first.astype("M8[D]") + (np.asarray(day, np.int64) - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == first)
    return np.where(exists, days, NO_TIME)


def whole_years(short: Ints) -> tuple[Ints, str]:
    """Years of two digits, as the latest that do not lie past next year; and a note on that."""
    latest = datetime.date.today().year + 1
    years = latest - (latest - short) % 100
    span = years.min() if np.ptp(years) == 0 else f"{years.min()} to {years.max()}"
    return years, f"with its years of two digits as {span}: the century is assumed"


def by_shape(cells: Sequence[str]) -> Iterator[tuple[str, Ints]]:
    """Each shape but the empty one, and its cells' positions, in the order of the first."""
    shapes = "\0".join(cells).translate(ZEROS).split("\0")
    if len(shapes) != len(cells):
        shapes = [cell.translate(ZEROS) for cell in cells]
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    which = np.fromiter(map(codes.__getitem__, shapes), np.intp, len(shapes))
    members = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return ((shape, rows) for shape, rows in zip(codes, members, strict=False) if shape)


def _parse(cells: Sequence[str], groups: Any, order: str | None, zone: str | None) -> Instants:
    fields = np.zeros(len(cells), _FIELDS)
    for shape, rows in groups:
        text = "".join(cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()])
        digits = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(len(rows), -1)
        try:
            where = slice(None) if len(rows) == len(cells) else rows
            fields[where] = _read_fields(form_of(shape), digits - ord("0"), order)
        except CellError as error:
            raise CellError(int(rows[error.position]), str(error)) from None
    filled, zoned, clock = fields["filled"], fields["zoned"], fields["clock"]
    if clock.any():
        is_odd = filled & (clock != clock[filled][0])
        _refuse(is_odd, "is a date among times, or a time among dates")
    notes = _settle_order(fields, order)
    if (short := fields["short"]).any():
        fields["y"][short], note = whole_years(fields["y"][short])
        notes += (note,)
    if clock.any():
        notes += ("as times of day, pooled in one day of 24 hours that is dated 1970-01-01",)
    days = calendar_days(fields["y"], fields["m"], fields["d"])
    _refuse(filled & np.isnat(days), "is not a date and time that exists")
    shift = fields["offset"].astype("m8[m]")
    ends, monthly = days + fields["days"] * DAY - shift, fields["months"] > 0
    ends[monthly] = days[monthly].astype("M8[M]") + fields["months"][monthly]
    ends[fields["months"] + fields["days"] == 0] = NO_TIME
    stamps = days + fields["microseconds"].astype("m8[us]") - shift
    if zone is None and zoned.any():
        fault = f"has no time zone, but other rows have; set {option('timezone')}"
        _refuse(filled & ~zoned, fault)
    times = Instants(stamps, "UTC" if zoned.any() else None, ends, notes, bool(clock.any()))
    return in_zone(times, zone, ~zoned)


def _read_fields(form: Form | None, digits: Any, order: str | None) -> Any:
    """The fields of cells of one form, from their (n, characters) digits."""

    def number(span: Span) -> Ints:
        return digits[:, slice(*span)] @ 10 ** np.arange(span[1] - span[0])[::-1]

    if form is None:
        raise CellError(0, "is not a date; write dates like 2024-01-31 or 2024-01-31T14:30")
    if form.month == 0:
        raise CellError(0, "has no English month name; write dates like 2024-01-31")
    if form.zone.rstrip("+-") not in ("", "Z", "UTC", "GMT"):
        raise CellError(0, f"has the zone {form.zone}, which is ambiguous; write it like +01:00")
    fields = np.zeros(len(digits), _FIELDS)
    fields["filled"], fields["zoned"], fields["clock"] = True, bool(form.zone), not form.date
    year_at = next((k for k, (start, end) in enumerate(form.date) if end - start == 4), None)
    fields["short"] = year_at is None and bool(form.date)
    fields["loose"] = loose = len(form.date) == 3 and year_at != 0
    if year_at is None:
        year_at = 0 if order == "ymd" and not loose else -1
    numbers = [number(span) for span in form.date] or [np.array(1970)]
    fields["y"] = year = numbers.pop(year_at)
    rest = [*([form.month] if form.month else []), *(numbers[::-1] if loose else numbers), 1, 1]
    fields["m"], fields["d"] = rest[:2]
    if form.kind == "quarter":
        fields["m"] = 3 * fields["m"] - 2
    if form.kind == "month" and fields["short"].all() and 28 <= year.max() <= 31:
        raise CellError(int(year.argmax()), "may be a day of a month; write the year in full")
    if form.kind in ("week", "ordinal"):
        opening = (year - 1970).astype("M8[Y]")
        day = opening.astype("M8[D]") + numbers[0] - 1
        if form.kind == "week":  # An ISO week belongs to the year of its Thursday.
            day = np.busday_offset(opening, 0, "forward", weekmask="Thu") + 7 * (numbers[0] - 1)
        noun = "week" if form.kind == "week" else "day"
        _refuse(day.astype("M8[Y]") != opening, f"is not a {noun} that exists")
        fields["days"], day = (7, day - 3) if form.kind == "week" else (1, day)
        fields["y"], month = divmod(day.astype("M8[M]").astype(int) + 1970 * 12, 12)
        fields["m"], fields["d"] = month + 1, (day - day.astype("M8[M]")).astype(int) + 1
    fields["months"] = MONTHS_IN.get(form.kind, 0)
    if form.clock:
        hour, minute, second, fraction = map(number, [*form.clock, *[(0, 0)] * 3][:4])
        fraction = fraction * 10 ** (6 - form.clock[-1][1] + form.clock[-1][0])
        late = (hour > 12) if form.half else (hour * 60 + minute + second > 24 * 60) & (hour > 23)
        _refuse(late | (minute > 59) | (second > 60), "is not a time of day")
        hour = hour % 12 + 12 * (form.half == "p") if form.half else hour
        fields["microseconds"] = ((hour * 60 + minute) * 60 + second) * 10**6 + fraction
    elif form.kind == "day":
        fields["days"] = 1
    if form.offset:
        hours, minutes = map(number, [*form.offset, (0, 0)][:2])
        _refuse((hours > 19) | (minutes > 59), "has an offset that no zone has")
        fields["offset"] = (60 * hours + minutes) * (-1 if form.zone.endswith("-") else 1)
    return fields


def _settle_order(fields: Any, asked: str | None) -> tuple[str, ...]:
    """Put the numbers of loose dates in their places, and say so if the cells showed how."""
    if not (loose := fields["loose"]).any():
        return ()
    written = np.array([fields[key] for key in "dmy"])
    year_last = (loose & ~fields["short"]).any()
    orders = [order for order in _ORDERS if not (year_last and order == "ymd")]
    orders = [asked] if asked in orders else orders

    def rows_that_fit(order: str) -> int:
        month, day = (written[order.index(key)] for key in "md")
        return int(np.argmax(np.append(loose & ((month > 12) | (day > 31)), True)))

    order = max(orders, key=rows_that_fit)
    numbers = {key: written[order.index(key)] for key in "ymd"}
    if len(wrong := np.flatnonzero(loose & (numbers["m"] > 12))):
        raise CellError(int(wrong[0]), f"has no month {numbers['m'][wrong[0]]} in order {order}")
    rivals = [rival for rival in orders if rows_that_fit(rival) == len(loose)]
    fault = "may have the day or the month first"
    if "ymd" in rivals:
        fault = "has a year of two digits, and may be in several orders"
    for rival in rivals:
        differs = [written[rival.index(key)] != numbers[key] for key in "ymd"]
        advice = f"set {option('date_order')} to {' or '.join(rivals)}"
        _refuse(loose & np.any(differs, axis=0), f"{fault}; {advice}")
    for key, values in numbers.items():
        fields[key][loose] = values[loose]
    revealed = len(orders) > 1 and len(rivals) == 1
    return (f"as {_ORDERS[order]}: no other order fits",) if revealed else ()


def _refuse(faulty: Bools, fault: str) -> None:
    if faulty.any():
        raise CellError(int(np.argmax(faulty)), fault)
