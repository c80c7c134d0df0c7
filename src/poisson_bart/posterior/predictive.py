"""A point pattern from one draw's intensity."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import LimitError
from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import Forests
from poisson_bart.posterior.integrals import last_product
from poisson_bart.sampler.support import new_support

MAX_CANDIDATES = 50_000_000


def draw_pattern(forests: Forests, window: Window, grid: int, rng: np.random.Generator) -> Floats:
    """Simulate the last draw on the grid cells that meet the window, then thin to the window."""
    weights = window.cell_weights(grid)
    peak = window.replicates * (np.nanmax(window.exposure.values) if window.exposure else 1.0)
    if weights:
        weights = weights[0], (weights[1] > 0).astype(np.float64)
    product = last_product(forests, new_support(window.dimension, grid, weights, peak), grid)
    cells = product.cells
    start, stop = cells.start[:, : cells.count], cells.stop[:, : cells.count]
    masses = product.level * cells.value[: cells.count] * np.maximum(stop - start, 0).prod(axis=0)
    if masses.sum() > MAX_CANDIDATES:
        raise LimitError(
            f"this pattern needs {masses.sum():,.0f} candidate events, and the limit is "
            f"{MAX_CANDIDATES:,}: the exposure's peak is too far above its mean"
        )
    cell = np.repeat(np.arange(cells.count), rng.poisson(masses))
    lines = np.linspace(0, 1, grid + 1)
    unit = np.empty((len(cell), window.dimension))
    for dim, running in enumerate(product.running[:, : grid + 1]):
        below = start[dim, cell] + rng.random(len(cell)) * (stop - start)[dim, cell]
        unit[:, dim] = np.interp(below, running, lines)
    points = window.from_unit(unit)
    points = points[window.contains(points)]
    points = points[rng.random(len(points)) * peak < np.exp(window.log_exposure(points))]
    return points[np.argsort(points[:, 0], kind="stable")]
