"""The exposure on a network: an attribute of its lines, or of other shapes over it."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, shapely, sums_by
from poisson_bart.domain import INNER, Geometry, Window, lattice, points_at
from poisson_bart.domain.edges import as_lines, edges_of, nearest_on, plain_lengths, split
from ..common import Reading, Table, about, note, percent
from ..common.projections import shapes_to_window
from ..formats import Source, attribute_table
from ..placing.lines import lines_under
from ..placing.networks import are_lines
from ..placing.polygons import polygon_names, side_by_side
from ..placing.regions import projections_of
from ..values import blank_marks, read_numbers
from .tables import GIVE_ZERO, value_column

_ALL = 0.995  # of a shape, but for rounding


def from_attribute(name: str, totals: bool, window: Window, reading: Reading) -> Window:
    """A factor on each segment's length; or with `totals`, its whole amount."""
    assert window.network is not None
    shapes, attributes = window.network.segments
    columns = {key: np.array(cells, object) for key, cells in attributes.items()}
    with about("the window's lines"):
        table = attribute_table(columns, range(1, len(shapes) + 1), "segment").pick([name])
        reading.roles["source of the exposure"] = table
        row = window.network.segment
        return _with_amounts(window, table, read_numbers(table), row, shapes if totals else None)


def from_lines(source: Source, totals: bool, window: Window) -> Window:
    """From lines along the window's, or from polygons. A total is spread over the lines there."""
    features, plane = source.shapes(1), window.plane or (0, 1)
    sample = lattice([window.edges(axis, 2) for axis in plane])
    crs, own = projections_of(sample, window.crs, features)
    shapes = shapes_to_window(features.shapes, own, crs, window)
    on_lines = are_lines(shapes)
    amounts, totals = value_column(features.table, totals, "line" if on_lines else "polygon")
    if on_lines:
        return _with_amounts(
            window, features.table, amounts, lines_under(window, shapes), shapes if totals else None
        )
    features.table.refuse(shapely.get_dimensions(shapes) != 2, "a shape is no line or polygon")
    shapes = side_by_side(shapes, polygon_names(features.identified(), np.arange(len(shapes))))
    window, under = _cut_by(window, shapes)
    return _with_amounts(window, features.table, amounts, under, shapes if totals else None)


def _cut_by(window: Window, polygons: Any) -> tuple[Window, Ints]:
    """With edges that end at the polygons' borders; and the polygon of each, or -1."""
    network, plane = window.network, window.plane or (0, 1)
    assert network is not None
    sides = edges_of(shapely.boundary(polygons))[0][:, np.argsort(plane)]
    side, edge = network.tree.near(np.sort(sides))
    met = shapely.intersection(as_lines(sides[side]), as_lines(network.edges[edge]))
    places, pair = shapely.get_coordinates(met, return_index=True)
    positions = nearest_on(network.edges[edge[pair]], places)[0]
    network = network.split(*split(len(network.edges), edge[pair], positions))
    middles = points_at(network.edges, INNER)[:, np.argsort(plane)]
    under = Geometry(polygons, plane, None).polygon_at(middles).copy()
    # A street along the outer border may lie a hair beyond it.
    reach, lone = (
        network.tolerance / network.scales(network.extent.T).max(),
        np.flatnonzero(under < 0),
    )
    place, polygon = shapely.STRtree(polygons).query_nearest(shapely.points(middles[lone]), reach)
    under[lone[place]] = polygon
    return window.on(network), under


def _shares_within(window: Window, shapes: Any, row: Ints) -> Floats:
    """Of each line's length, or of each polygon's area within the lines' convex hull."""
    network = window.network
    assert network is not None
    if are_lines(shapes):
        inside = sums_by(row[row >= 0], plain_lengths(network.edges)[row >= 0], len(shapes))
        whole = shapely.length(shapes)
    else:
        hull = shapely.transform(network.shape, lambda at: at[:, np.argsort(window.plane or ())])
        inside, whole = shapely.area(shapely.intersection(shapes, hull)), shapely.area(shapes)
    shares = inside / np.fmax(whole, 1e-300)
    return np.where(shares > _ALL, 1, shares)


def _with_amounts(
    window: Window, table: Table, amounts: Floats, row: Ints, of_totals: Any
) -> Window:
    """Each edge has the amount in its row of the table, or none. Totals come with their shapes."""
    network = window.network
    assert network is not None
    lengths = sums_by(row[row >= 0], network.lengths[row >= 0], len(amounts))
    blank_marks(amounts)
    if (faulty := (lengths > 0) & ~(np.isfinite(amounts) & (amounts >= 0))).any():
        raise InputError(f"the exposure is blank or negative in {table.where(faulty)}; {GIVE_ZERO}")
    if totals := of_totals is not None:
        shares = _shares_within(window, of_totals, row)
        if (partly := (lengths > 0) & (shares < 1)).any():
            note(
                f"Took a part of the total in {table.where(partly)}, which the lines cover in part."
            )
        amounts = amounts * shares / lengths.clip(1e-300)
    density = np.append(amounts, 0)[row]
    if not density.any():
        raise InputError("the exposure is zero on all the window's lines")
    if share := network.lengths[row < 0].sum() / network.lengths.sum():
        note(f"No shape covers {percent(share)} of the lines, so their exposure is 0.")
    return window.on(network.changed(density=density, unit="total" if totals else "factor"))
