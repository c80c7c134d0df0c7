"""Shapes as covariates: the attributes of polygons, and the distance to points and lines.

Events and predictions read the shapes themselves. Integrals read them at the middles of pixels.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import (
    WGS84,
    Geometry,
    Window,
    lattice,
    only_polygons,
    shape_of,
)
from poisson_bart.domain.names import names_latitude, names_longitude, plane_names
from ..common import Table, could_be_degrees, is_label_name, suggests
from ..common.messages import doubt, note, quoted
from ..common.projections import differ, ground_of, note_move, shapes_to_window
from ..formats import Features, attribute_table
from ..placing.layers import Layer
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.regions import projections_of
from ..values import label_codes
from ..values.coordinates import read_coordinates
from .attributes import DISTANCE, INSIDE, NEARLY_ALL, OF_LINES, ZONES, Asked, chosen_attributes
from .lines import edges_under, of_lines

# Lines between the pixels on each axis: evenly spaced, and among the events and the vertices.
_EVEN_LINES, _CROWDED_LINES = 192, 160
_OUTSIDE = "(outside)"


def scattered_plane(table: Table, window: Window) -> list[str]:
    """The two columns that place a table's rows, unless they repeat as those of a grid do."""
    own = [window.names[axis] for axis in window.plane or ()]
    plane = own if table.has(own) else plane_names(table.names)
    if len(plane) != 2:
        return []
    repeats = len(label_codes(table.column(plane[0]))[1]) < len(table.rows) / 1.5
    return [] if repeats and len(table.names) > 2 else plane


def as_points(table: Table, window: Window) -> Features | None:
    """A table that holds places and at most their names, such as a list of wells."""
    plane = scattered_plane(table, window)
    are_idle = (
        suggests(it, "name") or is_label_name(it) or len(label_codes(table.column(it))[1]) < 2
        for it in table.without(plane).names
    )
    if not plane or not all(are_idle):
        return None
    places = read_coordinates(table.pick(plane), (None, None)).points
    table.refuse(np.isnan(places).any(axis=1), "a coordinate is missing")
    is_named = names_longitude(plane[0]) and names_latitude(plane[1]) and could_be_degrees(places)
    crs = WGS84 if is_named else None
    return Features(shapely.points(places), attribute_table({}, table.rows, table.row_noun), crs)


