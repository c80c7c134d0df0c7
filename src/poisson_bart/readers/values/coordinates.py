"""From a table's cells to numeric coordinates, with date-times on time axes."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.times import TimeAxis
from poisson_bart.readers.options import Reading, is_zone
from poisson_bart.readers.tables.frames import cell_text
from poisson_bart.readers.tables.table import Table
from poisson_bart.readers.values.dates import (
    Instants,
    expand_compact,
    from_local,
    is_date,
    parse_dates,
)
from poisson_bart.readers.values.numbers import (
    CellError,
    is_number,
    parse_numbers,
    shown_mark,
    tidy,
    tidy_all,
)
from poisson_bart.readers.wording import option, quoted

_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year"}


class Coordinates(NamedTuple):
    """(n, d) points, NaN where a value is missing or infinite."""

    points: Floats
    times: tuple[TimeAxis | None, ...]
    notes: tuple[str, ...]


def read_coordinates(
    table: Table,
    reading: Reading,
    times: Sequence[TimeAxis | None] | None = None,
) -> Coordinates:
    """Read every column. If `times` is given, the columns must suit those axes."""
    columns = [_typed_or_tidy(column) for column in table.columns]
    marks = [shown_mark(column) if isinstance(column, list) else None for column in columns]
    shared = {mark for mark in marks if mark}
    points = np.empty((len(table.rows), len(columns)))
    found: list[TimeAxis | None] = []
    notes: list[str] = []
    for axis, (name, column) in enumerate(zip(table.names, columns, strict=True)):
        time = times[axis] if times else None
        zone = reading.timezone or (time.zone if time else None)
        mark = reading.decimal or marks[axis] or (min(shared) if len(shared) == 1 else None)
        mark = mark or _assumed_mark(column, table.usual_mark)
        may_be_time = times is None or time is not None
        try:
            values = _read(column, replace(reading, timezone=zone, decimal=mark), may_be_time)
        except CellError as error:
            place = table.where([error.position])
            raise InputError(f"{place}, column {quoted(name)}: {error}") from None
        if times is None:
            time = (
                TimeAxis(reading.time_unit or "day", values.zone)
                if isinstance(values, Instants)
                else None
            )
        points[:, axis] = _on_axis(values, time, name)
        found.append(time)
        notes += _notes(name, column, values, mark)
    points[np.isinf(points)] = np.nan
    return Coordinates(points, tuple(found), tuple(notes))


def holds_words(column: Any) -> bool:
    """Whether a column has text, none of which starts like a number or a date."""
    if _is_typed(column):
        return False
    cells = filter(None, (tidy(cell_text(cell)) for cell in column))
    first = list(itertools.islice(cells, 1000))
    return bool(first) and not any(re.match(r"[-+(.]*\d", cell) or is_date(cell) for cell in first)


def _is_typed(column: Any) -> bool:
    return not isinstance(column, list) and getattr(column.dtype, "kind", "O") in "fiuM"


def _typed_or_tidy(column: Any) -> Any:
    if isinstance(column, list):
        return tidy_all(column)
    if _is_typed(column):
        return column
    return [tidy(cell_text(cell)) for cell in column]


def _assumed_mark(column: Any, usual: str | None) -> str | None:
    """With no evidence, 1.234 may be taken at face value, but 1,234 never."""
    return None if isinstance(column, list) and any("," in cell for cell in column) else usual


def _read(column: Any, reading: Reading, may_be_time: bool) -> Floats | Instants:
    if not isinstance(column, list):
        return _read_typed(column, reading.timezone)
    if may_be_time and (expanded := expand_compact(column)):
        column = expanded
    first = next((cell for cell in column if is_number(cell) or is_date(cell)), None)
    if first is None and any(column):
        position = next(position for position, cell in enumerate(column) if cell)
        raise CellError(position, f"{quoted(column[position])} is not a number or a date")
    if first and is_date(first):
        return parse_dates(column, reading.date_order, reading.timezone)
    return parse_numbers(column, reading.decimal)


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
    stamps = np.asarray(column).astype("datetime64[us]")
    return Instants(from_local(stamps, timezone) if timezone else stamps, timezone)


def _on_axis(values: Floats | Instants, time: TimeAxis | None, name: str) -> Floats:
    if not isinstance(values, Instants):
        if time and not np.isnan(values).all():
            raise InputError(f"{quoted(name)} holds numbers, but its axis holds date-times")
        return values
    if time is None:
        raise InputError(f"{quoted(name)} holds date-times, but its axis holds numbers")
    if values.zone and not time.zone:
        raise InputError(
            f"{quoted(name)} has a time zone, but the events' times have none; "
            f"leave it out, or give the events one with {option('timezone')}"
        )
    return time.to_numbers(values.stamps)


def _notes(name: str, column: Any, values: Floats | Instants, mark: str | None) -> list[str]:
    if not isinstance(column, list):
        return []
    if isinstance(values, Instants):
        if values.order:
            return [f"Read {quoted(name)} as {_ORDERS[values.order]}: no other order fits."]
        return [f"Read {quoted(name)} as dates like 20240131."] if expand_compact(column) else []
    if mark == ",":
        return [f"Read {quoted(name)} with decimal commas."]
    serial = len(values) and ((values > 10_000) & (values < 80_000)).all()
    if serial and re.search("date|datum|day|when|time", name, re.IGNORECASE):
        return [
            f"Read {quoted(name)} as plain numbers. If they are a spreadsheet's dates, "
            "format them as dates and save again."
        ]
    return []
