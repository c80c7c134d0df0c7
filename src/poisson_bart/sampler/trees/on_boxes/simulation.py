"""A point pattern from one draw's intensity."""

from collections.abc import Sequence

import numpy as np

from poisson_bart.base import Floats, LimitError
from poisson_bart.domain import Window
from ..forests import Forests
from .integrals import last_product
from .weights import new_weights

MAX_CANDIDATES = 50_000_000


def draw_pattern(
    forests: Forests,
    window: Window,
    grid: int,
    rng: np.random.Generator,
    bases: Floats | None,
    bends: Sequence[tuple[Floats, Floats]],
) -> Floats:
    """Simulate the last draw on the grid cells that meet the window, then thin to the window.

    Curves give the segments the masses `bases`, and `bends` take lines to their true places.
    """
    weights = window.cell_weights(grid)
    peak = window.replicates * window.peak_exposure
    if weights:
        weights = weights[0], (weights[1] > 0).astype(np.float64)
    product = last_product(forests, new_weights(window.dimension, grid, weights, peak), grid, bases)
    cells = product.cells
    # Places in the profiles, which count segments from 1.
    first, end = cells.low[:, : cells.count] + 1, cells.high[:, : cells.count] + 1
    masses = product.constant * cells.value[: cells.count]
    for profile, *ends in zip(product.profile, first, end, strict=True):
        masses *= np.add.reduceat(profile, np.column_stack(ends).ravel())[::2]
    if masses.sum() > MAX_CANDIDATES:
        raise LimitError(
            f"this pattern needs {masses.sum():,.0f} candidate events, and the limit is "
            f"{MAX_CANDIDATES:,}: the exposure's peak is too far above its mean"
        )
    counts = rng.poisson(masses)
    segments, stops = np.empty((counts.sum(), window.dimension)), np.cumsum(counts)
    for cell in np.flatnonzero(counts):
        for dim, profile in enumerate(product.profile):
            running = np.cumsum(profile[first[dim, cell] : end[dim, cell]])
            steps = np.searchsorted(running, rng.random(counts[cell]) * running[-1])
            segments[stops[cell] - counts[cell] : stops[cell], dim] = first[dim, cell] - 1 + steps
    lines = segments + rng.random(segments.shape)
    for dim, bend in enumerate(bends):
        lines[:, dim] = np.interp(lines[:, dim], *bend)
    points = window.from_unit(lines / grid)
    points = points[window.contains(points)]
    points = points[rng.random(len(points)) * peak < np.exp(window.log_exposure(points))]
    return points[np.argsort(points[:, 0], kind="stable")]
