"""Exposures from tables with a row for each cell or period, and perhaps for each type."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Events, Exposure, Window
from ..common import Reading, Table, about, counted, has_names, named, note, quoted
from ..placing.cells import Cells, read_cells, summed
from ..placing.layers import onto, part_of, pixel_shares, with_ground
from ..values import holds_words, label_codes, marks_in
from .columns import value_column
from .grids import GIVE_ZERO, covering


def from_table(
    table: Table, totals: bool, window: Window, reading: Reading, events: Events | None
) -> Window:
    """If a column names the events' types, each type has the exposure of its own rows."""
    seen, names = (events.points[events.weights > 0], events.type_names) if events else (None, ())
    stated = [it.names[0] for role, it in reading.roles if role == "types"]
    for heading, column in table.without(window.names).items() if names else ():
        codes, labels = label_codes(column)
        if not (has_names(stated, [heading]) or (set(names) & set(labels) and holds_words(column))):
            continue
        table.refuse(np.isnan(codes), f"a type is missing from {quoted(heading)}")
        if lacking := [name for name in names if name not in labels]:
            raise InputError(f"the column {quoted(heading)} has no row for {named(lacking, 5)}")
        note(f"Each type has the exposure of its own rows in {quoted(heading)}.")
        tables: list[Any] = []
        for name in names:
            own = table.without([heading]).take(np.flatnonzero(codes == labels.index(name)))
            with about(f"for {quoted(name)}"):
                tables.append((one := _from_rows(own, totals, window, reading, seen)).exposure)
        # The cells that all the tables cut; twice over, so that a lone one is clipped too.
        ones = (replace(it, values=np.ones(it.values.shape)) for it in tables * 2)
        grid = reduce(lambda a, b: a.times(b, window.bounds), ones)
        values = np.nan_to_num([grid.times(it, window.bounds).values for it in tables])
        mean = replace(grid, values=values.mean(axis=0))
        return times_by_type(replace(one, exposure=None), mean, values)
    return _from_rows(table, totals, window, reading, seen)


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


def _from_rows(
    table: Table, totals: bool, window: Window, reading: Reading, events: Floats | None
) -> Window:
    cells = read_cells(table, window, reading, events)
    axes = tuple(cells.headings)
    dated = [axis for axis in axes if window.times[axis]]
    limited = [axis for axis in axes if len(cells.headings[axis]) == 2]
    are_periods = bool(limited) and (len(axes) == 1 or bool({*dated} & {*limited}))
    is_even = all(np.ptp(sides) < 0.05 * sides[0] for sides in map(np.diff, cells.edges))
    noun = "period" if are_periods else "equal cell" if is_even else "cell"
    amounts, totals = value_column(cells.others(table), totals, noun, reading)
    if not dated and not are_periods:
        again = f"the same cell of {', '.join(window.names[axis] for axis in axes)} comes again"
        table.refuse(cells.repeated() & (cells.stop - cells.first == 1).all(axis=0), again)
    window = with_ground(window, [cells.layer("", amounts)])
    amounts = _without_faults(table, cells, amounts, window)
    if totals:  # A row's total is spread over all the cells that it covers.
        for lines, first, stop in zip(cells.edges, cells.first, cells.stop, strict=True):
            amounts = amounts / (lines[stop] - lines[first])
    values, rows = summed(cells, amounts)
    if rows.max() > 1:
        note(f"Where rows overlap, up to {rows.max()} of them, their exposures add up.")
    for widths in np.ix_(*map(np.diff, cells.edges)) if totals else ():
        values *= widths
    layer = cells.layer("", np.where(rows == 0, 0, values) if are_periods else values)
    grid = onto(window, layer, totals) if are_periods else covering(window, layer, totals)
    idle = grid.beyond
    if are_periods:
        idle = idle | (onto(window, cells.layer("", rows.astype(float))).values == 0)
    if part := part_of(window, grid, idle):
        note(f"No row covers {part}, so its exposure is 0.")
    if part := part_of(window, grid, np.isnan(grid.values) & ~grid.beyond):
        raise InputError(f"the exposure is missing on {part}; {GIVE_ZERO}")
    values = np.where(grid.beyond, 0, grid.values / grid.sizes)
    return replace(window, exposure=Exposure(axes, grid.edges, values, axes if totals else ()))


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
                f"({table.where(np.flatnonzero(inside))}); {GIVE_ZERO}"
            )
        table.refuse(inside, "the exposure is negative")
        amounts = np.where(faulty, np.nan, amounts)
    return amounts
