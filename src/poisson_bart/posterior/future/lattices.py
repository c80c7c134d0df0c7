"""A lattice for the time after a window, whose cells line up with those of the past."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, sums_by
from poisson_bart.domain import REGION, Window
from poisson_bart.sampler.supports.lattice import (
    Lattice,
    children_of,
    find_keys,
    to_keys,
    to_places,
    with_neighbours,
)
from poisson_bart.sampler.supports.shares import shares_of
from poisson_bart.sampler.supports.tiling import Tiling

# Where a place had finer cells for this share of the past, it has them in the future too.
LASTING = 0.5


class Later(NamedTuple):
    """The leaves of one partition's later lattice, in a window whose time is its `axis`."""

    partition: int
    axis: int
    leaves: Ints  # rising
    places: Floats  # (leaf, axis of the lattice) their middles
    leads: Floats  # how long those come after the past's end

    @classmethod
    def of(cls, partition: int, tiling: Tiling, window: Window, axis: int) -> "Later":
        leaves = np.unique(tiling.lattice.leaves_in(window.bounds[None, tiling.axes])[1])
        places = tiling.lattice.boxes(leaves).mean(axis=2)
        leads = np.maximum(places[:, tiling.axes.index(axis)] - window.low[axis], 0)
        return cls(partition, axis, leaves, places, leads)


def observed_leaves(tiling: Tiling, window: Window) -> Ints:
    cells = tiling.pieces(window, (), window.bounds[None, tiling.axes], np.array([REGION]))
    return np.unique(cells.node)


def base_depth(tiling: Tiling, window: Window) -> int:
    """That of the coarsest cells that were observed. All depths above it span the window."""
    return int(tiling.lattice.depth_of(observed_leaves(tiling, window)).min())


def lattice_ahead(tiling: Tiling, past: Window, window: Window, axis: int) -> Lattice:
    old, time, base = tiling.lattice, tiling.axes.index(axis), base_depth(tiling, past)
    roots = [1] * len(old.axes)
    roots[time] = math.ceil((window.high[axis] - old.origin[time]) / old.width[time] - 1e-12)
    cells: list[Ints] = [np.argwhere(np.ones(roots))]
    for depth in range(1, len(old.split)):
        places = children_of(cells[-1])
        places = places[_shares(old, window, places, depth) > 0]
        if depth >= base:
            was_split = find_keys(old.split[depth], to_keys(places)) >= 0
            places = places[was_split | _is_lasting(old, past, places, depth, time)]
        cells.append(places)
    return replace(old, split=with_neighbours(cells), roots=tuple(roots))


def _shares(
    lattice: Lattice, window: Window, places: Ints, depth: int, only: slice = slice(None)
) -> Floats:
    ends = (places[:, :, None] + [0, 1]) / 2**depth
    boxes = lattice.origin[:, None] + lattice.width[:, None] * ends
    return shares_of(window, lattice.axes[only], boxes[:, only])


def _is_lasting(old: Lattice, past: Window, places: Ints, depth: int, time: int) -> Bools:
    split, in_space = to_places(old.split[depth], len(old.axes)), np.arange(len(old.axes)) != time
    _, first, moment = np.unique(split[:, time], return_index=True, return_inverse=True)
    shares = _shares(old, past, split[first], depth, slice(time, time + 1))[moment]
    columns, column = np.unique(to_keys(split * in_space), return_inverse=True)
    return np.isin(to_keys(places * in_space), columns[sums_by(column, shares) >= LASTING])
