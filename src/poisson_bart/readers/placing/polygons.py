"""Polygons as people draw them: mended, side by side, or put together from vertices."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from poisson_bart.base import InputError, Ints, pd, shapely
from poisson_bart.domain import MAX_VERTICES, WGS84, check_limit, only_polygons, polygons_in
from poisson_bart.domain.names import names_latitude, names_longitude, plane_names
from ..common import Table, about, could_be_degrees, counted, gathered, listed, note, quoted
from ..common.hints import suggests
from ..formats import Features, Source, attribute_table
from ..values import cell_text, holds_words, read_coordinates, tidy

# Borders that were drawn twice may overlap by this share of the smaller polygon.
_SLIVER = 0.01
# A repair may change a polygon's area by this share: loops this small are slips of the hand.
_SLIP = 1e-3


def distinct_polygons(features: Features, are_lines: bool = False) -> tuple[Ints, Ints]:
    """The first feature with each distinct shape, and each feature's shape; -1 if it has none."""
    shapes, table = features.shapes, features.table
    known: dict[bytes, int] = {}
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    dimension, kind = (1, "line") if are_lines else (2, "polygon")
    table.refuse(present & (shapely.get_dimensions(shapes) != dimension), f"a shape is no {kind}")
    if are_lines:  # Their direction does not tell them apart.
        shapes, present = shapely.normalize(shapes), present & (shapely.length(shapes) > 0)
    which = np.full(len(shapes), -1)
    which[present] = [known.setdefault(it, len(known)) for it in shapely.to_wkb(shapes[present])]
    first = np.flatnonzero(present)[np.unique(which[present], return_index=True)[1]]
    check_vertices(shapes[first])
    return first, which


def check_vertices(shapes: Any) -> None:
    check_limit(shapely.get_num_coordinates(shapes).sum(), MAX_VERTICES, "vertices", "simplify it")


def polygon_names(table: Table, first: Ints) -> list[str]:
    """What messages call the features in these rows: their names, if they have any."""
    places = [f"{table.row_noun} {table.rows[row]}" for row in first]
    columns = sorted(table.items(), key=lambda it: not suggests(it[0], "name"))
    for name, column in columns:
        texts = [cell_text(cell)[:40] for cell in np.asarray(column, object)[first]]
        if suggests(name, "name") or (len(set(texts)) == len(texts) and holds_words(texts)):
            return [f"{text!r} ({place})" for text, place in zip(texts, places, strict=True)]
    return places


def side_by_side(shapes: Any, names: Sequence[str]) -> Any:
    """Valid polygons that do not overlap."""
    shapes = shapely.force_2d(shapes)
    broken = np.flatnonzero(~shapely.is_valid(shapes)).tolist()
    for place in broken:
        with about(names[place]), gathered():
            shapes[place] = shapely.union_all(repaired(shapely.get_parts(shapes[place])))
    if len(broken):
        note(f"Repaired the outlines of {listed(names[place] for place in broken)}.")
    earlier, later = shapely.STRtree(shapes).query(shapes, "intersects")
    earlier, later = earlier[earlier < later], later[earlier < later]
    areas = shapely.area(shapes)
    common = shapely.area(shapely.intersection(shapes[earlier], shapes[later]))
    shares = common / np.minimum(areas[earlier], areas[later])
    if len(wrong := np.flatnonzero(shares > _SLIVER)):
        pairs = (f"{names[earlier[k]]} and {names[later[k]]}, by {shares[k]:.0%}" for k in wrong)
        raise InputError(f"polygons overlap: {listed(pairs, 5, '; ')}; leave out totals and copies")
    for one, other in zip(earlier[shares > 1e-12], later[shares > 1e-12], strict=True):
        shapes[other] = shapely.union_all(polygons_in(shapes[other].difference(shapes[one])))
    if trimmed := int((shares > 1e-6).sum()):
        note(f"Gave {counted(trimmed, 'sliver')} where two polygons overlap to the first.")
    return only_polygons(shapes)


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
        note(f"Repaired each outline that touches itself, at {places}.")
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
    found = plane_names(table.names)
    plane = table.pick(names if table.has(names) else found if len(found) == 2 else ["x", "y"])
    corners = read_coordinates(plane, (None, None)).points
    cells = table.column("ring") if table.has(["ring"]) else "1" * len(corners)
    if not (labels := [tidy(cell_text(cell)) for cell in cells]):
        raise InputError("it has no vertices")
    missing = np.isnan(corners).any(axis=1) | (np.array(labels) == "")
    table.refuse(missing, "a ring or a coordinate is missing")
    ring, names = pd.factorize(np.array(labels, object))
    table.refuse(np.bincount(ring)[ring] < 3, "a ring lacks three or more vertices")
    order = np.argsort(ring, kind="stable")
    rings = shapely.polygons(shapely.linearrings(corners[order], indices=ring[order]))
    is_named = names_longitude(plane.names[0]) and names_latitude(plane.names[1])
    crs = WGS84 if is_named and could_be_degrees(corners) else None
    return Features(rings, attribute_table({}, list(names), "ring"), crs)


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
    levels = (shapely.union_all(rings[depths == depth]) for depth in np.unique(depths))
    return reduce(shapely.symmetric_difference, levels)
