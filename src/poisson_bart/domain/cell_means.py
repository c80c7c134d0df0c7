"""The exposure inside a region, exactly, over the cells of a grid."""

import numpy as np

from poisson_bart.base import Floats
from .exposure import Exposure
from .network import Network
from .region import Region


def cell_means(
    lines: dict[int, Floats],
    within: Floats,
    region: Region | Network | None,
    exposure: Exposure | None,
) -> Floats:
    """Means of [in the region] * exposure * [in the (d, 2) box `within`] over cells.

    `lines` holds the grid lines of each axis that the region or the exposure uses, in rising
    order of axis. Cutting at the grid's, the exposure's and the box's lines together leaves
    pieces on which only the region varies.
    """
    axes = list(lines)
    means = np.zeros([len(lines[axis]) - 1 for axis in axes])
    steps = dict(zip(exposure.axes, exposure.edges, strict=True)) if exposure else {}
    cuts = {axis: _cuts(lines[axis], steps.get(axis), within[axis]) for axis in axes}
    if any(len(cuts[axis]) < 2 for axis in axes):
        return means

    values = np.nan_to_num(exposure.values) if exposure else np.ones(())
    values = values.reshape([len(steps[axis]) - 1 if axis in steps else 1 for axis in axes])

    def on_pieces(array: Floats, axis: int) -> Floats:
        inner = steps[axis][1:-1] if axis in steps else np.empty(0)
        return array.take(np.searchsorted(inner, cuts[axis][:-1], "right"), axes.index(axis))

    def on_cells(array: Floats, axis: int) -> Floats:
        return _average(array, axes.index(axis), cuts[axis], lines[axis])

    plane = region.axes if region else ()
    for axis in axes:
        if axis not in plane:
            values = on_cells(on_pieces(values, axis), axis)
    if region is None:
        return values

    x, y = region.axes
    shares = region.shares(cuts[x], cuts[y])
    others = [position for position, axis in enumerate(axes) if axis not in region.axes]
    shares = np.expand_dims(shares if x < y else shares.T, others)
    # A layer at a time, as a fine exposure times a third axis would not fit in memory.
    layers = np.split(values, values.shape[others[0]], others[0]) if others else [values]
    layers = [
        on_cells(on_cells(on_pieces(on_pieces(layer, x), y) * shares, x), y) for layer in layers
    ]
    return np.concatenate(layers, others[0]) if others else layers[0]


def _cuts(lines: Floats, steps: Floats | None, within: Floats) -> Floats:
    low, high = max(lines[0], within[0]), min(lines[-1], within[1])
    every = lines if steps is None else np.concatenate([lines, steps[1:-1]])
    return np.unique(np.clip(every, low, high)) if low < high else np.empty(0)


def _average(values: Floats, position: int, cuts: Floats, lines: Floats) -> Floats:
    """Turn values on the pieces between `cuts` into means over the cells between `lines`."""
    cell = np.searchsorted(lines[1:-1], cuts[:-1], "right")
    masses = np.moveaxis(values, position, -1) * (np.diff(cuts) / np.diff(lines)[cell])
    met, starts = np.unique(cell, return_index=True)
    means = np.zeros((*masses.shape[:-1], len(lines) - 1))
    means[..., met] = np.add.reduceat(masses, starts, axis=-1)
    return np.ascontiguousarray(np.moveaxis(means, -1, position))
