"""A GIS's lines as a network: in the events' coordinates, each stretch once, with its length."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import (
    MAX_COVARIATE_AXES,
    MAX_EDGES,
    Ground,
    Network,
    Segments,
    Window,
    check_limit,
)
from poisson_bart.domain.edges import edges_of, plain_lengths, shortened, split
from poisson_bart.domain.ground import LENGTH_UNITS
from poisson_bart.options.data import DataOptions
from ..common import STATE_IT, column_names, crs_name, differ, has_names
from ..common.messages import about, counted, doubt, note, option, percent
from ..common.projections import (
    ground_of,
    in_degrees,
    note_move,
    reprojected,
    seem_degrees,
    transform,
    unit_of,
    western_end,
)
from ..formats import SHAPES, Features, Source, attribute_table
from ..values import plain_cells
from .regions import projections_of

# Edges are at most the first share of the longer side, unless that would make more than so many.
_LONGEST_EDGE, _MANY_EDGES = 1 / 256, 500_000
# The usual greatest distance of an event: in metres, or else as a share of the longer side.
SNAP_METRES, SNAP_SHARE = 50.0, 0.02
_TOLERATED_DISTORTION = 0.025
_FOR_LINES = ("snap", "length_unit", "junctions")


def are_lines(shapes: Any) -> bool:
    return bool(shapely.get_dimensions(shapes).max(initial=-1) == 1)


def holds_lines(source: Source, may_be_named: bool = True) -> bool:
    """A file that has polygons too stands for those, unless its layer of lines is named."""
    with suppress(InputError):  # Reading it as a region will name the fault.
        if source.holds != SHAPES:
            return False
        if are_lines(source.features(2).shapes):
            return True
        if may_be_named and (named := column_names(source.reading.layer)):
            return are_lines((found := source.features(1)).shapes) and has_names(
                named, [found.layer]
            )
    return False


def read_network(
    source: Source, axes: tuple[int, int], _names: Any, events: Floats, crs: str | None
) -> tuple[Network, str | None]:
    """As `read_region`."""
    events, known = events[np.isfinite(events[:, axes]).all(axis=1)][:, axes], crs
    with about(source.name, in_remarks=True):
        found = _one_by_one(source.shapes(1))
        crs, own = projections_of(events, crs, found)
        shapes, dense = shapely.force_2d(found.shapes), None
        shapes[shapely.get_dimensions(shapes) != 1] = None
        if len(blank := np.flatnonzero(~(shapely.length(shapes) > 0))):
            what = counted(len(blank), found.table.row_noun)
            note(f"Passed over {what} with no line ({found.table.where(blank)}).")
        if differ(corners := shapely.total_bounds(shapes).reshape(2, 2), own, crs):
            note_move("it", corners, own, crs)
            dense = reprojected(shapes, own, crs)
            shapes = shapely.transform(shapes, lambda at: transform(at, own, crs))
        elif crs and not known:
            note(f"The events are taken to be in its projection, {crs_name(crs)}.")
        if not (crs or source.reading.is_local) and seem_degrees(corners):
            doubt(
                "Its coordinates could be longitude and latitude, but lengths are taken as on a "
                f"plane. Set {option('crs')} to EPSG:4326 if they are, and else to local."
            )
        attributes = {name: plain_cells(cells) for name, cells in found.identified().items()}
        network, again = network_of(shapes, attributes, axes, crs, dense)
        if len(rows := np.flatnonzero(again)):
            share, noun = percent(again.sum() / network.lengths.sum()), found.table.row_noun
            note(
                f"Lines that are drawn twice count once: {counted(len(rows), noun)} "
                f"({found.table.where(rows)}) would add {share} to the length. The first that is "
                "drawn there has the events, and its attributes hold."
            )
        return network, crs


def _one_by_one(features: Features) -> Features:
    """A lone shape of many lines is that many segments."""
    if len(features.shapes) > 1 or len(parts := shapely.get_parts(features.shapes)) < 2:
        return features
    table = attribute_table({}, range(1, len(parts) + 1), "line")
    return features._replace(shapes=parts, table=table, keys={})


def network_of(
    shapes: Any,
    attributes: Mapping[str, list[Any]],
    plane: tuple[int, int],
    crs: str | None,
    dense: Any = None,
) -> tuple[Network, Floats]:
    """From lines in `crs`, east first. With the length of each that an earlier one has.

    `dense` are the same with the vertices that another projection needs.
    """
    both = np.array([shapes, shapes if dense is None else dense])
    shapes, dense = _in_one_piece(both) if in_degrees(crs) else both
    edges, segment = edges_of(dense)
    if not (len(edges) and np.isfinite(edges).all()):
        raise InputError("its lines must have some length, and finite coordinates")
    extent = np.c_[edges.min(axis=(0, 2)), edges.max(axis=(0, 2))]
    size, order = np.ptp(extent, axis=1).max(), np.argsort(plane)
    longest = max(_LONGEST_EDGE * size, plain_lengths(edges).sum() / _MANY_EDGES)
    edges, edge = shortened(edges, longest)
    lengths, ground, scale = plain_lengths(edges), ground_of(plane, crs), dict[str, Any]()
    if ground and ground.in_degrees:
        scale["latitude"] = int(order[1])
    elif ground:
        some = edges[:: len(edges) // 1000 + 1]
        scale["metres"] = float(np.median(_metres(some, ground) / plain_lengths(some)))
    own = segment[edge], lengths, Segments(shapes, attributes), (min(plane), max(plane))
    snap = SNAP_METRES if ground else float(f"{SNAP_SHARE * size:.2g}")
    drawn = Network(edges[:, order], *own, extent[order], snap, **scale)
    network = _drawn_once(drawn)
    again = drawn.by_segment(drawn.lengths) - network.by_segment(network.lengths)
    return network, np.where(again > 1e-9 * drawn.by_segment(drawn.lengths), again, 0)


def _in_one_piece(shapes: Any) -> Any:
    """With longitudes that count on past 180, if the lines lie across it."""
    corners = shapely.get_coordinates(shapes)
    if (start := western_end(corners[:, 0], corners[:, 0])) is None:
        return shapes
    corners[:, 0] += 360 * np.ceil((start - corners[:, 0]) / 360 - 1e-12)
    return shapely.set_coordinates(shapes.copy(), corners)


def _metres(edges: Floats, ground: Ground) -> Floats:
    """The true lengths of edges that are east first."""
    found = np.linalg.norm(ground.in_space(edges[..., 1]) - ground.in_space(edges[..., 0]), axis=1)
    if not np.isfinite(found).all():
        raise InputError(f"some lines lie beyond {crs_name(ground.crs)}; check the projection")
    return found


def _drawn_once(network: Network) -> Network:
    """Without the stretches that run along an earlier edge, within the tolerance."""
    found: list[tuple[Ints, Floats]] = []
    for edge, along, across in network.neighbours():
        length, tolerance = network.distances[edge], network.tolerance
        ends, run = along.clip(0, length[:, None]), np.diff(along)
        apart = across[:, :1] + (ends - along[:, :1]) * np.diff(across) / np.where(run, run, 1)
        is_again = (np.abs(apart) <= tolerance).all(axis=1)
        is_again &= (np.abs(np.diff(across)) < 0.1 * np.abs(run))[:, 0]
        is_again &= np.ptp(ends, axis=1) > np.minimum(tolerance, length / 2)
        found.append((edge[is_again], np.sort(ends / length[:, None])[is_again]))
    again, spans = map(np.concatenate, zip(*found, strict=True))
    if not len(again):
        return network
    edge, first, last = split(len(network.edges), again.repeat(2), spans.ravel())
    starts, stops = (np.sort(2.0 * again + side) for side in spans.T)
    middles = 2.0 * edge + (first + last) / 2
    is_kept = np.searchsorted(starts, middles) == np.searchsorted(stops, middles)
    is_kept &= ~np.isin(edge, again) | (
        (last - first) * network.distances[edge] > network.tolerance
    )
    return network.split(edge[is_kept], first[is_kept], last[is_kept])


def with_line_options(window: Window, options: DataOptions) -> Window:
    """With its unit of length, and the distance from which events are moved."""
    if not (network := window.network):
        if idle := [name for name in _FOR_LINES if name in options.given()]:
            raise InputError(f"{option(idle[0])} is for a window of lines")
        return window
    if options.area_unit:
        raise InputError(f"lines have no area, so give {option('length_unit')} instead")
    check_limit(window.dimension, MAX_COVARIATE_AXES, "axes with lines", "choose fewer")
    check_limit(len(network.edges), MAX_EDGES, "edges", "simplify the lines")
    unit, ground, lengths = options.length_unit, window.ground, network.lengths
    if unit and not ground:
        raise InputError(f"{option('length_unit')} needs longitude and latitude; or {STATE_IT}")
    if ground:
        metres = _metres(network.edges[:, np.argsort(ground.axes)], ground)
        if not unit and ground.in_degrees:
            note("A degree is no unit of length, so the rate is per true kilometre of line.")
        if unit := unit or "km" * ground.in_degrees:
            lengths = np.maximum(metres, 1e-12) / LENGTH_UNITS[unit][1]
        else:
            _doubt_distortion(metres, network, ground)
    snap = network.snap if options.snap is None else options.snap
    return window.on(replace(network, lengths=lengths, length_unit=unit or None, snap=snap))


def _doubt_distortion(metres: Floats, network: Network, ground: Ground) -> None:
    solid = network.lengths > 1e-3 * network.lengths.mean()
    shares = (metres / network.lengths)[solid] / unit_of(ground.crs)
    if np.abs(np.log(shares)).max() >= _TOLERATED_DISTORTION:
        ends = dict.fromkeys(f"{share:.2g}" for share in (shares.min(), shares.max()))
        doubt(
            f"The projection {crs_name(ground.crs)} distorts length here: its unit covers "
            f"{' to '.join(ends)} of a real one, and the rate is per such unit. Set "
            f"{option('length_unit')} to km for true rates per kilometre."
        )
