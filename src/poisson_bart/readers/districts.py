"""Counts by district, and perhaps by period and type: polygons whose union is the window."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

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
from .district_periods import Periods, read_periods
from .geo.features import Features, holds_features, read_features
from .geo.longitudes import joined_apart
from .geo.polygons import attribute_table, distinct_polygons, polygon_names, side_by_side
from .geo.projections import crs_name, ground_of, in_degrees, seem_degrees
from .options import Reading, column_names
from .row_exposure import exposure_column, read_amounts
from .rows import marks_of, read_counts, read_types
from .tables.frames import cell_text
from .tables.table import Table
from .wording import counted, listed, option, quoted


class ByDistrict(NamedTuple):
    """A row for each district, period and type that has events, and what messages call each."""

    events: Events
    window: Window
    names: list[str]
    notes: list[str]
    doubts: list[str]


def district_features(data: Any, counts: Any, columns: Any, reading: Reading) -> Features | None:
    """The polygons, if the data are counts in some. Attributes named as coordinates come first."""
    if counts is None or not holds_features(data):
        return None
    names = column_names(columns)
    for kind in ("Point", "Polygon"):
        with suppress(*[InputError] * (kind == "Point")):
            features = read_features(data, kind, reading.layers)
            table, are_areas = (
                attribute_table(features),
                shapely.get_dimensions(features.shapes) == 2,
            )
            if are_areas.any():
                return None if names and table.has(names) else features
            if not isinstance(counts, str) or table.has([counts]):
                break
    return None


def read_by_district(features: Features, options: DataOptions, reading: Reading) -> ByDistrict:
    table, (first, district) = attribute_table(features), distinct_polygons(features)
    marks = marks_of(table, "counts", options.counts), marks_of(table, "types", options.types)
    assert marks[0] is not None
    counts, rows = read_counts(marks[0], reading), len(district)
    kind, type_names = read_types(marks[1]) if marks[1] else (np.zeros(rows, int), ())
    column = exposure_column(options.exposure)
    people = read_amounts(table.pick([column]), reading) if column else None
    used = [*(one.names[0] for one in marks if one), *filter(None, [column])]
    periods = read_periods(table, district * (kind.max() + 2) + kind, used, options, reading)
    notes, kept = [*periods.notes], np.ones(rows, np.bool_)
    faults = {
        "no polygon": district < 0,
        "no type": kind < 0,
        "no period in the window": periods.of_row < 0,
    }
    for fault, faulty in faults.items():
        if len(lost := np.flatnonzero(faulty & kept & (counts > 0))):
            where = (
                f"{counted(int(counts[lost].sum()), 'event')} with {fault} ({table.where(lost)})"
            )
            if not options.drop:
                raise InputError(f"it has {where}; correct this, or set {option('drop')}")
            notes.append(f"Dropped {where}.")
        kept &= ~faulty

    names = polygon_names(table, first)
    shape = max(len(type_names), 1), len(first), periods.number
    check_limit(np.prod(shape, dtype=float), MAX_WEIGHT_CELLS, "counts", "use longer periods")
    cell = np.ravel_multi_index((kind[kept], district[kept], periods.of_row[kept]), shape)
    _refuse_copies(cell, np.flatnonzero(kept), table, [names[k] for k in district[kept]])
    seen, amounts, said, doubts = _filled(
        cell, shape, counts[kept], None if people is None else people[kept]
    )
    if amounts is not None:
        if len(wrong := np.flatnonzero(((seen > 0) & ~(amounts > 0)).any(axis=(0, 2)))):
            raise InputError(
                f"there are events but no {quoted(column)} in {listed(names[k] for k in wrong)}"
            )
        if lacking := int((~np.isnan(seen) & np.isnan(amounts)).sum()):
            said.append(
                f"Took {counted(lacking, 'zero')} with no {quoted(column)} as not observed."
            )
    shapes, window, placing = _window_of(features, first, names, periods, reading)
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
    opening = f"Each count belongs to the whole of one of {counted(len(first), 'district')}."
    return ByDistrict(
        events, window, names, [opening, *notes, *said, *placing], [*periods.doubts, *doubts]
    )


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
) -> tuple[Floats, Floats | None, list[str], list[str]]:
    """The (type, district, period) counts and exposures, NaN if unknown; notes; and doubts."""
    seen, amounts, absent = np.full(shape, np.nan), np.full(shape, np.nan), np.ones(shape, np.bool_)
    seen.flat[cell], amounts.flat[cell], absent.flat[cell] = (
        counts,
        1 if people is None else people,
        False,
    )
    blank, notes, doubts = int(np.isnan(counts).sum()), [], []
    if blank:
        notes.append(f"Took {counted(blank, 'blank count')} as not observed.")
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
        doubts.append(
            f"No count is 0, so {what} are taken as 0. "
            "If one was not observed, give it a blank count."
        )
    elif absent.any():
        notes.append(f"Took {what} as not observed.")
    return seen, None if people is None else amounts, notes, doubts


def _window_of(
    features: Features, first: Ints, names: list[str], periods: Periods, reading: Reading
) -> tuple[Any, Window, list[str]]:
    shapes, crs, notes = features.shapes[first], features.crs or reading.crs, []
    if features.crs and reading.crs and features.crs != reading.crs:
        raise InputError(f"it states {crs_name(features.crs)}, so leave out {option('crs')}")
    if not crs and seem_degrees(shapely.bounds(shapes).reshape(-1, 2)):
        crs = WGS84
        notes.append(f"They are taken to be in {crs_name(crs)}; {option('crs')} states otherwise.")
    shapes, mended = side_by_side(joined_apart(shapes) if in_degrees(crs) else shapes, names)
    union = only_polygons(np.array([shapely.union_all(shapes)]))[0]
    axes = ["longitude", "latitude"] if in_degrees(crs) else ["x", "y"]
    bounds, times = list(np.reshape(union.bounds, (2, 2)).T), list[Any]([None, None])
    if periods.edges is not None:
        axes, bounds, times = (
            [*axes, periods.name],
            [*bounds, periods.edges[[0, -1]]],
            [*times, periods.time],
        )
    window = replace(
        Window.box(bounds, axes, times), region=Region(union), ground=ground_of((0, 1), crs)
    )
    return shapes, window, [*notes, *mended]


def _attributes(table: Table, first: Ints, district: Ints, used: list[str]) -> dict[str, list[Any]]:
    """The other columns that keep one value in each district, as numbers or text."""
    found = {}
    for name, column in table.pick(used if table.has(used) else []).others:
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
