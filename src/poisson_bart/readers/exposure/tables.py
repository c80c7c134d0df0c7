"""Exposures from tables with a row for each cell or period, and perhaps for each type."""

import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Events, Exposure, Window, names_east, names_north
from ..common import Table, about, doubt, has_names, listed, named, note, quoted
from ..common.hints import is_label_name, range_ends, suggests
from ..placing.cells import read_cells, summed
from ..placing.layers import Grid, Layer, coverage, onto, with_ground
from ..values import dated_columns, holds_words, is_remark, label_codes, marks_in, read_numbers

GIVE_ZERO = "give the true values, or 0 where nothing could be observed"
# A warp's pixels may miss this share of a window at the edge of a raster.
_WARP_SLIVER = 1e-3
# What tables of cameras and traps say of each, beside its period.
_SETTINGS = "height|elev|alti|depth|tilt|heading|bearing|delay|distance|uncertain|accura|precis"


def from_table(table: Table, totals: bool, window: Window, events: Events | None) -> Window:
    """If a column names the events' types, each type has the exposure of its own rows."""
    seen, names = (events.points[events.weights > 0], events.type_names) if events else (None, ())
    stated = table.reading.roles["types"].names if "types" in table.reading.roles else ()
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
                tables.append((one := _from_rows(own, totals, window, seen)).exposure)
        # The cells that all the tables cut; twice over, so that a lone one is clipped too.
        ones = (replace(it, values=np.ones(it.values.shape)) for it in tables * 2)
        grid = reduce(lambda a, b: a.times(b, window.bounds), ones)
        values = np.nan_to_num([grid.times(it, window.bounds).values for it in tables])
        mean = replace(grid, values=values.mean(axis=0))
        return times_by_type(replace(one, exposure=None), mean, values)
    return _from_rows(table, totals, window, seen)


def covering(window: Window, layer: Layer, with_sizes: bool) -> Grid:
    """A layer may fall short of the window by a sliver of a cell, which then has no exposure."""
    grid = onto(window, layer, with_sizes)
    is_short = layer.forgiven and grid.beyond.any()
    loose = onto(window, replace(layer, forgiven={})) if is_short else grid
    tolerated = _WARP_SLIVER if grid.cuts else 0
    if loose.beyond.any() and loose.shares[loose.beyond].sum() > tolerated:
        raise InputError(coverage(window, layer))
    return grid


def times_by_type(window: Window, mean: Exposure, values: Floats) -> Window:
    """The window's exposure times (type, cell...) values, which lie on the cells of their mean."""
    factors = list(window.type_factors)
    if (values != values[0]).any():
        # A type that was never observed has no events either, so is left out later.
        ratios = ((it if it.any() else mean.values) / mean.values.clip(1e-300) for it in values)
        own = [Exposure(mean.axes, mean.edges, ratio) for ratio in ratios]
        factors = [a.times(b, window.bounds) for a, b in zip(own, factors, strict=False)] or own
    return replace(window, exposure=window.exposure_times(mean), type_factors=tuple(factors))


