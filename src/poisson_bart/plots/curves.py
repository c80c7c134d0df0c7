"""Intensities in one dimension."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from poisson_bart.base import Floats
from poisson_bart.domain import Estimate, Events, Window
from poisson_bart.measures.clusters import close_ups
from poisson_bart.posterior.posterior import Posterior, Summary
from . import style
from .coordinates import positions, rate_label, show_axis
from .recorded import recorded_rates

_CURVE_POINTS = 2048
_MOST_RUG_MARKS = 5000
_OTHER_LINES = ((style.WINE, "-"), (style.GREEN, "-."), (style.VERMILION, "--"), (style.GREY, ":"))


def draw_steps(panel: Axes, edges: Floats, values: Floats, **look: Any) -> None:
    """As `Axes.stairs`, which takes a second to find the limits of a few thousand steps."""
    panel.plot(edges, np.append(values, values[-1]), drawstyle="steps-post", **look)


def shade_steps(panel: Axes, edges: Floats, low: Floats, high: Floats, **look: Any) -> None:
    low, high = (np.append(side, side[-1]) for side in (low, high))
    panel.fill_between(edges, low, high, step="post", lw=0, **look)


def draw_band(
    panel: Axes, edges: Floats, mean: Floats, band: tuple[Floats, Floats], level: float
) -> None:
    """A stepped posterior mean inside its highest density interval."""
    label = f"{100 * level:g}% interval (HDI)"
    shade_steps(panel, edges, *band, color=style.SKY, alpha=0.4, label=label)
    draw_steps(panel, edges, mean, color=style.BLUE, lw=1.4, zorder=3, label="Posterior mean")


def draw_counts(panel: Axes, window: Window, events: Events, bins: int) -> None:
    """The events counted in equal intervals."""
    lines = window.edges(0, bins)
    counts = np.bincount(window.cell_index(events.points, bins)[:, 0], events.weights, bins)
    panel.stairs(counts, positions(window, 0, lines), fill=True, color=style.GREY)
    show_axis(panel, window, 0)
    panel.set_ylabel("Events in the interval")


def draw_curve(
    panel: Axes,
    posterior: Posterior,
    level: float = 0.95,
    truth: Estimate | None = None,
    others: Mapping[str, Estimate] | None = None,
    part: Window | None = None,
) -> Summary:
    """The posterior mean, median and band over the events, with estimates to compare."""
    window = part or posterior.window
    lines = np.unique(np.clip(posterior.in_window.steps(), *window.bounds[0]))
    edges = positions(window, 0, lines)
    summary = posterior.summarise((lines[:-1, None] + lines[1:, None]) / 2, level)
    draw_band(panel, edges, summary.mean, (summary.low, summary.high), level)
    draw_steps(
        panel, edges, summary.median, color=style.ORANGE, ls=(0, (2, 1.5)), lw=1.1,
        zorder=4, label="Posterior median",
    )  # fmt: skip
    fine = window.centres(0, _CURVE_POINTS)
    across = positions(window, 0, fine)
    if truth is not None:
        panel.plot(across, truth.intensity(fine[:, None]), color=style.BLACK, lw=0.9, label="Truth")
    for (label, other), (colour, dashes) in zip((others or {}).items(), cycle(_OTHER_LINES)):
        values = other.intensity(fine[:, None])
        panel.plot(across, values, color=colour, ls=dashes, lw=0.8, label=label)
    if recorded := recorded_rates(posterior, (0,)):
        _draw_recorded(panel, window, *recorded)
    else:
        marks = posterior.events.points[window.contains(posterior.events.points), 0]
        _draw_rug(panel, positions(window, 0, marks))
    show_axis(panel, window, 0)
    panel.set_ylabel(rate_label(window))
    return summary


def _draw_recorded(panel: Axes, window: Window, steps: Events, rates: Floats) -> None:
    """The rate that the count of each day, week or the like gives alone."""
    shown = window.contains(steps.points)
    panel.plot(
        positions(window, 0, steps.points[shown, 0]), rates[shown], "o", color=style.GREY,
        markersize=np.clip(30 / np.sqrt(len(rates)), 1, 3), markeredgewidth=0, label="Recorded",
    )  # fmt: skip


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


def use_log_scale(panel: Axes, low: float, high: float) -> None:
    """With plain labels, since the usual ones need the mathematical text that is turned off."""
    panel.set(yscale="log", ylim=(low, high))
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    panel.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    panel.yaxis.set_minor_formatter(NullFormatter())


@style.styled
def line_figure(posterior: Posterior, level: float) -> Figure:
    """The curve of a fit. Tight clusters get close-ups, and the whole a logarithmic scale."""
    if not (views := close_ups(posterior, (0,))):
        return curve_figure({"": posterior}, level)
    figure = style.new_figure(1.2 + 1.9 * (1 + len(views)))
    whole, *closer = style.panel_grid(figure, 1 + len(views), 1)
    summary = draw_curve(whole, posterior, level)
    top = 2 * np.nanmax([summary.mean, summary.high])
    use_log_scale(whole, max(summary.mean.min() / 5, 1e-9 * top), top)
    whole.set(title="The whole, on a logarithmic scale", ylabel=rate_label(posterior.window, 28))
    for number, (panel, view) in enumerate(zip(closer, views, strict=True), 1):
        draw_curve(panel, posterior, level, part=view.window)
        share_rate_scale([panel])
        panel.set(title=f"Close-up {number}: {view.events:,} events", ylabel="Intensity")
    style.add_legend(figure, [whole])
    return figure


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
        draw_counts(panels[0], posterior.window, posterior.events, bins)
    share_rate_scale(curves)
    for panel, title in zip(panels, style.lettered(titles), strict=True):
        panel.set_title(title)
    style.add_legend(figure, curves)
    return figure
