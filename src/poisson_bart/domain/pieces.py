"""A network's segments cut into short pieces of equal length, for a GIS."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Ints, shapely
from .cells import runs
from .edges import between, split
from .limits import MAX_OUTPUT_POINTS, check_limit
from .network import Network, Segments

# By default so many span the longer side, within these bounds on the number in all.
_ACROSS, _FEW, _MANY = 150, 150, 150_000


def usual_length(network: Network) -> float:
    """A round distance."""
    side = (np.diff(network.extent).T * network.scales(network.extent.mean(axis=1)[None])).max()
    rounds = np.outer(10.0 ** np.arange(-12, 13), (1, 2, 5)).ravel()
    wanted = np.clip(side / _ACROSS, *network.distances.sum() / np.array([_MANY, _FEW]))
    return float(rounds[np.abs(np.log(rounds / wanted)).argmin()])


def check_length(network: Network, longest: float) -> None:
    check_limit(network.distances.sum() / longest, MAX_OUTPUT_POINTS, "pieces", "take longer ones")


def in_pieces(network: Network, longest: float, east_first: Ints) -> tuple[Network, Ints]:
    """The network whose segments are pieces of at most that distance, and the segment of each."""
    check_length(network, longest)
    edges, distances = network.edges, network.distances
    goes_on = (edges[1:, :, 0] == edges[:-1, :, 1]).all(axis=1) & (np.diff(network.segment) == 0)
    line, reached = np.r_[0, np.cumsum(~goes_on)], np.r_[0, np.cumsum(distances)]
    starts = reached[np.flatnonzero(np.r_[True, ~goes_on, True])]
    counts = np.ceil(np.diff(starts) / longest - 1e-6).clip(1).astype(int)
    of_piece, rank = runs(np.zeros_like(counts), counts)
    cuts = starts[of_piece] + np.diff(starts)[of_piece] * rank / counts[of_piece]
    at = np.searchsorted(reached[1:-1], cuts, "right")
    positions = ((cuts - reached[at]) / distances[at]).round(6)  # or rounding would leave crumbs
    edge, first, last = split(len(edges), at, positions)
    middles = reached[edge] + (first + last) / 2 * distances[edge]
    ends = np.cumsum(counts)[line[edge]]
    piece = (np.searchsorted(cuts, middles) - 1).clip(ends - counts[line[edge]], ends - 1)
    parts = network.parts(edge, between(edges[edge], first, last))
    _, heads, piece = np.unique(piece, return_index=True, return_inverse=True)
    corners = np.insert(parts.edges[..., 1], heads, parts.edges[heads, :, 0], axis=0)
    shapes = shapely.linestrings(
        corners[:, east_first], indices=np.insert(piece, heads, piece[heads])
    )
    return replace(parts, segment=piece, segments=Segments(shapes, {})), parts.segment[heads]
