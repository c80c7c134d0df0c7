"""A point pattern from one draw's intensity."""

from collections.abc import Callable

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import LimitError
from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import Forests
from poisson_bart.posterior.integrals import last_product
from poisson_bart.sampler.support import new_support

MAX_CANDIDATES = 50_000_000


def draw_pattern(
    forests: Forests,
    window: Window,
    grid: int,
    rng: np.random.Generator,
    bases: Floats | None = None,
    unbend: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """Simulate the last draw on the grid cells that meet the window, then thin to the window.

    Curves give the segments the masses `bases`, and `unbend` moves points within their segments.
    """
    weights = window.cell_weights(grid)
    peak = window.replicates * (np.nanmax(window.exposure.values) if window.exposure else 1.0)
    if weights:
        weights = weights[0], (weights[1] > 0).astype(np.float64)
    product = last_product(forests, new_support(window.dimension, grid, weights, peak), grid, bases)
    cells = product.cells
    # Places in the profiles, which count segments from 1.
    first, end = cells.low[:, : cells.count] + 1, cells.high[:, : cells.count] + 1
    masses = product.level * cells.value[: cells.count]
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
    points = window.from_unit(unbend(segments + rng.random(segments.shape)) / grid)
    points = points[window.contains(points)]
    points = points[rng.random(len(points)) * peak < np.exp(window.log_exposure(points))]
    return points[np.argsort(points[:, 0], kind="stable")]
