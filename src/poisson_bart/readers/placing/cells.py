"""Tables with a row for each cell or period: the columns that place them, and their edges."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import SECONDS_IN, WGS84, TimeAxis, Window
from poisson_bart.domain.limits import MAX_WEIGHT_AXES, MAX_WEIGHT_CELLS, check_limit
from poisson_bart.domain.names import names_east, names_latitude, names_longitude, names_north
from ..common import Table, about, name_key, named, note, parts_of, quoted
from ..common.hints import range_ends, suggests, time_parts
from ..values import DAY, dated_columns, periods, read_coordinates
from .layers import ROUNDING, Layer

_ENDS = (("low", "high"), ("start", "end"), ("from", "to"), ("begin", "end"), ("min", "max"))
_FEW_DIGITS = 1e-3  # of a cell


class Cells(NamedTuple):
    """Each row covers, on each of `axes`, the cells from `first` up to but without `stop`."""

    headings: dict[int, list[str]]  # for each axis, a column of places or two of limits
    edges: tuple[Floats, ...]
    first: Ints  # (axes, rows)
    stop: Ints
    crs: str | None
    forgiven: dict[int, float]

    @property
    def shape(self) -> list[int]:
        return [len(lines) - 1 for lines in self.edges]

    def others(self, table: Table) -> Table:
        """The columns that do not place the rows."""
        placing = [it for pair in self.headings.values() for it in pair]
        return table.without(["", *(part for it in placing for part in parts_of(table.names, it))])

    def layer(self, name: str, values: Floats) -> Layer:
        """These values of the cells."""
        placed = name, tuple(self.headings), self.edges, values.__getitem__
        return Layer(*placed, self.crs, forgiven=self.forgiven)


def match_axes(names: Sequence[str], dated: Sequence[str], window: Window) -> dict[int, str]:
    """The name that stands for each axis: its own, or one that can mean nothing else."""
    keys = {name_key(name): name for name in names}
    found = {k: keys[name_key(it)] for k, it in enumerate(window.names) if name_key(it) in keys}
    free = [name for name in names if name not in found.values()]
    plane = window.plane or ()
    if plane and not found.keys() & set(plane):
        east, north = ([it for it in free if is_it(it)] for is_it in (names_east, names_north))
        if len(east) == len(north) == 1 and east != north:
            found |= {plane[0]: east[0], plane[1]: north[0]}
    timed = [axis for axis, time in enumerate(window.times) if time]
    spare = [name for name in dated if name in free]
    if len(timed) == len(spare) == 1:
        found.setdefault(timed[0], spare[0])
    return found


def named_crs(names: Mapping[int, str], window: Window) -> str | None:
    """Degrees, if the names that stand for the plane's axes say so, and are not the window's."""
    east, north = (names.get(axis, "") for axis in window.plane or (-1, -1))
    is_named = names_longitude(east) and names_latitude(north)
    return WGS84 if is_named and not window.degree_axes and east not in window.names else None


def read_cells(table: Table, window: Window, events: Floats | None = None, unit: str = "") -> Cells:
    """The grid that a table's rows lie on. `events` may show that its last date belongs to it.

    A date stands for the `unit` of the calendar, or else for the one that the dates show.
    """
    headings = _headings(table, window)
    check_limit(len(headings), MAX_WEIGHT_AXES, "axes of cells", "give the table on fewer axes")
    names = [name for pair in headings.values() for name in pair]
    times = [window.times[axis] for axis, pair in headings.items() for _ in pair]
    read = read_coordinates(table.pick(names), times)
    if not len(read.points):
        raise InputError("it has no cells")
    table.refuse(np.isnan(read.points).any(axis=1), "a cell's place is missing")
    edges, spans = [], []
    # Stated limits are no guess, as centres' widths are; but those of places may lack digits.
    forgiven = {k: 0 if window.times[k] or len(headings) == 1 else _FEW_DIGITS for k in headings}
    for axis, pair in headings.items():
        places = read.points[:, [names.index(name) for name in pair]]
        lengths, time = read.spans[:, names.index(pair[0])], window.times[axis]
        with about(f"column {quoted(pair[0])}"):
            if len(pair) == 1 and time and lengths.min() * SECONDS_IN[time.unit] > 36 * 3600:
                lines, span = _from_limits(np.column_stack([places, places[:, 0] + lengths]), table)
                note(f"Each value of {quoted(pair[0])} stands for the period that it names.")
            elif len(pair) == 1:
                lines, cell, forgiven[axis] = cell_edges(places[:, 0], window, axis, pair[0], unit)
                span = cell, cell + 1
            else:
                if time and (np.diff(places) < 0).all():  # The ends stand first.
                    places, pair = places[:, ::-1], pair[::-1]
                places = _whole_days(places, window, axis, pair[1], events, unit)
                lines, span = _from_limits(places, table)
        spans.append(span)
        edges.append(lines)
    first, stop = np.array(spans).transpose(1, 0, 2)
    crs = named_crs({axis: pair[0] for axis, pair in headings.items()}, window)
    cells = Cells(headings, tuple(edges), first, stop, crs, forgiven)
    check_limit(np.prod(cells.shape, dtype=float), MAX_WEIGHT_CELLS, "cells", "use a coarser grid")
    return cells


def _headings(table: Table, window: Window) -> dict[int, list[str]]:
    dated = dated_columns(table)
    headings = {axis: [name] for axis, name in match_axes(table.names, dated, window).items()}
    for axis, name in enumerate(window.names):
        forms = [f"{name}_{{}}", f"{{}}_{name}"] + ["{}"] * (window.dimension == 1)
        for form, ends in itertools.product(forms, _ENDS):
            pair = [form.replace("{}", end) for end in ends]
            if table.has(pair) and (axis not in headings or ends == _ENDS[0]):
                headings[axis] = pair
    timed = [axis for axis, time in enumerate(window.times) if time]
    limits = range_ends(dated)
    joined = [time_parts(side, (True, True)) for side in (limits[:2], limits[2:]) if len(side) == 2]
    if len(timed) == 1 and [*map(len, joined)] == [2, 2]:  # a date and a time of day at each end
        headings[timed[0]] = list(map("+".join, joined))
    if len(timed) == 1 and timed[0] not in headings:
        free = [it for it in table.names if [it] not in headings.values()]
        if len(limits) > 2:
            start, end = (f"{window.names[timed[0]]}_{end}" for end in _ENDS[0])
            raise InputError(f"any of {named(limits)} may be limits; rename two {start} and {end}")
        coded = [it for it in free if suggests(it, "date", "day", "month", "week")]
        if len(dated) == 2 or len(limits) == 2:  # such as "deployed" and "retrieved"
            headings[timed[0]] = limits if len(limits) == 2 else dated
        elif parts := time_parts(free, [it in dated for it in free]) or coded[:1]:
            headings[timed[0]] = ["+".join(parts)]
    if not headings:
        name = window.names[0]
        raise InputError(
            "it needs the cells' centres in columns named as the events' "
            f"({', '.join(window.names)}), or their limits in such as {name}_low and {name}_high; "
            f"its columns are {named(table.names)}"
        )
    return dict(sorted(headings.items()))


def cell_edges(
    places: Floats, window: Window, axis: int, name: str, unit: str = "", uneven: bool = False
) -> tuple[Floats, Ints, float]:
    """The edges of these places' cells, each one's cell, and the share of a cell that is in doubt.

    A date stands for its period, and a time on the step of the clock starts its cell. A number is
    a centre, unless it counts off hours, years or the like, or only starts suit the window.
    """
    time, bounds = window.times[axis], window.bounds[axis]
    if time and (steps := _periods(places, time, name, unit)):
        lines = _distinct(np.concatenate([steps.low, steps.low + steps.width]))
        cells = np.searchsorted(lines, steps.low + steps.width / 2) - 1
        note(f"Each date of {quoted(name)} stands for {steps.text}.")
        return lines, cells, 0
    advice = f"give the cells' limits, as {window.names[axis]}_low and {window.names[axis]}_high"
    distinct = _distinct(places)
    gaps = np.diff(distinct)
    if not len(gaps):
        raise InputError(f"one centre does not show a cell's width; leave it out, or {advice}")
    count = np.rint(gaps / gaps.min()).sum()
    width = gaps.sum() / count
    position = (places - distinct[0]) / width
    is_odd = np.abs(position - np.rint(position)).max() > ROUNDING
    if uneven and (is_odd or (count > len(gaps) and not time)):
        ends = distinct[[0, -1]] + gaps[[0, -1]] * (-0.5, 0.5)
        lines = np.r_[ends[0], distinct[:-1] + gaps / 2, ends[1]]
        return lines, np.arange(len(places)), ROUNDING
    check_limit(count, MAX_WEIGHT_CELLS, "cells", advice)
    if is_odd:
        raise InputError(f"the centres are not evenly spaced; {advice}")
    centred, started = spans = distinct[[0, -1]] + width * np.array([[-0.5, 0.5], [0, 1]])
    as_centres, as_starts = ((spans - bounds) * (-1, 1) > -ROUNDING * width).all(1)
    on_step = abs(distinct[0] / width - np.rint(distinct[0] / width)) < ROUNDING
    if time:
        starts = as_starts and (on_step or not as_centres)
    else:
        fills = bool((np.abs(started - bounds) < ROUNDING * width).all())
        counts_off = on_step and width == 1 and suggests(name, "period")
        only = suggests(name, "period", "time") and not as_centres
        starts = fills or (as_starts and (counts_off or only))
    ends = started if starts else centred
    # Times, and cells that are whole multiples of their width, were not rounded.
    multiples = (distinct - width / 2 * (not starts)) / width
    is_exact = time or np.abs(multiples - np.rint(multiples)).max() < 1e-6
    forgiven = _FEW_DIGITS if is_exact else ROUNDING
    if starts:
        note(f"Each value of {quoted(name)} is the start of its cell.")
    short = (ends - bounds) * (1, -1) / width
    if not is_exact and ((short > _FEW_DIGITS) & (short <= 2 * ROUNDING)).any():
        note(f"The cells of {quoted(name)} seem rounded, so are taken to fill the window.")
    ends = np.where(np.abs(short) < forgiven, bounds, ends)
    lines = np.linspace(ends[0], ends[1], int(count) + 2)
    return lines, np.rint(position).astype(np.intp), forgiven


def _periods(places: Floats, time: TimeAxis, name: str, unit: str) -> Any:
    """Cells should meet, so months and weeks need less evidence here than among events."""
    found = periods(places, time, name)
    days = np.diff(time.to_datetimes(np.unique(places))) / DAY
    if found and unit:
        return periods(places, time, name, unit)
    # A month's middle may be at any hour.
    if not len(days) or np.ptp(days) >= 4 or not (found or days.min() > 27):
        return found
    for unit in ("day", "week", "month", "quarter", "year"):
        steps = periods(places, time, name, unit)
        lines = _distinct(np.concatenate([steps.low, steps.low + steps.width])) if steps else ()
        if steps and len(lines) - 1 == len(np.unique(steps.low)) == len(np.unique(places)):
            return steps
    return found


def _distinct(values: Floats) -> Floats:
    """One cell's end and the next one's start may differ by rounding."""
    every = np.unique(values)
    return every[np.diff(every, prepend=-np.inf) > 1e-9 * np.ptp(every)]


def _whole_days(limits: Any, window: Window, axis: int, name: str, events: Any, unit: str) -> Any:
    """A period ends as its last date starts, unless the table shows otherwise or lists days."""
    time, end = window.times[axis], window.high[axis]
    if time is None or periods(limits.ravel(), time, name) is None:
        return limits
    low, high = limits.T
    days = periods(high, time, name, "day")
    after = high + (days.width if days else 0)
    plain, whole = (np.isin(np.round(it, 7), np.round(low, 7)).sum() for it in (high, after))
    if (low == high).any() or whole > max(plain, len(low) // 2 - 1) or (unit and not plain):
        note(f"A period takes in the date in {quoted(name)}.")
        return np.column_stack([low, after])
    if plain < len(low) - 1:
        note(f"A period ends at the start of the date in {quoted(name)}.")
    seen = np.empty(0) if events is None else events[:, axis]
    if round(after.max() - end, 7) >= 0 and ((seen > high.max()) & (seen < end)).any():
        limits = np.column_stack([low, np.where(high == high.max(), after, high)])
        note(f"The last period takes in its date in {quoted(name)}, which has events.")
    return limits


def _from_limits(limits: Floats, table: Table) -> tuple[Floats, tuple[Ints, Ints]]:
    lines = _distinct(limits)
    low, high = (np.searchsorted(lines, limits, "right") - 1).T
    table.refuse(high <= low, "a cell is empty or reversed")
    return lines, (low, high)


def summed(cells: Cells, values: Floats) -> tuple[Floats, Ints]:
    """For each cell, the sum of the rows that cover it, NaN if any is unknown; and their number."""
    if (cells.stop - cells.first == 1).all():
        flat, size = np.ravel_multi_index(tuple(cells.first), cells.shape), np.prod(cells.shape)
        sums, rows = (np.bincount(flat, it, size).reshape(cells.shape) for it in (values, None))
        return np.where(rows > 0, sums, np.nan), rows

    def covering(amounts: Any) -> Any:
        changes = np.zeros([side + 1 for side in cells.shape])
        for corner in itertools.product((0, 1), repeat=len(cells.shape)):
            index = np.where(np.array(corner)[:, None], cells.stop, cells.first)
            np.add.at(changes, tuple(index), (-1) ** sum(corner) * amounts)
        for axis in range(changes.ndim):
            changes = changes.cumsum(axis)
        return changes[(slice(-1),) * changes.ndim]

    rows = covering(np.ones(len(values))).astype(int)
    # Running sums leave crumbs where there should be nothing; running counts do not.
    sums = np.where(covering(1.0 * (values != 0)) > 0, covering(np.nan_to_num(values)), 0)
    return np.where((rows == 0) | (covering(1.0 * np.isnan(values)) > 0), np.nan, sums), rows
