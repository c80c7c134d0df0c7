"""The Gelman-Rubin statistic over the window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.diagnostics.convergence import gelman_rubin
from poisson_bart.measures.errors import uniform_points
from poisson_bart.measures.variation import axes_by_use
from poisson_bart.posterior.posterior import Posterior
from . import style
from .coordinates import positions, show_axis
from .maps import MapPanel, draw_map, maps_size
from .planes import Plane, plane_of

# The paper judges by the first, and `fit` by the second.
RHAT_LIMITS = {"paper": 1.1, "learned": 1.05}
_LABEL = "Gelman-Rubin R-hat"
_CLASSES = (1, 1.01, 1.05, 1.1, 1.2, 1.5)
_MAP_CELLS = 100
_SCATTERED_POINTS = 2000


@dataclass(frozen=True)
class RhatField:
    """R-hat at the centres of the grid's cells or, above two dimensions, at scattered points."""

    posterior: Posterior
    points: Floats
    rhat: Floats  # NaN outside the window, and with one chain
    plane: Plane | None

    @classmethod
    def of(cls, posterior: Posterior) -> "RhatField":
        """Evaluate it for a fit."""
        window, plane = posterior.window, None
        if window.dimension == 1:
            points = window.centres(0, posterior.grid)[:, None]
        elif window.dimension == 2:
            plane = plane_of(posterior, _MAP_CELLS)
            points = plane.points
        else:
            points = uniform_points(window, _SCATTERED_POINTS, seed=0)
        rhat = np.concatenate([gelman_rubin(draws) for _, draws in posterior.iter_draws(points)])
        return cls(posterior, points, np.where(window.contains(points), rhat, np.nan), plane)

    @property
    def limit(self) -> float:
        return RHAT_LIMITS[self.posterior.settings.prior]

    def share_text(self, among: Any = True) -> str:
        """The share of the points under the usual limit, rounded down so that 100% means all."""
        known = self.rhat[~np.isnan(self.rhat) & among]
        if not len(known):
            return "unknown"
        return f"{1000 * int((known < self.limit).sum()) // len(known) / 10:g}%"


def draw_rhat(figure: Any, panels: Sequence[Axes], fields: Sequence[RhatField]) -> None:
    """Draw each field on its panel, all on one scale."""
    scale = BoundaryNorm(_CLASSES, 256, extend="max")
    top = max(np.max(f.rhat, initial=f.limit + 0.02, where=np.isfinite(f.rhat)) for f in fields)
    image = None
    for panel, field in zip(panels, fields, strict=True):
        if field.plane is not None:
            shown = MapPanel("", field.plane, np.clip(field.rhat, 1, 10))
            image = draw_map(panel, shown, scale, "YlOrBr")
        else:
            _draw_along_axis(panel, field)
            _scale_rhat_axis(panel, top)
    if image is not None:
        aspect = 18 * max(1, len(panels) // 2) ** 0.6
        figure.colorbar(image, ax=list(panels), label=_LABEL, aspect=aspect, pad=0.03, format="%g")


def _scale_rhat_axis(panel: Axes, top: float) -> None:
    """Where R-hat runs high, a square-root scale keeps the usual limit clear of the floor."""
    if top < 2:
        panel.set_ylim(1 - 0.04 * (top - 1), 1 + 1.05 * (top - 1))
        return
    panel.set_yscale(
        "function", functions=(lambda r: np.sqrt(np.maximum(r - 0.99, 0)), lambda s: s**2 + 0.99)
    )
    ticks = [tick for tick in (1, 1.1, 1.5, 2, 3, 5, 10, 30, 100) if tick <= top]
    ticks = [tick for tick in ticks if tick == 1 or tick - 1 > top / 120]
    panel.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.set_ylim(0.99, 1.1 * top)


def _draw_along_axis(panel: Axes, field: RhatField) -> None:
    window, axis = field.posterior.window, axes_by_use(field.posterior)[0]
    size = 2.5 if window.dimension == 1 else 1.2
    across, label = positions(window, axis, field.points[:, axis]), f"Usual limit, {field.limit}"
    panel.plot(across, field.rhat, "o", color=style.BLUE, ms=size, mew=0)
    panel.axhline(field.limit, color=style.VERMILION, ls="--", lw=0.8, label=label)
    show_axis(panel, window, axis)
    panel.set_ylabel(_LABEL)


@style.styled
def rhat_figure(fits: Mapping[str, Posterior], columns: int = 2) -> Figure:
    """R-hat over the window for several titled fits of the same events."""
    fields = [RhatField.of(posterior) for posterior in fits.values()]
    columns = min(columns, len(fields))
    if plane := fields[0].plane:
        height, width = maps_size([MapPanel("", plane)] * len(fields), columns)
        figure = style.new_figure(height + 0.2, width, layout="compressed")
    else:
        figure = style.new_figure(0.6 + 2.1 * style.rows_for(len(fields), columns))
    panels = style.panel_grid(figure, len(fields), columns)
    draw_rhat(figure, panels, fields)
    for panel, title, field in zip(panels, style.lettered(fits), fields, strict=True):
        share = f"under {field.limit} at {field.share_text()} of points"
        panel.set_title(f"{title}\n{share}", fontsize=8)
    style.add_legend(figure, panels)
    return figure
