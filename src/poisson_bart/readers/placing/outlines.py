"""Polygons as people draw them: mended, and put together from tables of vertices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import InputError, shapely
from poisson_bart.domain import (
    MAX_VERTICES,
    WGS84,
    check_limit,
    names_east,
    names_north,
    polygons_in,
)
from poisson_bart.domain.names import names_latitude, names_longitude
from ..common import Table, about, could_be_degrees, counted, listed, note, quoted
from ..formats import Features, Source, attribute_table
from ..values import cell_text, read_coordinates, tidy

# A repair may change a polygon's area by this share: loops this small are slips of the hand.
_SLIP = 1e-3


def repaired(polygons: Any) -> Any:
    """Mend outlines that touch themselves. One that crosses itself has no clear inside."""
    broken = np.flatnonzero(~shapely.is_valid(polygons))
    reasons, polygons = shapely.is_valid_reason(polygons[broken]), polygons.copy()
    for position, reason in zip(broken, reasons, strict=True):
        shell, *holes = map(_inside_of, shapely.get_rings(polygons[position]))
        if None in (shell, *holes) or not shapely.intersects(shell, holes).all():
            raise InputError(f"the region is not a valid polygon: {reason}")
        polygons[position] = shell.difference(shapely.union_all(holes)) if holes else shell
    if places := listed(f"({reason.partition('[')[2].rstrip(']')})" for reason in reasons):
        note(
            f"Repaired {counted(len(broken), 'polygon')} whose outline touches itself, at {places}."
        )
    return polygons


def _inside_of(ring: Any) -> Any:
    """What a ring encloses; None if its sides cross between vertices, other than by a slip."""
    drawn = shapely.Polygon(ring)
    mended = shapely.union_all(polygons_in(shapely.make_valid(drawn)))
    new, old = (shapely.get_coordinates(it) @ (1, 1j) for it in (mended, ring))
    is_clear = np.isin(new, old).all() or abs(mended.area - drawn.area) < _SLIP * drawn.area
    return mended if is_clear and mended.area else None


def read_rings(source: Source, names: Sequence[str]) -> Features:
    """Each ring as a polygon, east first as `names` are, in a row with its label."""
    table = source.table(["ring"], keep_all=True)
    check_limit(len(table.rows), MAX_VERTICES, "vertices", "simplify the region")
    if not table.has(["ring"]) and len(table.names) != 2:
        raise InputError("a table of vertices needs the columns ring, x and y")
    plane = table.pick(names if table.has(names) else _plane_names(table))
    corners = read_coordinates(plane, source.reading, (None, None)).points
    labels = ["1"] * len(corners)
    if table.has(["ring"]):
        labels = [tidy(cell_text(cell)) for cell in table.column("ring")]
    if not labels:
        raise InputError("it has no vertices")
    missing = np.isnan(corners).any(axis=1) | (np.array(labels) == "")
    table.refuse(missing, "a ring or a coordinate is missing")
    members: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        members.setdefault(label, []).append(position)
    for label, positions in members.items():
        with about(f"ring {quoted(label)}, from {table.where(positions[:1])}"):
            if len(positions) < 3:
                raise InputError("a ring needs three or more vertices")
    rings = np.array([shapely.Polygon(corners[positions]) for positions in members.values()])
    is_named = names_longitude(plane.names[0]) and names_latitude(plane.names[1])
    crs = WGS84 if is_named and could_be_degrees(corners) else None
    return Features(rings, attribute_table({}, list(members), "ring"), crs)


def _plane_names(table: Table) -> list[str]:
    found = [name for is_it in (names_east, names_north) for name in table.names if is_it(name)]
    return found if len(found) == 2 else ["x", "y"]


def nested(rings: Any, labels: Sequence[str]) -> Any:
    """A ring inside another is a hole, and one inside a hole is an island."""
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
