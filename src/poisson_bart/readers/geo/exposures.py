"""Exposures from rasters, from tables of cells or periods, and from arrays."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Events, Exposure, Window, names_east, names_north
from ..covariates.classes import label_codes
from ..hints import is_label_name
from ..options import Reading
from ..tables.decoding import name_key
from ..tables.frames import with_index
from ..tables.sources import is_path, is_table, read_table, source_name
from ..tables.table import Table
from ..values.coordinates import holds_words, read_coordinates
from ..wording import about, counted, listed, quoted
from .cells import Cells, read_cells, summed
from .features import holds_features
from .layers import Grid, Layer, coverage, onto, with_ground
from .no_data import marks_in, percent, pixel_shares, place_of
from .points import holds_dates
from .rasters import is_raster, raster_layers
from .tracts import from_polygons

# A warp's pixels may miss this share of a window at the edge of a raster.
_WARP_SLIVER = 1e-3


def with_exposure(
    window: Window,
    data: Any,
    reading: Reading,
    events: Events | None = None,
    type_column: Any = None,
) -> tuple[Window, list[str]]:
    """The window with the exposure that the data describe, and notes on what was assumed."""
    if data is None:
        return window, []
    data, totals = _unwrapped(data)
    if hasattr(data, "to_frame") and data.name != "total":
        data = data.rename("exposure")
    data = data if holds_features(data) else with_index(data, window.names)
    source, window = (
        source_name(data, "exposure"),
        replace(window, exposure=None, area_unit=None, type_factors=()),
    )
    with about(source):
        if is_raster(data):
            window, notes = _from_raster(data, totals, window, reading)
        elif holds_features(data):
            window, notes = from_polygons(data, totals, window, reading)
        elif is_table(data):
            table = read_table(data, ["exposure"], reading, keep_all=True)
            window, notes = _by_type(table, totals, window, reading, events, str(type_column))
        else:
            window, notes = replace(window, exposure=_from_array(data, totals, window)), []
    return window, [f"{source}: {note}" for note in notes]


def _unwrapped(data: Any) -> tuple[Any, bool]:
    """The data, and whether they were given as {"total": data} or as "total=FILE"."""
    if isinstance(data, str) and data.startswith("total=") and not os.path.exists(data):  # noqa: PTH110
        return data.removeprefix("total="), True
    if isinstance(data, Mapping) and not is_raster(data) and list(data) == ["total"]:
        return data["total"], True
    return data, False


def _from_array(data: Any, totals: bool, window: Window) -> Exposure:
    try:
        values = np.ma.filled(np.ma.array(data, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("it must be a file, a data frame or an array of numbers") from None
    if values.ndim != window.dimension or not values.size:
        raise InputError(
            f"an array needs an axis for each of {', '.join(window.names)}, of length 1 where "
            f"the exposure does not vary, but its shape is {values.shape}"
        )
    axes = tuple(axis for axis, size in enumerate(values.shape) if size > 1) or (0,)
    edges = tuple(window.edges(axis, values.shape[axis]) for axis in axes)
    values = values.reshape([values.shape[axis] for axis in axes])
    _blank_marks(window, Grid(axes, edges, values))
    size = np.prod([lines[1] - lines[0] for lines in edges]) if totals else 1
    return Exposure(axes, edges, values / size, axes if totals else ())


def _from_raster(
    data: Any, totals: bool, window: Window, reading: Reading
) -> tuple[Window, list[str]]:
    layers = raster_layers(data, window, reading)
    named = [layer for layer in layers if layer.name in ("exposure", "total")] or layers
    if len(named) != 1:
        names = listed(quoted(layer.name) for layer in layers)
        raise InputError(f"it must have one band, or one named exposure or total; it has {names}")
    layer, totals = named[0], totals or named[0].name == "total"
    window, notes = with_ground(window, named)
    grid = _covering(window, layer, totals)
    notes += grid.notes
    for mark in marks_in(grid.values):
        grid.values[grid.values == mark] = np.nan
        notes.append(f"Read {mark:.12g} as a mark for no data.")
    blank = np.isnan(grid.values)
    if blank.any() and (share := pixel_shares(window, grid)[blank].sum()) > 0:
        notes.append(
            f"It has no data on {percent(share)} of the window, which is left out as unobserved."
        )
    if not totals:
        form = "total=FILE" if is_path(data) else '{"total": array}'
        notes.append(f"Read as a density or a factor. For the amount in each pixel, give {form}.")
    _blank_marks(window, grid)
    values = np.nan_to_num(grid.values.astype(np.float64) / grid.sizes)
    exposure = Exposure(grid.axes, grid.edges, values, grid.axes if totals else ())
    return replace(window, exposure=exposure), notes


def _covering(window: Window, layer: Layer, with_sizes: bool) -> Grid:
    """A layer may fall short of the window by a sliver of a cell, which then has no exposure."""
    grid = onto(window, layer, with_sizes)
    is_short = layer.forgiven and grid.beyond.any()
    loose = onto(window, replace(layer, forgiven={})) if is_short else grid
    tolerated = _WARP_SLIVER if grid.cuts else 0
    if loose.beyond.any() and pixel_shares(window, loose)[loose.beyond].sum() > tolerated:
        raise InputError(coverage(window, layer))
    return grid


def _blank_marks(window: Window, grid: Grid) -> None:
    """Outside the region, marks for no data and negative values could as well be blank."""
    for mark in [*marks_in(grid.values), None]:
        faulty = grid.values < 0 if mark is None else grid.values == mark
        if faulty.any() and (inside := faulty & (pixel_shares(window, grid) > 0)).any():
            where = f"{counted(inside.sum(), 'cell')} of the window"
            where += f" ({place_of(window, grid, inside)})"
            raise InputError(
                f"the exposure must be finite and not negative, but is below zero in {where}"
                if mark is None
                else f"it holds {mark:.12g}, a raster's mark for no data, in {where}; "
                "give the true values, or 0 where nothing could be observed"
            )
        grid.values[faulty] = np.nan


def _by_type(
    table: Table,
    totals: bool,
    window: Window,
    reading: Reading,
    events: Events | None,
    type_column: str,
) -> tuple[Window, list[str]]:
    """If a column names the events' types, each type has the exposure of its own rows."""
    seen, names = (events.points[events.weights > 0], events.type_names) if events else (None, ())
    for place, (heading, column) in enumerate(
        zip(table.names, table.columns, strict=True) if names else ()
    ):
        codes, labels = label_codes(column)
        if heading in window.names or not (
            name_key(heading) == name_key(type_column)
            or (set(names) & set(labels) and holds_words(column))
        ):
            continue
        table.refuse(np.isnan(codes), f"a type is missing from {quoted(heading)}")
        if lacking := [name for name in names if name not in labels]:
            raise InputError(
                f"the column {quoted(heading)} has no row for {listed(map(quoted, lacking))}"
            )
        others = [k for k in range(len(table.names)) if k != place]
        rest = replace(
            table,
            names=[table.names[k] for k in others],
            columns=[table.columns[k] for k in others],
        )
        tables, notes = [], [f"Each type has the exposure of its own rows in {quoted(heading)}."]
        for name in names:
            own = rest.take(np.flatnonzero(codes == labels.index(name)))
            with about(f"for {quoted(name)}"):
                placed, said = _from_table(own, totals, window, reading, seen)
            assert placed.exposure is not None
            tables.append(placed.exposure)
            notes += [note for note in said if note not in notes]
        # The cells that all the tables cut; twice over, so that a lone one is clipped too.
        grid = reduce(
            lambda a, b: a.times(b, window.bounds),
            (replace(it, values=np.ones(it.values.shape)) for it in tables * 2),
        )
        values = np.nan_to_num([grid.times(it, window.bounds).values for it in tables])
        mean = replace(grid, values=values.mean(axis=0))
        return times_by_type(replace(placed, exposure=None), mean, values), notes
    return _from_table(table, totals, window, reading, seen)


