"""Shapes as covariates: the attributes of polygons, and the distance to points and lines.

Events and predictions read the shapes themselves. Integrals read them at the middles of pixels.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import WGS84, Geometry, Window, lattice, only_polygons, shape_of
from poisson_bart.domain.names import names_east, names_latitude, names_longitude, names_north
from ..common import Table, could_be_degrees, has_names, is_label_name, suggests
from ..common.messages import doubt, listed, note, quoted
from ..common.projections import differ, ground_of, in_degrees, note_move, transform, turned
from ..formats import Features, attribute_table
from ..placing.layers import Layer
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.regions import projections_of
from ..values import blank_marks, holds_words, label_codes, read_numbers
from ..values.coordinates import holds_dates, read_coordinates

# Lines between the pixels on each axis: evenly spaced, and among the events and the vertices.
_EVEN_LINES, _CROWDED_LINES = 192, 160
_OUTSIDE = "(outside)"
# Polygons that cover less of the window than this are zones within it.
_NEARLY_ALL = 0.85
_MOST_NAMED_ZONES = 12
# What a GIS adds by itself, and the codes of census areas.
_BOOKKEEPING = r"(?i)(\w*_|f|o|g|object|geo|aff?geo)?id\w{0,3}|\w*fips\w*|\w+(fp|ce)\d*|shape_+\w+"


def as_points(table: Table, window: Window) -> Features | None:
    """A table that holds places and at most their names, such as a list of wells."""
    own = [window.names[axis] for axis in window.plane or ()]
    found = [name for is_it in (names_east, names_north) for name in table.names if is_it(name)]
    plane = own if table.has(own) else found
    others = table.without(plane).names
    if len(plane) != 2 or not all(suggests(it, "name") or is_label_name(it) for it in others):
        return None
    places = read_coordinates(table.pick(plane), (None, None)).points
    table.refuse(np.isnan(places).any(axis=1), "a coordinate is missing")
    is_named = names_longitude(plane[0]) and names_latitude(plane[1]) and could_be_degrees(places)
    crs = WGS84 if is_named else None
    return Features(shapely.points(places), attribute_table({}, table.rows, table.row_noun), crs)


def shape_layers(
    features: Features,
    table: Table,
    stem: str,
    classed: list[str],
    window: Window,
    events: Floats,
) -> list[Layer]:
    """`table` holds the attributes that may be covariates. What has no name is called `stem`."""
    if window.plane is None:
        raise InputError("shapes need events with two columns of numbers, east and north")
    kinds, plane = shapely.get_dimensions(features.shapes), window.plane
    kinds[shapely.is_empty(features.shapes)] = -1
    if kinds.max(initial=-1) < 0:
        raise InputError("it holds no shapes")
    sample = np.r_[events[:: len(events) // 1000 + 1], window.bounds.mean(axis=1)[None]][:, plane]
    crs, own = projections_of(sample, window.crs, features)
    if kinds.max() == 2:  # Points may label them, as in KML.
        features = features._replace(shapes=np.where(kinds == 0, None, features.shapes))
    if differ(sample, crs, own):
        note_move("it", shapely.total_bounds(features.shapes).reshape(2, 2), own, crs)
    features = features._replace(shapes=_placed(features.shapes, own, crs, window))
    if kinds.max() == 2:
        return list(_attributes(features, table, stem, classed, window, events, crs))
    ground = window.ground or ground_of(plane, crs)
    geometry = Geometry(shapely.get_parts(features.shapes[kinds >= 0]), plane, ground)
    unit = "metres on the ground" if ground else "the coordinates' unit, as no projection is known"
    note(f"It gives the distance to its nearest {'line' if kinds.max() else 'point'}, in {unit}.")
    edges = _lines(window, events, np.empty((0, 2)))
    values = geometry.distance_at(_middles(edges))
    if values.min() > 10 * np.ptp(values):
        doubt("All of it lies far from the window; check its projection.")
    return [_layer(stem, geometry, edges, values, crs)]


def _placed(shapes: Any, own: str | None, crs: str | None, window: Window) -> Any:
    """In the events' projection, and at the longitudes by which the window knows them."""
    if own and crs and own != crs:
        size = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
        shapes = shapely.segmentize(shapes, size / 1000) if size else shapes
        shapes = shapely.transform(shapes, lambda at: transform(at, own, crs))
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError("a part of it has no place in the events' projection; crop it")
    if not in_degrees(crs):
        return shapes
    ends, middles = window.bounds[(window.plane or (0,))[0]], shapely.bounds(shapes)[:, ::2].mean(1)
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    corners[:, 0] += (turned(middles, *ends) - middles)[owner]
    return shapely.set_coordinates(shapes.copy(), corners)


