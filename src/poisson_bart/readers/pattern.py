"""A user's events and their window, checked and ready to fit.

`load_pattern` goes one way: the events' table, the window, its exposure, the covariates, the rows
that belong in it, and a look at those. Each input is read once, when its turn comes.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Covariate, Events, Window, group_sizes
from poisson_bart.options.data import DataOptions
from .common import Reading, Sieve, Table, column_names
from .common.messages import about, counted, doubt, gathered, listed, named, note, option, quoted
from .covariates.over_window import read_covariates
from .covariates.sources import named_sources
from .events.districts import holds_counted_areas, read_by_district
from .events.look import Seen, look_at_places
from .events.look_beside import look_at_columns
from .events.points import across_180, events_ground
from .events.rounding import round_events
from .events.rows import event_table, read_counts, read_types
from .events.snapping import snapped
from .exposure.rows import exposure_column, read_amounts, with_row_amounts
from .exposure.sources import with_exposure
from .exposure.true_areas import with_area_unit
from .formats import SHAPES, Source, is_path, is_table
from .placing import windows
from .placing.networks import holds_lines, with_line_options
from .placing.windows import Outline, Shapes, given_bounds, part_dimensions
from .values import Coordinates, read_coordinates

_Read = tuple[Events, Window, tuple[Covariate, ...]]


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
    options = DataOptions(window, **stated)
    reading = Reading.among(vars(options))
    if options.time_unit is None and windows.has_dates(_parts(options)):
        reading = replace(reading, time_unit="day")  # They too show that a column holds times.
    source = Source(events, "events", reading)
    reading = replace(reading, sheet=None)  # It names a sheet of the events' file alone.
    with gathered() as said:
        with about(source.name):
            by_district = holds_counted_areas(source, options.counts, options.columns)
        if by_district:
            rows, window, covariates = _of_districts(source, options, reading)
        elif found := _of_places(source, options, reading):
            rows, window, covariates = found
        else:
            return load_pattern(events, window, **{**stated, "crs": "local"})
        if not isinstance(options.window, Window):  # That has read its own layers already.
            reading.check_layers()
        rows, window = _without_empty_rows(rows, window)
        if options.time_unit and not any(window.times):
            note(f"No column holds date-times, so {option('time_unit')} changes nothing.")
        _note_events(rows, window)
        _check_totals(window)
        window = with_area_unit(window, options.area_unit)
    return Pattern(rows, window, said.texts(), said.texts(doubts=True), covariates)


def _parts(options: DataOptions) -> list[Any]:
    return [] if isinstance(options.window, Window) else windows.split_window(options.window)


def _shapes_of(options: DataOptions, reading: Reading) -> Shapes | None:
    """A layer of lines that is named may be meant for the covariates in the same file."""
    if not (shapes := windows.shapes_in(_parts(options), reading)):
        return None
    # A glob can be read only once.
    is_free = bool(reading.layer) and not isinstance(options.covariates, Iterator)
    files = [
        Path(it) for _, it in named_sources(options.covariates if is_free else None) if is_path(it)
    ]
    may_be_named = is_free and shapes.source.path not in files
    return shapes._replace(are_lines=holds_lines(shapes.source, may_be_named))


def _of_the_events(options: DataOptions, shapes: Shapes | None) -> DataOptions:
    """Without an exposure that names an attribute of the window's lines."""
    if not (shapes and (name := exposure_column(options.exposure))):
        return options
    with about(shapes.source.name):  # If the file is at fault, the events are not.
        found = shapes.source.holds == SHAPES and shapes.source.features(2 - shapes.are_lines)
    is_theirs = found and shapes.are_lines and (options.counts is None or found.table.has([name]))
    return replace(options, exposure=None) if is_theirs else options


