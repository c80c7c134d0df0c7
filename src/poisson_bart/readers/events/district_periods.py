"""The periods in a table of counts by district."""

from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import MAX_WEIGHT_CELLS, SECONDS_IN, Events, TimeAxis, step_edges
from poisson_bart.options.data import DataOptions
from ..common.hints import suggests
from ..common.messages import Remarks, doubt, gathered, name_key, named, option, quoted
from ..common.options import Reading, column_names
from ..common.table import Table
from ..placing.regions import is_region
from ..placing.windows import Outline, read_limits, split_window
from ..values import holds_dates, on_months, read_coordinates
from .rounding import round_events

_UNITS = ("week", "month", "quarter", "year")


class Periods(NamedTuple):
    of_row: Ints  # -1 if it has none, or one outside the window
    name: str = ""
    time: TimeAxis | None = None
    edges: Floats | None = None

    @property
    def number(self) -> int:
        return 1 if self.edges is None else len(self.edges) - 1


def read_periods(
    table: Table, group: Ints, used: list[str], options: DataOptions, reading: Reading
) -> Periods:
    """Those of the column that `columns` names, or that tells apart a `group`'s rows."""
    name, parts = _time_column(table, group, used, options.columns), split_window(options.window)
    ranges = [part for part in parts if part is not None and not is_region(part)]
    if len(ranges) > bool(name) or any(map(is_region, parts)):
        raise InputError(
            f"the districts are the window, so {option('window')} can give only a range of dates"
        )
    if not name:
        return Periods(np.zeros(len(group), int))
    read = read_coordinates(table.pick([name]), reading)
    known, (time,) = ~np.isnan(read.points[:, 0]), read.times
    limits = np.full((1, 2), np.nan)
    if ranges:
        limits = read_limits(ranges[0], name, reading, read.times).points.T
    outline = Outline((name,), limits, read.times)
    spans = None if read.spans is None else read.spans[known]

    def in_steps(rule: Any) -> tuple[Events, Remarks]:
        with gathered() as said:
            return round_events(
                Events(read.points[known]), spans, outline, rule, False
            ).events, said

    # Periods should meet, which shows their length where the dates alone are too few to.
    rules = [options.rounding] if options.rounding else [None, *(_UNITS if time else ["1 down"])]
    if not _meet((found := next(tried := map(in_steps, rules)))[0]):
        found = next((one for one in tried if _meet(one[0])), found)
    found[1].pass_on()
    ends, edges = found[0].boxes[:, 0], None
    bounds = limits[0] if ranges else np.r_[ends.min(initial=np.inf), ends.max(initial=-np.inf)]
    close = 1e-3 * np.diff(ends)[:, 0]
    inside = (ends[:, 0] + close >= bounds[0]) & (ends[:, 1] - close <= bounds[1])
    if close.all():
        edges = step_edges(ends[inside], bounds, MAX_WEIGHT_CELLS)
    if edges is None:
        raise InputError(
            f"the values of {quoted(name)} show no periods that follow each other in the window; "
            f"state their length with {option('rounding')}, such as week or month"
        )
    edges = on_months(edges, ends, time) if time else edges
    of_row = np.full(len(group), -1)
    of_row[known] = np.where(inside, np.searchsorted(edges[1:-1], ends.mean(axis=1)), -1)
    if not options.rounding:
        _doubt_length(name, time, np.diff(ends).min())
    return Periods(of_row, name, time, edges)


def _doubt_length(name: str, time: TimeAxis | None, length: float) -> None:
    """Counts for 2010, 2015 and 2020 may each be of one year or of five."""
    for unit, days in (("week", 7), ("month", 31), ("year", 366)):
        one = days * SECONDS_IN["day"] / SECONDS_IN[time.unit] if time else 1
        if suggests(name, unit) and length > 1.5 * one:
            return doubt(
                f"Each value of {quoted(name)} is taken for the whole time up to the next. If a "
                f"count is of one {unit}, set {option('rounding')} to {unit if time else 1}."
            )


def _meet(rows: Events) -> bool:
    ends = np.unique(rows.boxes[:, 0], axis=0)
    gaps, widths = np.abs(ends[1:, 0] - ends[:-1, 1]), np.diff(ends)[:, 0]
    return bool(widths.all() and 2 * np.sum(gaps < 1e-3 * widths[1:]) >= len(gaps))


def _time_column(table: Table, group: Ints, used: list[str], columns: Any) -> str:
    if given := [it for it in column_names(columns) if name_key(it) not in ("geometry", "geom")]:
        if len(given) > 1:
            raise InputError(
                f"{option('columns')} of districts are geometry and one column of dates"
            )
        return given[0]
    if len(np.unique(group)) == len(group):
        return ""
    found = []
    for name, column in table.without(used).items():
        codes = np.unique(np.asarray(column, object).astype(str), return_inverse=True)[1]
        varies = len(np.unique(group * len(group) + codes)) > len(np.unique(group))
        is_age = suggests(name, "age")
        found += [(name, holds_dates(column))] * (
            varies and (holds_dates(column) or (suggests(name, "period") and not is_age))
        )
    names = [name for name, is_dated in found if is_dated] or [name for name, _ in found]
    if len(names) > 1:
        raise InputError(
            f"any of {named(names)} could give the periods; "
            f"name one with {option('columns')}, as in geometry,{names[0]}"
        )
    return names[0] if names else ""
