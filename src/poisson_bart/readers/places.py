"""The points, boxes and polygons at which users evaluate a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, shapely
from poisson_bart.domain import Window, default_names, polygons_in
from .common import Reading, Table, about, counted, gathered, has_names, listed, option
from .common.projections import differ, note_move, range_near, transform
from .events.points import Located, across_180, read_located
from .events.snapping import too_far
from .formats import SHAPES, Source, array_table, is_table
from .placing.cells import match_axes
from .placing.regions import is_region, placed, projections_of, read_region
from .placing.windows import read_limits, split_window
from .values import is_date, read_coordinates


class Places(NamedTuple):
    """(n, d) points, and which of them lie in the window."""

    points: Floats
    inside: Bools
    notes: tuple[str, ...]
    written: Floats | None = None  # the points, before longitudes were turned into the window


def read_places(
    data: Any, window: Window, outside: str = "error", columns: Any = (), reading: Any = None
) -> Places:
    """Points from a file, a frame or an array; `outside` is "error" or "nan"."""
    source, ground = Source(data, "points", reading := reading or Reading()), window.ground
    with gathered() as said, about(source.name):
        located = _located(source, window, list(columns))
        table, crs = located.table.pick(located.names), located.crs or reading.crs
        written = read_coordinates(table, window.times).points
        if crs and ground and differ(some := written[:100, ground.axes], crs, ground.crs):
            note_move("the points", some, crs, ground.crs)
            written[:, ground.axes] = transform(written[:, ground.axes], crs, ground.crs)
            written[np.isinf(written)] = np.nan
        with gathered():
            points = across_180(written, window.bounds, ground)
        fault = f"missing or outside the window ({window.description})"
        if network := window.network:
            points, fault = network.snapped(points)[0], f"{fault}, or {too_far(network)}"
        inside = window.contains(points)
        refuse_outside(table, ~inside, fault, outside)
    reading.check_layers()
    return Places(points, inside, said.texts(), written)


def refuse_outside(table: Table, faulty: Any, fault: str, outside: str) -> None:
    if outside not in ("error", "nan"):
        raise InputError(f'outside must be "error" or "nan", not {outside!r}')
    if outside == "error" and (count := int(faulty.sum())):
        raise InputError(
            f"{count:,} of {counted(len(faulty), 'point')} {'is' if count == 1 else 'are'} "
            f"{fault}, where the fit says nothing: {table.where(faulty)}; set {option('outside')} "
            "to nan to leave them blank"
        )


def _located(source: Source, window: Window, columns: list[str]) -> Located:
    """The table, with the names of its columns in the order of the window's axes."""
    plane = window.plane or ()
    if source.holds == SHAPES and plane and not columns:
        own = has_names(list(map(str, getattr(source.data, "columns", ()))), window.names)
        others = [name for axis, name in enumerate(window.names) if axis not in plane]
        columns = list(window.names) if own else ["geometry", *others]
    elif not columns or not source.holds:
        table = _place_table(source, window)
        return Located(table, list(table.names))
    located = read_located(source, columns, [], None)
    if len(located.names) != window.dimension:
        raise InputError(f"{option('columns')} must name one for each of {listed(window.names)}")
    if not (located.plane and plane):
        return located
    placed = dict(zip(plane, located.plane, strict=True))
    rest = (name for name in located.names if name not in located.plane)
    return located._replace(names=[placed.get(k) or next(rest) for k in range(window.dimension)])


def _place_table(source: Source, window: Window) -> Table:
    data = [source.data] if isinstance(source.data, str) and is_date(source.data) else source.data
    if not is_table(data):
        is_list = isinstance(data, list | tuple | np.ndarray) and np.iterable(data)
        flat = is_list and len(data) == window.dimension and all(np.ndim(it) == 0 for it in data)
        return replace(array_table([data] if flat else data, window.names), reading=source.reading)
    table, names = source.table(window.names, keep_all=True), list(window.names)
    if not table.has(names):
        if window.names == default_names(len(table.names)):  # A fit of an array has no names.
            return table
        if window.degree_axes:  # Its x and y are longitude and latitude, and the other way round.
            found = match_axes(table.names, (), window)
            names = [found.get(axis, name) for axis, name in enumerate(names)]
    return table.pick(names)