def _attributes(
    features: Features,
    table: Table,
    stem: str,
    classed: list[str],
    window: Window,
    events: Floats,
    crs: str | None,
) -> Iterator[Layer]:
    """A layer for each attribute that varies; with none, one of 1 inside and 0 outside."""
    plane, (first, which) = window.plane or (0, 1), distinct_polygons(features)
    read = {
        name: it for name in table.names if (it := _attribute(table, name, first, which, classed))
    }
    if idle := [name for name in table.names if name not in read]:
        why = "which are constant, dates or names, or differ among the copies of a polygon"
        note(f"Left out the columns {listed(idle, 25)}, {why}.")
    if read:
        shapes = side_by_side(features.shapes[first], polygon_names(features.table, first))
    else:
        whole = shapely.union_all(shapely.make_valid(shapely.force_2d(features.shapes[first])))
        shapes = only_polygons(np.array([whole]))
    seen = shapely.transform(
        shape_of(window, (min(plane), max(plane))), lambda at: at[:, np.argsort(plane)]
    )
    if not (met := shapely.intersects(shapes, seen.envelope)).any():
        raise InputError(f"none of its polygons meets the window ({window.description})")
    geometry = Geometry(shapes[met], plane, window.ground)
    edges = _lines(window, events, shapely.get_coordinates(geometry.shapes))
    polygon = geometry.polygon_at(middles := _middles(edges))
    areas = np.outer(*map(np.diff, edges)).ravel() * shapely.intersects_xy(seen, *middles.T)
    covered = areas[polygon >= 0].sum() / max(areas.sum(), 1e-300)
    if not read:
        if covered > 0.99:
            raise InputError("its polygons cover the window, and no attribute of theirs varies")
        note("It gives 1 within its polygons, and 0 elsewhere.")
        yield _layer(
            stem, geometry, edges, np.where(polygon < 0, 0.0, 1), crs, by_shape=np.array([1.0, 0])
        )
    for name, (values, labels) in read.items():
        by_shape, named = np.append(values[met], np.nan), dict[str, Any]()
        if labels:
            if covered < _NEARLY_ALL:
                note(f"Places in no polygon are a class of {quoted(name)}, {_OUTSIDE}.")
                by_shape[-1], labels = len(labels), (*labels, _OUTSIDE)
            named = {"legend": dict(enumerate(labels)), "is_worded": True}
        yield _layer(name, geometry, edges, by_shape[polygon], crs, by_shape=by_shape, **named)


def _attribute(
    table: Table, name: str, first: Ints, which: Ints, classed: list[str]
) -> tuple[Floats, tuple[str, ...]] | None:
    """Each polygon's value, and the labels if they are classes; None if it is no covariate."""
    cells, is_alone = table.column(name), len(table.names) == 1
    codes, labels = label_codes(cells)
    agrees = np.array_equal(codes[which >= 0], codes[first][which[which >= 0]], equal_nan=True)
    if len(np.unique(codes[first])) < 2 or not agrees or holds_dates(cells):
        return None
    is_text, is_key = holds_words(cells), is_label_name(name) or re.fullmatch(_BOOKKEEPING, name)
    are_distinct = len(labels) == len(first)
    is_name = are_distinct and (suggests(name, "name") or len(first) > _MOST_NAMED_ZONES)
    is_classed = has_names(classed, [name])
    if not is_classed and ((is_text and is_name) or (is_key and (are_distinct or not is_alone))):
        return None
    if is_text or is_classed:
        return codes[first].astype(np.float64), labels
    blank_marks(values := read_numbers(table, name)[first], where=f" in {quoted(name)}")
    return values, ()


def _lines(window: Window, events: Floats, vertices: Floats) -> tuple[Floats, ...]:
    """East and north. They are closer where the events are, and where the polygons are small."""
    found, shares = [], np.linspace(0, 1, _CROWDED_LINES)
    for axis, corners in zip(window.plane or (), vertices.T, strict=True):
        low, high = window.bounds[axis]
        places = (at[(at > low) & (at < high)] for at in (events[:, axis], corners))
        crowded = [np.quantile(at, shares, method="nearest") for at in places if len(at)]
        lines, sliver = (
            np.concatenate([window.edges(axis, _EVEN_LINES), *crowded]),
            1e-5 * (high - low),
        )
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