def shape_layers(
    features: Features, table: Table, asked: Asked, window: Window, events: Floats
) -> list[Layer]:
    """`table` holds the attributes that may be covariates."""
    if window.plane is None:
        raise InputError("shapes need events with two columns of numbers, east and north")
    kinds, plane = shapely.get_dimensions(features.shapes), window.plane
    kinds[shapely.is_empty(features.shapes)] = -1
    if kinds.max(initial=-1) < 0:
        raise InputError("it holds no shapes")
    if asked.replaced and (asked.replaced in (DISTANCE, OF_LINES)) == (kinds.max() == 2):
        wanted = {DISTANCE: "points or lines", OF_LINES: "lines"}.get(asked.replaced, "polygons")
        raise InputError(f"the covariate that it replaces was fitted from {wanted}; give those")
    sample = np.r_[events[:: len(events) // 1000 + 1], window.bounds.mean(axis=1)[None]][:, plane]
    crs, own = projections_of(sample, window.crs, features)
    if kinds.max() == 2:  # Points may label them, as in KML.
        features = features._replace(shapes=np.where(kinds == 0, None, features.shapes))
    if differ(sample, crs, own):
        note_move("it", shapely.total_bounds(features.shapes).reshape(2, 2), own, crs)
    features = features._replace(shapes=shapes_to_window(features.shapes, own, crs, window))
    if kinds.max() == 2:
        return list(_attributes(features._replace(crs=crs), table, asked, window, events))
    is_on_lines = window.network and kinds.max() == 1 and asked.replaced != DISTANCE
    if is_on_lines and (under := edges_under(features.shapes, table, asked, window)) is not None:
        return list(of_lines(features.shapes, table, under, asked, window))
    if asked.replaced == OF_LINES:
        raise InputError("the covariate that it replaces is an attribute of the window's lines")
    ground = window.ground or ground_of(plane, crs)
    geometry = Geometry(shapely.get_parts(features.shapes[kinds >= 0]), plane, ground)
    unit = "metres on the ground" if ground else "the coordinates' unit, as no projection is known"
    note(f"It gives the distance to its nearest {'line' if kinds.max() else 'point'}, in {unit}.")
    edges = _lines(window, events, np.empty((0, 2)))
    values = geometry.distance_at(_middles(edges))
    if values.min() > 10 * np.ptp(values):
        doubt("All of it lies far from the window; check its projection.")
    return [_layer(asked.stem, geometry, edges, values, crs)]


def _attributes(
    features: Features, table: Table, asked: Asked, window: Window, events: Floats
) -> Iterator[Layer]:
    """A layer for each attribute that varies; with none, one of 1 inside and 0 outside."""
    plane, (first, which) = window.plane or (0, 1), distinct_polygons(features)
    seen = shape_of(window, (min(plane), max(plane)))
    seen = shapely.transform(seen, lambda at: at[:, np.argsort(plane)])
    shapes = shapely.make_valid(shapely.force_2d(features.shapes[first]))
    if not (met := shapely.intersects(shapes, seen.envelope)).any():
        raise InputError(f"none of its polygons meets the window ({window.description})")
    edges = _lines(window, events, shapely.get_coordinates(shapes[met]))
    middles, areas = _middles(edges), np.outer(*map(np.diff, edges)).ravel()
    is_seen = shapely.intersects_xy(seen, *middles.T)
    is_held = Geometry(shapes[met], plane, None).polygon_at(middles) >= 0
    covered = areas[is_seen & is_held].sum() / max(areas[is_seen].sum(), 1e-300)
    if not (read := chosen_attributes(table, asked, first, which, covered)):
        if covered > 0.99 and asked.replaced != INSIDE:
            raise InputError("its polygons cover the window, and no attribute of theirs varies")
        note("It gives 1 within its polygons, and 0 elsewhere.")
        whole = Geometry(only_polygons(np.array([shapely.union_all(shapes[met])])), plane, None)
        yield _layer(
            asked.stem,
            whole,
            edges,
            np.where(is_held, 1.0, 0),
            features.crs,
            by_shape=np.array([1.0, 0]),
        )
        return
    shapes = side_by_side(features.shapes[first], polygon_names(features.table, first))
    polygon = (geometry := Geometry(shapes[met], plane, None)).polygon_at(middles)
    # A pixel on the window's border is no gap for having its middle outside.
    is_blank = (polygon < 0).reshape(len(edges[0]) - 1, -1)
    nearest = scipy.ndimage.distance_transform_edt(is_blank, None, False, True)
    filled = np.where(is_seen, polygon, polygon.reshape(is_blank.shape)[tuple(nearest)].ravel())
    for name, (values, labels) in read.items():
        by_shape = np.append(values[met], np.nan)
        meaning = asked.fitted.get(name, asked.replaced)
        if labels and (meaning == ZONES if meaning else covered < NEARLY_ALL):
            note(f"Places in no polygon are a class of {quoted(name)}, {_OUTSIDE}.")
            by_shape[-1], labels = len(labels), (*labels, _OUTSIDE)
        named: dict[str, Any] = (
            {"legend": dict(enumerate(labels)), "is_worded": True} if labels else {}
        )
        pixels = by_shape[filled if np.isnan(by_shape[-1]) else polygon]
        yield _layer(name, geometry, edges, pixels, features.crs, by_shape=by_shape, **named)


def _lines(window: Window, events: Floats, vertices: Floats) -> tuple[Floats, ...]:
    """East and north. They are closer where the events are, and where the polygons are small."""
    found, shares = [], np.linspace(0, 1, _CROWDED_LINES)
    for axis, corners in zip(window.plane or (), vertices.T, strict=True):
        low, high = window.bounds[axis]
        places = (at[(at > low) & (at < high)] for at in (events[:, axis], corners))
        crowded = [np.quantile(at, shares, method="nearest") for at in places if len(at)]
        lines = np.concatenate([window.edges(axis, _EVEN_LINES), *crowded])
        sliver = 1e-5 * (high - low)
        lines = np.unique(lines[(lines > low + sliver) & (lines < high - sliver)])
        found.append(np.r_[low, lines[np.diff(lines, prepend=low) > sliver], high])
    return tuple(found)


def _middles(edges: tuple[Floats, ...]) -> Floats:
    return lattice([(lines[1:] + lines[:-1]) / 2 for lines in edges])


def _layer(
    name: str, geometry: Geometry, edges: tuple[Floats, ...], values: Floats, crs: Any, **more: Any
) -> Layer:
    pixels = values.reshape(len(edges[0]) - 1, -1)
    return Layer(name, geometry.plane, edges, pixels.__getitem__, crs, geometry=geometry, **more)