def _from_rows(table: Table, totals: bool, window: Window, events: Floats | None) -> Window:
    cells = read_cells(table, window, events)
    axes = tuple(cells.headings)
    dated = [axis for axis in axes if window.times[axis]]
    limited = [axis for axis in axes if len(cells.headings[axis]) == 2]
    are_periods = bool(limited) and (len(axes) == 1 or bool({*dated} & {*limited}))
    is_even = all(np.ptp(sides) < 0.05 * sides[0] for sides in map(np.diff, cells.edges))
    noun = "period" if are_periods else "equal cell" if is_even else "cell"
    amounts, totals = value_column(cells.others(table), totals, noun)
    if unused := range_ends(dated_columns(cells.others(table))):
        doubt(f"{named(unused)} are not used. If they are outages, split the rows at them.")
    window = with_ground(window, [cells.layer("", amounts)])
    # Outside the region, marks for no data and negative values could as well be blank.
    faulty = (amounts < 0) | np.isin(amounts, marks := marks_in(amounts))
    amounts = np.where(faulty, np.nan, amounts)
    if totals:  # A row's total is spread over all the cells that it covers.
        for lines, first, stop in zip(cells.edges, cells.first, cells.stop, strict=True):
            amounts = amounts / (lines[stop] - lines[first])
    values, rows = summed(cells, amounts)
    if rows.max() > 1 and not (dated or are_periods):
        again = (rows > 1)[tuple(cells.first)] & (cells.stop - cells.first == 1).all(axis=0)
        table.refuse(again, f"the same cell of {listed(window.names[k] for k in axes)} comes again")
    if rows.max() > 1:
        note(f"Where rows overlap, up to {rows.max()} of them, their exposures add up.")
    for widths in np.ix_(*map(np.diff, cells.edges)) if totals else ():
        values *= widths
    layer = cells.layer("", np.where(rows == 0, 0, values) if are_periods else values)
    grid = onto(window, layer, totals) if are_periods else covering(window, layer, totals)
    idle = grid.beyond
    if are_periods:
        idle = idle | (onto(window, cells.layer("", rows.astype(float))).values == 0)
    if part := grid.part(idle):
        note(f"No row covers {part}, so its exposure is 0.")
    if part := grid.part(np.isnan(grid.values) & ~grid.beyond):
        why = f"{marks[0]:.12g}, a mark for no data," if marks else "negative"
        why = f", being {why} in {table.where(faulty)}" if faulty.any() else ""
        raise InputError(f"the exposure is missing on {part}{why}; {GIVE_ZERO}")
    values = np.where(grid.beyond, 0, grid.values / grid.sizes)
    return replace(window, exposure=Exposure(axes, grid.edges, values, axes if totals else ()))


def value_column(table: Table, totals: bool, rows: str) -> tuple[Floats, bool]:
    """The exposures, and whether they are totals. The `rows` are such as "period" or "polygon".

    In "equal cells", a density and a total give the rate the same shape, so either will do.
    """
    # The counts may stand in this table too.
    free = [it for it in table.names if it == "exposure" or not table.role_of(it)]
    columns = table.without(dated_columns(table)).items()
    columns = [it for it in columns if not (names_east(it[0]) or names_north(it[0]))]
    numeric = [k for k, it in columns if k in free and not (is_label_name(k) or is_remark(it))]
    chosen = [name for name in ("exposure", "total") if has_names(free, [name])][:1]
    likely = [name for name in numeric if totals and suggests(name, "people")] or numeric
    if not chosen and len(likely) == 1 and (totals or rows == "equal cell"):
        how = f"the amount in each {rows}" if totals else "a density or a factor, not as a total"
        note(f"Read {quoted((chosen := likely)[0])} as the exposure: {how}.")
    if chosen:
        table.reading.roles["source of the exposure"] = table.pick(chosen)
        return read_numbers(table, chosen[0]), totals or chosen == ["total"]
    others = [name for name in numeric if not re.search(_SETTINGS, name, re.IGNORECASE)]
    are_devices = any(is_label_name(it) or names_east(it) for it in table.names)
    is_effort = any(suggests(it, "effort", "count", "people") or not are_devices for it in others)
    if rows == "period" and not is_effort:
        unused = f"; {named(numeric)} are not used" * bool(numeric)
        (doubt if others else note)(f"With no column 'exposure', each period counts as 1{unused}.")
        return np.ones(len(table.rows)), totals
    more = ", or for totals in the only column of numbers give total=FILE" * (len(likely) == 1)
    if rows == "period":
        more += f". Trap-nights are a total. For each period to count as 1, remove {named(others)}"
    raise InputError(
        "there is no column 'exposure', for a density or a factor, nor 'total', for the amount in "
        f"each {rows}; the other columns are {named(table.names) or 'none'}. Rename one{more}"
    )
