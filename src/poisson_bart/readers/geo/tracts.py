"""An exposure that is even within each of some polygons, such as the people in census tracts."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import Window, Zones, only_polygons, shape_of
from ..hints import is_label_name, suggests
from ..options import Reading
from ..tables.table import Table
from ..values.coordinates import holds_words, read_coordinates
from ..wording import listed, quoted
from .features import read_features
from .no_data import percent
from .points import holds_dates
from .polygons import attribute_table, distinct_polygons, polygon_names, side_by_side
from .projections import differ, ground_of, projections_of
from .regions import placed


def from_polygons(
    data: Any, totals: bool, window: Window, reading: Reading
) -> tuple[Window, list[str]]:
    if (plane := window.plane) is None:
        raise InputError(f"polygons need a map, and this fit has {', '.join(window.names)}")
    features = read_features(data, "Polygon", reading.layers)
    table, (first, which) = attribute_table(features), distinct_polygons(features)
    column, totals = _value_column(table, totals)
    amounts = read_coordinates(table.pick([column]), reading, [None]).points[:, 0]
    table.refuse((which < 0) & (amounts > 0), "a polygon is missing")
    table.refuse((which >= 0) & ~np.isin(np.arange(len(which)), first), "a polygon comes again")
    names, middle = polygon_names(table, first), window.bounds.mean(axis=1)[None, plane]
    shapes, notes = side_by_side(features.shapes[first], names)
    crs, own = projections_of(middle, window.crs, shapes, features.crs)
    moved = [placed(shapely.get_parts(it), None, own, crs, middle, plane) for it in shapes]
    notes += dict.fromkeys(note for _, said in moved for note in said)
    shapes, axes = np.array([shape for shape, _ in moved]), (min(plane), max(plane))
    if differ(middle, own, crs):  # Their common borders now bend apart.
        shapes = side_by_side(shapes, names)[0]
    density = amounts[first] / (shapely.area(shapes) if totals else 1)
    outline, ones = shape_of(window, axes), np.ones((1, 1, 1))
    inside = only_polygons(shapely.intersection(shapes, outline))
    seen = shapely.area(inside) > 1e-9 * shapely.area(shapes)
    if not seen.any():
        raise InputError(f"no polygon meets the window ({window.description})")
    if len(wrong := np.flatnonzero(seen & ~(density >= 0))):
        raise InputError(
            f"{quoted(column)} is blank or negative for {listed(names[k] for k in wrong)}; "
            "give 0 where nothing could be observed"
        )
    if (share := 1 - shapely.area(inside).sum() / outline.area) > 1e-4:
        notes.append(f"No polygon covers {percent(share)} of the window, so its exposure is 0.")
    if not density[seen].any():
        raise InputError("the exposure is zero all over the window")
    how = "the amount in each polygon" if totals else "a density or a factor"
    notes.append(f"Read {quoted(column)} as the exposure: {how}.")
    zones = window.zones or Zones(np.array([outline]), axes, np.ones(1), np.zeros(1, int), ones)
    zones = replace(
        _overlaid(zones, inside[seen], density[seen]), unit="total" if totals else "factor"
    )
    return replace(window, zones=zones, ground=window.ground or ground_of(plane, crs)), notes


def _overlaid(zones: Zones, shapes: Any, density: Floats) -> Zones:
    """The zones, cut by other polygons and times their density."""
    if zones.districts is None:
        return replace(zones, shapes=shapes, density=density, district=np.zeros(len(shapes), int))
    zone, other = shapely.STRtree(shapes).query(zones.shapes, "intersects")
    parts = only_polygons(shapely.intersection(zones.shapes[zone], shapes[other]))
    kept = shapely.area(parts) > 1e-9 * shapely.area(zones.shapes)[zone]
    own = {"density": density[other[kept]], "district": zones.district[zone[kept]]}
    return replace(zones, shapes=parts[kept], **own)


def _value_column(table: Table, totals: bool) -> tuple[str, bool]:
    """The column of exposures, and whether it holds totals."""
    for name in ("exposure", "total"):
        if table.has([name]):
            return name, totals or name == "total"
    numeric = [
        name
        for name, cells in zip(table.names, table.columns, strict=True)
        if not (is_label_name(name) or holds_words(cells) or holds_dates(cells))
    ]
    likely = [name for name in numeric if suggests(name, "people")] or numeric
    if totals and len(likely) == 1:
        return likely[0], True
    raise InputError(
        "there is no column 'exposure', for a density or a factor, nor 'total', for the amount in "
        f"each polygon; the columns are {listed(map(quoted, table.names), most=25)}. "
        + ("Rename one" if totals else "For totals in its one column of numbers, give total=FILE")
    )
