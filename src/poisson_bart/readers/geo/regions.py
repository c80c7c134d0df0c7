"""Study regions from GeoJSON, shapely objects and tables of vertices."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from poisson_bart.base.errors import InputError
from poisson_bart.domain.limits import MAX_VERTICES, check_limit
from poisson_bart.domain.names import names_latitude, names_longitude
from poisson_bart.domain.region import Region
from poisson_bart.readers.options import Reading
from poisson_bart.readers.tables.decoding import decode, name_key, read_bytes
from poisson_bart.readers.tables.frames import cell_text
from poisson_bart.readers.tables.sources import is_path, is_table, read_table, source_name
from poisson_bart.readers.values.coordinates import read_coordinates
from poisson_bart.readers.values.numbers import tidy
from poisson_bart.readers.wording import about, quoted


def is_region(data: Any) -> bool:
    """Whether the data are of a kind that can describe a region."""
    return is_table(data) or hasattr(data, "__geo_interface__")


def north_first(first: str, second: str) -> bool:
    """Whether two columns of these names hold the north coordinate and then the east."""
    keys = name_key(first), name_key(second)
    return (
        (names_latitude(first) and names_longitude(second))
        or ("northing" in keys[0] and "easting" in keys[1])
        or keys == ("y", "x")
    )


def read_region(data: Any, axes: tuple[int, int], names: Sequence[str], reading: Reading) -> Region:
    """The region on two axes with these names."""
    import shapely

    with about(source_name(data, "region")):
        document = _geojson(data)
        if document is None:
            return Region(_from_rings(data, names, reading), axes)
        parts = _polygons(document)
        if not parts:
            raise InputError("it holds no polygon")
        shape = shapely.union_all(parts)
        # GeoJSON has east first, whatever the order of the events' columns.
        if north_first(*names):
            shape = shapely.transform(shape, lambda corners: corners[:, ::-1])
        return Region(shape, axes)


def _geojson(data: Any) -> Any:
    """The GeoJSON document in the data, or None if they are a table."""
    if hasattr(data, "__geo_interface__"):
        return data.__geo_interface__
    if not is_path(data):
        return data if isinstance(data, Mapping) and "type" in data else None
    content = read_bytes(data)
    text = "" if content.startswith(b"PK") else decode(content)
    if not (text.lstrip().startswith("{") or str(data).lower().endswith("json")):
        return None
    try:
        return json.loads(text) or {}
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("it is not GeoJSON") from None


def _polygons(node: Any) -> list[Any]:
    """Every polygon in a GeoJSON object."""
    if not isinstance(node, Mapping) or not isinstance(node.get("type"), str):
        raise InputError('found no GeoJSON object with a "type" where a polygon should be')
    kind = name_key(node["type"])
    if kind == "feature":
        return _polygons(node.get("geometry"))
    lists = {
        "featurecollection": "features",
        "geometrycollection": "geometries",
        "multipolygon": "coordinates",
        "polygon": "coordinates",
    }
    if kind not in lists:
        raise InputError(f"a region is made of polygons, but it has a {quoted(node['type'])}")
    members = node.get(lists[kind])
    if not isinstance(members, list | tuple):
        raise InputError(f'a {node["type"]} lacks its list of "{lists[kind]}"')
    if kind == "polygon":
        return [_polygon(members)]
    polygons = []
    for number, member in enumerate(members, start=1):
        with about(f"item {number} of the {node['type']}"):
            polygons += [_polygon(member)] if kind == "multipolygon" else _polygons(member)
    return polygons


def _polygon(rings: Any) -> Any:
    import shapely

    try:
        shell, *holes = (np.array([corner[:2] for corner in ring], float) for ring in rings)
        whole = all(np.isfinite(ring).all() and len(ring) >= 3 for ring in (shell, *holes))
        polygon = shapely.Polygon(shell, holes) if whole else None
    except (KeyError, TypeError, ValueError, OverflowError):
        polygon = None
    if polygon is None:
        raise InputError("each ring of a polygon must be a list of three or more [x, y] numbers")
    return Region(polygon).shape


def _from_rings(data: Any, names: Sequence[str], reading: Reading) -> Any:
    """A ring inside another is a hole, and one inside a hole is an island."""
    import shapely

    outlines = _read_rings(data, names, reading)
    labels, rings = list(outlines), np.array(list(outlines.values()))
    tree = shapely.STRtree(rings)
    inner, outer = tree.query(rings, predicate="within")
    same = (inner != outer) & shapely.equals(rings[inner], rings[outer])
    clashes = np.hstack([tree.query(rings, predicate="overlaps"), [inner[same], outer[same]]])
    if clashes.size:
        first, second = (quoted(labels[ring]) for ring in clashes[:, 0])
        raise InputError(f"rings {first} and {second} overlap, but neither is a hole in the other")
    depths = np.bincount(inner, minlength=len(rings))
    shape = shapely.Polygon()
    for depth in range(1, depths.max() + 1):
        level = shapely.union_all(rings[depths == depth])
        shape = shape.union(level) if depth % 2 else shape.difference(level)
    return shape


def _read_rings(data: Any, names: Sequence[str], reading: Reading) -> dict[str, Any]:
    import shapely

    table = read_table(data, ["ring"], reading, keep_all=True)
    check_limit(len(table.rows), MAX_VERTICES, "vertices", "simplify the region")
    if not table.has(["ring"]) and len(table.names) != 2:
        raise InputError("a table of vertices needs the columns ring, x and y")
    plane = table.pick(names if table.has(names) else ["x", "y"])
    corners = read_coordinates(plane, reading, (None, None)).points
    labels = ["1"] * len(corners)
    if table.has(["ring"]):
        labels = [tidy(cell_text(cell)) for cell in table.pick(["ring"]).columns[0]]
    if not labels:
        raise InputError("it has no vertices")
    missing = np.flatnonzero(np.isnan(corners).any(axis=1) | (np.array(labels) == ""))
    if len(missing):
        raise InputError(f"a ring or a coordinate is missing in {table.where(missing)}")
    members: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        members.setdefault(label, []).append(position)
    rings = {}
    for label, positions in members.items():
        with about(f"ring {quoted(label)}, from {table.where(positions[:1])}"):
            if len(positions) < 3:
                raise InputError("a ring needs three or more vertices")
            rings[label] = Region(shapely.Polygon(corners[positions])).shape
    return rings
