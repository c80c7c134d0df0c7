"""Exposures from tables of grid cells, and from arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.limits import MAX_WEIGHT_CELLS, check_limit
from poisson_bart.domain.window import Window
from poisson_bart.readers.options import Reading
from poisson_bart.readers.tables.sources import is_table, read_table, source_name
from poisson_bart.readers.tables.table import Table
from poisson_bart.readers.values.coordinates import read_coordinates
from poisson_bart.readers.wording import about, listed, quoted

# Centres are often rounded; this share of a cell is forgiven.
_ROUNDING = 0.02


def with_exposure(window: Window, data: Any, reading: Reading) -> Window:
    """The window with the exposure that a table or an array describes."""
    if data is None:
        return window
    with about(source_name(data, "exposure")):
        if is_table(data):
            table = read_table(data, ["exposure"], reading, keep_all=True)
            return replace(window, exposure=_from_table(table, window, reading))
        return replace(window, exposure=_from_array(data, window))


def _from_array(data: Any, window: Window) -> Exposure:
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
    return Exposure(axes, edges, values.reshape([values.shape[axis] for axis in axes]))


def _from_table(table: Table, window: Window, reading: Reading) -> Exposure:
    by_total = table.has(["total"]) and not table.has(["exposure"])
    headings = {
        axis: names
        for axis, name in enumerate(window.names)
        for names in ([name], [f"{name}_low", f"{name}_high"])
        if table.has(names)
    }
    if not headings:
        name = window.names[0]
        raise InputError(
            f"it needs the cells' centres in columns named as the events' "
            f"({', '.join(window.names)}), or their limits in such as {name}_low and {name}_high; "
            f"its columns are {listed(map(quoted, table.names), most=25)}"
        )
    names = [name for pair in headings.values() for name in pair]
    times = [window.times[axis] for axis, pair in headings.items() for _ in pair]
    table = table.pick([*names, "total" if by_total else "exposure"])
    numbers = read_coordinates(table, reading, [*times, None]).points
    if not len(numbers):
        raise InputError("it has no cells")
    _refuse(table, np.isnan(numbers[:, :-1]).any(axis=1), "a cell's place is missing")
    _refuse(table, numbers[:, -1] < 0, "the exposure is negative")

    edges, cells = [], []
    for axis, pair in headings.items():
        places = numbers[:, [names.index(name) for name in pair]]
        with about(f"column {quoted(pair[0])}"):
            lines, cell = (
                _from_centres(places[:, 0], window.bounds[axis], window.names[axis])
                if len(pair) == 1
                else _from_limits(places, table)
            )
        edges.append(lines)
        cells.append(cell)
    shape = [len(lines) - 1 for lines in edges]
    check_limit(np.prod(shape, dtype=float), MAX_WEIGHT_CELLS, "cells", "use a coarser grid")
    flat = np.ravel_multi_index(cells, shape)
    _refuse(
        table,
        np.bincount(flat)[flat] > 1,
        f"the same cell of {', '.join(window.names[axis] for axis in headings)} comes again",
    )
    values = np.full(shape, np.nan)
    values.flat[flat] = numbers[:, -1]
    if by_total:
        for widths in np.ix_(*(np.diff(lines) for lines in edges)):
            values /= widths
    return Exposure(tuple(headings), tuple(edges), values, tuple(headings) if by_total else ())


def _from_centres(centres: Floats, bounds: Floats, name: str) -> tuple[Floats, Ints]:
    advice = f"give the cells' limits, as {name}_low and {name}_high"
    gaps = np.diff(np.unique(centres))
    if not len(gaps):
        raise InputError(f"one centre does not show a cell's width; leave it out, or {advice}")
    span = gaps.sum()
    steps = np.rint(gaps / gaps.min()).sum()
    check_limit(steps, MAX_WEIGHT_CELLS, "cells", advice)
    width = span / steps
    position = (centres - centres.min()) / width
    if np.abs(position - np.rint(position)).max() > _ROUNDING:
        raise InputError(f"the centres are not evenly spaced; {advice}")
    first, last = centres.min() - width / 2, centres.max() + width / 2
    ends = np.where(np.abs([first, last] - bounds) < _ROUNDING * width, bounds, [first, last])
    return np.linspace(ends[0], ends[1], int(steps) + 2), np.rint(position).astype(np.intp)


def _from_limits(limits: Floats, table: Table) -> tuple[Floats, Ints]:
    every = np.unique(limits)
    # One cell's high and the next one's low may differ by rounding.
    lines = every[np.diff(every, prepend=-np.inf) > 1e-9 * np.ptp(every)]
    low, high = (np.searchsorted(lines, limits, "right") - 1).T
    _refuse(table, high != low + 1, "a cell is empty, reversed or overlaps another")
    return lines, low


def _refuse(table: Table, faulty: Any, fault: str) -> None:
    if faulty.any():
        raise InputError(f"{fault} in {table.where(np.flatnonzero(faulty))}")
