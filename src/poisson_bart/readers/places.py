"""The points and boxes at which users evaluate a fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError
from poisson_bart.domain import Window, default_names
from .geo.features import holds_features
from .geo.longitudes import range_near
from .geo.points import Located, read_located
from .geo.projections import crs_name, differ, transform
from .geo.regions import is_region
from .options import Reading
from .placing import across_180
from .tables.frames import array_table, is_frame
from .tables.sources import is_table, read_table, source_name
from .tables.table import Table, has_names
from .values.coordinates import read_coordinates
from .values.forms import is_date
from .windows import read_limits, split_window
from .wording import about, counted, option


class Places(NamedTuple):
    """(n, d) points, and which of them lie in the window."""

    points: Floats
    inside: Bools
    notes: tuple[str, ...]
    written: Floats | None = None  # the points, before longitudes were turned into the window


def read_places(
    data: Any,
    window: Window,
    outside: str = "error",
    columns: Sequence[str] = (),
    reading: Reading | None = None,
) -> Places:
    """Points from a file, a frame or an array; `outside` is "error" or "nan"."""
    if outside not in ("error", "nan"):
        raise InputError(f'outside must be "error" or "nan", not {outside!r}')
    reading = reading or Reading()
    with about(source_name(data, "points")):
        located = _located(data, window, list(columns), reading)
        table = located.table.pick(located.names)
        read = read_coordinates(table, reading, window.times)
        written, notes = _in_projection(read.points, located.crs or reading.crs, window)
        points, _ = across_180(written, window.bounds, window.ground)
        inside = window.contains(points)
        if outside == "error" and not inside.all():
            positions = np.flatnonzero(~inside)
            raise InputError(
                f"{len(positions):,} of {counted(len(inside), 'point')} "
                f"{'is' if len(positions) == 1 else 'are'} missing or outside the window "
                f"({window.description}), where the fit says nothing: {table.where(positions)}; "
                f"set {option('outside')} to nan to leave them blank"
            )
    return Places(points, inside, (*table.notes, *read.notes, *notes), written)


def _located(data: Any, window: Window, columns: list[str], reading: Reading) -> Located:
    """The table, with the names of its columns in the order of the window's axes."""
    plane = window.plane or ()
    if holds_features(data) and plane and not columns:
        own = has_names(list(map(str, getattr(data, "columns", ()))), window.names)
        others = [name for axis, name in enumerate(window.names) if axis not in plane]
        columns = list(window.names) if own else ["geometry", *others]
    elif not columns or not (is_table(data) or holds_features(data)):
        table = _place_table(data, window, reading)
        return Located(table, list(table.names))
    located = read_located(data, columns, (), None, reading)
    if len(located.names) != window.dimension:
        raise InputError(
            f"{option('columns')} must name one column for each of {', '.join(window.names)}"
        )
    if not (located.plane and plane):
        return located
    placed = dict(zip(plane, located.plane, strict=True))
    rest = (name for name in located.names if name not in located.plane)
    return located._replace(names=[placed.get(k) or next(rest) for k in range(window.dimension)])


def _in_projection(points: Floats, crs: str | None, window: Window) -> tuple[Floats, list[str]]:
    ground = window.ground
    if not (crs and ground and differ(points[:100, ground.axes], crs, ground.crs)):
        return points, []
    points[:, ground.axes] = transform(points[:, ground.axes], crs, ground.crs)
    points[np.isinf(points)] = np.nan
    return points, [f"Brought the points from {crs_name(crs)} to the fit's {crs_name(ground.crs)}."]


def _place_table(data: Any, window: Window, reading: Reading) -> Table:
    if isinstance(data, str) and is_date(data):
        data = [data]
    if not is_table(data):
        is_list = isinstance(data, list | tuple | np.ndarray) and np.iterable(data)
        flat = is_list and len(data) == window.dimension and not any(map(_is_row, data))
        return array_table([data] if flat else data, window.names)
    if window.names != default_names(window.dimension):
        return read_table(data, window.names, reading)
    # A fit of an array has no names of its own to look for.
    table = read_table(data, () if is_frame(data) else window.names, reading, keep_all=True)
    by_position = len(table.names) == window.dimension and not table.has(window.names)
    return table if by_position else table.pick(window.names)


def _is_row(item: Any) -> bool:
    return np.iterable(item) and not isinstance(item, str)


def read_box(box: Any, window: Window, reading: Reading | None = None) -> Floats:
    """A (low, high) for each axis, or None for all of one, as (d, 2) bounds."""
    parts = split_window(box)
    if len(parts) != window.dimension or any(map(is_region, parts)):
        raise InputError(f"the box needs a (low, high) for each of {', '.join(window.names)}")
    bounds = window.bounds
    for axis, (pair, name) in enumerate(zip(parts, window.names, strict=True)):
        if pair is not None:
            limits = read_limits(pair, name, reading or Reading(), [window.times[axis]])
            bounds[axis] = limits.points[:, 0]
            if window.degree_axes[:1] == (axis,):
                bounds[axis] = range_near(bounds[axis], window.bounds[axis])
            if bounds[axis, 0] > bounds[axis, 1]:
                raise InputError(f"the box's range of {name} is reversed: {pair[0]} to {pair[1]}")
    return bounds
