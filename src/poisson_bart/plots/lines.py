"""A network's lines on a map, plain or coloured by their values."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize
from matplotlib.patches import Rectangle

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from poisson_bart.domain.edges import between, plain_lengths, positions_in, shortened

# From pale to dark, since thin yellow lines vanish on white.
RATE_COLOURS = ListedColormap(colormaps["inferno_r"](np.linspace(0.1, 0.92, 256)))
_SHADES = 48
_MOST_VECTOR_EDGES = 5_000


def strokes_of(window: Window) -> Floats:
    """The network's edges within the window's bounds, short enough for one colour each."""
    assert window.network is not None
    edges, bounds = window.network.edges, window.bounds[list(window.network.axes)]
    first, last = positions_in(edges, bounds[None])
    edges = between(edges, first, last)[last > first]
    return (
        edges if len(edges) > 100_000 else shortened(edges, np.ptp(bounds, axis=1).max() / 250)[0]
    )


def line_width(panel: Axes, strokes: Floats) -> float:
    """In points: a share of the usual gap between the lines, so that a city stays readable."""
    sides = np.ptp(strokes, axis=(0, 2)) if len(strokes) else np.ones(2)
    points = 72 * min(panel.bbox.size) / panel.figure.dpi
    gap = points * sides.max() / max(plain_lengths(strokes).sum(), 1e-300)
    return float(np.clip(0.3 * gap, 0.12, 1.8))


def draw_lines(panel: Axes, strokes: Floats, width: float, **style: Any) -> None:
    """As one path, which is many times quicker than one for each. Strokes are across first."""
    x, y = np.pad(strokes, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).swapaxes(0, 1)
    own: dict[str, Any] = {
        "solid_capstyle": "round",
        "rasterized": len(strokes) > _MOST_VECTOR_EDGES,
        "snap": False,
    }
    panel.plot(x.ravel(), y.ravel(), lw=width, scalex=False, scaley=False, **own, **style)


def draw_coloured(
    panel: Axes, strokes: Floats, values: Floats, scale: Normalize, colours: str | Colormap | None
) -> ScalarMappable:
    """Rates, which have no `colours` of their own, are wider where they are high."""
    image, width = ScalarMappable(scale, colours or RATE_COLOURS), line_width(panel, strokes)
    if colours:  # Their middle is white.
        ground = Rectangle((0, 0), 1, 1, transform=panel.transAxes, color="#A6A6A6", zorder=0)
        panel.add_artist(ground).set_in_layout(False)
    known = np.flatnonzero(np.isfinite(values))
    values = np.clip(values[known], scale.vmin, scale.vmax)
    steps = 1 if isinstance(scale, BoundaryNorm) else _SHADES
    shades = np.rint(np.ma.filled(scale(values), 0) * steps)
    for shade in np.unique(shades):
        own, wider = shades == shade, 1.2 if colours else 0.7 + 1.3 * shade / steps
        colour = image.to_rgba(np.median(values[own], keepdims=True))[0]
        draw_lines(panel, strokes[known[own]], width * wider, color=colour, zorder=1)
    return image
