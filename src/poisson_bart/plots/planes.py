"""The points of a window at which a map is drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poisson_bart.base import Bools, Floats, Ints
from poisson_bart.domain import INNER, Region, Window, points_at, thin_parts
from poisson_bart.posterior.posterior import Posterior
from .coordinates import coordinate_text
from .lines import strokes_of


@dataclass(frozen=True)
class Plane:
    """A lattice over two axes of a window; any other axis stays at its place in `through`.

    On a network, short strokes along its lines stand for the cells.
    """

    window: Window
    cells: int = 100
    axes: tuple[int, int] = (0, 1)
    through: Floats | None = None

    @cached_property
    def points(self) -> Floats:
        """The (cells^2, d) cell centres, row by row from the bottom; or a point of a thin part."""
        window = self.window
        anchor = (window.low + window.high) / 2 if self.through is None else self.through
        if self.strokes is not None:
            points = np.tile(anchor, (len(self.strokes), 1))
            points[:, self.axes] = points_at(self.strokes, INNER)
            return points
        points = np.tile(anchor, (self.cells**2, 1))
        sides = np.meshgrid(*(window.centres(a, self.cells) for a in self.axes))
        points[:, self.axes] = np.column_stack([side.ravel() for side in sides])
        if window.region:
            cells, places = self.thin_cells
            points[cells[:, None], window.region.axes] = places
        return points

    @cached_property
    def strokes(self) -> Floats | None:
        """As edges, across first, if the window's network lies in this plane."""
        if not (self.window.network and set(self.window.network.axes) == set(self.axes)):
            return None
        return strokes_of(self.window)[:, np.argsort(self.axes)]

    @cached_property
    def thin_cells(self) -> tuple[Ints, Floats]:
        """The positions among `points` of cells with a part too thin to show, and its place."""
        if not (self.window.region and self.has_outline):
            return np.empty(0, np.intp), np.empty((0, 2))
        index, places = thin_parts(self.window, (self.cells, self.cells), least_share=0.5)
        strides = (1, self.cells) if self.window.region.axes == self.axes else (self.cells, 1)
        return index @ strides, places

    @cached_property
    def inside(self) -> Bools:
        """Whether each cell centre is in the window."""
        is_on_lines = self.strokes is not None
        return (
            np.ones(len(self.points), np.bool_)
            if is_on_lines
            else self.window.contains(self.points)
        )

    def fill(self, evaluate: Callable[[Floats], Any]) -> Floats:
        """Values along a last axis of points; NaN far outside, or where covariates have no data."""
        window, shown = self.window, self.inside.copy()
        if self.strokes is None:
            shown = np.pad(shown.reshape(self.cells, -1), 1)
            shown = sliding_window_view(shown, (3, 3)).any(axis=(2, 3)).ravel()
        if window.exposure and window.exposure.implied:
            shown &= window.log_exposure(self.points) > -np.inf
        inner = np.asarray(evaluate(self.points[shown]))
        values = np.full((*inner.shape[:-1], len(shown)), np.nan)
        values[..., shown] = inner
        return values

    @property
    def has_outline(self) -> bool:
        """Whether the window's polygon lies in this plane."""
        region = self.window.region
        return isinstance(region, Region) and set(region.axes) == set(self.axes)

    @property
    def shape_ratio(self) -> float:
        """Height over width: true to the ground where both axes can be lengths, else square."""
        window, (across, up) = self.window, self.axes
        ratio = (window.high[up] - window.low[up]) / (window.high[across] - window.low[across])
        if window.degree_axes == self.axes:
            ratio /= max(np.cos(np.radians(window.bounds[up].mean())), 0.1)
        timed = window.times[across] or window.times[up]
        return float(ratio) if not timed and 0.25 <= ratio <= 4 else 1.0

    def position_text(self) -> str:
        """Where the plane cuts the other axes."""
        others = [axis for axis in range(self.window.dimension) if axis not in self.axes]
        anchor = self.points[0]
        return ", ".join(coordinate_text(self.window, axis, anchor[axis]) for axis in others)


def plane_of(posterior: Posterior, most_cells: int = 200, axes: tuple[int, int] = (0, 1)) -> Plane:
    """The plane of two axes, north up, on the fit's own grid unless that is finer than print."""
    window = posterior.window
    return Plane(window, min(posterior.grid, most_cells), north_up(window, axes))


def sharp(plane: Plane, posterior: Posterior, cells: int) -> Plane:
    """With so many cells, if the fit is finer than the plane."""
    sides = (plane.window.high - plane.window.low) / plane.cells
    is_finer = (posterior.in_window.finest_cells() < 0.99 * sides)[list(plane.axes)].any()
    return replace(plane, cells=max(cells, plane.cells)) if is_finer else plane


def north_up(window: Window, axes: tuple[int, int]) -> tuple[int, int]:
    """The two axes in the order across, up."""
    return (axes[1], axes[0]) if window.plane == axes[::-1] else axes
