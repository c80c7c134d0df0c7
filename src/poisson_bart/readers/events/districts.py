"""Counts by district, and perhaps by period and type: polygons or lines that are the window."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import (
    SECONDS_IN,
    Districts,
    Events,
    Network,
    Region,
    TimeAxis,
    Window,
    Zones,
)
from poisson_bart.domain.clipping import only_polygons
from poisson_bart.domain.limits import MAX_WEIGHT_CELLS, check_limit
from poisson_bart.domain.steps import district_rows, step_edges
from poisson_bart.options.data import DataOptions
from ..common import Remarks, Sieve, Table, column_names, counted, suggests
from ..common.messages import doubt, gathered, listed, name_key, named, note, option, quoted
from ..common.projections import crs_name, ground_of, in_degrees, in_one_piece
from ..exposure.rows import BLANK_IF_UNSEEN, exposure_column, read_amounts
from ..formats import SHAPES, Features, Source
from ..placing.networks import holds_lines, network_of, with_line_options
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.regions import is_region
from ..placing.windows import Outline, read_limits, split_window
from ..values import dated_columns, on_months, plain_cells, read_coordinates
from .points import assumed_crs
from .rounding import round_events
from .rows import read_counts, read_types, take_roles

_SLIVER = 0.01  # of a segment, which may lie on another
_UNITS = ("week", "month", "quarter", "year")


class Periods(NamedTuple):
    of_row: Ints  # -1 if it has none, or one outside the window
    name: str = ""
    time: TimeAxis | None = None
    edges: Floats | None = None


def holds_counted_areas(source: Source, counts: Any, columns: Any) -> bool:
    """Whether the data are counts in polygons or on lines, and no attributes are coordinates."""
    for dimension in (0, 2) if counts is not None and source.holds == SHAPES else ():
        with suppress(*[InputError] * (dimension == 0)):
            shapes, table = source.features(dimension)[:2]
            if 2 in (kinds := shapely.get_dimensions(shapes)) or (1 in kinds and 0 not in kinds):
                return not ((names := column_names(columns)) and table.has(names))
            if not isinstance(counts, str) or table.has([counts]):
                break
    return False


def read_by_district(source: Source, options: DataOptions) -> tuple[Events, Window, list[str]]:
    """A row for each district, period and type that has events; and what messages call each."""
    on_lines = holds_lines(source)
    features, roles = source.shapes(1 if on_lines else 2), source.reading.roles
    table, (first, district) = features.table, distinct_polygons(features, on_lines)
    noun, kind_of_shape = ("segment", "line") if on_lines else ("district", "polygon")
    take_roles(table, options.counts, options.types, column := exposure_column(options.exposure))
    counts, people = read_counts(roles["counts"]), roles.get("exposure")
    kind, type_names = read_types(roles.get("types"), len(district))
    used = [one.names[0] for one in roles.values()]
    periods = read_periods(table.without(used), district * (kind.max() + 2) + kind, options)
    note(f"Each count belongs to the whole of one of {counted(len(first), noun)}.")
    sieve = Sieve(table, options.drop, table.row_noun, counts)
    sieve.remove(district < 0, f"no {kind_of_shape}")
    sieve.remove(kind[sieve.left] < 0, "no type")
    sieve.remove(periods.of_row[sieve.left] < 0, "no period in the window")
    kept, names = sieve.left, polygon_names(table := features.identified(), first)
    steps = 1 if periods.edges is None else len(periods.edges) - 1
    shape = max(len(type_names), 1), len(first), steps
    check_limit(np.prod(shape, dtype=float), MAX_WEIGHT_CELLS, "counts", "use longer periods")
    cell = np.ravel_multi_index((kind[kept], district[kept], periods.of_row[kept]), shape)
    if len(again := np.flatnonzero(np.bincount(cell)[cell] > 1)):
        same = kept[cell == cell[again[0]]]
        raise InputError(
            f"{noun}s overlap: {table.where(same)} have the same {kind_of_shape}, "
            f"{names[district[same[0]]]}. Add them up, or name what tells them apart with "
            f"{option('types')} or, for a period, with {option('columns')} as in geometry,date"
        )
    seen, amounts = _filled(cell, shape, counts[kept], people and read_amounts(people)[kept])
    if amounts is not None:
        if len(wrong := np.flatnonzero(((seen > 0) & ~(amounts > 0)).any(axis=(0, 2)))):
            whose = listed(names[k] for k in wrong)
            raise InputError(f"there are events but no {quoted(column)} in {whose}")
        if lacking := int((~np.isnan(seen) & np.isnan(amounts)).sum()):
            note(f"Took {counted(lacking, 'zero')} with no {quoted(column)} as not observed.")
    attributes = _attributes(table.without(used), first, district)
    shapes, window = _window_of(features, first, names, periods, attributes if on_lines else None)
    network = (window := with_line_options(window, options)).network
    sizes, unit = shapely.area(shapes), "total"
    if network:  # As for events on lines, a column is a factor unless it is said to be a total.
        sizes = network.by_segment(network.lengths)
        if amounts is not None and not str(options.exposure).startswith("total="):
            amounts, unit = amounts * sizes[:, None], "factor"
    density = 1.0 if amounts is None else np.nan_to_num(amounts) / sizes[:, None]
    if not (factors := ~np.isnan(seen) * density).any():
        raise InputError("nothing was observed: every count is blank, or has no exposure")
    districts = Districts(shapes, attributes, amounts)
    each, time = np.arange(len(first)), 2 if periods.edges is not None else None
    own = time, periods.edges, "" if amounts is None else unit, districts, network
    factors = factors[:1] if (factors == factors[0]).all() else factors
    window = replace(window, zones=Zones(shapes, (0, 1), np.ones(len(first)), each, factors, *own))
    kinds, place = np.nonzero(seen.reshape(len(seen), -1) > 0)
    found = seen.reshape(len(seen), -1)[kinds, place].astype(np.int64)
    labels: dict[str, Any] = {"types": kinds, "type_names": type_names} if type_names else {}
    events = replace(district_rows(window).take(place), counts=found, **labels)
    return events, window, names


def _filled(cell: Ints, shape: Sequence[int], counts: Floats, people: Any) -> tuple[Floats, Any]:
    """The (type, district, period) counts and exposures, NaN if unknown."""
    seen, amounts, absent = np.full(shape, np.nan), np.full(shape, np.nan), np.ones(shape, np.bool_)
    seen.flat[cell], absent.flat[cell] = counts, False
    amounts.flat[cell] = 1 if people is None else people
    if blank := int(np.isnan(counts).sum()):
        note(f"Took {counted(blank, 'blank count')} as not observed.")
    what = f"{counted(int(absent.sum()), 'combination')} of district, period and type with no row"
    if absent.any() and np.fmin.reduce(counts, initial=np.inf) == 1:
        # A table that was counted up from cases lists no zeros.
        seen[absent] = 0
        for axes in ((2,), (0, 2)):
            least, most = (it.reduce(amounts, axes, keepdims=True) for it in (np.fmin, np.fmax))
            # Only if the periods, or the types too, share their exposure wherever it is given.
            if not (least < most).any():
                amounts = np.where(absent & np.isnan(amounts), least, amounts)
        if np.isnan(amounts[absent]).any():
            raise InputError(f"it has {what}, whose exposure is unknown; add their rows")
        doubt(f"No count is 0, so {what} are taken as 0. {BLANK_IF_UNSEEN}")
    elif absent.any():
        note(f"Took {what} as not observed.")
    return seen, None if people is None else amounts


def _window_of(
    features: Features, first: Ints, names: Any, periods: Periods, of_lines: Any
) -> tuple[Any, Window]:
    """If they are lines, their attributes are given."""
    shapes, stated = features.shapes[first], features.table.reading.crs
    if features.crs and stated and features.crs != stated:
        raise InputError(f"it states {crs_name(features.crs)}, so leave out {option('crs')}")
    crs = features.crs or stated or assumed_crs(features, shapely.bounds(shapes).reshape(-1, 2))
    region: Region | Network
    if of_lines is None:
        shapes = side_by_side(in_one_piece(shapes) if in_degrees(crs) else shapes, names)
        region = Region(only_polygons(np.array([shapely.union_all(shapes)]))[0])
    else:
        region, again = network_of(shapely.force_2d(shapes), of_lines, (0, 1), crs)
        shapes = region.segments.shapes
        if len(wrong := np.flatnonzero(again > _SLIVER * shapely.length(shapes))):
            whose = listed(names[k] for k in wrong)
            raise InputError(f"segments overlap: earlier ones run along {whose}; leave out copies")
    axes = ["longitude", "latitude"] if in_degrees(crs) else ["x", "y"]
    bounds, times = list(region.bounds), list[Any]([None, None])
    if periods.edges is not None:
        axes.append(periods.name)
        bounds, times = [*bounds, periods.edges[[0, -1]]], [*times, periods.time]
    box = Window.box(bounds, axes, times)
    return shapes, replace(box, region=region, ground=ground_of((0, 1), crs))


def _attributes(table: Table, first: Ints, district: Ints) -> dict[str, list[Any]]:
    """The other columns that keep one value in each district, as numbers or text."""
    found = {}
    for name, column in table.items():
        cells = plain_cells(column)
        own = [cells[row] for row in first]
        if all(cell == own[k] for cell, k in zip(cells, district, strict=True) if k >= 0):
            found[name] = own
    return found or {table.row_noun: plain_cells([table.rows[row] for row in first])}


def read_periods(table: Table, group: Ints, options: DataOptions) -> Periods:
    """Those of the column that `columns` names, or that tells apart a `group`'s rows."""
    name, parts = _time_column(table, group, options.columns), split_window(options.window)
    ranges = [part for part in parts if part is not None and not is_region(part)]
    if len(ranges) > bool(name) or any(map(is_region, parts)):
        raise InputError(f"the districts are the window, so {option('window')} is for dates alone")
    if not name:
        return Periods(np.zeros(len(group), int))
    read = read_coordinates(table.pick([name]))
    known, (time,) = ~np.isnan(read.points[:, 0]), read.times
    limits = np.full((1, 2), np.nan)
    if ranges:
        limits = read_limits(ranges[0], name, table.reading, read.times).points.T
    rows, outline = Events(read.points[known]), Outline((name,), limits, read.times)

    def in_steps(rule: Any) -> tuple[Events, Remarks]:
        with gathered() as said:
            return round_events(rows, read.spans[known], outline, rule, False)[0], said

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


def _time_column(table: Table, group: Ints, columns: Any) -> str:
    if given := [it for it in column_names(columns) if name_key(it) not in ("geometry", "geom")]:
        if len(given) > 1:
            raise InputError(f"{option('columns')} of districts are geometry and one of dates")
        return given[0]
    if len(np.unique(group)) == len(group):
        return ""
    varied = []
    for name, cells in table.items():
        codes = np.unique(np.asarray(cells, object).astype(str), return_inverse=True)[1]
        varied += [name] * (len(np.unique(group * len(group) + codes)) > len(np.unique(group)))
    names = [name for name in dated_columns(table) if name in varied]
    names = names or [it for it in varied if suggests(it, "period") and not suggests(it, "age")]
    if len(names) > 1:
        advice = f"name one with {option('columns')}, as in geometry,{names[0]}"
        raise InputError(f"any of {named(names)} could give the periods; {advice}")
    return names[0] if names else ""
