"""GeoJSON (RFC 7946), with the "crs" member that programs still write."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from poisson_bart.base import InputError, PathLike, shapely
from poisson_bart.domain import WGS84, check_rows
from ..common import about, could_be_degrees, name_key, quoted, read_crs
from .archives import unpack
from .contents import Features, attribute_table
from .decoding import decode, read_bytes


def parse_geojson(path: PathLike) -> Any:
    """The document in a file."""
    try:
        return json.loads(decode(unpack(read_bytes(path), None)[0]))
    except json.JSONDecodeError as error:
        lines = "; JSON with an object on each line is not read" * (error.msg == "Extra data")
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place} is not valid JSON: {error.msg}{lines}") from None
    except RecursionError:
        raise InputError("it is not GeoJSON") from None


def from_geojson(document: Any) -> Features:
    features = _list(document, "features") if _kind(document) == "featurecollection" else [document]
    check_rows(size := len(features))
    if (shapes := _plain_points(features)) is None:
        shapes = np.empty(size, object)
        for position, feature in enumerate(features):
            with about(f"feature {position + 1}"):
                shapes[position] = _shape(feature)
    properties = [it if isinstance(it := f.get("properties"), Mapping) else {} for f in features]
    names = dict.fromkeys(name for each in properties for name in each)
    columns = {it: np.fromiter((one.get(it) for one in properties), object, size) for it in names}
    ids = np.fromiter((feature.get("id") for feature in features), object, size)
    table, keys = attribute_table(columns, range(1, size + 1)), {"id": ids} if any(ids) else {}
    # "crs": null says that there is none.
    is_usual = "crs" not in document and could_be_degrees(shapely.bounds(shapes).reshape(-1, 2), 1)
    return Features(
        shapes, table, _stated_crs(document.get("crs")), keys, WGS84 if is_usual else None
    )


def _stated_crs(member: Any) -> str | None:
    if not member:
        return None
    said = member.get("properties") if isinstance(member, Mapping) else {"name": member}
    if not isinstance(said, Mapping) or not (name := said.get("name") or said.get("code")):
        raise InputError('its "crs" does not name a projection, and links are not followed')
    return read_crs(name)


def _plain_points(features: Any) -> Any:
    """The shapes all at once, if each feature is one well-formed point."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        if all(feature["geometry"]["type"] == "Point" for feature in features):
            places = np.array([it["geometry"]["coordinates"][:2] for it in features], np.float64)
            return shapely.points(places.reshape(len(features), 2))
    return None


def _kind(node: Any) -> str:
    if not isinstance(node, Mapping) or not isinstance(node.get("type"), str):
        raise InputError('found no GeoJSON object with a "type" where one should be')
    return name_key(node["type"])


def _list(node: Any, key: str) -> Any:
    if not isinstance(node.get(key), list | tuple):
        raise InputError(f'a GeoJSON {quoted(node["type"])} lacks its list of "{key}"')
    return node[key]


def _shape(node: Any) -> Any:
    if (kind := _kind(node)) == "feature":
        return None if node.get("geometry") is None else _shape(node["geometry"])
    if kind.endswith("collection"):
        parts = map(_shape, _list(node, "features" if kind[0] == "f" else "geometries"))
        return shapely.GeometryCollection([it for it in parts if it is not None])
    if not (places := _list(node, "coordinates")):
        return None
    with suppress(LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        shape = shapely.geometry.shape({"type": kind, "coordinates": _flat(places)})
        if np.isfinite(shapely.get_coordinates(shape)).all():
            return shape
    rings = "; each ring needs three or more" * kind.endswith("polygon")
    raise InputError(f"it is no valid {quoted(node['type'])} of [x, y] numbers{rings}")


def _flat(places: Any) -> Any:
    """Heights are left out, as some positions may lack theirs."""
    if isinstance(places[0], str) or not np.iterable(places[0]):
        return float(places[0]), float(places[1])
    return list(map(_flat, places))
