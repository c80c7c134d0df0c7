"""Features that are polygons side by side, as districts and census tracts are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import InputError, Ints, shapely
from poisson_bart.domain import MAX_VERTICES, check_limit, only_polygons, polygons_in
from ..common import Table, about, counted, gathered, listed, note, suggests
from ..formats import Features
from ..values import cell_text, holds_words
from .outlines import repaired

# Borders that were drawn twice may overlap by this share of the smaller polygon.
_SLIVER = 0.01


def distinct_polygons(features: Features) -> tuple[Ints, Ints]:
    """The first feature with each distinct shape, and each feature's shape; -1 if it has none."""
    shapes, table = features.shapes, features.table
    known: dict[bytes, int] = {}
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    table.refuse(
        present & (shapely.get_dimensions(shapes) != 2), "there is a shape that is no polygon"
    )
    which = np.full(len(shapes), -1)
    which[present] = [known.setdefault(it, len(known)) for it in shapely.to_wkb(shapes[present])]
    first = np.flatnonzero(present)[np.unique(which[present], return_index=True)[1]]
    vertices = shapely.get_num_coordinates(shapes[first]).sum()
    check_limit(vertices, MAX_VERTICES, "vertices", "simplify the polygons")
    return first, which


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
        raise InputError(
            f"polygons overlap: {listed(pairs, 5, '; ')}. "
            "Each place must belong to one alone, so leave out totals and copies"
        )
    for one, other in zip(earlier[shares > 1e-12], later[shares > 1e-12], strict=True):
        shapes[other] = shapely.union_all(polygons_in(shapes[other].difference(shapes[one])))
    if trimmed := int((shares > 1e-6).sum()):
        note(f"Gave {counted(trimmed, 'sliver')} where two polygons overlap to the first.")
    return only_polygons(shapes)
