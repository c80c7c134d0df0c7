"""Shapes as covariates: the attributes of polygons, and the distance to points and lines.

Events and predictions read the shapes themselves. Integrals read them at the middles of pixels.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import (
    MAX_CLASSES,
    WGS84,
    Geometry,
    Window,
    lattice,
    only_polygons,
    shape_of,
)
from poisson_bart.domain.names import names_latitude, names_longitude, plane_names
from ..common import Table, could_be_degrees, has_names, is_label_name, suggests
from ..common.messages import doubt, listed, note, option, quoted
from ..common.projections import differ, ground_of, note_move, shapes_to_window
from ..formats import Features, attribute_table
from ..placing.layers import Layer, edge_layer
from ..placing.lines import lines_under
from ..placing.polygons import distinct_polygons, polygon_names, side_by_side
from ..placing.regions import projections_of
from ..values import blank_marks, holds_words, label_codes, read_numbers, recoded
from ..values.coordinates import holds_dates, read_coordinates

# Lines between the pixels on each axis: evenly spaced, and among the events and the vertices.
_EVEN_LINES, _CROWDED_LINES = 192, 160
_OUTSIDE, _BLANK = "(outside)", "(blank)"
# Polygons that cover less of the window than this are zones; and less than that, even with numbers.
_NEARLY_ALL, _MOST = 0.85, 0.5
_MOST_NAMED_ZONES = 12
# What a GIS adds by itself, and the codes of census areas.
_BOOKKEEPING = (
    r"(?i)(\w*_|f|o|g|object|geo|affgeo)?id(_?\d+)?|\w*fips\w*|shape_+(area|len\w*)"
    r"|(state|county|tract|blkgrp|block|place|cousub|cbsa)(fp|ce|ns)\d*"
)
# The same for lines, with their lengths and their nodes.
_OF_GRAPHS = (
    r"(?i)(\w*_|st|seg(ment)?)?(len|leng|length)(_\w*|\d*)|u|v|key|reversed|ref|osmid|source|target"
    r"|(from|to)|(f|t|from|to|start|end)_?(node|junction)\w*|(seg(ment)?|link|edge|road|way)_?id"
)
# What shapes can stand for. Zones are classes with one for all other places.
DISTANCE, INSIDE, ZONES, ATTRIBUTE = "distance", "inside", "zones", "attribute"
OF_LINES = "attribute of lines"


class Asked(NamedTuple):
    """What the user says of some shapes, and what a fit has made of those that they replace."""

    name: str | None
    stem: str  # for what has no name
    classed: list[str]
    fitted: Mapping[str, str]  # each covariate's `meaning_of`

    @property
    def replaced(self) -> str:
        """The meaning of the covariate that they replace as a whole, if that is known."""
        only = next(iter(self.fitted)) if len(self.fitted) == 1 and not self.name else ""
        return self.fitted.get(self.name or self.stem, self.fitted.get(only, ""))


def meaning_of(covariate: Any) -> str:
    """Nothing, unless it was read from shapes."""
    if getattr(covariate, "network", None):
        return OF_LINES
    if not getattr(covariate, "geometry", None):
        return ""
    if covariate.by_shape is None:
        return DISTANCE
    return ATTRIBUTE if np.isnan(covariate.by_shape[-1]) else ZONES if covariate.classes else INSIDE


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
    if window.network and kinds.max() == 1 and asked.replaced != DISTANCE:
        under = lines_under(window, features.shapes)
        if np.average(under >= 0, weights=window.network.lengths) >= _NEARLY_ALL:
            return list(_of_lines(table, under, asked, window))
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
    if not (read := _chosen(table, asked, first, which, covered)):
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
        if labels and (meaning == ZONES if meaning else covered < _NEARLY_ALL):
            note(f"Places in no polygon are a class of {quoted(name)}, {_OUTSIDE}.")
            by_shape[-1], labels = len(labels), (*labels, _OUTSIDE)
        named: dict[str, Any] = (
            {"legend": dict(enumerate(labels)), "is_worded": True} if labels else {}
        )
        pixels = by_shape[filled if np.isnan(by_shape[-1]) else polygon]
        yield _layer(name, geometry, edges, pixels, features.crs, by_shape=by_shape, **named)


def _of_lines(table: Table, under: Ints, asked: Asked, window: Window) -> Iterator[Layer]:
    """A layer for each attribute that varies, from the feature that each edge runs along."""
    first, which = np.unique(under[under >= 0]), np.full(len(table.rows), -1)
    named = [*filter(None, [asked.name]), *asked.fitted, *asked.classed]
    if idle := [it for it in table.names if not has_names(named, [it]) and _names_lines(table, it)]:
        note(f"Left out the columns {listed(idle, 25)}, which name or measure the lines.")
    place, found = np.where(under >= 0, np.searchsorted(first, under), -1), 0
    for name, (own, labels) in _chosen(table.without(idle), asked, first, which, 1).items():
        values = np.append(own, np.nan)[place]
        if (blank := np.isnan(values)).any() and labels:
            note(f"Lines with no {quoted(name)} are a class of their own, {_BLANK}.")
            values[blank], labels = len(labels), (*labels, _BLANK)
        elif blank.any():
            rows = first[np.isnan(own)]
            lack = f"{quoted(name)} is blank in {table.where(rows) if len(rows) else 'some lines'}"
            cure = f"fill it in, or name it in {option('categorical')}"
            if has_names(named, [name]):
                raise InputError(f"{lack}; {cure}")
            doubt(f"Left out a column, as {lack}. To take it, {cure}.")
            continue
        found += 1
        yield edge_layer(name, values, window, labels)
    if not found:
        raise InputError("it holds the window's own lines, but no attribute of theirs that varies")


def _names_lines(table: Table, name: str) -> bool:
    cells = table.column(name)
    is_name = suggests(name, "name") or len(label_codes(cells)[1]) > MAX_CLASSES
    return bool(re.fullmatch(_OF_GRAPHS, name)) or (is_name and holds_words(cells))


def _chosen(
    table: Table, asked: Asked, first: Ints, which: Ints, covered: float
) -> dict[str, tuple[Floats, tuple[str, ...]]]:
    """For each attribute that is a covariate: the polygons' values, and any labels of classes."""
    wanted = [
        *filter(None, [asked.name]),
        *(it for it in asked.fitted if asked.fitted[it] != INSIDE),
    ]
    stated, found = [it for it in table.names if has_names(wanted, [it])], {}
    for name in () if asked.replaced == INSIDE and not stated else stated or table.names:
        codes, labels = label_codes(cells := table.column(name))
        is_classed = has_names(asked.classed, [name])
        if not np.array_equal(codes[which >= 0], codes[first][which[which >= 0]], equal_nan=True):
            doubt(f"Left out {quoted(name)}, which differs among the rows of one polygon.")
            continue
        is_varied = len(np.unique(codes[first])) > 1 or bool(asked.fitted and stated)
        if not is_varied or not (stated or is_classed or _is_measure(table, name, len(first))):
            continue
        if set(labels) <= {"True", "False"} and not is_classed:
            found[name] = (
                recoded(codes[first], labels, ["False", "True"]).astype(np.float64),
                tuple[str, ...](),
            )
        elif is_classed or holds_words(cells):
            found[name] = codes[first].astype(np.float64), labels
        elif covered < _MOST and not stated:
            doubt(f"Left out {quoted(name)}, as most of the window has none; NAME=FILE takes it.")
        else:
            blank_marks(values := read_numbers(table, name)[first], where=f" in {quoted(name)}")
            found[name] = values, ()
    if idle := [name for name in table.names if name not in found]:
        note(f"Left out the columns {listed(idle, 25)}. To take one that varies, write NAME=FILE.")
    return found


def _is_measure(table: Table, name: str, polygons: int) -> bool:
    """Whether a column is no date, name or identifier."""
    are_distinct = len(label_codes(cells := table.column(name))[1]) == polygons
    is_name = are_distinct and (suggests(name, "name") or polygons > _MOST_NAMED_ZONES)
    is_key = is_label_name(name) or bool(re.fullmatch(_BOOKKEEPING, name))
    is_key = is_key and (are_distinct or len(table.names) > 1)
    return not (holds_dates(cells) or is_key or (is_name and holds_words(cells)))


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
