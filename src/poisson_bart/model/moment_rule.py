"""The paper's rule for alpha and beta: match the moments of the m-th roots of binned densities."""

import math

import numpy as np

from poisson_bart.base import Floats, distinct_rows
from poisson_bart.domain import Window

MAX_WEIGHTED_BINS = 1_000_000


def bins_a_side(unit_points: Floats, binning: str) -> int:
    """The paper's n_b under each of its four rules."""
    events, dimensions = unit_points.shape
    if binning == "root_d1":
        return _ceil_root(events, dimensions + 1)
    if binning == "root_d2":
        return _ceil_root(events, dimensions + 2)
    if binning == "iqr" and events:
        ranges = np.subtract(*np.quantile(unit_points, [0.75, 0.25], axis=0))
        if (usable := ranges[ranges > 1e-6]).size:
            return math.ceil(events ** (1 / (dimensions + 2)) / (2 * usable.min()) - 1e-9)
    return _ceil_root(100, dimensions)


def _ceil_root(number: int, degree: int) -> int:
    root = max(1, int(number ** (1 / degree)))
    return root if root**degree >= number else root + 1


def moment_rule(points: Floats, window: Window, trees: int, binning: str) -> tuple[float, float]:
    """Alpha and beta on the unit cube.

    A bin's density is its count over its exposure, and bins without exposure are left out. When all
    bins have one density the moments give no answer: alpha is then the number of trees (a prior
    spread of about 1 in the log intensity), and the mean stays that density's root, with one event
    standing in for none.
    """
    side = bins_a_side(window.to_unit(points), binning)
    if not window.is_box:
        side = min(side, int(MAX_WEIGHTED_BINS ** (1 / len(window.weighted_axes))))
    occupied, bin_of_event = distinct_rows(window.cell_index(points, side))
    counts = np.bincount(bin_of_event)
    axes, weights = window.cell_weights(side) or ((), np.ones(()))
    exposure = weights * window.replicates / float(side) ** window.dimension
    copies = float(side) ** (window.dimension - len(axes))
    bins = np.count_nonzero(weights) * copies
    roots = (counts / exposure[tuple(occupied[:, list(axes)].T)]) ** (1 / trees)
    mean = roots.sum() / bins
    variance = (((roots - mean) ** 2).sum() + (bins - len(roots)) * mean**2) / max(bins - 1, 1)
    if variance > 1e-9 * mean**2:
        return float(mean**2 / variance), float(mean / variance)
    level = (max(len(points), 1) / (exposure.sum() * copies)) ** (1 / trees)
    return float(trees), float(trees / level)
