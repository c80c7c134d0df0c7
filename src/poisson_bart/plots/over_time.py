"""A fit along its axis of time: the rate's factors, and a forecast's fan chart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poisson_bart.base import SECONDS_IN, Floats
from poisson_bart.baselines.seasonal import counts_in
from poisson_bart.checks.outcome import few_draws, pooled
from poisson_bart.diagnostics.intervals import band_of
from poisson_bart.domain import Window, box_weights
from poisson_bart.measures.decomposition import Decomposition
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.predictive import predicted_counts
from poisson_bart.readers import (
    CYCLES,
    Periods,
    counted,
    cycle_of,
    fine_edges,
    needed_time_axis,
    recorded_step,
)
from . import style
from .coordinates import positions, rate_label, show_axis
from .curves import draw_steps, shade_steps, use_log_scale
from .views import DRAWS

FAN_HEIGHT = 3.2  # inches
# A fan chart shows the past for so many of the forecast's lengths, in at most so many steps.
_PAST_LENGTHS, _LEAST_STEPS, _MOST_STEPS, _MOST_RECORDED = 4, 24, 80, 300


@style.styled
def decomposition_figure(posterior: Posterior, found: Decomposition, level: float) -> Figure:
    window, axis = posterior.window, needed_time_axis(posterior.window)
    rows: list[list[Any]] = [["rate"], ["trend"], [*found.cycles], ["bursts"]]
    width = max(len(found.cycles), 1)
    figure = style.new_figure(0.5 + 1.9 * sum(map(bool, rows)))
    panels = figure.subplot_mosaic([row * (width // len(row)) for row in rows if row])
    edges, whole = (
        positions(window, axis, found.edges),
        ", over the whole map" * (window.dimension > 1),
    )
    for name, draws, title in (
        ("rate", found.rate, f"The rate{whole}"),
        ("trend", found.trend, "Its trend"),
        ("bursts", found.bursts, "Short bursts and lulls: what is left"),
    ):
        _draw_band(panels[name], edges, draws, level)
        show_axis(panels[name], window, axis)
        panels[name].set(title=title, ylabel=rate_label(window, 24))
    for name in ("rate", "trend"):
        panels[name].set_ylim(bottom=0)
        panels[name].yaxis.set_major_formatter("{x:.3g}")  # A common factor would hide the title.
    _as_factor(panels["bursts"], found.bursts)
    for name, (phases, factors) in found.cycles.items():
        length, unit = CYCLES[cycle_of(name)]
        _draw_band(panels[name], phases * length, factors, level)
        panels[name].set(title=f"The cycle of the {cycle_of(name)}", xlabel=unit, xlim=(0, length))
        _as_factor(panels[name], factors)
    style.add_legend(figure, [panels["rate"]])
    return figure


def _draw_band(panel: Axes, edges: Floats, draws: Floats, level: float) -> None:
    _, low, high = band_of(draws, level)
    label = f"{100 * level:g}% interval"
    shade_steps(panel, edges, low, high, color=style.SKY, alpha=0.5, label=label)
    draw_steps(panel, edges, draws.mean(axis=1), color=style.BLUE, lw=1, label="Posterior mean")


def _as_factor(panel: Axes, draws: Floats) -> None:
    """A band where no events lie can reach down without end."""
    means, (low, high) = draws.mean(axis=1), panel.dataLim.intervaly
    low, high = min(max(low, means.min() / 5), 0.95) / 1.03, max(high, 1.05) * 1.03
    panel.axhline(1, color=style.GREY, lw=0.6, ls="--")
    panel.set(ylabel="Factor", ylim=(low, high))
    if high > 6 * low:
        use_log_scale(panel, low, high)


def draw_fan(figure: Any, forecast: Posterior, level: float) -> None:
    """The counts that were recorded, and those that would be seen. Uneven steps are scaled."""
    past, axis = forecast.fitted, needed_time_axis(forecast.window)
    now, until = forecast.window.bounds[axis]
    shown = max(
        _PAST_LENGTHS * (until - now), _LEAST_STEPS * recorded_step(past.events, past.window)
    )
    ends = np.array([max(now - shown, past.window.low[axis]), until])
    most = _MOST_STEPS if past.events.counts is None else _MOST_RECORDED
    edges = fine_edges(past.events, past.window, most, ends)
    usual = float(np.median(np.diff(edges)))
    ends[0] = edges[int(edges[1] - edges[0] < 0.9 * usual and edges[2] < now)]
    edges = edges[(np.abs(edges - now) > usual / 3) & (edges >= ends[0])]
    before = Periods.between(past.window, axis, np.union1d(edges[edges < now], [now, ends[0]]))
    after = Periods.between(past.window, axis, np.union1d(edges[edges > now], [now, until]))
    panel, window = figure.subplots(), past.window.bare_over(axis, ends)
    boxes, scale = after.boxes(forecast.window.bounds[None]), usual / np.diff(after.edges)
    counts = pooled(predicted_counts(forecast, forecast, boxes, np.random.default_rng(0)) * scale)
    for share, alpha in zip((level, level * 0.5 / 0.95), (0.35, 0.6), strict=True):
        label = f"{100 * share:.3g}% prediction interval"
        _, low, high = band_of(counts.T, share)
        shade_steps(
            panel,
            positions(window, axis, after.edges),
            low,
            high,
            color=style.ORANGE,
            alpha=alpha,
            label=label,
        )
    for own, steps, colour, label in (
        (past, before, style.BLUE, "Expected, in the fit"),
        (forecast, after, style.VERMILION, "Forecast (median)"),
    ):
        expected = few_draws(own, DRAWS).expected_counts(steps.boxes(own.window.bounds[None]))
        middle = np.median(pooled(expected), axis=0) * usual / np.diff(steps.edges)
        middle[middle == 0] = np.nan  # Nothing was observed.
        draw_steps(
            panel, positions(window, axis, steps.edges), middle, color=colour, lw=1.1, label=label
        )
    seen = counts_in(past.events, 0 * past.events.kinds, before.spans, axis, 1)[0]
    is_observed = box_weights(past.window, before.boxes(past.window.bounds[None])) > 0
    middles, seen = (
        positions(window, axis, before.spans.mean(axis=1)),
        seen * usual / np.diff(before.edges),
    )
    panel.plot(
        middles[is_observed],
        seen[is_observed],
        "o",
        color=style.BLACK,
        markersize=2,
        label="Recorded",
    )
    show_axis(panel, window, axis)
    panel.set(ylabel=f"Events in {_length_text(window, axis, usual)}", ylim=(0, None))
    style.add_legend(figure, [panel])


def _length_text(window: Window, axis: int, length: float) -> str:
    if not (time := window.times[axis]):
        return f"a step of {length:.4g}"
    units = {**SECONDS_IN, "month": SECONDS_IN["year"] / 12}
    counts = {unit: length * SECONDS_IN[time.unit] / seconds for unit, seconds in units.items()}
    whole = {unit: it for unit, it in counts.items() if it > 0.9 and abs(it - round(it)) < 0.03}
    unit = min(whole, key=counts.__getitem__, default="second")
    return counted(round(counts[unit]), unit)
