"""An exposure that is even within each of some polygons, such as the people in census tracts."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import Window, Zones, lattice, only_polygons, shape_of
from ..common import differ, gathered, ground_of, listed, note, percent
from ..formats import Source
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.regions import placed, projections_of
from .columns import value_column
from .grids import GIVE_ZERO


def from_polygons(source: Source, totals: bool, window: Window) -> Window:
    if (plane := window.plane) is None:
        raise InputError(f"polygons need a map, and this fit has {', '.join(window.names)}")
    features = source.shapes(2)
    table, (first, which) = features.table, distinct_polygons(features)
    amounts, totals = value_column(table, totals, "polygon", source.reading)
    table.refuse((which < 0) & (amounts > 0), "a polygon is missing")
    table.refuse((which >= 0) & ~np.isin(np.arange(len(which)), first), "a polygon comes again")
    names, axes = polygon_names(features.identified(), first), (min(plane), max(plane))
    sample = lattice([np.linspace(*window.bounds[axis], 3) for axis in plane])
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
    zones = replace(
        _overlaid(zones, inside[seen], density[seen]), unit="total" if totals else "factor"
    )
    return replace(window, zones=zones, ground=window.ground or ground_of(plane, crs))


def _overlaid(zones: Zones, shapes: Any, density: Floats) -> Zones:
    """The zones, cut by other polygons and times their density."""
    if zones.districts is None:
        return replace(zones, shapes=shapes, density=density, district=np.zeros(len(shapes), int))
    zone, other = shapely.STRtree(shapes).query(zones.shapes, "intersects")
    parts = only_polygons(shapely.intersection(zones.shapes[zone], shapes[other]))
    kept = shapely.area(parts) > 1e-9 * shapely.area(zones.shapes)[zone]
    own = {"density": density[other[kept]], "district": zones.district[zone[kept]]}
    return replace(zones, shapes=parts[kept], **own)
