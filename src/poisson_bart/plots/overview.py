"""The one picture of a fit that suits its dimension."""

from collections.abc import Callable
from dataclasses import replace

from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.checks.outcome import few_draws
from poisson_bart.measures.variation import axes_by_use
from poisson_bart.posterior.posterior import Posterior, Summary
from . import marginals, style
from .curves import line_figure
from .maps import MapBand, colour_scale, stacked_maps
from .recorded import recorded_panel
from .views import DRAWS, views_of

# `Posterior.summarise`, or something that gives the same sooner.
Summarise = Callable[[Floats, float], Summary]

_MOST_MARGINALS = 12


@style.styled
def plot_posterior(
    posterior: Posterior, level: float = 0.95, summarise: Summarise | None = None
) -> Figure:
    """A curve with its band, maps of the mean and its interval, or marginals and slices."""
    if posterior.window.dimension == 1:
        return line_figure(posterior, level)
    if posterior.window.dimension == 2:
        return _maps(posterior, level, summarise or posterior.summarise)
    return _marginals_and_slices(posterior, level)


def _maps(posterior: Posterior, level: float, summarise: Summarise) -> Figure:
    views, interval = views_of(posterior), f"{100 * level:g}% interval"
    (marked,) = views.whole
    mean, _, low, high = marked.plane.fill(lambda points: summarise(points, level))
    plain, recorded = replace(marked, marks=()), recorded_panel(posterior, marked.plane)
    maps = [
        replace(recorded, title=f"(a) {recorded.title}"),
        replace(marked, title="(b) Posterior mean", values=mean),
        replace(plain, title=f"(c) {interval}, lower end", values=low),
        replace(plain, title=f"(d) {interval}, upper end", values=high),
    ]
    bands = [MapBand("", maps, 2)]
    if posterior.window.network:  # Lines need room.
        first = [replace(maps[1], title="Posterior mean")]
        small = [replace(it, title=it.title[4:], is_bare=True) for it in (maps[0], *maps[2:])]
        upper, lower = colour_scale(first), colour_scale(small[1:])
        lower.vmin = max(lower.vmin or 0, (upper.vmin or 0) / 4)  # Lower ends may be near 0.
        bands = [MapBand("", first, 1, upper), MapBand("", small, 3, lower)]
    return stacked_maps([*bands, *views.closer(lambda at: summarise(at, level).mean)])


def _marginals_and_slices(posterior: Posterior, level: float) -> Figure:
    window, posterior = posterior.window, few_draws(posterior, DRAWS)
    axes = sorted(axes_by_use(posterior)[:_MOST_MARGINALS])
    title = "Slices of the posterior mean"
    if window.dimension > 3:
        title += ", with the other axes at their middle"
    if len(axes) < window.dimension:
        title += f" (above: the {len(axes)} most used of {window.dimension} axes)"
    bands = views_of(posterior).bands(posterior.mean, title)
    heights = [0.3 + marginals.ROW_HEIGHT * style.rows_for(len(axes), marginals.COLUMNS)]
    heights += [band.height for band in bands]
    figure = style.new_figure(sum(heights))
    upper, *lower = style.bands(figure, heights)
    marginals.draw_marginals(upper, posterior, axes, level)
    for band, part in zip(bands, lower, strict=True):
        band.draw(part)
    return figure
