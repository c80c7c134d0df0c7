"""The distance along a network to its nearest junction, in bands."""

import numpy as np
import scipy

from poisson_bart.base import Floats, InputError, shapely, sums_by
from poisson_bart.domain import MAX_EDGES, Network, Window, check_limit, group_rows, points_at
from poisson_bart.domain.edges import split
from ..common import counted, note, option
from ..placing.layers import Layer, edge_layer

NAME = "junction_distance"
# The bands' ends in each power of ten, and the first as a share of the mean length to an arm.
# They are coarse if the junctions have more arms than this.
_FINE, _COARSE, _MANY_ARMS = ((1, 1.5, 2, 3, 5, 7), 1 / 32), ((1, 2, 5), 1 / 10), 50_000


def with_junctions(window: Window) -> tuple[list[Layer], Window]:
    """The covariate, and the window with its edges cut between the bands."""
    network = window.network
    assert network is not None
    vertices = shapely.get_coordinates(network.segments.shapes)[:, np.argsort(window.plane or ())]
    places, arms = _junctions(network, vertices)
    pairs = network.around(places, np.full(len(places), network.tolerance))
    _, edge, positions, _ = map(np.concatenate, zip(*pairs, strict=True))
    network = network.split(*split(len(network.edges), edge, positions))
    lengths, (start, end) = network.distances, _distances_along(network, places).T
    peak = (start + end + lengths) / 2
    rounds, least = _FINE if arms < _MANY_ARMS else _COARSE
    series = np.outer(10.0 ** np.arange(-12, 13), rounds).ravel()
    first, last = np.searchsorted(series, [least * lengths.sum() / arms, peak.max()])
    ends = series[min(first, last - 2) : last + 1]
    cuts = []
    for level in ends:
        for near, side in ((start, 0), (end, 1)):
            own = np.flatnonzero((near < level) & (level < peak))
            cuts.append((own, np.abs(side - (level - near[own]) / lengths[own])))
    edge, low, high = split(len(lengths), *map(np.concatenate, zip(*cuts, strict=True)))
    check_limit(len(edge), MAX_EDGES, "edges in bands", f"leave out {option('junctions')}")
    is_solid = (high - low) * lengths[edge] > 1e-4 * network.tolerance
    edge, low, high = edge[is_solid], low[is_solid], high[is_solid]
    along = (low + high) / 2 * lengths[edge]
    distances = np.minimum(start[edge] + along, end[edge] + lengths[edge] - along)
    values = ((ends + np.r_[0, ends[:-1]]) / 2)[np.searchsorted(ends[:-1], distances)]
    unit = "metres" if network.distance_unit else "the coordinates' unit"
    note(
        f"{NAME} is the distance along the lines to the nearest junction, in {unit}. It is the "
        f"middle of a band, and the bands end at {', '.join(f'{it:g}' for it in ends)}."
    )
    window = window.on(network.split(edge, low, high))
    return [edge_layer(NAME, values, window)], window


def _flat(network: Network, places: Floats) -> Floats:
    """In distances, nearly."""
    return places * network.scales(network.extent.mean(axis=1)[None])


def _junctions(network: Network, vertices: Floats) -> tuple[Floats, int]:
    """Where three arms or more meet, and how many arms they have.

    Lines that cross with no vertex are taken for a bridge, unless most meet that way.
    """
    found = [vertices]
    for edge, along, across in network.neighbours():
        crosses = (across.prod(axis=1) <= 0) & (np.ptp(across, axis=1) > network.tolerance)
        edge, along, across = edge[crosses], along[crosses], across[crosses]
        at = along[:, :1] - across[:, :1] * np.diff(along) / np.diff(across)
        found.append(
            points_at(network.edges[edge], (at[:, 0] / network.distances[edge]).clip(0, 1))
        )
    places = np.concatenate(found)
    places = places[group_rows(np.floor(_flat(network, places) / network.tolerance + 0.37))[0]]
    arms = np.zeros(len(places))
    for place, edge, position, _ in network.around(places, np.full(len(places), network.tolerance)):
        rest = np.array([position, 1 - position]) * network.distances[edge]
        arms += sums_by(place, (rest > network.tolerance).sum(axis=0), len(places))
    places, arms = places[arms >= 3], arms[arms >= 3]
    gaps = scipy.spatial.KDTree(_flat(network, vertices)).query(_flat(network, places))[0]
    if not len(places):
        raise InputError(f"{option('junctions')}: nowhere do three lines or more meet")
    bridges = int((is_bridge := gaps > 2 * network.tolerance).sum())
    if 2 * bridges > len(places):
        note(f"Found {counted(len(places), 'junction')}, counting every place where lines cross.")
        return places, int(arms.sum())
    others = f" Lines cross with no vertex at {counted(bridges, 'place')}, taken for bridges."
    note(f"Found {counted(len(places) - bridges, 'junction')}.{others * bool(bridges)}")
    return places[~is_bridge], int(arms[~is_bridge].sum())


def _distances_along(network: Network, junctions: Floats) -> Floats:
    """For the (edge, end) ends. A piece with no junction is as far as the farthest that has."""
    ends = _flat(network, network.edges.swapaxes(1, 2).reshape(-1, 2))
    first, node = group_rows(ends)
    tree = scipy.spatial.KDTree(ends[first])
    joins = tree.query_pairs(network.tolerance, output_type="ndarray")
    links = np.r_[node.reshape(-1, 2), joins]
    once = group_rows(links)[0]  # A sparse matrix would add up those that come twice.
    lengths = np.r_[
        network.distances, np.linalg.norm(np.diff(tree.data[joins], axis=1), axis=2)[:, 0]
    ]
    graph = scipy.sparse.csr_matrix((lengths[once], tuple(links[once].T)), (len(first),) * 2)
    sources = np.unique(tree.query(_flat(network, junctions))[1])
    found = scipy.sparse.csgraph.dijkstra(graph, False, sources, min_only=True)
    return np.where(np.isfinite(found), found, found[np.isfinite(found)].max())[node].reshape(-1, 2)
