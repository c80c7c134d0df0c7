"""The map of a fit against a background, over the rasters that it read."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from . import style
from .maps import Colouring, MapBand, MapPanel, stacked_maps
from .planes import Plane, north_up

_CELLS = 200


@style.styled
def niche_figure(
    window: Window, presences: Floats, summarise: Callable[[Floats], Floats], level: float
) -> Figure:
    """`summarise` gives the mean, the median and the interval's ends at points."""
    plane, interval = Plane(window, _CELLS, north_up(window, (0, 1))), f"{100 * level:g}% interval"
    mean, _, low, high = plane.fill(summarise)[:4]
    panel = MapPanel("(b) Posterior mean", plane, mean)
    maps = [
        replace(panel, title=f"(a) Presences ({len(presences):,})", events=presences),
        panel,
        replace(panel, title=f"(c) {interval}, lower end", values=low),
        replace(panel, title=f"(d) {interval}, upper end", values=high),
    ]
    top = max(np.nanquantile(np.append(mean, 1), 0.995), 2)
    bottom = np.clip(np.nanquantile(np.append(mean, 1), 0.005), top / 1000, 0.5)
    ticks = np.geomspace(bottom, top, 5).tolist()
    scale = Colouring(LogNorm(bottom, top), "viridis", "Rate, over the background's average", ticks)
    return stacked_maps([MapBand("", maps, 2, scale)])
