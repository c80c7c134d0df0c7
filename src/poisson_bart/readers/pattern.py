"""A user's events and their window, checked and ready to fit.

`load_pattern` goes one way: table, values, the window's outline, the values' steps, the window,
its exposure, the rows that belong in it, and a look at those.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError
from poisson_bart.domain import Covariate, Events, Window, group_sizes
from poisson_bart.options.data import DataOptions
from . import windows
from .covariates.over_window import read_covariates
from .districts import district_features, read_by_district
from .geo.areas import with_area_unit
from .geo.exposures import with_exposure
from .geo.features import Features
from .look import Seen, look_at_places
from .look_beside import look_at_columns
from .options import Reading, column_names
from .placing import across_180, events_ground
from .rounding import round_events
from .row_exposure import exposure_column, read_amounts, with_row_exposure
from .rows import EventTable, event_table, read_counts, read_types
from .tables.sources import is_table, source_name
from .tables.table import Table
from .values.coordinates import Coordinates, read_coordinates
from .windows import Outline, given_bounds, part_dimensions, read_outline, split_window
from .wording import about, counted, listed, option, quoted


class Pattern(NamedTuple):
    """Events in their window. `notes` say how they were read; `doubts` question the estimate."""

    events: Events
    window: Window
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    covariates: tuple[Covariate, ...] = ()

    @property
    def points(self) -> Floats:
        """The (n, d) rows; a rounded one stands at the centre of its step."""
        return self.events.points


def load_pattern(events: Any, window: Any = None, **stated: Any) -> Pattern:
    """Read events from a file, a data frame or an array, with any other `DataOptions`."""
    options = DataOptions(**stated)
    reading, time_unit, drop = Reading.among(vars(options)), options.time_unit, options.drop
    given = window if isinstance(window, Window) else None
    parts = [] if given else split_window(window)
    names = column_names(options.columns) or list(given.names if given else ())
    source, column = source_name(events, "events"), exposure_column(options.exposure)
    marked = options.counts, options.types, column
    if time_unit is None and windows.has_dates(parts):  # They too show that a column holds times.
        reading = replace(reading, time_unit="day")

    with about(source):
        features = district_features(events, options.counts, options.columns, reading)
    if features:
        return _of_districts(source, features, replace(options, window=window), reading)

    with about(source):
        if given and len(names) != given.dimension:
            raise InputError(f"the window has {counted(given.dimension, 'dimension')}")
        tables = event_table(events, names, part_dimensions(parts), marked, reading)
        table, guessed = tables.coordinates, not names and is_table(events)
        read = _coordinates(table, reading, given, guessed)
        ground = events_ground(tables.located, read, reading)
    notes = [*table.notes, *read.notes]
    reading = replace(reading, sheet=None)  # It names a sheet of the events' file alone.

    outline = None if given else read_outline(parts, read, reading, ground)
    if outline:
        points, turns = across_180(read.points, given_bounds(outline), outline.ground)
        read, notes = read._replace(points=points), [*notes, *outline.notes, *turns]

    with about(source):
        sieve = _Sieve(table, drop)
        rows = _complete_rows(tables, read, reading, sieve)
        spans = None if read.spans is None else read.spans[sieve.left]
        frame = outline or Outline(window.names, window.bounds, window.times)
        rounded = round_events(rows, spans, frame, options.rounding, may_extend=bool(outline))
        rows, widths = rounded.events, np.zeros(read.points.shape)
        widths[sieve.left] = rounded.found
        notes += rounded.notes
        if outline:
            window, assumed = windows.close_window(rounded.outline, *rows.ends)
            notes += assumed

    exposure = None if column else options.exposure
    window, on_exposure = with_exposure(window, exposure, reading, rows, options.types)
    with about(source):
        rows, window, on_rows = _as_observed(rows, window, tables, reading, sieve)
    covered = read_covariates(options, window, rows, reading)
    window, notes = covered.window, [*notes, *on_exposure, *on_rows, *covered.notes]
    if "replicates" in options.given():  # A given Window keeps its own.
        window = replace(window, replicates=options.replicates)

    with about(source):
        rows = _rows_within(rows, window, sieve)
    seen = Seen(rows, read.points[sieve.left], widths[sieve.left], window, table, sieve.left)
    marks = [part.names[0] for part in (tables.counts, tables.types, tables.exposure) if part]
    open_axes = np.flatnonzero(np.isnan(given_bounds(frame)[:, 0])).tolist()
    suspicions = [*sieve.doubts, *rounded.doubts, *covered.doubts, *look_at_places(seen, open_axes)]
    suspicions += look_at_columns(seen, marks, guessed)
    rows, window = _without_empty_rows(rows, window)
    if time_unit and not any(window.times):
        notes.append(f"No column holds date-times, so {option('time_unit')} changes nothing.")
    window, on_areas, doubts = with_area_unit(window, options.area_unit)
    notes += [*sieve.notes, *_pattern_notes(rows, window), *on_areas]
    return Pattern(rows, window, tuple(notes), (*suspicions, *doubts), covered.covariates)


def _of_districts(
    source: str, features: Features, options: DataOptions, reading: Reading
) -> Pattern:
    with about(source):
        rows, window, names, notes, doubts = read_by_district(features, options, reading)
    exposure = None if exposure_column(options.exposure) else options.exposure
    window, on_exposure = with_exposure(window, exposure, reading, rows, options.types)
    covered = read_covariates(options, window, rows, reading)
    window = replace(covered.window, replicates=options.replicates)
    if len(wrong := np.unique(np.asarray(rows.districts)[~rows.possible_in(window)])):
        raise InputError(
            f"{source}: there are events but no exposure in {listed(names[k] for k in wrong)}"
        )
    rows, window = _without_empty_rows(rows, window)
    window, on_areas, distorted = with_area_unit(window, options.area_unit)
    notes, doubts = (
        [*notes, *on_exposure, *covered.notes, *on_areas],
        [*doubts, *covered.doubts, *distorted],
    )
    return Pattern(rows, window, tuple(notes), tuple(doubts), covered.covariates)


def holds_districts(events: Any, **options: Any) -> bool:
    """Whether `load_pattern` would read counts by district."""
    reading = Reading(layer=options.get("layer"))
    with about(source_name(events, "events")):
        return bool(
            district_features(events, options.get("counts"), options.get("columns"), reading)
        )


def preview(events: Any, **options: Any) -> tuple[int, tuple[str, ...]]:
    """How many coordinates `load_pattern` would find, and the types, if any are asked for."""
    reading = Reading(sheet=options.get("sheet"), layer=options.get("layer"))
    names, parts = column_names(options.get("columns")), split_window(options.get("window"))
    marks = options.get("counts"), options.get("types"), exposure_column(options.get("exposure"))
    with about(source_name(events, "events")):
        tables = event_table(events, names, part_dimensions(parts), marks, reading)
        return len(tables.coordinates.names), read_types(tables.types)[1] if tables.types else ()


def _coordinates(
    table: Table, reading: Reading, given: Window | None, guessed: bool
) -> Coordinates:
    try:
        return read_coordinates(table, reading, given.times if given else None)
    except InputError as error:
        if not guessed or len(table.names) == 1:
            raise
        hint = f"If it is not a coordinate, name those that are with {option('columns')}"
        raise InputError(f"{error}. {hint}") from None


class _Sieve:
    """Refuses a table's faulty rows, or drops them with a note."""

    def __init__(self, table: Table, drop: bool) -> None:
        self.table, self.drop = table, drop
        self.left = np.arange(len(table.rows))  # positions in the table
        self.counts: Floats | None = None
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def remove(self, faulty: Bools, fault: str, blanks_too: bool = False) -> Bools:
        """Take these out of the rows that are left, and return which stay."""
        positions, self.left = self.left[faulty], self.left[~faulty]
        if self.counts is not None:  # A row of no events loses none.
            positions = positions[
                (self.counts[positions] > 0) | (np.isnan(self.counts[positions]) & blanks_too)
            ]
        if not len(positions):
            return ~faulty
        noun = "event" if self.counts is None else "row"
        share = f"{len(positions):,} of {counted(len(self.table.rows), noun)}"
        where = self.table.where(positions)
        if self.counts is not None and (lost := int(np.nansum(self.counts[positions]))):
            where += f", with {counted(lost, 'event')}"
        if not self.drop:
            raise InputError(
                f"{share} {'has' if len(positions) == 1 else 'have'} {fault}: {where}; "
                f"correct this, or set {option('drop')} to leave such {noun}s out"
            )
        self.notes.append(f"Dropped {share} with {fault} ({where}).")
        return ~faulty


