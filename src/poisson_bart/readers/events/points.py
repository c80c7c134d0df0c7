"""Where the events are: shapes or points as text, as two columns, and their projection."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import (
    WGS84,
    Ground,
    check_rows,
    names_east,
    names_north,
    plane_axes,
    plane_names,
)
from poisson_bart.domain.names import names_latitude, names_longitude
from ..common import Table, could_be_degrees, crs_name
from ..common.messages import counted, doubt, listed, name_key, note, option, quoted
from ..common.projections import differ, ground_of, in_degrees, seem_degrees, turned, western_end
from ..formats import SHAPES, Features, Source
from ..values import Coordinates, dated_columns, parse_points, point_form

_GEOMETRY = "geometry"


class Located(NamedTuple):
    """A table; its coordinates' `names`, if known; and which are east and north in `crs`."""

    table: Table
    names: list[str]
    plane: tuple[str, ...] = ()
    crs: str | None = None
    is_assumed: bool = False  # Nothing states that projection.


def read_located(source: Source, names: list[str], others: list[str], dimension: Any) -> Located:
    """Read the coordinates `names`, or all columns if there are none, and the `others`."""
    if source.holds == SHAPES:
        return _from_features(source.shapes(0), names, dimension)
    table = source.table([*names, *others], keep_all=not names)
    candidates = table.pick(names) if names else table
    forms = dict(zip(candidates.names, map(point_form, candidates.columns), strict=True))
    column = next((name for name, form in forms.items() if form), None)
    has_plane = any(map(names_east, forms)) and any(map(names_north, forms))
    for name, cells in () if has_plane or column else candidates.items():
        if re.match(r"(?i)[\w=;]*(polygon|linestring) ?z? ?\(", str(next(iter(cells), ""))):
            raise InputError(f"{quoted(name)} holds shapes as text; save a GeoPackage, or omit it")
    if column is None or (not names and has_plane):
        return Located(table, names)
    points, crs = parse_points(table.pick([column]))
    return _with_points(Features(points, table, crs), names or [column], column, dimension)


def _from_features(features: Features, names: list[str], dimension: int | None) -> Located:
    shapes, table, crs = features[:3]
    if names and table.has(names) and len(names) >= (dimension or 0):
        return _from_attributes(table, names, shapes, crs)
    check_rows(shapely.get_num_geometries(shapes).sum())  # Each point of several is a row.
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, owners = (it[~shapely.is_empty(parts)] for it in (parts, owners))
    sizes = np.bincount(owners[is_point := shapely.get_type_id(parts) == 0], minlength=len(shapes))
    if len(others := np.unique(owners[~is_point])):
        what = f"a {parts[~is_point][0].geom_type} in {table.where(others)}"
        if sizes[others].any() or not sizes.any():
            noun = "segment" if shapely.get_dimensions(parts).max() == 1 else "district"
            advice = f"for counts by {noun}, set {option('counts')}"
            raise InputError(f"events must be points, but there is {what}; {advice}")
        doubt(f"Passed over the shapes that are no points, such as {what}.")
    each = np.arange(len(shapes))
    kept = each.repeat(np.maximum(sizes, ~np.isin(each, others)))
    points = np.full((len(kept), 2), np.nan)
    points[sizes[kept] > 0] = shapely.get_coordinates(parts[is_point])
    if several := int((sizes > 1).sum()):
        note(f"Each point counts as an event in {counted(several, table.row_noun)} with several.")
    table = table.take(kept) if several or len(others) else table
    return _with_points(features._replace(shapes=points, table=table), names, _GEOMETRY, dimension)


def _from_attributes(table: Table, names: list[str], shapes: Any, crs: str | None) -> Located:
    """The shapes' projection holds for those attributes that repeat their coordinates."""

    def repeats(name: str, values: Floats) -> bool:
        with suppress(TypeError, ValueError):
            return np.allclose(np.asarray(table.column(name), float), values, 1e-6, 0, True)
        return False

    east, north = shapely.bounds(shapes)[:, :2].T
    plane = tuple(name for values in (east, north) for name in names if repeats(name, values))
    return Located(table, names, plane, crs) if len(set(plane)) == 2 else Located(table, names)


