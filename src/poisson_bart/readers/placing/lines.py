"""Other lines laid over a network: which of them each of its edges runs along."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Ints, shapely
from poisson_bart.domain import INNER, Window, points_at
from poisson_bart.domain.edges import edges_of, plain_lengths, shortened

# Lines are the same within so many of the network's tolerances, as after another projection.
_SAME_LINE = 10
_MOST_EDGES = 1_000_000


def lines_under(window: Window, shapes: Any) -> Ints:
    """For each edge, the nearest of some lines, east first, along which it runs; or -1.

    Of those that are as near, it is the first.
    """
    network, order = window.network, np.argsort(window.plane or ())
    assert network is not None
    if len(own := network.segments.shapes) == len(shapes) and (own == shapes).all():
        return network.segment
    edges, owner = edges_of(np.where(shapely.get_dimensions(shapes) == 1, shapes, None))
    edges, (low, high), found = edges[:, order], network.bounds.T, np.full(len(network.edges), -1)
    if not (near := ((edges.max(axis=2) >= low) & (edges.min(axis=2) <= high)).all(axis=1)).any():
        return found
    longest = plain_lengths(network.edges).max(), plain_lengths(edges[near]).sum() / _MOST_EDGES
    edges, edge = shortened(edges[near], max(longest))
    owner, middles = owner[near][edge], points_at(network.edges, INNER)
    reach = np.full(len(middles), _SAME_LINE * network.tolerance)
    for ours, theirs, _, distance in replace(network, edges=edges).around(middles, reach):
        one, other = (np.diff(it)[..., 0] @ (1, 1j) for it in (network.edges[ours], edges[theirs]))
        kept = np.flatnonzero(np.abs(np.sin(np.angle(one / other))) < 0.5)
        rank = np.rint(1e3 * distance / network.tolerance)
        kept = kept[np.lexsort((owner[theirs[kept]], rank[kept], ours[kept]))]
        best = kept[np.diff(ours[kept], prepend=-1) != 0]
        found[ours[best]] = owner[theirs[best]]
    return found


def lines_at(window: Window, segments: Ints) -> tuple[Ints, Ints]:
    """Those of a network's segments that have a shape, and the segment that counts at each."""
    network = window.network
    assert network is not None
    segments = segments[shapely.length(network.segments.shapes[segments]) > 0]
    middles = shapely.line_interpolate_point(
        network.segments.shapes[segments], INNER, normalized=True
    )
    places = shapely.get_coordinates(middles)[:, np.argsort(window.plane or ())]
    return segments, network.segment[network.nearest(places).edge]
