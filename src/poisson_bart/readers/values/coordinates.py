"""From a table's cells to numeric coordinates, with date-times on time axes."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import TimeAxis, Times, is_zone
from ..common import Joined, Reading, Table, named, note, option, quoted, suggests
from .calendar import Instants, in_zone, periods
from .coded import decode_times, join_times, note_plain_numbers
from .dates import parse_dates
from .forms import is_date
from .numbers import CellError, cell_text, is_number, parse_numbers, shown_mark, tidy, tidy_all


class Coordinates(NamedTuple):
    """(n, d) points, NaN where a value is missing or infinite.

    A date, a month or a range stands at its start, and `spans` holds its length.
    """

    names: Sequence[str]
    points: Floats
    times: tuple[TimeAxis | None, ...]
    spans: Floats
    clock_axes: tuple[int, ...] = ()  # those of times of day with no date


def read_coordinates(table: Table, times: Times | None = None) -> Coordinates:
    """Read every column. If `times` is given, the columns must suit those axes."""
    reading, columns = table.reading, [_typed_or_tidy(column) for column in table.columns]
    marks = [shown_mark(column) if isinstance(column, list) else None for column in columns]
    shared = {mark for mark in marks if mark}
    points, spans = np.zeros((2, len(table.rows), len(columns)))
    found: list[TimeAxis | None] = []
    clock_axes = []
    for axis, (name, column) in enumerate(zip(table.names, columns, strict=True)):
        time = times[axis] if times else None
        if isinstance(column, Joined) and column.mark == "/":
            ends = replace(table, names=column.names, columns=column.columns)
            points[:, axis], spans[:, axis], time = _read_range(ends, times and [time] * 2)
            found.append(time)
            continue
        zone = reading.timezone or (time.zone if time else None)
        mark = reading.decimal or marks[axis] or (min(shared) if len(shared) == 1 else None)
        # With no evidence, 1.234 may be taken at face value, but 1,234 never.
        if not (mark or (isinstance(column, list) and "," in "".join(column))):
            mark = table.usual_mark
        is_utc = zone and suggests(name, "utc") and table.row_noun != "limit"
        own = replace(reading, timezone="UTC" if is_utc else zone, decimal=mark)
        try:
            values = _read(column, own)
            if not isinstance(values, Instants) and (times is None or time):
                values = decode_times(values, name, own, bool(time)) or values
        except CellError as error:
            place = table.where([error.position]) + ", " if len(table.rows) else ""
            raise InputError(f"{place}column {quoted(name)}: {error}") from None
        if times is None and isinstance(values, Instants):
            time = TimeAxis(reading.time_unit or "day", zone if is_utc else values.zone)
        points[:, axis] = _on_axis(values, time, name)
        found.append(time)
        if isinstance(values, Instants):
            for how in values.notes:
                note(f"Read {quoted(name)} {how}.")
            clock_axes += [axis] * values.clock
            if time:
                spans[:, axis] = np.nan_to_num(time.to_numbers(values.ends) - points[:, axis])
        elif mark == "," and isinstance(column, list):
            note(f"Read {quoted(name)} with decimal commas.")
        if times is None and not isinstance(values, Instants):
            note_plain_numbers(values, name)
    points[np.isinf(points)] = np.nan
    return Coordinates(table.names, points, tuple(found), spans, tuple(clock_axes))


def read_numbers(table: Table, name: str = "") -> Floats:
    """A column, or the only one; NaN where it is blank."""
    return read_coordinates(table.pick([name]) if name else table, [None]).points[:, 0]


def _read_range(ends: Table, times: Times | None) -> tuple[Floats, Floats, TimeAxis | None]:
    """Each start, and the length up to its end. With no end, a start stands for itself."""
    read = read_coordinates(ends, times)
    if read.clock_axes or (read.times[0] != read.times[1] and np.isfinite(read.points[:, 1]).any()):
        raise InputError(f"{named(ends.names)} must both hold numbers, or dates written alike")
    (start, last), (own, end), time = read.points.T, (read.points + read.spans).T, read.times[0]
    known = np.isfinite(start + last)
    days = time and periods(last[known], time, "", "day")
    if time and days and np.allclose(days.low, last[known], 0, 1e-9 * days.width[0]):
        # A range takes in its last date, unless the ranges then overlap where they would meet.
        low, high = np.unique(read.points[known], axis=0).T
        meet = (low < high).all() and (high[:-1] <= low[1:]).all() and any(high[:-1] == low[1:])
        end[known] = last[known] if meet else np.maximum(end[known], last[known] + days.width)
    ends.refuse(end < start, f"{quoted(ends.names[1])} comes before {quoted(ends.names[0])}")
    return start, np.nan_to_num(np.where(np.isnan(end), own, end) - start), time


def holds_dates(column: Any) -> bool:
    """Whether a column's first cells are dates, and could not be plain numbers."""
    cells = (cell_text(cell) for cell in itertools.islice(column, 50))
    return any(cell and is_date(cell) and not re.fullmatch(r"\d*\.?\d*", cell) for cell in cells)


