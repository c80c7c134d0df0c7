"""Projections: naming them, telling which one is meant, and moving between them.

A projection is text that PROJ reads, or None if unknown. Points are always east, then north.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, geo_library, shapely
from poisson_bart.domain import WGS84, Ground
from ..wording import option, quoted

STATE_IT = f"state the events' projection with {option('crs')}, such as EPSG:32632"


def read_crs(stated: Any) -> str | None:
    """The projection that a code, WKT or a library's object states; None for a local plane."""
    if stated is None or stated == "":
        return None
    text = stated.to_wkt() if hasattr(stated, "to_wkt") else str(stated).strip()
    if re.fullmatch(r"(?i)(urn:ogc:def:crs:)?((EPSG:+)?4326|OGC:[\d.:]*CRS84)", text):
        return WGS84
    return _identified(text) if text else None


@lru_cache(maxsize=32)
def _identified(text: str) -> str | None:
    pyproj = geo_library("pyproj")
    try:
        crs = pyproj.CRS.from_user_input(int(text) if text.isdecimal() else text).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(f"{quoted(text)} is no known projection") from None
    # A GeoPackage has entries for "undefined", which GDAL passes on as if they were projections.
    if not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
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
    return definition(crs).axis_info[0].unit_name.lower().startswith("degree")


def ground_of(axes: tuple[int, int], crs: str | None) -> Ground | None:
    """The record of a projection on a window's east and north axes."""
    return Ground(axes, crs, in_degrees(crs)) if crs else None


def crs_name(crs: str) -> str:
    """Such as "WGS 84 / UTM zone 32N (EPSG:32632)"."""
    if crs == WGS84:
        return "longitude and latitude (WGS 84)"
    known = definition(crs)
    name = known.name
    if name.lower() in ("unknown", "unnamed") and known.coordinate_operation:
        name = known.coordinate_operation.method_name
    return name if "[" in crs else f"{name} ({crs})"


def transform(points: Floats, source: str, target: str) -> Floats:
    """(n, 2) points in another projection; infinite where it has no place for them."""
    if source == target:
        return points
    return np.column_stack(_transformer(source, target).transform(*points.T))


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    pyproj = geo_library("pyproj")
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"no way is known from {crs_name(source)} to {crs_name(target)}") from None


def differ(points: Floats, source: str | None, target: str | None) -> bool:
    """Whether two projections are known, and disagree by a millimetre on any of these points."""
    if source is None or target is None:
        return False
    moved = transform(points, source, target) - points
    if in_degrees(source) and in_degrees(target):
        with np.errstate(invalid="ignore"):
            moved = ((moved + 180) % 360 - 180) * 1e5
    return not (np.abs(moved) < 1e-3).all()


def could_be_degrees(points: Floats) -> bool:
    """Whether nearly all the points are within the ranges of longitude and latitude."""
    return bool(len(points)) and (np.abs(points) <= (360, 90.5)).all(axis=1).mean() > 0.9


def seem_degrees(points: Floats) -> bool:
    """Whether they could be degrees, and do not start from a corner at 0, 0 as a plot's do."""
    points = points[np.isfinite(points).all(axis=1)]
    if not could_be_degrees(points):
        return False
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    return not ((low >= 0) & (low < span / 2)).all()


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
    if wraps:
        offsets[:, 0] %= 360
    return bool(((offsets >= 0) & (offsets <= np.diff(bounds)[:, 0])).all(axis=1).any())


def projections_of(
    events: Floats, crs: str | None, polygons: Any, own: str | None
) -> tuple[Any, Any]:
    """The events' projection and the region's."""
    bounds = shapely.total_bounds(polygons).reshape(2, 2).T
    in_metres = len(events) and np.abs(events).max(axis=1).min() > 1000
    if crs is None and in_metres and could_be_degrees(bounds.T) and not holds(bounds, events):
        raise InputError(
            f"it {'is' if own else 'seems to be'} in {crs_name(own or WGS84)}, "
            f"but the events are not; {STATE_IT}"
        )
    return infer(events, crs, bounds, own)
