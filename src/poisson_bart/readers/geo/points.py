"""Tables whose places are shapes, or points written as text, as two columns of numbers."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import WGS84, check_rows, names_east, names_north
from ..options import Reading
from ..tables.decoding import name_key
from ..tables.frames import cell_text
from ..tables.sources import read_table
from ..tables.table import Table
from ..values.forms import is_date
from ..wording import counted, listed, option, quoted
from .features import holds_features, read_features
from .point_text import parse_points, point_form
from .projections import crs_name, in_degrees, seem_degrees

_GEOMETRY = "geometry"


class Located(NamedTuple):
    """A table; its coordinates' `names`, if known; and which are east and north in `crs`."""

    table: Table
    names: list[str]
    plane: tuple[str, ...] = ()
    crs: str | None = None


def read_located(
    data: Any, names: list[str], others: Sequence[str], dimension: int | None, reading: Reading
) -> Located:
    """Read the coordinates `names`, or all columns if there are none, and the `others`."""
    if holds_features(data):
        return _from_features(data, names, dimension, reading)
    table = read_table(data, [*names, *others], reading, keep_all=not names)
    candidates = table.pick(names) if names else table
    forms = dict(zip(candidates.names, map(point_form, candidates.columns), strict=True))
    column = next((name for name, form in forms.items() if form), None)
    has_plane = any(map(names_east, forms)) and any(map(names_north, forms))
    if column is None or (not names and has_plane):
        return Located(table, names)
    points, crs, note = parse_points(table.pick([column]))
    found = Located(replace(table, notes=(*table.notes, note)), names or [column], crs=crs)
    return _with_points(found, points, column, dimension, reading)


def _from_features(data: Any, names: list[str], dimension: int | None, reading: Reading) -> Located:
    shapes, attributes, crs, rows, noun = read_features(data, "Point", reading.layers)
    table = Table(list(attributes), list(attributes.values()), rows, noun)
    if names and table.has(names) and len(names) >= (dimension or 0):
        return _from_attributes(table, names, shapes, crs)
    check_rows(shapely.get_num_geometries(shapes).sum())  # Each point of several is a row.
    parts, owners = shapely.get_parts(shapes, return_index=True)
    present = ~shapely.is_empty(parts)
    parts, owners = parts[present], owners[present]
    if len(wrong := np.flatnonzero(shapely.get_type_id(parts) != 0)):
        raise InputError(
            f"events must be points, but there is a {parts[wrong[0]].geom_type} in "
            f"{table.where(np.unique(owners[wrong]))}; "
            f"for counts by district, set {option('counts')}"
        )
    sizes = np.bincount(owners, minlength=len(shapes))
    kept = np.repeat(np.arange(len(shapes)), np.maximum(sizes, 1))
    points = np.full((len(kept), 2), np.nan)
    points[sizes[kept] > 0] = shapely.get_coordinates(parts)
    if several := int((sizes > 1).sum()):
        note = f"Each point counts as an event in {counted(several, noun)} with several."
        columns = [it.iloc[kept] if hasattr(it, "iloc") else it[kept] for it in table.columns]
        table = replace(
            table, columns=columns, rows=[rows[k] for k in kept.tolist()], notes=(note,)
        )
    return _with_points(Located(table, names, crs=crs), points, _GEOMETRY, dimension, reading)


def _from_attributes(table: Table, names: list[str], shapes: Any, crs: str | None) -> Located:
    """The shapes' projection holds for those attributes that repeat their coordinates."""

    def repeats(name: str, values: Floats) -> bool:
        try:
            column = np.asarray(table.pick([name]).columns[0], dtype=np.float64)
        except (TypeError, ValueError):
            return False
        return np.allclose(column, values, rtol=1e-6, atol=0, equal_nan=True)

    east, north = shapely.bounds(shapes)[:, :2].T
    plane = tuple(name for values in (east, north) for name in names if repeats(name, values))
    return Located(table, names, plane, crs) if len(set(plane)) == 2 else Located(table, names)


def _with_points(
    found: Located, points: Floats, label: str, dimension: int | None, reading: Reading
) -> Located:
    """Put two columns where `names` has the `label`, or names east and north, or else first."""
    table, names, _, crs = found
    known = crs or reading.crs
    degrees = in_degrees(known) if known else seem_degrees(points)
    absent = [name for name in names if not table.has([name])]
    plane = tuple(name for is_it in (names_east, names_north) for name in absent if is_it(name))
    if len(plane) != 2:
        plane = ("longitude", "latitude") if degrees else ("x", "y")
        is_label = [name_key(name) in (name_key(label), "geom") for name in names]
        position = is_label.index(True) if any(is_label) else 0
        rest = [name for name, skip in zip(names, is_label, strict=True) if not skip]
        names = [*rest[:position], *plane, *rest[position:]]
    if dimension == 3 and len(names) == 2:
        names = [*names, _date_column(table)]
    kept = [k for k, name in enumerate(table.names) if name_key(name) not in map(name_key, plane)]
    notes = [f"The coordinates are {listed(names)}, with the place taken from {quoted(label)}."]
    if degrees and not known:
        notes.append(f"They are taken to be {crs_name(WGS84)}; {option('crs')} states otherwise.")
    table = replace(
        table,
        names=[*plane, *(table.names[k] for k in kept)],
        columns=[*points.T, *(table.columns[k] for k in kept)],
        notes=(*table.notes, *notes),
    )
    return Located(table, names, plane, crs)


def holds_dates(column: Any) -> bool:
    """Whether a column's first cells are dates, and could not be plain numbers."""
    cells = (cell_text(cell) for cell in itertools.islice(column, 50))
    return any(cell and is_date(cell) and not re.fullmatch(r"\d*\.?\d*", cell) for cell in cells)


def _date_column(table: Table) -> str:
    """The third coordinate, which the window asks for."""
    dated = [it for it, cells in zip(table.names, table.columns, strict=True) if holds_dates(cells)]
    if len(dated) != 1:
        raise InputError(
            f"the window has 3 dimensions; name the third with {option('columns')}, "
            f"as in {_GEOMETRY},{dated[0] if dated else 'date'}"
        )
    return dated[0]