def assumed_crs(features: Features, points: Floats) -> str | None:
    """Degrees, if nobody states a projection and the format or the numbers suggest them."""
    reading = features.table.reading
    is_stated = features.crs or reading.crs or reading.is_local
    if is_stated or not (features.usual or seem_degrees(points)):
        return None
    note(f"They are taken to be {crs_name(WGS84)}; if not, set {option('crs')}, or to local.")
    return WGS84


def _with_points(found: Features, names: list[str], label: str, dimension: int | None) -> Located:
    """Put two columns where `names` has the `label`, or names east and north, or else first."""
    points, table = found[:2]
    crs = found.crs or assumed_crs(found, points)
    absent = [name for name in names if not table.has([name])]
    plane = tuple(plane_names(absent))
    if len(plane) != 2:
        plane = ("longitude", "latitude") if in_degrees(crs or table.reading.crs) else ("x", "y")
        is_label = [name_key(name) in (name_key(label), "geom") for name in names]
        position = is_label.index(True) if any(is_label) else 0
        rest = [name for name, skip in zip(names, is_label, strict=True) if not skip]
        names = [*rest[:position], *plane, *rest[position:]]
    if dimension == 3 and len(names) == 2:
        if len(dated := dated_columns(table)) != 1:
            form = f"{option('columns')}, as in {_GEOMETRY},{dated[0] if dated else 'date'}"
            raise InputError(f"the window has 3 dimensions; name the third with {form}")
        names = [*names, *dated]
    note(f"The coordinates are {listed(names)}, with the place taken from {quoted(label)}.")
    table = table.without(plane)
    table = replace(table, names=[*plane, *table.names], columns=[*points.T, *table.columns])
    return Located(table, names, plane, crs, crs != found.crs)


def events_ground(located: Located, read: Coordinates) -> Ground | None:
    """What the events' file, the user, or else the columns' names say of the projection."""
    names, reading = read.names, located.table.reading
    axes = plane_axes(names, [time is None for time in read.times])
    if located.plane:
        axes = names.index(located.plane[0]), names.index(located.plane[1])
    if axes is None:
        if reading.crs:
            raise InputError(f"{option('crs')} needs two columns of numbers, east and north")
        return None
    places = read.points[:, axes]
    places = places[np.isfinite(places.sum(axis=1))]
    if located.crs and reading.crs and differ(places[:100], located.crs, reading.crs):
        raise InputError(
            f"it states {crs_name(located.crs)}, but {option('crs')} is {crs_name(reading.crs)}; "
            "that option says what the events are in, so leave it out"
        )
    is_named = names_longitude(names[axes[0]]) and names_latitude(names[axes[1]])
    east = places[:, 0]
    if len(east) and 170 < -east.min() <= 180 and 170 < east.max() <= 180 and not reading.is_local:
        is_named |= np.mean(np.abs(east) > 120) > 0.9  # Only longitudes crowd at both these ends.
    fits = not len(places) or could_be_degrees(places)
    ground = ground_of(axes, located.crs or reading.crs or (WGS84 if is_named and fits else None))
    if ground and ground.in_degrees and not fits:
        beyond = located.table.some((np.abs(read.points[:, axes]) > (360, 90.5)).any(axis=1))
        raise InputError(
            f"{names[axes[0]]} and {names[axes[1]]} are said to be longitude and latitude, but lie "
            f"beyond their ranges in {beyond}; check their order and the projection"
        )
    return ground


def across_180(points: Floats, bounds: Floats, ground: Ground | None) -> Floats:
    """The points with their longitudes in the range that (d, 2) `bounds` give, or in one piece."""
    if ground is None or not ground.in_degrees:
        return points
    longitudes, (low, high) = points[:, axis := ground.axes[0]], bounds[axis]
    if np.isnan(low):
        known = longitudes[np.abs(longitudes) <= 360]
        if (start := western_end(known, known)) is None:
            return points
        low, high = start - 1e-9, start + 360 - 1e-9
    moved = turned(longitudes, low, high)
    if len(changed := np.flatnonzero((moved != longitudes) & (moved >= low) & (moved <= high))):
        points, first = points.copy(), changed[0]
        points[changed, axis] = moved[changed]
        note(
            "Longitudes are counted on round the globe, so that the window is in one piece: "
            f"{longitudes[first]:.6g} is {moved[first]:.6g}, and so for {len(changed):,} rows."
        )
    return points