def read_box(box: Any, window: Window, reading: Reading | None = None) -> Floats:
    """A (low, high) for each axis, or None for all of one, as (d, 2) bounds."""
    parts = split_window(box)
    if len(parts) != window.dimension or any(map(is_region, parts)):
        raise InputError(f"the box needs a (low, high) for each of {', '.join(window.names)}")
    bounds = window.bounds
    for axis, (pair, name) in enumerate(zip(parts, window.names, strict=True)):
        if pair is not None:
            limits = read_limits(pair, name, reading or Reading(), [window.times[axis]])
            bounds[axis] = limits.points[:, 0]
            if window.degree_axes[:1] == (axis,):
                bounds[axis] = range_near(bounds[axis], window.bounds[axis])
            if bounds[axis, 0] > bounds[axis, 1]:
                raise InputError(f"the box's range of {name} is reversed: {pair[0]} to {pair[1]}")
    return bounds


class Areas(NamedTuple):
    """Shapes on the window's plane, its lower axis first, with a column for each attribute."""

    shapes: list[Any]
    attributes: Mapping[str, Any]
    notes: tuple[str, ...]


def read_area(area: Any, window: Window, events: Floats) -> tuple[Any, Floats]:
    """The shape, if any, and the bounds of a box, or of a region and ranges of other axes."""
    parts = split_window(area)
    if not (regions := list(filter(is_region, parts))):
        return None, read_box(area, window)
    plane, sample = _map_of(window, events)
    ranges = [part for part in parts if part is not regions[0]]
    bounds = _off_map(ranges, window, Reading(), "give one region", ", alone or with a (low, high)")
    source = Source(regions[0], "region", Reading())
    region = read_region(source, plane, window.names, sample, window.crs)[0]
    return _on_every_turn(region.shape, window), bounds


def read_districts(data: Any, window: Window, events: Floats, reading: Reading) -> Areas | None:
    """Each feature of a layer of polygons; None if the data are of another kind."""
    source, found = Source(data, "districts", reading), []
    with gathered() as said, about(source.name):
        if source.holds != SHAPES or 2 not in shapely.get_dimensions(source.features(2).shapes):
            return None
        features, (plane, sample) = source.shapes(2), _map_of(window, events)
        features, sample = features._replace(crs=features.crs or reading.crs), sample[:, plane]
        crs, own = projections_of(sample, window.crs, features)
        for shape, row in zip(features.shapes, features.table.rows, strict=True):
            with about(f"{features.table.row_noun} {row}"):
                if shape is None or shape.is_empty:
                    found.append(shapely.Polygon())
                    continue
                parts = shapely.get_parts(shapely.get_parts(shape))
                if (shapely.get_type_id(parts) != 3).any():
                    raise InputError(f"a district is made of polygons, not a {shape.geom_type}")
                found.append(_on_every_turn(placed(parts, own, crs, sample, plane), window))
    reading.check_layers()
    return Areas(found, dict(features.identified().items()), said.texts())


def read_period(period: Any, window: Window, reading: Reading) -> Floats:
    """The window's bounds, with a range such as 2020-01-01:2021-01-01 on each axis off the map."""
    with about(option("during")):
        advice = "give START:END" if window.dimension > 2 else "the fit has no time"
        return _off_map(split_window(period), window, reading, advice)


def _off_map(ranges: Any, window: Window, reading: Reading, fault: str, more: str = "") -> Floats:
    others = [axis for axis in range(window.dimension) if axis not in (window.plane or ())]
    if ranges and (len(ranges) != len(others) or any(map(is_region, ranges))):
        names = ", ".join(window.names[axis] for axis in others)
        raise InputError(fault + f"{more} for {names}" * bool(others))
    given = dict(zip(others, ranges, strict=False))
    return read_box([given.get(axis) for axis in range(window.dimension)], window, reading)


def _map_of(window: Window, events: Floats) -> tuple[tuple[int, int], Floats]:
    """The east and north axes, and some places on them that show the projection."""
    if window.plane is None:
        raise InputError(f"a polygon needs a map, and this fit has {', '.join(window.names)}")
    some = events[:: len(events) // 1000 + 1]
    return window.plane, np.vstack([some, window.bounds.mean(axis=1), window.high])


def _on_every_turn(shape: Any, window: Window) -> Any:
    """Each part at the longitudes by which the window knows it, as it may run on past 180."""
    if not window.degree_axes:
        return shape
    east, north = window.degree_axes
    turn = np.array([360, 0] if east < north else [0, 360])
    box = shapely.box(*window.bounds[sorted(window.degree_axes)].T.ravel())
    kept = []
    for part in polygons_in(shape):
        copies = [shapely.transform(part, (turns * turn).__add__) for turns in (0, -1, 1)]
        kept += [copy for copy in copies if copy.intersects(box)] or [part]
    return shapely.union_all(kept)
