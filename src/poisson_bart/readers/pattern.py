"""A user's events and their window, checked and ready to fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base.arrays import Bools, Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.limits import MAX_DIMENSIONS, check_limit
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.window import Window
from poisson_bart.readers.geo.exposures import with_exposure
from poisson_bart.readers.options import Reading
from poisson_bart.readers.tables.frames import array_table
from poisson_bart.readers.tables.sources import is_path, is_table, read_table, source_name
from poisson_bart.readers.tables.table import Table
from poisson_bart.readers.values.coordinates import holds_words, read_coordinates
from poisson_bart.readers.windows import build_window, part_dimensions, split_window
from poisson_bart.readers.wording import about, counted, listed, option, quoted


class Pattern(NamedTuple):
    """(n, d) events inside their window, and what the user should know of how they were read."""

    points: Floats
    window: Window
    notes: tuple[str, ...]


def load_pattern(
    events: Any,
    window: Any = None,
    *,
    columns: str | Sequence[str] | None = None,
    exposure: Any = None,
    replicates: float = 1,
    drop: bool = False,
    date_order: str | None = None,
    timezone: str | None = None,
    time_unit: str = "day",
    decimal: str | None = None,
    sheet: str | None = None,
) -> Pattern:
    """Read events from a file, a data frame or an array; docs/your-data.md gives the forms."""
    reading = Reading(date_order, timezone, decimal, sheet)
    TimeAxis(time_unit)
    if not isinstance(drop, bool | np.bool_):
        raise InputError(f"drop must be True or False, not {drop!r}")
    given = window if isinstance(window, Window) else None
    parts = [] if given else split_window(window)
    names = column_names(columns)
    source = source_name(events, "events")
    with about(source):
        table = _event_table(events, names, given, part_dimensions(parts), reading)
        try:
            read = read_coordinates(table, reading, given.times if given else None, time_unit)
        except InputError as error:
            if names or not is_table(events) or len(table.names) == 1:
                raise
            hint = f"If it is not a coordinate, name those that are with {option('columns')}"
            raise InputError(f"{error}. {hint}") from None
        notes = [*table.notes, *read.notes]
        missing = np.any(np.isnan(read.points), axis=1)
        lacking = np.compress(np.isnan(read.points).any(axis=0), table.names).tolist()
        fault = f"a missing or infinite {' or '.join(map(quoted, lacking))}"
        notes += _refuse_or_drop(table, missing, fault, drop)

    reading = replace(reading, sheet=None)
    if given is None:
        complete = read._replace(points=read.points[~missing])
        given, assumed = build_window(parts, table.names, complete, reading, time_unit, source)
        notes += assumed
    given = with_exposure(given, exposure, reading)
    if type(replicates) is not int or replicates != 1:  # A given Window keeps its own.
        given = replace(given, replicates=replicates)

    with about(source):
        outside = ~missing & ~given.contains(read.points)
        fault = f"a place outside the window ({given.description})"
        notes += _refuse_or_drop(table, outside, fault, drop)
        unexposed = ~missing & ~outside & np.isneginf(given.log_exposure(read.points))
        notes += _refuse_or_drop(table, unexposed, "a place where the exposure is zero", drop)
        points = read.points[~(missing | outside | unexposed)]
        if len(missing) and not len(points):
            raise InputError(
                f"no event would be left inside the window ({given.description}); "
                "check the order and the units of the columns"
            )
    return Pattern(points, given, (*notes, *_pattern_notes(points, given)))


def column_names(columns: str | Sequence[Any] | None) -> list[str]:
    """Names from a list, or from text with commas between them."""
    if columns is None:
        return []
    items = columns.split(",") if isinstance(columns, str) else columns
    names = [str(item).strip() for item in items] if np.iterable(items) else []
    if not names or not all(names):
        raise InputError(f"columns must be a list of names, not {columns!r}")
    return names


def _event_table(
    events: Any, names: list[str], window: Window | None, dimension: int | None, reading: Reading
) -> Table:
    if window:
        names = names or list(window.names)
        if len(names) != window.dimension:
            raise InputError(f"the window has {counted(window.dimension, 'dimension')}")
    if not is_table(events):
        return array_table(events, names, dimension)
    table = read_table(events, names, reading)
    if not names:
        table = _without_text(table, is_path(events))
    advice = f"choose the coordinates with {option('columns')}"
    check_limit(len(table.names), MAX_DIMENSIONS, "columns", advice)
    return table.pick(table.names)


def _without_text(table: Table, always_note: bool) -> Table:
    """Leave out the columns that hold words, and say which are left."""
    words = [holds_words(column) for column in table.columns]
    kept = [name for name, is_text in zip(table.names, words, strict=True) if not is_text]
    if not table.names:
        raise InputError("it has no columns")
    if not kept:
        return table  # Reading it will show the first cell that is at fault.
    note = f"The coordinates are all the columns of numbers or dates: {listed(kept, 50)}."
    notes = (*table.notes, note) if always_note or any(words) else table.notes
    return replace(table.pick(kept), notes=notes)


def _refuse_or_drop(table: Table, faulty: Bools, fault: str, drop: bool) -> list[str]:
    positions = np.flatnonzero(faulty)
    if not len(positions):
        return []
    share = f"{len(positions):,} of {counted(len(faulty), 'event')}"
    if drop:
        return [f"Dropped {share} with {fault} ({table.where(positions)})."]
    raise InputError(
        f"{share} {'has' if len(positions) == 1 else 'have'} {fault}: {table.where(positions)}; "
        f"correct this, or set {option('drop')} to leave such events out"
    )


def _pattern_notes(points: Floats, window: Window) -> list[str]:
    notes = []
    if not len(points):
        notes.append("There are no events, so the fit shows only that the rate is low.")
    if repeats := _count_repeats(points):
        notes.append(f"Kept {counted(repeats, 'repeated event')}: each counts as an event.")
    for axis, name in enumerate(window.names):
        if len(points) > 2 and np.ptp(points[:, axis]) == 0:
            notes.append(f"The column {quoted(name)} is constant.")
        if (time := window.times[axis]) and time.zone:
            notes.append(f"Times of {quoted(name)} with no offset are taken to be in {time.zone}.")
    if window.degree_axes:
        notes.append(
            "The coordinates are longitude and latitude, so the rate is per square degree, an "
            "area that shrinks toward the poles. Project them for a rate per square kilometre."
        )
    return notes


def _count_repeats(points: Floats) -> int:
    """How many events lie exactly on an earlier one."""
    if (np.diff(np.sort(points[:, 0])) > 0).all():
        return 0
    ordered = points[np.lexsort(points.T)]
    return int((ordered[1:] == ordered[:-1]).all(axis=1).sum())
