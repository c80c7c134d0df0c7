"""Counts by district, and perhaps by period and type: polygons whose union is the window."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import (
    MAX_WEIGHT_CELLS,
    WGS84,
    Districts,
    Events,
    Region,
    Window,
    Zones,
    check_limit,
    district_rows,
    only_polygons,
)
from poisson_bart.options.data import DataOptions
from ..common.longitudes import in_one_piece
from ..common.messages import counted, doubt, gathered, listed, note, option, quoted
from ..common.options import Reading, column_names
from ..common.projections import crs_name, ground_of, in_degrees, seem_degrees
from ..common.table import Table
from ..exposure.rows import BLANK_IF_UNSEEN, exposure_column, read_amounts
from ..formats import SHAPES, Features, Source
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..values import cell_text
from .district_periods import Periods, read_periods
from .points import ASSUMED_DEGREES
from .rows import Sieve, marked_columns, read_counts, read_types


def holds_counted_areas(source: Source, counts: Any, columns: Any) -> bool:
    """Whether the data are counts in polygons. Attributes named as coordinates come first."""
    for dimension in (0, 2) if counts is not None and source.holds == SHAPES else ():
        with suppress(*[InputError] * (dimension == 0)), gathered():
            shapes, table = source.features(dimension)[:2]
            if (shapely.get_dimensions(shapes) == 2).any():
                return not ((names := column_names(columns)) and table.has(names))
            if not isinstance(counts, str) or table.has([counts]):
                break
    return False


def read_by_district(source: Source, options: DataOptions) -> tuple[Events, Window, list[str]]:
    """A row for each district, period and type that has events; and what messages call each."""
    features, reading = source.shapes(2), source.reading
    table, (first, district) = features.table, distinct_polygons(features)
    column = exposure_column(options.exposure)
    marks = marked_columns(table, (options.counts, options.types, column), reading)
    assert marks[0] is not None
    counts, people = read_counts(marks[0], reading), marks[2] and read_amounts(marks[2], reading)
    kind, type_names = read_types(marks[1]) if marks[1] else (np.zeros(len(district), int), ())
    used = [one.names[0] for one in marks if one]
    periods = read_periods(table, district * (kind.max() + 2) + kind, used, options, reading)
    note(f"Each count belongs to the whole of one of {counted(len(first), 'district')}.")
    sieve = Sieve(table, options.drop, table.row_noun, counts)
    for fault, codes in (
        ("polygon", district),
        ("type", kind),
        ("period in the window", periods.of_row),
    ):
        sieve.remove(codes[sieve.left] < 0, f"no {fault}")
    kept, names = sieve.left, polygon_names(table := features.identified(), first)
    shape = max(len(type_names), 1), len(first), periods.number
    check_limit(np.prod(shape, dtype=float), MAX_WEIGHT_CELLS, "counts", "use longer periods")
    cell = np.ravel_multi_index((kind[kept], district[kept], periods.of_row[kept]), shape)
    _refuse_copies(cell, kept, table, [names[k] for k in district[kept]])
    seen, amounts = _filled(cell, shape, counts[kept], None if people is None else people[kept])
    if amounts is not None:
        if len(wrong := np.flatnonzero(((seen > 0) & ~(amounts > 0)).any(axis=(0, 2)))):
            raise InputError(
                f"there are events but no {quoted(column)} in {listed(names[k] for k in wrong)}"
            )
        if lacking := int((~np.isnan(seen) & np.isnan(amounts)).sum()):
            note(f"Took {counted(lacking, 'zero')} with no {quoted(column)} as not observed.")
    shapes, window = _window_of(features, first, names, periods, reading)
    factors = ~np.isnan(seen) * (
        1.0 if amounts is None else np.nan_to_num(amounts) / shapely.area(shapes)[:, None]
    )
    if not factors.any():
        raise InputError("nothing was observed: every count is blank, or has no exposure")
    districts = Districts(shapes, _attributes(table, first, district, used), amounts)
    each, time = np.arange(len(first)), 2 if periods.edges is not None else None
    own = time, periods.edges, "" if amounts is None else "total", districts
    if (factors == factors[0]).all():
        factors = factors[:1]
    window = replace(window, zones=Zones(shapes, (0, 1), np.ones(len(first)), each, factors, *own))
    kinds, place = np.nonzero(seen.reshape(len(seen), -1) > 0)
    found = seen.reshape(len(seen), -1)[kinds, place].astype(np.int64)
    labels: dict[str, Any] = {"types": kinds, "type_names": type_names} if type_names else {}
    events = replace(district_rows(window).take(place), counts=found, **labels)
    return events, window, names


def _refuse_copies(cell: Ints, rows: Ints, table: Table, names: list[str]) -> None:
    _, group, sizes = np.unique(cell, return_inverse=True, return_counts=True)
    if sizes.max(initial=0) > 1:
        same = np.flatnonzero(group == group[np.argmax(sizes[group] > 1)])
        raise InputError(
            f"districts overlap: {table.where(rows[same])} have the same polygon, "
            f"{names[same[0]]}. "
            f"Add them up, or name what tells them apart with {option('types')} or, "
            f"for a period, with {option('columns')} as in geometry,date"
        )


def _filled(
    cell: Ints, shape: tuple[int, int, int], counts: Floats, people: Floats | None
) -> tuple[Floats, Floats | None]:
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
            least, most = (
                extreme.reduce(amounts, axes, keepdims=True) for extreme in (np.fmin, np.fmax)
            )
            # Only if the periods, or the types too, share their exposure wherever it is given.
            if not (least < most).any():
                amounts = np.where(absent & np.isnan(amounts), least, amounts)
        if np.isnan(amounts[absent]).any():
            raise InputError(
                f"it has {what}, whose exposure is unknown; add them, with 0 or a blank count"
            )
        doubt(f"No count is 0, so {what} are taken as 0. {BLANK_IF_UNSEEN}")
    elif absent.any():
        note(f"Took {what} as not observed.")
    return seen, None if people is None else amounts


def _window_of(
    features: Features, first: Ints, names: list[str], periods: Periods, reading: Reading
) -> tuple[Any, Window]:
    shapes, crs = features.shapes[first], features.crs or reading.crs
    if features.crs and reading.crs and features.crs != reading.crs:
        raise InputError(f"it states {crs_name(features.crs)}, so leave out {option('crs')}")
    corners = shapely.bounds(shapes).reshape(-1, 2)
    if not (crs or reading.is_local) and (features.usual or seem_degrees(corners)):
        crs = WGS84
        note(ASSUMED_DEGREES)
    shapes = side_by_side(in_one_piece(shapes) if in_degrees(crs) else shapes, names)
    union = only_polygons(np.array([shapely.union_all(shapes)]))[0]
    axes = ["longitude", "latitude"] if in_degrees(crs) else ["x", "y"]
    bounds, times = list(np.reshape(union.bounds, (2, 2)).T), list[Any]([None, None])
    if periods.edges is not None:
        axes.append(periods.name)
        bounds, times = [*bounds, periods.edges[[0, -1]]], [*times, periods.time]
    box = Window.box(bounds, axes, times)
    return shapes, replace(box, region=Region(union), ground=ground_of((0, 1), crs))


def _attributes(table: Table, first: Ints, district: Ints, used: list[str]) -> dict[str, list[Any]]:
    """The other columns that keep one value in each district, as numbers or text."""
    found = {}
    for name, column in table.without(used).items():
        cells = [_plain(cell) for cell in np.asarray(column, object)]
        own = [cells[row] for row in first]
        if all(cell == own[k] for cell, k in zip(cells, district, strict=True) if k >= 0):
            found[name] = own
    return found or {table.row_noun: [_plain(table.rows[row]) for row in first]}


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
    if isinstance(cell, int | float):
        return cell if np.isfinite(float(cell)) else None
    return None if cell is None or str(cell) in ("<NA>", "NaT") else cell_text(cell)
