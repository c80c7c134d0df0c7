"""Where the rate is probably above a threshold."""

import textwrap

from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.checks.outcome import few_draws
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.posterior.posterior import Posterior
from . import style
from .coordinates import positions, show_axis
from .curves import draw_steps, shade_steps
from .maps import Colouring, stacked_maps
from .views import DRAWS, views_of

_CLASSES = [0, 0.05, 0.2, 0.8, 0.95, 1]
_COLOURS = ["#67A9CF", "#D1E5F0", "#F2F2F2", "#F4A582", "#B2182B"]  # ColorBrewer's RdBu


@style.styled
def hot_spot_figure(posterior: Posterior, threshold: float) -> Figure:
    """The chance that the rate is above the threshold: a curve, a map, or slices."""
    window, posterior = posterior.window, few_draws(posterior, DRAWS)
    title = f"Chance that the rate is above {threshold:.3g} {window.rate_unit}"

    def chance(points: Floats) -> Floats:
        return exceedance(posterior, points, threshold)

    if window.dimension > 1:
        scale = BoundaryNorm(_CLASSES, len(_COLOURS), clip=True)
        colouring = Colouring(scale, ListedColormap(_COLOURS), "Chance", _CLASSES)
        return stacked_maps(views_of(posterior).bands(chance, title, colouring))
    figure, lines = style.new_figure(2.6), posterior.in_window.steps()
    panel, edges = figure.subplots(), positions(window, 0, lines)
    chances = chance((lines[:-1, None] + lines[1:, None]) / 2)
    hot = chances * (chances >= _CLASSES[-2])
    draw_steps(panel, edges, chances, color=style.BLACK, lw=0.9)
    shade_steps(panel, edges, 0 * hot, hot, color=_COLOURS[-2], label="95% or more")
    show_axis(panel, window, 0)
    panel.set(title=textwrap.fill(title, 90), ylabel="Chance", ylim=(-0.02, 1.02))
    style.add_legend(figure, [panel])
    return figure
