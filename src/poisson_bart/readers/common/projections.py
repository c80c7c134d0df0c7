"""Projections: naming them, telling which one is meant, moving between them, and longitude 180.

A projection is text that PROJ reads, or None if unknown. Points are always east, then north.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, geo_library, shapely
from poisson_bart.domain import WGS84, Ground, Window
from .messages import note, option, quoted, refusing

STATE_IT = f"state the events' projection with {option('crs')}, such as EPSG:32632"
# What circles most of the globe is left as it is written, unless a cut elsewhere saves this much.
_LEAST_SAVING = 90


def read_crs(stated: Any) -> str | None:
    """The projection that a code, WKT or a library's object states; None for a local plane."""
    stated = "" if stated is None else stated
    text = stated.to_wkt() if hasattr(stated, "to_wkt") else str(stated).strip()
    if re.fullmatch(r"(?i)(urn:ogc:def:crs:)?((EPSG:+)?4326|OGC:[\d.:]*CRS84)", text):
        return WGS84
    return _identified(text) if text else None


@lru_cache(maxsize=32)
def _identified(text: str) -> str | None:
    pyproj = geo_library("pyproj")
    with refusing(pyproj.exceptions.CRSError, f"{quoted(text)} is no known projection"):
        crs = pyproj.CRS.from_user_input(int(text) if text.isdecimal() else text).to_2d()
    # A GeoPackage has entries for "undefined", which GDAL passes on as if they were projections.
    if not (crs.is_geographic or crs.is_projected) or re.match("(?i)undefined.* SRS", crs.name):
        return None
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.to_wkt()


@lru_cache(maxsize=32)
def definition(crs: str) -> Any:
    """The pyproj object."""
    return geo_library("pyproj").CRS(crs)


def in_degrees(crs: str | None) -> bool:
    """Whether the coordinates are longitude and latitude."""
    if crs is None or crs == WGS84:
        return crs == WGS84
    return bool(definition(crs).is_geographic and abs(np.degrees(unit_of(crs)) - 1) < 1e-6)


def unit_of(crs: str) -> float:
    """The unit of the coordinates, in metres or radians."""
    return definition(crs).axis_info[0].unit_conversion_factor


def ground_of(axes: tuple[int, int], crs: str | None) -> Ground | None:
    """The record of a projection on a window's east and north axes."""
    return Ground(axes, crs, in_degrees(crs)) if crs else None


def crs_name(crs: str) -> str:
    """Such as "WGS 84 / UTM zone 32N (EPSG:32632)"."""
    if crs == WGS84:
        return "longitude and latitude (WGS 84)"
    name = (known := definition(crs)).name
    if name.lower() in ("unknown", "unnamed", "undefined") and known.coordinate_operation:
        name = known.coordinate_operation.method_name
    return name if "[" in crs else f"{name} ({crs})"


def transform(points: Floats, source: str, target: str) -> Floats:
    """(n, 2) points in another projection; infinite where it has no place for them."""
    if source == target:
        return points
    with _offline():
        return np.column_stack(_transformer(source, target).transform(*points.T))


def reprojected(shapes: Any, source: str, target: str) -> Any:
    """Straight sides bend in another projection, so they are cut short first."""
    size = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    shapes = shapely.segmentize(shapes, size / 1000) if size else shapes
    shapes = shapely.transform(shapes, lambda at: transform(at, source, target))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("a part of it has no place in the events' projection; crop it")
    return shapes


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would fetch grids where PROJ_NETWORK is on, as it is under conda."""
    network = geo_library("pyproj.network")
    was_on = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_on)


def note_move(what: str, points: Floats, source: str, target: str) -> None:
    """Say that something at these points was moved, and if its datum was shifted only roughly."""
    text = f"Brought {what} from {crs_name(source)} to the events' {crs_name(target)}."
    with _offline(), suppress(geo_library("pyproj").exceptions.ProjError):
        _transformer(source, target).transform(*points[np.isfinite(points).all(axis=1)][:1].T)
        metres = _transformer(source, target).get_last_used_operation().accuracy
        if not 0 <= metres <= 1:
            error = f"good to about {metres:g} m" if metres > 0 else "and may be hundreds of m out"
            text += f" The shift between their datums is approximate, {error}."
    note(text)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    pyproj, way = geo_library("pyproj"), f"from {crs_name(source)} to {crs_name(target)}"
    with refusing(pyproj.exceptions.ProjError, f"no way is known {way}"):
        return pyproj.Transformer.from_crs(source, target, always_xy=True)


def differ(points: Floats, source: str | None, target: str | None) -> bool:
    """Whether two projections are known, and disagree by a millimetre on any of these points."""
    if source is None or target is None:
        return False
    moved = transform(points, source, target) - points
    if in_degrees(source) and in_degrees(target):
        with np.errstate(invalid="ignore"):
            moved = ((moved + 180) % 360 - 180) * 1e5
    return not (np.abs(moved) < 1e-3).all()


def could_be_degrees(points: Floats, share: float = 0.9) -> bool:
    """Whether this share of the known points is within the ranges of longitude and latitude."""
    points = points[np.isfinite(points.sum(axis=1))]
    return bool(len(points)) and (np.abs(points) <= (360, 90.5)).all(axis=1).mean() >= share


def seem_degrees(points: Floats, near: float = 0.5) -> bool:
    """Whether they could be degrees, and do not start `near` 0, 0 as a plot's do."""
    if not could_be_degrees(points := points[np.isfinite(points.sum(axis=1))]):
        return False
    low = points.min(axis=0)
    return not ((low >= 0) & (low < near * np.ptp(points, axis=0))).all()


