"""Small fits of random patterns, in windows with every complication."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.supports import lattice

GRIDS = {1: 23, 2: 7, 3: 5, 4: 3, 5: 3}
# Keeps the literal sums to some ten thousand cells.
LEVELS = {1: (9, 9, 9), 2: (9, 5, 9), 3: (4, 4, 3), 4: (3, 3, 3), 5: (3, 3, 3)}
HOLED = shapely.Polygon(
    [(0, 0), (1, 0.2), (0.8, 1), (0.1, 0.7)], [[(0.5, 0.5), (0.7, 0.4), (0.6, 0.6)]]
)


def random_edges(rng, window, axis):
    low, high = window.bounds[axis]
    return np.r_[low, np.sort(rng.uniform(low, high, rng.integers(1, 4))), high]


def random_axes(rng, window):
    count = rng.integers(1, min(window.dimension, 2) + 1)
    return tuple(sorted(rng.choice(window.dimension, count, replace=False).tolist()))


def random_window(rng, dimensions):
    window = Window.box(np.cumsum(rng.uniform(0.5, 3, (dimensions, 2)), axis=1))
    parts = {"replicates": rng.integers(1, 4)}
    if dimensions > 1 and rng.random() < 0.6:
        low, high = window.bounds[:2].T
        parts["region"] = Region(
            shapely.transform(HOLED, lambda xy: low + xy * (high - low)), (0, 1)
        )
    if rng.random() < 0.6:
        axes = random_axes(rng, window) if dimensions < 4 else (int(rng.integers(dimensions)),)
        edges = tuple(random_edges(rng, window, axis) for axis in axes)
        effort = rng.integers(0, 4, [len(lines) - 1 for lines in edges]).astype(float)
        effort.flat[0] = 2.0
        parts["exposure"] = Exposure(axes, edges, effort)
    return replace(window, **parts)


def random_covariates(rng, window):
    for name, labels in {"height": None, "soil": ("a", "b", "c")}.items():
        if window.dimension < 4 and rng.random() < 0.4:
            axes = random_axes(rng, window)
            edges = tuple(random_edges(rng, window, axis) for axis in axes)
            values = rng.integers(0, 3, [len(lines) - 1 for lines in edges])
            yield Covariate(name, axes, edges, values, labels)


def random_fit(rng, dimensions):
    """Clustered events, perhaps of two types, in a window with any of its complications."""
    window = random_window(rng, dimensions)
    points = window.from_unit(rng.beta(2, 5, (150, dimensions)))
    points = points[Events(points).possible_in(window)]
    pattern, covariates = Events(points), tuple(random_covariates(rng, window))
    if dimensions < 4 and rng.random() < 0.3:
        pattern = Events(points, types=rng.integers(0, 2, len(points)), type_names=("a", "b"))
    smooth = not (covariates or pattern.type_names) or rng.random() < 0.7
    options = Settings(
        trees=4, iterations=48, thin=11, chains=2, grid=GRIDS[dimensions], gamma=0.95, smooth=smooth
    )
    with pytest.MonkeyPatch.context() as patch:
        for axes, levels in enumerate(LEVELS[dimensions], 1):
            patch.setitem(lattice.MOST_DEPTHS, axes, levels)
        return sample_posterior(pattern, window, options, covariates=covariates)