def times_by_type(window: Window, mean: Exposure, values: Floats) -> Window:
    """The window's exposure times (type, cell...) values, which lie on the cells of their mean."""
    factors = window.type_factors
    if (values != values[0]).any():
        # A type that was never observed has no events either, so is left out later.
        ratios = [
            np.divide(own if own.any() else mean.values, np.maximum(mean.values, 1e-300))
            for own in values
        ]
        own = [Exposure(mean.axes, mean.edges, ratio) for ratio in ratios]
        factors = (
            tuple(a.times(b, window.bounds) for a, b in zip(own, factors, strict=True))
            if factors
            else tuple(own)
        )
    return replace(window, exposure=window.exposure_times(mean), type_factors=factors)


def _from_table(
    table: Table, totals: bool, window: Window, reading: Reading, events: Floats | None
) -> tuple[Window, list[str]]:
    cells = read_cells(table, window, reading, events)
    axes = tuple(cells.headings)
    dated = [axis for axis in axes if window.times[axis]]
    limited = [axis for axis in axes if len(cells.headings[axis]) == 2]
    are_periods = bool(limited) and (len(axes) == 1 or bool({*dated} & {*limited}))
    heading, notes = _value_column(table, cells, are_periods, totals)
    totals, amounts = totals or heading == "total", np.ones(len(table.rows))
    if heading:
        amounts = read_coordinates(table.pick([heading]), reading, [None]).points[:, 0]
    if not dated and not are_periods:
        again = f"the same cell of {', '.join(window.names[axis] for axis in axes)} comes again"
        table.refuse(cells.repeated() & (cells.stop - cells.first == 1).all(axis=0), again)
    window, placed = with_ground(window, [cells.layer("the exposure", amounts)])
    amounts = _without_faults(table, cells, amounts, window)

    if totals:  # A row's total is spread over all the cells that it covers.
        for lines, first, stop in zip(cells.edges, cells.first, cells.stop, strict=True):
            amounts = amounts / (lines[stop] - lines[first])
    values, rows = summed(cells, amounts)
    if rows.max() > 1:
        notes.append(f"Where rows overlap, up to {rows.max()} of them, their exposures add up.")
    if totals:
        for widths in np.ix_(*map(np.diff, cells.edges)):
            values *= widths
    layer = cells.layer(heading, np.where(rows == 0, 0, values) if are_periods else values)
    grid = onto(window, layer, totals) if are_periods else _covering(window, layer, totals)
    idle = grid.beyond
    if are_periods:
        idle = idle | (onto(window, cells.layer("rows", rows.astype(float))).values == 0)
    if idle.any() and (share := pixel_shares(window, grid)[idle].sum()) > 0:
        notes.append(f"No row covers {percent(share)} of the window, so its exposure is 0.")
    unknown = np.isnan(grid.values) & ~grid.beyond
    if unknown.any() and (shares := pixel_shares(window, grid) * unknown).any():
        raise InputError(
            f"the exposure is missing on {percent(shares.sum())} of the window "
            f"({place_of(window, grid, shares > 0)}); give 0 where nothing could be observed"
        )
    values = np.where(grid.beyond, 0, grid.values / grid.sizes)
    exposure = Exposure(axes, grid.edges, values, axes if totals else ())
    return replace(window, exposure=exposure), [*placed, *grid.notes, *notes]


