"""Intensities in three or more dimensions: marginals along each axis, and slices."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain import Estimate
from poisson_bart.measures.variation import main_axes
from poisson_bart.posterior.posterior import Posterior
from . import style
from .coordinates import axis_name, positions, show_axis
from .curves import draw_band, draw_steps
from .planes import Plane, plane_of

COLUMNS = 3
ROW_HEIGHT = 2.1  # inches


def slice_planes(posterior: Posterior, count: int = COLUMNS) -> tuple[list[Plane], int]:
    """Parallel planes over the map or the two most used axes, and the axis they step along.

    That axis is the most used of the rest; any further ones stay at their middle.
    """
    window, (axes, (stepped, *_)) = posterior.window, main_axes(posterior)
    planes = []
    for share in (np.arange(count) + 0.5) / count:
        through = window.from_unit(np.where(np.arange(window.dimension) == stepped, share, 0.5))
        planes.append(replace(plane_of(posterior, axes=axes), through=through))
    return planes, stepped


def draw_marginal(
    panel: Axes, posterior: Posterior, axis: int, level: float, truth: Estimate | None = None
) -> None:
    """Expected events per unit of one axis, with all other axes integrated out exactly."""
    window, grid = posterior.window, posterior.grid
    lines = window.edges(axis, grid)
    edges = positions(window, axis, lines)
    draws = posterior.marginal(axis).reshape(-1, grid).T
    draw_band(panel, edges, draws.mean(axis=1), hdi(draws, level), level)
    if truth is not None:
        rates = truth.counts(window.slabs(axis, grid)) / np.diff(lines)
        draw_steps(panel, edges, rates, color=style.BLACK, ls="--", lw=1, zorder=4, label="Truth")
    show_axis(panel, window, axis)
    time = window.times[axis]
    unit = "degree" if axis in window.degree_axes else f"unit of {axis_name(window, axis)}"
    unit = time.unit if time else unit
    panel.set_ylabel("Expected events\n" + textwrap.fill(f"per {unit}", 24))
    panel.set_ylim(0, 1.05 * panel.dataLim.y1)


def draw_marginals(
    figure: Any, posterior: Posterior, axes: list[int], level: float, truth: Estimate | None = None
) -> list[Axes]:
    """Fill a figure or subfigure with marginals, on one scale if their axes span the same range."""
    panels = style.panel_grid(figure, len(axes), min(COLUMNS, len(axes)))
    for panel, axis in zip(panels, axes, strict=True):
        draw_marginal(panel, posterior, axis, level, truth)
    if len(np.unique(posterior.window.bounds[axes], axis=0)) == 1:
        top = max(panel.get_ylim()[1] for panel in panels)
        for panel in panels:
            panel.set_ylim(0, top)
    style.add_legend(figure, panels)
    return panels


@style.styled
def marginal_figure(posterior: Posterior, truth: Estimate | None = None) -> Figure:
    """The marginal along every axis, with its 95% interval."""
    axes = list(range(posterior.window.dimension))
    figure = style.new_figure(0.6 + ROW_HEIGHT * style.rows_for(len(axes), COLUMNS))
    panels = draw_marginals(figure, posterior, axes, 0.95, truth)
    for panel, title in zip(panels, style.lettered("" for _ in axes), strict=True):
        panel.set_title(title)
    return figure
