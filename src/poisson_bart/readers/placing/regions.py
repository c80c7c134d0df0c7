"""Study regions from a GIS's shapes and from tables of vertices, in the events' coordinates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import MAX_VERTICES, Region, is_valid, polygons_in
from ..common import STATE_IT, could_be_degrees, crs_name, differ, holds, in_degrees
from ..common.messages import about, counted, note
from ..common.projections import in_one_piece, infer, note_move, short_way, transform, turned
from ..formats import SHAPES, Features, Source, is_table
from .polygons import check_vertices, nested, read_rings, repaired

# A straight side bends in another projection, so it is cut into pieces of this share of the region.
_LONGEST_SIDE = 1e-3


def is_region(data: Any) -> bool:
    """Whether the data are of a kind that can describe a region."""
    return is_table(data) or hasattr(type(data), "__geo_interface__")


def read_region(
    source: Source, axes: tuple[int, int], names: Sequence[str], events: Floats, crs: str | None
) -> tuple[Region, str | None]:
    """The region on the events' east and north `axes`, and their projection if either shows it."""
    events, known = events[np.isfinite(events[:, axes]).all(axis=1)][:, axes], crs
    names = [names[axis] for axis in axes]
    with about(source.name, in_remarks=True):
        found = _polygons(source.shapes(2)) if source.holds == SHAPES else read_rings(source, names)
        crs, own = projections_of(events, crs, found)
        labels = found.table.rows if found.table.row_noun == "ring" else None
        shape = placed(found.shapes, own, crs, events, axes, labels)
        if crs and not known and not differ(events[:1000], crs, own):
            note(f"The events are taken to be in its projection, {crs_name(crs)}.")
        return Region(shape, (min(axes), max(axes))), crs


def projections_of(events: Floats, crs: str | None, features: Features) -> tuple[Any, Any]:
    """The events' projection and the polygons'."""
    check_vertices(features.shapes)
    bounds, own = shapely.total_bounds(features.shapes).reshape(2, 2).T, features.crs
    in_metres = len(events) and np.abs(events).max(axis=1).min() > 1000
    if crs is None and in_metres and could_be_degrees(bounds.T) and not holds(bounds, events):
        raise InputError(f"it seems to be in degrees, but the events are not; {STATE_IT}")
    is_usual = in_degrees(crs) if crs else could_be_degrees(events, 1)
    return infer(events, crs, bounds, own or (features.usual if is_usual else None))


def placed(polygons: Any, own: Any, crs: Any, events: Floats, axes: Any, labels: Any = None) -> Any:
    """Polygons in their `own` projection as one shape in `crs`, the lower axis first."""
    if in_degrees(own):
        polygons = _across_180(polygons, transform(events[:1000], crs, own))
    shape = nested(repaired(polygons), labels) if labels else _united(polygons, repaired)
    if differ(corners := shapely.get_coordinates(shapely.envelope(shape)), own, crs):
        note_move("it", corners, own, crs)
        shape = _projected(shape, own, crs)
    if in_degrees(crs):
        shape = in_one_piece(np.array([shape]))[0]
    return shapely.transform(shape, np.fliplr) if axes[0] > axes[1] else shape


def _polygons(features: Features) -> Features:
    parts, table = features.shapes, features.table
    while (shapely.get_type_id(parts) > 3).any():
        parts = shapely.get_parts(parts)
    parts = parts[shapely.is_geometry(parts) & ~shapely.is_empty(parts)]
    kinds = shapely.get_dimensions(parts)
    # A polygon may come with points that label it, as in KML.
    if len(wrong := parts[kinds == 1 if 2 in kinds else kinds < 2]):
        raise InputError(f"a region is made of polygons, but it has a {wrong[0].geom_type!r}")
    if not len(parts):
        raise InputError("it holds no polygon")
    if len(blank := np.flatnonzero(~(shapely.area(features.shapes) > 0))):
        what = f"{counted(len(blank), table.row_noun)} with no geometry of polygons"
        note(f"Passed over {what} ({table.where(blank)}).")
    return features._replace(shapes=parts[kinds == 2])


def _across_180(polygons: Any, events: Floats) -> Any:
    """A side from 170 to -170 may span 340 degrees or 20: take what holds more of the events."""
    west, _, east, _ = shapely.bounds(polygons).T
    wide = east - west > 180
    if not wide.any():
        return polygons

    def held(shape: Any) -> int:
        east = turned(events[:, 0], *shape.bounds[::2])
        return shape.area and shapely.intersects_xy(shape, east, events[:, 1]).sum()

    other = polygons.copy()
    other[wide] = [short_way(polygon) for polygon in polygons[wide]]
    new, old = (sum(map(held, shapely.make_valid(it[wide]))) for it in (other, polygons))
    return other if new > old else polygons


def _projected(shape: Any, source: str, target: str) -> Any:
    size = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max()
    dense = shapely.segmentize(shape, max(_LONGEST_SIDE * size, shape.length / MAX_VERTICES * 10))
    parts = shapely.transform(shapely.get_parts(dense), lambda at: transform(at, source, target))
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"a part of it has no place in the events' projection, {crs_name(target)}")
    if in_degrees(target):
        parts = [short_way(part) for part in parts]
    return _united(np.array(parts), lambda some: polygons_in(shapely.make_valid(some)))


def _united(polygons: Any, mended: Callable[[Any], Any]) -> Any:
    """Most are valid and apart already, and a union of many islands is slow."""
    whole = polygons[0] if len(polygons) == 1 else shapely.multipolygons(polygons)
    return whole if is_valid(whole) else shapely.union_all(mended(polygons))