def _complete_rows(
    tables: EventTable, read: Coordinates, reading: Reading, sieve: _Sieve
) -> Events:
    counts = sieve.counts = read_counts(tables.counts, reading) if tables.counts else None
    types, type_names = read_types(tables.types) if tables.types else (None, ())
    missing = np.isnan(read.points)
    lacking = np.compress(missing.any(axis=0), tables.coordinates.names).tolist()
    sieve.remove(
        missing.sum(axis=1) > 0, f"a missing or infinite {' or '.join(map(quoted, lacking))}"
    )
    if counts is not None:
        counts = np.nan_to_num(counts[sieve.left])
    if tables.types and types is not None:
        kept = sieve.remove(types[sieve.left] < 0, f"no type in {quoted(tables.types.names[0])}")
        types, counts = types[sieve.left], None if counts is None else counts[kept]
    whole = None if counts is None else counts.astype(np.int64)
    return Events(read.points[sieve.left], whole, None, types, type_names)


def _as_observed(
    rows: Events, window: Window, tables: EventTable, reading: Reading, sieve: _Sieve
) -> tuple[Events, Window, list[str]]:
    """The window with the rows' own exposure, which is none where a count is blank."""
    blank = (
        np.isnan(sieve.counts[sieve.left])
        if sieve.counts is not None
        else np.zeros(len(rows.points), bool)
    )
    amounts = read_amounts(tables.exposure, reading)[sieve.left] if tables.exposure else None
    if amounts is None and not blank.any():
        return rows, window, []
    if found := with_row_exposure(window, rows, blank, amounts) if tables.counts else None:
        sieve.doubts += found[2]
        return rows, *found[:2]
    if tables.exposure:
        raise InputError(
            f"the column {quoted(tables.exposure.names[0])} can be the exposure only of "
            f"{option('counts')} by day, cell or district; if they are, "
            f"state their steps with {option('rounding')}"
        )
    assert tables.counts is not None
    rows = rows.take(sieve.remove(blank, f"no count in {quoted(tables.counts.names[0])}", True))
    sieve.doubts.append(
        "A row with no count is fitted as if it had no events. If nothing was observed "
        f"there, give it an {option('exposure')} of 0."
    )
    return rows, window, []