def _of_places(source: Source, options: DataOptions, reading: Reading) -> _Read | None:
    """None if the window shows that the places are not in degrees, as they were assumed to be."""
    given = options.window if isinstance(options.window, Window) else None
    names = column_names(options.columns) or list(given.names if given else ())
    parts, roles, guessed = _parts(options), reading.roles, not names and is_table(source.data)
    own = _of_the_events(options, shapes := _shapes_of(options, reading))
    with about(source.name):
        if given and len(names) != given.dimension:
            raise InputError(f"the window has {counted(given.dimension, 'dimension')}")
        table = (located := event_table(source, own, names, part_dimensions(parts))).table
        try:
            read = read_coordinates(table, given.times if given else None)
        except InputError as error:
            hint = f". If it is not a coordinate, name those that are with {option('columns')}"
            raise type(error)(f"{error}{hint * (guessed and len(table.names) > 1)}") from None
        ground = events_ground(located, read)
    if given:
        outline = Outline(given.names, given.bounds, given.times)
    else:
        outline = windows.read_outline(parts, read, reading, ground, shapes)
        bounds = given_bounds(outline)
        if ground and located.is_assumed and (np.abs(bounds[ground.axes[1]]) > 90.5).any():
            return None
        read = read._replace(points=across_180(read.points, bounds, outline.ground))
    with about(source.name):
        counts = read_counts(roles["counts"]) if "counts" in roles else None
        sieve = Sieve(table, options.drop, "event" if counts is None else "row", counts)
        rows = _complete_rows(read, sieve, roles.get("types"))
        spans, widths = read.spans[sieve.left], np.zeros(read.points.shape)
        rows, wider, found = round_events(rows, spans, outline, options.rounding, not given)
        window, widths[sieve.left] = given or windows.close_window(wider, *rows.ends), found
    window = with_line_options(window, options)
    with about(source.name):
        rows = snapped(rows, window, sieve) if window.network else rows
    window = with_exposure(window, options.exposure, reading, rows)
    with about(source.name):
        rows, window = _as_observed(rows, window, sieve, roles)
    covariates, window = read_covariates(options, window, rows, reading)
    if "replicates" in options.given():  # A given Window keeps its own.
        window = replace(window, replicates=options.replicates)
    with about(source.name):
        rows = _rows_within(rows, window, sieve)
    seen = Seen(rows, read.points[sieve.left], widths[sieve.left], window, table, sieve.left)
    open_axes = np.flatnonzero(np.isnan(given_bounds(outline)[:, 0])).tolist()
    for text in (*look_at_places(seen, open_axes), *look_at_columns(seen, guessed)):
        doubt(text)
    return rows, window, covariates


def _of_districts(source: Source, options: DataOptions, reading: Reading) -> _Read:
    with about(source.name):
        rows, window, names = read_by_district(source, options)
    window = with_exposure(window, options.exposure, reading, rows)
    covariates, window = read_covariates(options, window, rows, reading)
    if len(wrong := np.unique(np.asarray(rows.districts)[~rows.possible_in(window)])):
        whose = listed(names[k] for k in wrong)
        raise InputError(f"{source.name}: there are events but no exposure in {whose}")
    return rows, replace(window, replicates=options.replicates), covariates


def preview(events: Any, **stated: Any) -> tuple[int, tuple[str, ...]]:
    """How many coordinates `load_pattern` would find, or 0 for districts; and the types."""
    options = DataOptions.among(stated)
    source = Source(events, "events", Reading(sheet=options.sheet, layer=options.layer))
    with about(source.name):
        if holds_counted_areas(source, options.counts, options.columns):
            return 0, ()
        names, dimension = column_names(options.columns), part_dimensions(_parts(options))
        names = event_table(source, options, names, dimension).names
        return len(names), read_types(source.reading.roles.get("types"))[1]


def is_on_lines(**stated: Any) -> bool:
    """Whether `load_pattern` would take the window for a network."""
    options = DataOptions.among(stated)
    shapes = _shapes_of(options, Reading(layer=options.layer))
    return bool(shapes and shapes.are_lines)


