"""The polygons over which users count expected events: one region, or a file of districts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import MAX_VERTICES, Window, check_limit, polygons_in
from .geo.features import holds_features, read_features
from .geo.projections import projections_of
from .geo.regions import is_region, placed, read_region
from .options import Reading
from .places import read_box
from .tables.sources import source_name
from .windows import split_window
from .wording import about, option

_EVENTS_TO_PLACE = 1_000


class Areas(NamedTuple):
    """Shapes on the window's plane, its lower axis first, with a column for each attribute."""

    shapes: list[Any]
    attributes: Mapping[str, Any]
    notes: list[str]


def read_area(area: Any, window: Window, events: Floats) -> tuple[Any, Floats]:
    """The shape, if any, and the bounds of a box, or of a region and ranges of other axes."""
    parts = split_window(area)
    regions = [part for part in parts if is_region(part)]
    if not regions:
        return None, read_box(area, window)
    plane, sample, crs = _map_of(window, events)
    ranges = [part for part in parts if not is_region(part)]
    others = [axis for axis in range(window.dimension) if axis not in plane]
    if len(regions) > 1 or len(ranges) not in (0, len(others)):
        names = ", ".join(window.names[axis] for axis in others)
        raise InputError(
            "give one region"
            + (f", alone or with a (low, high) for each of {names}" * bool(others))
        )
    given = dict(zip(others, ranges, strict=False))
    bounds = read_box([given.get(axis) for axis in range(window.dimension)], window)
    names_on_map = [window.names[axis] for axis in plane]
    region = read_region(regions[0], plane, names_on_map, sample, crs, Reading())[0]
    return _on_every_turn(region.shape, window), bounds


def read_districts(data: Any, window: Window, events: Floats, reading: Reading) -> Areas | None:
    """Each feature of a layer of polygons; None if the data are of another kind."""
    if not holds_features(data):
        return None
    with about(source_name(data, "districts")):
        shapes, attributes, own, rows, noun = read_features(data, "", reading.layers)
        if not (shapely.get_dimensions(shapes) == 2).any():
            return None
        plane, sample, crs = _map_of(window, events)
        vertices = shapely.get_num_coordinates(shapes).sum()
        check_limit(vertices, MAX_VERTICES, "vertices", "simplify the districts")
        crs, own = projections_of(sample, crs, shapes, own or reading.crs)
        found, notes = [], {}
        for shape, row in zip(shapes, rows, strict=True):
            with about(f"{noun} {row}"):
                if shape is None or shape.is_empty:
                    found.append(shapely.Polygon())
                    continue
                parts = shapely.get_parts(shapely.get_parts(shape))
                if (shapely.get_type_id(parts) != 3).any():
                    raise InputError(f"a district is made of polygons, not a {shape.geom_type}")
                shape, said = placed(parts, None, own, crs, sample, plane)
            found.append(_on_every_turn(shape, window))
            notes.update(dict.fromkeys(said))
    return Areas(found, attributes, list(notes))


def read_period(period: str | None, window: Window, reading: Reading) -> Floats:
    """The window's bounds, with a range such as 2020-01-01:2021-01-01 on each axis off the map."""
    others = [axis for axis in range(window.dimension) if axis not in (window.plane or ())]
    ranges = split_window(period)
    with about(option("during")):
        if ranges and (len(ranges) != len(others) or any(map(is_region, ranges))):
            names = ", ".join(window.names[axis] for axis in others)
            raise InputError(f"give START:END for {names}" if others else "the fit has no time")
        given = dict(zip(others, ranges, strict=False))
        return read_box([given.get(axis) for axis in range(window.dimension)], window, reading)


def _map_of(window: Window, events: Floats) -> tuple[tuple[int, int], Floats, str | None]:
    """The east and north axes, some places on them that show the projection, and that if known."""
    if window.plane is None:
        raise InputError(f"a polygon needs a map, and this fit has {', '.join(window.names)}")
    some = events[:: len(events) // _EVENTS_TO_PLACE + 1]
    sample = np.vstack([some, window.bounds.mean(axis=1)])[:, window.plane]
    return window.plane, sample, window.crs


def _on_every_turn(shape: Any, window: Window) -> Any:
    """Each part at the longitudes by which the window knows it, as it may run on past 180."""
    if not window.degree_axes:
        return shape
    east, north = window.degree_axes
    turn = np.array([360, 0] if east < north else [0, 360])
    box = shapely.box(*window.bounds[sorted(window.degree_axes)].T.ravel())
    kept = []
    for part in polygons_in(shape):
        copies = [shapely.transform(part, (turns * turn).__add__) for turns in (0, -1, 1)]
        kept += [copy for copy in copies if copy.intersects(box)] or [part]
    return shapely.union_all(kept)
