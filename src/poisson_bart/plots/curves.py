"""Intensities in one dimension."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.estimate import Estimate
from poisson_bart.domain.window import Window
from poisson_bart.plots import style
from poisson_bart.plots.coordinates import positions, rate_label, show_axis
from poisson_bart.posterior.posterior import Posterior

_CURVE_POINTS = 2048
_MOST_RUG_MARKS = 5000
_OTHER_LINES = ((style.WINE, "-"), (style.GREEN, "-."), (style.VERMILION, "--"), (style.GREY, ":"))


def draw_band(
    panel: Axes, edges: Floats, mean: Floats, band: tuple[Floats, Floats], level: float
) -> None:
    """A stepped posterior mean inside its highest density interval."""
    low, high = (np.append(side, side[-1]) for side in band)
    label = f"{100 * level:g}% interval (HDI)"
    panel.fill_between(edges, low, high, step="post", color=style.SKY, alpha=0.4, lw=0, label=label)
    panel.stairs(
        mean, edges, baseline=None, color=style.BLUE, lw=1.4, zorder=3, label="Posterior mean"
    )


def draw_counts(panel: Axes, window: Window, points: Floats, bins: int) -> None:
    """The events counted in equal intervals."""
    lines = window.edges(0, bins)
    counts = np.bincount(window.cell_index(points, bins)[:, 0], minlength=bins)
    panel.stairs(counts, positions(window, 0, lines), fill=True, color=style.GREY)
    show_axis(panel, window, 0)
    panel.set_ylabel("Events in the interval")


def draw_curve(
    panel: Axes,
    posterior: Posterior,
    level: float = 0.95,
    truth: Estimate | None = None,
    others: Mapping[str, Estimate] | None = None,
) -> None:
    """The posterior mean, median and band over a rug of the events, with estimates to compare."""
    window = posterior.window
    lines = posterior.steps()
    edges = positions(window, 0, lines)
    summary = posterior.summarise((lines[:-1, None] + lines[1:, None]) / 2, level)
    draw_band(panel, edges, summary.mean, (summary.low, summary.high), level)
    panel.stairs(
        summary.median, edges, baseline=None, color=style.ORANGE, ls=(0, (2, 1.5)), lw=1.1,
        zorder=4, label="Posterior median",
    )  # fmt: skip
    fine = window.centres(0, _CURVE_POINTS)
    across = positions(window, 0, fine)
    if truth is not None:
        panel.plot(across, truth.intensity(fine[:, None]), color=style.BLACK, lw=0.9, label="Truth")
    for (label, other), (colour, dashes) in zip((others or {}).items(), cycle(_OTHER_LINES)):
        panel.plot(
            across, other.intensity(fine[:, None]), color=colour, ls=dashes, lw=0.8, label=label
        )
    _draw_rug(panel, positions(window, 0, posterior.points[:, 0]))
    show_axis(panel, window, 0)
    panel.set_ylabel(rate_label(window))


def _draw_rug(panel: Axes, marks: Floats) -> None:
    # Evenly spaced order statistics keep the look of a rug too dense to draw in full.
    shown = np.sort(marks)[:: max(1, -(-len(marks) // _MOST_RUG_MARKS))]
    panel.plot(
        shown, np.full(len(shown), 0.02), "|", color=style.BLACK, markersize=5, markeredgewidth=0.4,
        alpha=float(np.clip(250 / max(len(shown), 1), 0.12, 0.9)),
        transform=panel.get_xaxis_transform(),
    )  # fmt: skip


def share_rate_scale(panels: list[Axes]) -> None:
    """One scale from zero for all panels, with room for the rug below."""
    top = max(panel.dataLim.y1 for panel in panels)
    for panel in panels:
        panel.set_ylim(-0.06 * top, 1.04 * top)


@style.styled
def curve_figure(
    fits: Mapping[str, Posterior],
    level: float = 0.95,
    truth: Estimate | None = None,
    others: Mapping[str, Estimate] | None = None,
    bins: int | None = None,
) -> Figure:
    """One curve for each titled fit, under a histogram of the events if `bins` is given."""
    titles = ([f"Events in {bins} equal intervals"] if bins else []) + list(fits)
    figure = style.new_figure(1.2 + 2.3 * len(titles))
    panels = style.panel_grid(figure, len(titles), 1)
    curves = panels[-len(fits) :]
    for panel, posterior in zip(curves, fits.values(), strict=True):
        draw_curve(panel, posterior, level, truth, others)
    if bins:
        draw_counts(panels[0], posterior.window, posterior.points, bins)
    share_rate_scale(curves)
    for panel, title in zip(panels, style.lettered(titles), strict=True):
        panel.set_title(title)
    style.add_legend(figure, curves)
    return figure
