"""The one picture of a fit that suits its dimension."""

from collections.abc import Callable

from matplotlib.figure import Figure

from poisson_bart.base.arrays import Floats
from poisson_bart.plots import marginals, style
from poisson_bart.plots.curves import curve_figure
from poisson_bart.plots.maps import (
    MapPanel,
    draw_maps,
    map_figure,
    maps_size,
    plane_of,
)
from poisson_bart.posterior.posterior import Posterior, Summary

# `Posterior.summarise`, or something that gives the same sooner.
Summarise = Callable[[Floats, float], Summary]

_MOST_MARGINALS = 12


@style.styled
def plot_posterior(
    posterior: Posterior, level: float = 0.95, summarise: Summarise | None = None
) -> Figure:
    """A curve with its band, maps of the mean and its interval, or marginals and slices."""
    if posterior.window.dimension == 1:
        return curve_figure({"": posterior}, level)
    if posterior.window.dimension == 2:
        return _maps(posterior, level, summarise or posterior.summarise)
    return _marginals_and_slices(posterior, level)


def _maps(posterior: Posterior, level: float, summarise: Summarise) -> Figure:
    plane = plane_of(posterior)
    summary = summarise(plane.points, level)
    return map_figure(
        [
            MapPanel(f"Events ({posterior.events.total:,})", plane, events=posterior.points),
            MapPanel("Posterior mean", plane, summary.mean),
            MapPanel(f"{100 * level:g}% interval, lower end", plane, summary.low),
            MapPanel(f"{100 * level:g}% interval, upper end", plane, summary.high),
        ]
    )


def _marginals_and_slices(posterior: Posterior, level: float) -> Figure:
    window = posterior.window
    axes = sorted(marginals.axes_by_use(posterior)[:_MOST_MARGINALS])
    slices = [
        MapPanel(title, plane, posterior.mean(plane.points))
        for title, plane in marginals.planes_to_show(posterior)
    ]
    heights = [
        0.3 + marginals.ROW_HEIGHT * style.rows_for(len(axes), marginals.COLUMNS),
        maps_size(slices, len(slices))[0],
    ]
    figure = style.new_figure(sum(heights))
    upper, lower = style.bands(figure, heights)
    marginals.draw_marginals(upper, posterior, axes, level)
    draw_maps(lower, slices, len(slices))
    title = "Slices of the posterior mean"
    if window.dimension > 3:
        title += ", with the other axes at their middle"
    if len(axes) < window.dimension:
        title += f" (above: the {len(axes)} most used of {window.dimension} axes)"
    lower.suptitle(title, fontsize=9)
    return figure