def dated_columns(table: Table) -> list[str]:
    return [name for name, column in table.items() if holds_dates(column)]


def holds_words(column: Any) -> bool:
    """Whether a column has text, none of which is a number or a date."""
    if _is_typed(column):
        return False
    first = list(itertools.islice(filter(None, (tidy(cell_text(it)) for it in column)), 1000))
    odd = [cell for cell in first if re.match(r"[-+(.]*\d", cell)]  # such as "4th of July"
    return 2 * len(odd) < len(first) and not any(is_number(it) or is_date(it) for it in first)


def is_remark(column: Any) -> bool:
    """Whether it holds words, or nothing."""
    is_empty = len(column) > 0 and not any(tidy(cell_text(cell)) for cell in column)
    return is_empty or holds_words(column)


def _is_typed(column: Any) -> bool:
    return not isinstance(column, list) and getattr(column.dtype, "kind", "O") in "fiuM"


def _typed_or_tidy(column: Any) -> Any:
    if isinstance(column, list):
        return tidy_all(column)
    if isinstance(column, Joined) or _is_typed(column):
        return column
    cells = column.tolist() if hasattr(column, "array") else column
    return tidy_all([cell if type(cell) is str else cell_text(cell) for cell in cells])


def _read(column: Any, reading: Reading) -> Floats | Instants:
    if isinstance(column, Joined):
        read = partial(_read_part, reading)
        return in_zone(join_times(column.names, column.columns, read), reading.timezone)
    if not isinstance(column, list):
        return _read_typed(column, reading.timezone)
    # A bare year may be a number or a date, so the other cells decide.
    telling = (cell for cell in column if len(cell) != 4 or not cell.isdigit())
    first = next((cell for cell in telling if is_number(cell) or is_date(cell)), None)
    if first and is_date(first):
        return parse_dates(column, reading.date_order, reading.timezone)
    if first is None and any(column) and not any(map(is_number, column)):
        cell = next(filter(None, column))
        raise CellError(column.index(cell), f"{quoted(cell)} is not a number or a date")
    return parse_numbers(column, reading.decimal)


def _read_part(reading: Reading, column: Any, is_dates: bool) -> Floats | Instants:
    reading = replace(reading, timezone=None, decimal=reading.decimal or ".")
    values = _read(_typed_or_tidy(column), reading)
    if is_dates and not isinstance(values, Instants):
        return decode_times(values, "", reading, sure=True) or values
    return values


def _read_typed(column: Any, timezone: str | None) -> Floats | Instants:
    if column.dtype.kind != "M":
        if column.dtype == np.float32:  # Its 0.3 must not land beyond a window's 0.3.
            return np.asarray(column).astype(str).astype(np.float64)
        if isinstance(column, np.ndarray):
            return column.astype(np.float64)
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if zone := getattr(column.dtype, "tz", None):
        stamps = column.array.tz_convert(None).to_numpy().astype("datetime64[us]")
        return Instants(stamps, timezone or (str(zone) if is_zone(str(zone)) else "UTC"))
    return in_zone(Instants(np.asarray(column).astype("datetime64[us]")), timezone)


def _on_axis(values: Floats | Instants, time: TimeAxis | None, name: str) -> Floats:
    if not isinstance(values, Instants):
        if time and not np.isnan(values).all():
            raise InputError(f"{quoted(name)} holds numbers, but its axis holds date-times")
        return values
    if time is None:
        raise InputError(f"{quoted(name)} holds date-times, but its axis holds numbers")
    if values.zone and not time.zone:
        advice = f"leave it out, or set {option('timezone')}"
        raise InputError(f"{quoted(name)} has a time zone, but the events have none; {advice}")
    return time.to_numbers(values.stamps)
