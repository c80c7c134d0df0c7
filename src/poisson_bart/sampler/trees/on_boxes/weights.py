"""Where events can be seen, and how well, as boxes of constant weight on the grid."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.sampler.jit import Struct

CellWeights = tuple[tuple[int, ...], Floats] | None


@dataclass
class Weights(Struct):
    """Disjoint boxes between grid lines; what they leave out has weight 0."""

    replicates: float
    is_whole_box: bool
    low: Ints  # (box, dimension)
    high: Ints
    weight: Floats


def new_weights(dimensions: int, grid: int, weights: CellWeights, replicates: float) -> Weights:
    """Merge runs of grid cells that have one weight. `weights` is as `Window.cell_weights`."""
    axes, table = weights or ((), np.ones(()))
    corner = np.argwhere(table > 0).astype(np.int32)
    weight = np.ravel(table[table > 0])
    low: Ints = np.zeros((len(weight), dimensions), np.int32)
    high: Ints = np.full_like(low, grid)
    low[:, axes], high[:, axes] = corner, corner + 1
    for axis in axes if len(weight) else ():
        low, high, weight = _merge_along(axis, low, high, weight)
    return Weights(float(replicates), weights is None, low, high, weight)


def _merge_along(axis: int, low: Ints, high: Ints, weight: Floats) -> tuple[Ints, Ints, Floats]:
    section = np.delete(np.hstack([low, high]), [axis, axis + low.shape[1]], axis=1)
    order = np.lexsort([low[:, axis], *section.T])
    low, high, weight, section = low[order], high[order], weight[order], section[order]
    continues = (
        (section[1:] == section[:-1]).all(axis=1)
        & (low[1:, axis] == high[:-1, axis])
        & (np.abs(weight[1:] - weight[:-1]) <= 1e-14 * weight[1:])
    )
    firsts, lasts = np.r_[True, ~continues], np.r_[~continues, True]
    return low[firsts], high[lasts], weight[firsts]


def total_weight(weights: Weights, grid: int) -> float:
    """The expected number of events under an intensity of 1 on the unit cube."""
    volumes = np.prod((weights.high - weights.low) / grid, axis=1)
    return float(weights.replicates * (volumes * weights.weight).sum())
