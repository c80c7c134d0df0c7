"""Each form that `exposure` takes: arrays, rasters, polygons and tables."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import InputError, shapely
from poisson_bart.domain import Exposure, Window, Zones, lattice, only_polygons, shape_of
from ..common import Reading, differ, ground_of
from ..common.messages import about, gathered, listed, named, note, percent, refusing
from ..formats import RASTER, SHAPES, TABLE, Source, is_labelled, with_index
from ..placing.layers import Grid, with_ground
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.rasters import raster_layers
from ..placing.regions import placed, projections_of
from ..values import blank_marks, marks_in
from .lines import from_attribute, from_lines
from .rows import exposure_column
from .tables import GIVE_ZERO, covering, from_table, value_column


def with_exposure(window: Window, data: Any, reading: Reading, events: Any = None) -> Window:
    """The window with the exposure that the data describe."""
    if data is None or "exposure" in reading.roles:  # The rows' own column comes later.
        return window
    totals = isinstance(data, Mapping) and not is_labelled(data) and list(data) == ["total"]
    data = data["total"] if totals else data
    if isinstance(data, str) and data.startswith("total=") and not os.path.exists(data):  # noqa: PTH110
        data, totals = data.removeprefix("total="), True
    if network := window.network:
        window = window.on(network.changed(density=None, unit=""))
        if name := exposure_column(data):
            return from_attribute(name, totals, window, reading)
    if hasattr(data, "to_frame") and data.name != "total":
        data = data.rename("exposure")
    source = Source(with_index(data, window.names), "exposure", reading)
    window = replace(window, exposure=None, area_unit=None, type_factors=())
    with about(source.name, in_remarks=True):
        if source.holds == RASTER:
            return _from_raster(source, totals, window)
        if source.holds == SHAPES:
            return (from_lines if network else _from_polygons)(source, totals, window)
        if source.holds == TABLE:
            return from_table(source.table(["exposure"], keep_all=True), totals, window, events)
        return replace(window, exposure=_from_array(data, totals, window))


def _from_array(data: Any, totals: bool, window: Window) -> Exposure:
    with refusing((TypeError, ValueError), "it must be a file, a data frame or numbers"):
        values = np.ma.filled(np.ma.array(data, dtype=np.float64, copy=True), np.nan)
    if values.ndim != window.dimension or not values.size:
        raise InputError(
            f"an array needs an axis for each of {', '.join(window.names)}, of length 1 where the "
            f"exposure does not vary, but its shape is {values.shape}"
        )
    axes = tuple(axis for axis, size in enumerate(values.shape) if size > 1) or (0,)
    edges = tuple(window.edges(axis, values.shape[axis]) for axis in axes)
    values = values.reshape([values.shape[axis] for axis in axes])
    _refuse_marks(Grid(window, axes, edges, values))
    size = np.prod([lines[1] - lines[0] for lines in edges]) if totals else 1
    return Exposure(axes, edges, values / size, axes if totals else ())


def _from_raster(source: Source, totals: bool, window: Window) -> Window:
    layers = raster_layers(source, window)
    chosen = [layer for layer in layers if layer.name in ("exposure", "total")] or layers
    if len(chosen) != 1:
        names = named(layer.name for layer in layers)
        raise InputError(f"it must have one band, or one named exposure or total; it has {names}")
    window, totals = with_ground(window, chosen), totals or chosen[0].name == "total"
    blank_marks((grid := covering(window, chosen[0], totals)).values)
    if part := grid.part(np.isnan(grid.values)):
        note(f"It has no data on {part}, which is left out as unobserved.")
    if not totals:
        form = "total=FILE" if source.path else '{"total": array}'
        note(f"Read as a density or a factor. For the amount in each pixel, give {form}.")
    _refuse_marks(grid)
    values = np.nan_to_num(grid.values.astype(np.float64) / grid.sizes)
    return replace(window, exposure=Exposure(grid.axes, grid.edges, values, grid.axes * totals))


def _refuse_marks(grid: Grid) -> None:
    """Outside the region, marks for no data and negative values could as well be blank."""
    faulty = (grid.values < 0) | np.isin(grid.values, marks := marks_in(grid.values))
    if part := grid.part(faulty):
        what = f"holds {marks[0]:.12g}, a mark for no data," if marks else "is below zero"
        raise InputError(f"the exposure must be finite and not negative, but {what} on {part}")
    grid.values[faulty] = np.nan


def _from_polygons(source: Source, totals: bool, window: Window) -> Window:
    if (plane := window.plane) is None:
        raise InputError(f"polygons need a map, and this fit has {', '.join(window.names)}")
    features = source.shapes(2)
    table, (first, which) = features.table, distinct_polygons(features)
    amounts, totals = value_column(table, totals, "polygon")
    table.refuse((which < 0) & (amounts > 0), "a polygon is missing")
    table.refuse((which >= 0) & ~np.isin(np.arange(len(which)), first), "a polygon comes again")
    names, axes = polygon_names(features.identified(), first), (min(plane), max(plane))
    sample = lattice([window.edges(axis, 2) for axis in plane])
    shapes = side_by_side(features.shapes[first], names)
    crs, own = projections_of(sample, window.crs, features)
    shapes = np.array([placed(shapely.get_parts(it), own, crs, sample, plane) for it in shapes])
    if differ(sample, own, crs):  # Their common borders now bend apart.
        with gathered():
            shapes = side_by_side(shapes, names)
    density = amounts[first] / (shapely.area(shapes) if totals else 1)
    outline, ones = shape_of(window, axes), np.ones((1, 1, 1))
    inside = only_polygons(shapely.intersection(shapes, outline))
    seen = shapely.area(inside) > 1e-9 * shapely.area(shapes)
    if not seen.any():
        raise InputError(f"no polygon meets the window ({window.description})")
    if len(wrong := np.flatnonzero(seen & ~(density >= 0))):
        whose = listed(names[k] for k in wrong)
        raise InputError(f"the exposure is blank or negative for {whose}; {GIVE_ZERO}")
    if (share := 1 - shapely.area(inside).sum() / outline.area) > 1e-4:
        note(f"No polygon covers {percent(share)} of the window, so its exposure is 0.")
    if not density[seen].any():
        raise InputError("the exposure is zero all over the window")
    zones = window.zones or Zones(np.array([outline]), axes, np.ones(1), np.zeros(1, int), ones)
    shapes, density, district = inside[seen], density[seen], np.zeros(seen.sum(), int)
    if zones.districts is not None:  # They are cut by the polygons.
        zone, other = shapely.STRtree(shapes).query(zones.shapes, "intersects")
        parts = only_polygons(shapely.intersection(zones.shapes[zone], shapes[other]))
        kept = shapely.area(parts) > 1e-9 * shapely.area(zones.shapes)[zone]
        shapes, density, district = parts[kept], density[other[kept]], zones.district[zone[kept]]
    unit = "total" if totals else "factor"
    zones = replace(zones, shapes=shapes, density=density, district=district, unit=unit)
    return replace(window, zones=zones, ground=window.ground or ground_of(plane, crs))
