"""GeoJSON (RFC 7946), with the "crs" member that programs still write."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from poisson_bart.base import InputError, PathLike, shapely
from poisson_bart.domain import check_rows
from ..tables.archives import unpack
from ..tables.decoding import decode, name_key, read_bytes
from ..wording import about, quoted
from .projections import read_crs

_LISTS = {
    "featurecollection": "features",
    "geometrycollection": "geometries",
    **dict.fromkeys(("point", "linestring", "polygon"), "coordinates"),
    **dict.fromkeys(("multipoint", "multilinestring", "multipolygon"), "coordinates"),
}


def starts_like_geojson(path: PathLike, start: bytes) -> bool:
    """Whether a file of this name and with these first bytes, in any encoding, is JSON."""
    compressed = re.search(r"(?i)json\.(gz|bz2|xz)$", str(path))
    return bool(compressed or re.match(rb'[\xef\xbb\xbf\xfe\xff\0\s]*\{[\0\s]*"', start))


def parse_geojson(path: PathLike) -> Any:
    """The document in a file."""
    text = decode(unpack(read_bytes(path), None)[0])
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("it is not GeoJSON") from None


def from_geojson(document: Any) -> tuple[Any, dict[str, Any], str | None]:
    """Each feature's shape or None, a column for each property, and the stated projection."""
    features = _items(document) if _kind(document) == "featurecollection" else [document]
    check_rows(len(features))
    shapes = _plain_points(features)
    if shapes is None:
        shapes = np.empty(len(features), object)
        for position, feature in enumerate(features):
            with about(f"feature {position + 1}"):
                shapes[position] = _shape(feature)
    properties = [it if isinstance(it := f.get("properties"), Mapping) else {} for f in features]
    names = dict.fromkeys(name for each in properties for name in each)
    columns = {
        name: np.fromiter((each.get(name) for each in properties), object, len(properties))
        for name in names
    }
    return shapes, columns, _stated_crs(document.get("crs"))


def _stated_crs(member: Any) -> str | None:
    if not member:
        return None
    said = member.get("properties") if isinstance(member, Mapping) else {"name": member}
    if not isinstance(said, Mapping) or not (name := said.get("name") or said.get("code")):
        raise InputError('its "crs" does not name a projection, and links are not followed')
    return read_crs(name)


def _plain_points(features: Any) -> Any:
    """The shapes all at once, if each feature is one well-formed point."""
    try:
        if any(feature["geometry"]["type"] != "Point" for feature in features):
            return None
        places = np.array([it["geometry"]["coordinates"][:2] for it in features], np.float64)
        return shapely.points(places.reshape(len(features), 2))
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _kind(node: Any) -> str:
    if not isinstance(node, Mapping) or not isinstance(node.get("type"), str):
        raise InputError('found no GeoJSON object with a "type" where one should be')
    kind = name_key(node["type"])
    if kind != "feature" and kind not in _LISTS:
        raise InputError(f"GeoJSON has no type {quoted(node['type'])}")
    return kind


def _items(node: Any) -> Any:
    key = _LISTS[_kind(node)]
    if not isinstance(node.get(key), list | tuple):
        raise InputError(f'a GeoJSON {node["type"]} lacks its list of "{key}"')
    return node[key]


def _shape(node: Any) -> Any:
    kind = _kind(node)
    if kind == "feature":
        return None if node.get("geometry") is None else _shape(node["geometry"])
    if not (items := _items(node)):
        return None
    if kind.endswith("collection"):
        return shapely.GeometryCollection([it for it in map(_shape, items) if it is not None])
    parts = items if kind.startswith("multi") else [items]
    if kind.endswith("polygon"):
        return shapely.MultiPolygon([_polygon(rings) for rings in parts])
    if kind.endswith("point"):
        return shapely.MultiPoint(_corners(parts, 1, "a point must be [x, y], two numbers"))
    fault = "a line must be a list of two or more [x, y] numbers"
    return shapely.MultiLineString([_corners(line, 2, fault) for line in parts])


def _polygon(rings: Any) -> Any:
    fault = "each ring of a polygon must be a list of three or more [x, y] numbers"
    if not isinstance(rings, list | tuple) or not rings:
        raise InputError(fault)
    shell, *holes = (_corners(ring, 3, fault) for ring in rings)
    return shapely.Polygon(shell, holes)


def _corners(positions: Any, least: int, fault: str) -> Any:
    try:
        corners = np.array([position[:2] for position in positions], np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(fault) from None
    if corners.shape[1:] != (2,) or len(corners) < least or not np.isfinite(corners).all():
        raise InputError(fault)
    return corners
