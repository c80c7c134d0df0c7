"""Where a rate or a risk is probably above a threshold."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from poisson_bart.checks.outcome import few_draws
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.measures.risk import Risk
from poisson_bart.posterior.posterior import Posterior
from . import style
from .coordinates import positions, shortened, show_axis
from .curves import draw_steps, shade_steps
from .maps import Colouring, stacked_maps
from .views import DRAWS, views_of

_CLASSES = [0, 0.05, 0.2, 0.8, 0.95, 1]
_COLOURS = ["#67A9CF", "#D1E5F0", "#F2F2F2", "#F4A582", "#B2182B"]  # ColorBrewer's RdBu
_CONTOURS = ((0.8, "dashed"), (0.95, "solid"))


@style.styled
def hot_spot_figure(posterior: Posterior, threshold: float) -> Figure:
    """The chance that the rate is above the threshold."""
    posterior = few_draws(posterior, DRAWS)
    title = f"Chance that the rate is above {threshold:.3g} {posterior.window.rate_unit}"
    return _chances(posterior, {title: partial(exceedance, posterior, threshold=threshold)}, ())


@style.styled
def risk_exceedance_figure(
    posterior: Posterior, types: Sequence[str], base: str, threshold: float
) -> Figure:
    """For each type, the chance that its risk is over `threshold` times its average."""
    posterior, rows = few_draws(posterior, DRAWS), {}
    for name in types:
        title = f"Chance that the risk of {shortened(name)} against {shortened(base)} is above "
        title += f"{threshold:.3g} times " * (threshold != 1) + "its average"
        rows[title] = partial(Risk(posterior, name, base, True).exceedance, threshold=threshold)
    return _chances(posterior, rows, _CONTOURS)


def chance_colouring(contours: Sequence[tuple[float, str]] = ()) -> Colouring:
    scale = BoundaryNorm(_CLASSES, len(_COLOURS), clip=True)
    return Colouring(scale, ListedColormap(_COLOURS), "Chance", _CLASSES, contours)


def _chances(
    posterior: Posterior, rows: Mapping[str, Any], contours: Sequence[tuple[float, str]]
) -> Figure:
    """For each title and its chance at points: a curve, a map, or slices."""
    window = posterior.window
    if window.dimension > 1:
        colouring, views = chance_colouring(contours), views_of(posterior)
        return stacked_maps(
            [it for title, at in rows.items() for it in views.bands(at, title, colouring)]
        )
    figure, lines = style.new_figure(0.4 + 2.2 * len(rows)), posterior.in_window.steps()
    panels, edges = style.panel_grid(figure, len(rows), 1), positions(window, 0, lines)
    for panel, (title, chance) in zip(panels, rows.items(), strict=True):
        chances = chance((lines[:-1, None] + lines[1:, None]) / 2)
        hot = chances * (chances >= _CLASSES[-2])
        draw_steps(panel, edges, chances, color=style.BLACK, lw=0.9)
        shade_steps(panel, edges, 0 * hot, hot, color=_COLOURS[-2], label="95% or more")
        show_axis(panel, window, 0)
        panel.set(title=textwrap.fill(title, 90), ylabel="Chance", ylim=(-0.02, 1.02))
    style.add_legend(figure, panels)
    return figure