def _rows_within(rows: Events, window: Window, sieve: _Sieve) -> Events:
    had_events = len(sieve.table.rows) if sieve.counts is None else np.any(sieve.counts > 0)
    fault = f"a place outside the window ({window.description})"
    inside = rows.possible_in(replace(window, exposure=None, zones=None, type_factors=()))
    if rows.total and not rows.weights[inside].any():
        raise InputError(
            f"every event is outside the window ({window.description}); check the order and the "
            f"units of the columns{', and their ' + option('crs') if window.plane else ''}"
        )
    rows = rows.take(sieve.remove(~inside, fault))
    if window.exposure or window.zones:
        fault = "a place where the exposure is zero"
        rows = rows.take(sieve.remove(~rows.possible_in(window), fault))
    if had_events and not rows.total:
        raise InputError(f"no event would be left inside the window ({window.description})")
    return rows


def _without_empty_rows(rows: Events, window: Window) -> tuple[Events, Window]:
    if rows.counts is not None:
        rows = rows.take(rows.counts > 0)
    if rows.types is None or not rows.type_names:
        return replace(rows, types=None), window
    if not rows.total:  # Each type's rate is then shown to be low.
        return rows, window
    used, types = np.unique(rows.types, return_inverse=True)
    names = tuple(rows.type_names[code] for code in used)
    return replace(rows, types=types, type_names=names), window.of_types(used)


def _pattern_notes(events: Events, window: Window) -> list[str]:
    points, notes = events.points, []
    if not len(points):
        notes.append("There are no events, so the fit shows only that the rate is low.")
    is_plain = events.counts is None and events.widths is None
    if is_plain and (repeats := len(points) - len(group_sizes(points))):
        notes.append(f"Kept {counted(repeats, 'repeated event')}.")
    for axis, name in enumerate(window.names):
        if len(points) > 2 and np.ptp(points[:, axis]) == 0:
            notes.append(f"The column {quoted(name)} is constant.")
        if (time := window.times[axis]) and time.zone:
            notes.append(f"Times of {quoted(name)} with no offset are taken to be in {time.zone}.")
    return notes