def _complete_rows(read: Coordinates, sieve: Sieve, kinds: Table | None) -> Events:
    (types, names), missing = read_types(kinds, len(read.points)), np.isnan(read.points)
    lacking = " or ".join(map(quoted, np.compress(missing.any(axis=0), read.names).tolist()))
    sieve.remove(missing.sum(axis=1) > 0, f"a missing or infinite {lacking}")
    if sieve.counts is not None and names:  # A step that was not observed may name no type.
        types = np.where(np.isnan(sieve.counts), types.clip(0), types)
    sieve.remove(types[sieve.left] < 0, f"no type in {named(kinds.names if kinds else ())}")
    left = sieve.left
    counts = None if sieve.counts is None else np.nan_to_num(sieve.counts[left]).astype(np.int64)
    return Events(read.points[left], counts, None, types[left] if kinds else None, names)


def _as_observed(rows: Events, window: Window, sieve: Sieve, roles: Any) -> tuple[Events, Window]:
    """The window with the rows' own exposure, which is none where a count is blank or dropped."""
    amounts = read_amounts(roles["exposure"])[sieve.left] if "exposure" in roles else None
    if sieve.counts is not None:
        blank = np.isnan(sieve.counts[sieve.left])
        is_needed = amounts is not None or blank.any() or sieve.dropped
        if is_needed and (found := with_row_amounts(window, rows, blank, amounts, sieve)):
            return rows, found
        if amounts is None and blank.any():
            fault = f"no count in {named(roles['counts'].names)}"
            kept = sieve.remove(blank, fault + " (1 for a single event)" * (not sieve.drop), True)
            doubt(
                "A row with no count is fitted as if it had no events. If nothing was observed "
                f"there, give it an {option('exposure')} of 0."
            )
            return rows.take(kept), window
    if amounts is not None:
        raise InputError(
            f"the column {named(roles['exposure'].names)} can be the exposure only of "
            f"{option('counts')} by day, cell or district; if they are, state their steps with "
            f"{option('rounding')}"
        )
    return rows, window


def _rows_within(rows: Events, window: Window, sieve: Sieve) -> Events:
    had_events = len(sieve.table.rows) if sieve.counts is None else np.any(sieve.counts > 0)
    fault = f"a place outside the window ({window.description})"
    region = window.network.changed(density=None, unit="") if window.network else window.region
    bare = replace(window, region=region, exposure=None, zones=None, type_factors=())
    inside = rows.possible_in(bare)
    if rows.total and not rows.weights[inside].any():
        raise InputError(
            f"every event is outside the window ({window.description}); check the order and the "
            f"units of the columns{', and their ' + option('crs') if window.plane else ''}"
        )
    rows = rows.take(sieve.remove(~inside, fault))
    if window.exposure or window.zones or window.shapes_unit:
        fault = "a place where the exposure is zero"
        rows = rows.take(sieve.remove(~rows.possible_in(window), fault))
    if had_events and not rows.total:
        raise InputError(f"no event would be left inside the window ({window.description})")
    return rows


def _without_empty_rows(rows: Events, window: Window) -> tuple[Events, Window]:
    rows = rows if rows.counts is None else rows.take(rows.counts > 0)
    if rows.types is None or not rows.type_names:
        return replace(rows, types=None), window
    if not rows.total:  # Each type's rate is then shown to be low.
        return rows, window
    used, types = np.unique(rows.types, return_inverse=True)
    names = tuple(rows.type_names[code] for code in used)
    return replace(rows, types=types, type_names=names), window.of_types(used)


def _check_totals(window: Window) -> None:
    table, network = window.exposure, window.network
    if table and network and {*table.total_axes} & {*network.axes}:
        raise InputError(
            f"on lines, the {option('exposure')} cannot be a total in each cell of the map; give a "
            "factor, or an attribute of the lines"
        )


def _note_events(events: Events, window: Window) -> None:
    if not len(points := events.points):
        note("There are no events, so the fit shows only that the rate is low.")
    is_plain = events.counts is None and events.widths is None
    if is_plain and (repeats := len(points) - len(group_sizes(points))):
        note(f"Kept {counted(repeats, 'repeated event')}.")
    for name, values in zip(window.names, points.T, strict=True):
        if len(values) > 2 and np.ptp(values) == 0 and events.districts is None:
            note(f"The column {quoted(name)} is constant.")