def infer(points: Floats, crs: str | None, bounds: Floats, other: str | None) -> tuple[Any, Any]:
    """The projections of some points and of a map with these (2, 2) bounds, where one is unstated.

    It is taken to be degrees if that brings the two together, and else to be the other's.
    """
    points = points[:: len(points) // 1000 + 1]
    if other and not crs and not in_degrees(other) and could_be_degrees(points):
        crs = WGS84 if holds(bounds, transform(points, WGS84, other)) else None
    elif crs and not other and not in_degrees(crs) and could_be_degrees(bounds.T):
        other = WGS84 if holds(bounds, transform(points, crs, WGS84), wraps=True) else None
    return crs or other, other or crs


def holds(bounds: Floats, points: Floats, wraps: bool = False) -> bool:
    """Whether any of the points is within the bounds; longitudes may be a turn apart."""
    offsets = points[np.isfinite(points).all(axis=1)] - bounds[:, 0]
    offsets[:, 0] = offsets[:, 0] % 360 if wraps else offsets[:, 0]
    return bool(((offsets >= 0) & (offsets <= np.diff(bounds)[:, 0])).all(axis=1).any())


def western_end(low: Floats, high: Floats) -> float | None:
    """Where these spans of longitude should start, if not at the least of them."""
    if not len(low) or high.max() - low.min() <= 180:
        return None
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    gaps = low[1:] - high[:-1]
    if not len(gaps) or gaps.max() < low[0] + 360 - high[-1] + _LEAST_SAVING:
        return None
    start = float(low[gaps.argmax() + 1])
    return start - 360 if start > 180 else start


def turned(longitudes: Floats, low: float, high: float) -> Floats:
    """Each longitude, moved by whole turns to be nearest to this range."""
    stray = ((longitudes < low) | (longitudes > high)) & (np.abs(longitudes) <= 360)
    return longitudes + np.where(stray, 360 * np.rint(((low + high) / 2 - longitudes) / 360), 0)


def to_window(points: Floats, crs: str | None, window: Window) -> Floats:
    """Points on a window's two axes, but in `crs`, as the window has them; NaN if it cannot."""
    moved, plane = points.copy(), list(window.plane or (0, 1))
    if crs and window.crs:
        moved[:, plane] = transform(points[:, plane], crs, window.crs)
    if window.degree_axes:
        moved[:, plane[0]] = turned(moved[:, plane[0]], *window.bounds[plane[0]])
    return np.where(np.isfinite(moved), moved, np.nan)


def shapes_to_window(shapes: Any, own: str | None, crs: str | None, window: Window) -> Any:
    """In the events' projection `crs`, and at the longitudes by which the window knows them."""
    shapes = reprojected(shapes, own, crs) if own and crs and own != crs else shapes
    if not in_degrees(crs):
        return shapes
    ends, middles = window.bounds[(window.plane or (0,))[0]], shapely.bounds(shapes)[:, ::2].mean(1)
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    if window.network and (shapely.get_dimensions(shapes) < 2).all():  # A line may jump at 180.
        middles, owner = corners[:, 0], np.arange(len(corners))
    corners[:, 0] += (turned(middles, *ends) - middles)[owner]
    return shapely.set_coordinates(shapes.copy(), corners)


def eastward(ends: Floats) -> Floats:
    """A range of longitude, where one such as 170 to -170 runs on past 180."""
    low, high = ends
    return ends + np.array([0, 360] if low <= 180 else [-360, 0]) * (low - high > 180)


def range_near(ends: Floats, within: Floats) -> Floats:
    """A range of longitude, moved by whole turns to share the most with another."""
    choices = eastward(ends) + np.array([[0], [-360], [360]])
    return choices[np.diff(np.clip(choices, *within)).argmax()]


def in_one_piece(shapes: Any) -> Any:
    """Shapes whose parts were cut apart at longitude 180, as GeoJSON asks, each in one piece."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    west, _, east, _ = shapely.bounds(parts).T
    if (start := western_end(west, east)) is None:
        return shapes
    turns = np.ceil((start - west) / 360 - 1e-12)
    moved = np.array([_moved(*pair) for pair in zip(parts, 360 * turns, strict=True)])
    return np.array([shapely.union_all(moved[owner == k]) for k in range(len(shapes))])


def short_way(polygon: Any) -> Any:
    """The polygon whose sides each take the shorter way round the globe."""
    shell, *holes = map(_unwrapped, shapely.get_rings(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    holes = [hole + (360 * np.rint((middle - hole[0, 0]) / 360), 0) for hole in holes]  # noqa: RUF005
    return _moved(shapely.Polygon(shell, holes), 360 * (shell[:, 0].min() < -180))


def _unwrapped(ring: Any) -> Floats:
    corners = np.array(ring.coords)[:, :2]
    corners[:, 0] -= 360 * np.rint(np.diff(corners[:, 0], prepend=corners[0, 0]) / 360).cumsum()
    if abs(corners[-1, 0] - corners[0, 0]) > 180:  # It goes round a pole.
        pole = np.copysign(90, corners[:, 1].mean())
        corners = np.vstack([corners, (corners[-1, 0], pole), (corners[0, 0], pole)])
    return corners


def _moved(shape: Any, degrees: float) -> Any:
    return shapely.transform(shape, lambda corners: np.add(corners, (degrees, 0)))
