"""Where the rate is probably above a threshold."""

import textwrap

from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from poisson_bart.checks.outcome import few_draws
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.plots import style
from poisson_bart.plots.coordinates import positions, show_axis
from poisson_bart.plots.maps import Colouring, MapPanel, coloured_maps
from poisson_bart.plots.marginals import planes_to_show
from poisson_bart.posterior.posterior import Posterior

DRAWS = 400
_CURVE_POINTS = 500
_CLASSES = [0, 0.05, 0.2, 0.8, 0.95, 1]
_COLOURS = ["#67A9CF", "#D1E5F0", "#F2F2F2", "#F4A582", "#B2182B"]  # ColorBrewer's RdBu


@style.styled
def hot_spot_figure(posterior: Posterior, threshold: float) -> Figure:
    """The chance that the rate is above the threshold: a curve, a map, or slices."""
    window, posterior = posterior.window, few_draws(posterior, DRAWS)
    title = f"Chance that the rate is above {threshold:.3g} {window.rate_unit}"
    if window.dimension > 1:
        maps = [
            MapPanel(name, plane, exceedance(posterior, plane.points, threshold))
            for name, plane in planes_to_show(posterior)
        ]
        scale = BoundaryNorm(_CLASSES, len(_COLOURS), clip=True)
        return coloured_maps(
            maps, title, Colouring(scale, ListedColormap(_COLOURS), "Chance", _CLASSES)
        )
    figure = style.new_figure(2.6)
    panel, edges = figure.subplots(), positions(window, 0, window.edges(0, _CURVE_POINTS))
    chances = exceedance(posterior, window.centres(0, _CURVE_POINTS)[:, None], threshold)
    hot = chances * (chances >= _CLASSES[-2])
    panel.stairs(hot, edges, fill=True, color=_COLOURS[-2], label="95% or more")
    panel.stairs(chances, edges, baseline=None, color=style.BLACK)
    show_axis(panel, window, 0)
    panel.set(title=textwrap.fill(title, 90), ylabel="Chance", ylim=(-0.02, 1.02))
    style.add_legend(figure, [panel])
    return figure