def _value_column(
    table: Table, cells: Cells, are_periods: bool, totals: bool
) -> tuple[str, list[str]]:
    """The column of exposures, or none for periods that each count as 1; and a note."""
    for name in ("exposure", "total"):
        if table.has([name]):
            return name, []
    numeric = [
        name
        for name in cells.others(table)
        if not (is_label_name(name) or names_east(name) or names_north(name))
        and not any(test(table.pick([name]).columns[0]) for test in (holds_words, holds_dates))
    ]
    if are_periods and not numeric:
        return "", ["It has no column 'exposure', so each period counts as 1."]
    # In cells of one size, a density and a total give the rate the same shape.
    is_even = all(np.ptp(sides) < 0.05 * sides[0] for sides in map(np.diff, cells.edges))
    if len(numeric) == 1 and (totals or (is_even and not are_periods)):
        how = "the amount in each cell" if totals else "a density or a factor, not as a total"
        return numeric[0], [f"Read {quoted(numeric[0])} as the exposure: {how}."]
    raise InputError(
        "there is no column 'exposure', for a density or a factor, nor 'total', for the amount in "
        f"each cell; the columns are {listed(map(quoted, table.names), most=25)}"
    )


def _without_faults(table: Table, cells: Cells, amounts: Floats, window: Window) -> Floats:
    """Marks for no data and negative values are blank outside the window, and errors inside it."""
    for mark in [*marks_in(amounts), None]:
        faulty = amounts < 0 if mark is None else amounts == mark
        if not faulty.any():
            continue
        numbers = np.full(cells.shape, -1.0)
        numbers[tuple(cells.first[:, faulty])] = np.flatnonzero(faulty)
        grid = onto(window, cells.layer("rows", numbers))
        met = grid.values[(grid.values >= 0) & (pixel_shares(window, grid) > 0)]
        inside = np.isin(np.arange(len(amounts)), met)
        if mark is not None and inside.any():
            raise InputError(
                f"{mark:.12g} is a raster's mark for no data, and {counted(inside.sum(), 'cell')} "
                f"of the window {'has' if inside.sum() == 1 else 'have'} it "
                f"({table.where(np.flatnonzero(inside))}); "
                "give the true values, or 0 where nothing could be observed"
            )
        table.refuse(inside, "the exposure is negative")
        amounts = np.where(faulty, np.nan, amounts)
    return amounts
