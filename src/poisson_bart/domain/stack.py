"""Covariates over a grid of equal pixels, which may have gaps: what a map is drawn from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from poisson_bart.base import Floats
from .covariates import Covariate, Covariates
from .limits import MAX_RASTER_PIXELS, check_limit
from .window import Window

# Pixels along each side, where shapes alone give the covariates.
_USUAL_SIDE = 500


@dataclass(frozen=True, eq=False)
class Stack:
    """`shape` pixels fill the bounds of a `window` of two axes. Only its region counts."""

    window: Window
    shape: tuple[int, ...]
    covariates: tuple[Covariate, ...]

    def __post_init__(self) -> None:
        advice = "use coarser rasters, a smaller extent or a lower resolution"
        check_limit(np.prod(self.shape, dtype=float), MAX_RASTER_PIXELS, "pixels of a map", advice)

    @classmethod
    def over(cls, window: Window, covariates: Covariates) -> Self:
        """On the finest raster's own pixels, as far as they meet the window."""
        bounds, shape = window.bounds, [_USUAL_SIDE] * 2
        rasters = [one for one in covariates if len(one.axes) == 2 and not one.geometry]
        finest = max(rasters, key=lambda one: one.values.size, default=None)
        for axis, edges in enumerate(finest.edges if finest else ()):
            shape[axis], widths = len(edges) - 1, np.diff(edges[1:-1])
            if len(widths) and np.ptp(widths) < 1e-3 * widths[0]:
                bounds[axis] = edges[[1, -2]] + widths.mean() * np.array([-1, 1])
        frame = replace(
            Window.box(bounds, window.names), region=window.region, ground=window.ground
        )
        return cls(frame, tuple(shape), tuple(covariates))

    def centres(self, pixels: np.ndarray) -> Floats:
        """The (n, 2) middles of pixels, by their flat positions."""
        places = enumerate(np.unravel_index(pixels, self.shape))
        return np.column_stack([self.window.centres(k, self.shape[k])[own] for k, own in places])

    def at(self, points: Floats) -> Floats:
        """The (n, covariate) values; NaN with no data, and outside the window."""
        values = np.full((len(points), len(self.covariates)), np.nan)
        inside = self.window.contains(points)
        for column, one in zip(values.T, self.covariates, strict=True):
            column[inside] = one.at(points[inside])
        return values
