"""Study regions from a GIS's shapes and from tables of vertices, in the events' coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import MAX_VERTICES, Region, check_limit, polygons_in
from ..options import Reading
from ..tables.sources import is_table, source_name
from ..wording import about, counted, listed
from .features import holds_features, read_features
from .longitudes import joined, short_way, turned
from .outlines import nested, read_rings, repaired
from .projections import crs_name, differ, in_degrees, projections_of, transform

# A straight side bends in another projection, so it is cut into pieces of this share of the region.
_LONGEST_SIDE = 1e-3


def is_region(data: Any) -> bool:
    """Whether the data are of a kind that can describe a region."""
    return is_table(data) or hasattr(type(data), "__geo_interface__")


def read_region(
    data: Any,
    axes: tuple[int, int],
    names: Sequence[str],
    events: Floats,
    crs: str | None,
    reading: Reading,
) -> tuple[Region, str | None, list[str]]:
    """The region on the east and north `axes`, which have these names and (n, 2) events.

    With it come the projection that it shares with them, if either shows it, and notes.
    """
    source, events = source_name(data, "region"), events[np.isfinite(events).all(axis=1)]
    with about(source):
        if holds_features(data):
            (polygons, own, notes), labels = _read_polygons(data, reading), None
        else:
            (polygons, labels, own), notes = read_rings(data, names, reading), []
        vertices = shapely.get_num_coordinates(polygons).sum()
        check_limit(vertices, MAX_VERTICES, "vertices", "simplify it")
        known, (crs, own) = crs, projections_of(events, crs, polygons, own)
        shape, said = placed(polygons, labels, own, crs, events, axes)
        if crs and not known and not differ(events[:1000], crs, own):
            said.append(f"The events are taken to be in its projection, {crs_name(crs)}.")
        region = Region(shape, (min(axes), max(axes)))
    return region, crs, [f"{source}: {note}" for note in (*said, *notes)]


def placed(
    polygons: Any, labels: Any, own: Any, crs: Any, events: Floats, axes: tuple[int, int]
) -> tuple[Any, list[str]]:
    """Polygons in their `own` projection as one shape in `crs`, the lower axis first; and notes."""
    if in_degrees(own):
        polygons = _across_180(polygons, transform(events[:1000], crs, own))
    polygons, notes = repaired(polygons)
    shape = nested(polygons, labels) if labels else shapely.union_all(polygons)
    if differ(shapely.get_coordinates(shapely.envelope(shape)), own, crs):
        shape = _projected(shape, own, crs)
        notes.append(f"Brought it from {crs_name(own)} to the events' {crs_name(crs)}.")
    if in_degrees(crs):
        shape = joined(shape)
    if axes[0] > axes[1]:
        shape = shapely.transform(shape, lambda corners: corners[:, ::-1])
    return shape, notes


def _read_polygons(data: Any, reading: Reading) -> tuple[Any, str | None, list[str]]:
    shapes, _, crs, rows, noun = read_features(data, "Polygon", reading.layers)
    parts = shapes
    while (shapely.get_type_id(parts) > 3).any():
        parts = shapely.get_parts(parts)
    parts = parts[shapely.is_geometry(parts) & ~shapely.is_empty(parts)]
    if len(wrong := parts[shapely.get_type_id(parts) != 3]):
        raise InputError(f"a region is made of polygons, but it has a {wrong[0].geom_type!r}")
    if not len(parts):
        raise InputError("it holds no polygon")
    blank = np.asarray(rows)[shapely.is_missing(shapes) | shapely.is_empty(shapes)]
    note = f"Passed over {counted(len(blank), noun)} with no geometry ({listed(blank)})."
    return parts, crs, [note] if len(blank) else []


def _across_180(polygons: Any, events: Floats) -> Any:
    """A side from 170 to -170 may span 340 degrees or 20: take what holds more of the events."""
    west, _, east, _ = shapely.bounds(polygons).T
    wide = east - west > 180
    if not wide.any():
        return polygons

    def held(shapes: Any) -> int:
        return sum(
            shapely.intersects_xy(it, turned(events[:, 0], *it.bounds[::2]), events[:, 1]).sum()
            for it in shapely.make_valid(shapes)
            if it.area > 0
        )

    other = polygons.copy()
    other[wide] = [short_way(polygon) for polygon in polygons[wide]]
    return other if held(other[wide]) > held(polygons[wide]) else polygons


def _projected(shape: Any, source: str, target: str) -> Any:
    size = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max()
    dense = shapely.segmentize(shape, max(_LONGEST_SIDE * size, shape.length / MAX_VERTICES * 10))
    parts = shapely.transform(shapely.get_parts(dense), lambda at: transform(at, source, target))
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"a part of it has no place in the events' projection, {crs_name(target)}")
    if in_degrees(target):
        parts = [short_way(part) for part in parts]
    return shapely.union_all(polygons_in(shapely.make_valid(parts)))
