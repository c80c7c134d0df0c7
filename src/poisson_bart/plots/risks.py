"""The rate of each type of event over that of one of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.checks.outcome import few_draws
from poisson_bart.diagnostics.intervals import Band
from poisson_bart.measures.exceedance import average_rate
from poisson_bart.measures.risk import Risk, of_type
from poisson_bart.posterior.posterior import Posterior
from . import style
from .coordinates import positions, shortened, show_axis
from .curves import draw_steps, shade_steps, use_log_scale
from .maps import Colouring, MapBand, stacked_maps
from .views import DRAWS, Views, views_of


@style.styled
def risk_figure(posterior: Posterior, types: Sequence[str], base: str, level: float) -> Figure:
    """A row for each type. White, or a dashed line, is the ratio of the average rates."""
    posterior, rows = few_draws(posterior, DRAWS), []
    for name in types:
        pair = [of_type(posterior, each) for each in (name, base)]
        rates = [average_rate(max(one.events.total, 1), one.window) for one in pair]
        title = f"The rate of {shortened(str(name))} over that of {shortened(str(base))}"
        risk = partial(Risk(posterior, name, base).band, level=level)
        rows.append((title, risk, rates[0] / rates[1]))
    if posterior.window.dimension > 1:
        views = views_of(posterior)
        return stacked_maps([band for row in rows for band in _bands(views, level, *row)])
    figure, lines = style.new_figure(0.9 + 2.2 * len(rows)), posterior.in_window.steps()
    edges, panels = positions(posterior.window, 0, lines), style.panel_grid(figure, len(rows), 1)
    for panel, (title, risk, overall) in zip(panels, rows, strict=True):
        middle, low, high = risk((lines[:-1, None] + lines[1:, None]) / 2)
        label = f"{100 * level:g}% interval"
        shade_steps(panel, edges, low, high, color=style.SKY, alpha=0.4, label=label)
        draw_steps(panel, edges, middle, color=style.BLUE, label="Posterior median")
        panel.axhline(overall, color=style.GREY, lw=0.8, ls="--", label="Over the whole window")
        reach = 1.5 * _reach(middle, overall)
        use_log_scale(panel, overall / reach, overall * reach)
        show_axis(panel, posterior.window, 0)
        panel.set(title=title, ylabel="Relative risk")
    style.add_legend(figure, panels)
    return figure


def _bands(
    views: Views, level: float, title: str, risk: Callable[[Floats], Band], overall: float
) -> list[MapBand]:
    """The median and both ends of the interval in the plane; else the median in slices."""
    if len(views.whole) == 1:
        ends = (f"{100 * level:g}% interval, {end} end" for end in ("lower", "upper"))
        pairs = zip(("Posterior median", *ends), views.whole[0].plane.fill(risk), strict=True)
        maps = [replace(views.whole[0], title=name, values=values) for name, values in pairs]
        shown = [MapBand(title, maps, 3), *views.closer(lambda at: risk(at).middle)]
    else:
        shown = views.bands(lambda at: risk(at).middle, f"{title}: the posterior median")
    risks = np.concatenate([np.asarray(band.maps[0].values) for band in shown])
    colouring = ratio_colouring(risks, overall, "Relative risk")
    return [band._replace(scale=colouring) for band in shown]


def ratio_colouring(ratios: Floats, middle: float, label: str) -> Colouring:
    reach = _reach(ratios, middle)
    ticks = [middle * reach**power for power in (-1, -0.5, 0, 0.5, 1)]
    return Colouring(LogNorm(ticks[0], ticks[-1]), "RdBu_r", label, ticks)


def _reach(risks: Floats, overall: float) -> float:
    """A factor on either side of the overall risk that takes in nearly all of these."""
    logs = np.abs(np.log(risks[risks > 0] / overall))
    return float(np.exp(np.clip(np.quantile(logs, 0.99) if len(logs) else 0, np.log(4), 7)))
