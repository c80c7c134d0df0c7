"""Events moved onto the nearest line of a network."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats, InputError, shapely, sums_by
from poisson_bart.domain import Events, Network, Window
from ..common import Sieve, counted, doubt, note, option

# An event could as well be another line's if that is at most so many times as far.
_NEARLY_AS_NEAR = 1.5


def too_far(network: Network) -> str:
    return f"over {network.snap:g}{network.distance_unit} from every line"


def snapped(rows: Events, window: Window, sieve: Sieve) -> Events:
    """A rounded place stands for the lines in its step, and is moved only if there are none."""
    network = window.network
    assert network is not None
    (points, distances), unit = network.snapped(rows.points), network.distance_unit
    if rows.widths is not None and len(
        rounded := np.flatnonzero(rows.widths[:, network.axes].any(1))
    ):
        boxes = rows.boxes[rounded][:, network.axes]
        stay = rounded[network.borders.weights(boxes) > 0]
        distances = distances.copy()
        points[stay], distances[stay] = rows.points[stay], np.nan
    is_far = ~(np.isnan(distances) | network.contains(points))
    if rows.total and not rows.weights[~is_far].any():
        raise InputError(
            f"every event is {too_far(network)} ({window.description}); check the order of the "
            f"columns and their {option('crs')}. The outline of an area must be a polygon"
        )
    farthest = f"{distances[is_far].max(initial=0):,.4g}{unit}"
    fault = f"a place {too_far(network)} (up to {farthest}; {option('snap')} sets that limit)"
    kept = sieve.remove(is_far, fault)
    moved = np.flatnonzero(kept & (rows.weights > 0) & ~np.isnan(distances))
    if len(moved):
        is_all = not np.isnan(distances[rows.weights > 0]).any()
        whose = "each event" if is_all else "each event with no line in its step"
        _note_move(rows.take(moved), distances[moved], network, whose)
    _doubt_outline(rows.points[:, window.plane], network)
    return replace(rows, points=points).take(kept)


def _doubt_outline(places: Floats, network: Network) -> None:
    rings = network.segments.shapes
    if len(places) >= 10 and shapely.is_closed(rings).all():
        area = shapely.union_all(shapely.get_parts(shapely.polygonize(rings)))
        if shapely.contains_xy(area.buffer(-1e-3 * network.size), *places.T).mean() > 0.9:
            doubt("The events lie within closed lines. If those are an outline, give a polygon.")


def _note_move(rows: Events, distances: Floats, network: Network, whose: str) -> None:
    unit, rivals = network.distance_unit, np.zeros(len(distances))
    places, reach = rows.points[:, network.axes], _NEARLY_AS_NEAR * distances + network.tolerance
    own = network.segment[network.nearest(places).edge]
    for place, edge, *_ in network.around(places, reach):
        rivals += sums_by(place, network.segment[edge] != own[place], len(places))
    # Less is the rounding of the arithmetic.
    middle, most = (it * (it > 1e-3 * network.tolerance) for it in np.quantile(distances, (0.5, 1)))
    doubtful = int(rows.weights[rivals > 0].sum())
    move = (
        f"Moved {whose} onto the nearest line: half by {middle:,.3g}{unit} or less, and the "
        f"farthest by {most:,.3g}{unit}. The limit, {option('snap')}, is {network.snap:g}{unit}."
    )
    note(
        (move if most else "The events lie on the lines, so none was moved.")
        + f" For {counted(doubtful, 'event')} another segment is nearly as near, as at a junction."
        * bool(doubtful)
    )
