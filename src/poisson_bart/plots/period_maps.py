"""Maps of periods' mean rates, of the change between two, and of a forecast."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from poisson_bart.checks.outcome import few_draws
from poisson_bart.measures.periods import GridInTime
from poisson_bart.posterior.posterior import Posterior
from . import style
from .hot_spots import chance_colouring
from .maps import MapBand, MapPanel, stacked_maps
from .marginals import draw_marginal
from .over_time import FAN_HEIGHT, draw_fan
from .planes import Plane
from .risks import ratio_colouring
from .views import DRAWS

MOST_MAPS, _CURVE_HEIGHT = 36, 2.2


def _panels(found: GridInTime, column: str, titles: Sequence[str]) -> list[MapPanel]:
    window = found.window
    plane = Plane(window, max(found.grid.shape), window.plane or (0, 1))
    images = zip(titles, found.images(column), strict=True)
    cells: Any = slice(None)
    if window.network:  # Each stroke has its cell's mean.
        east, north = (window.to_unit(plane.points)[:, plane.axes] * plane.cells).astype(int).T
        cells = north * plane.cells + east
    return [MapPanel(title, plane, image.ravel()[cells]) for title, image in images]


def _by_period(found: GridInTime, column: str, title: str) -> MapBand:
    """Small maps with no axes, which would take their room."""
    maps = [replace(one, is_bare=True) for one in _panels(found, column, found.periods.labels)]
    step = -(-len(maps) // MOST_MAPS)
    maps, title = maps[::step], title + f" (one period in {step})" * (step > 1)
    columns = round(np.sqrt(1.3 * len(maps) * maps[0].plane.shape_ratio))
    return MapBand(title, maps, int(np.clip(columns, min(len(maps), 2), min(len(maps), 6))))


def _over_maps(draw: partial[None], height: float, bands: Sequence[MapBand]) -> Figure:
    heights = [height, *(band.height for band in bands)]
    figure = style.new_figure(sum(heights))
    upper, *lower = style.bands(figure, heights)
    draw(upper)
    for band, part in zip(bands, lower, strict=True):
        band.draw(part)
    return figure


@style.styled
def periods_figure(posterior: Posterior, found: GridInTime) -> Figure:
    """The expected events over time, above a map for each period."""

    def draw(figure: Figure, few: Posterior) -> None:
        draw_marginal(panel := figure.subplots(), few, found.periods.axis, found.level)
        style.add_legend(figure, [panel])

    maps = _by_period(found, "rate", "The mean rate in each period")
    return _over_maps(partial(draw, few=few_draws(posterior, DRAWS)), _CURVE_HEIGHT, [maps])


@style.styled
def period_hot_spots_figure(found: GridInTime, threshold: float) -> Figure:
    title = f"Chance that the mean rate is above {threshold:.3g} {found.window.rate_unit}"
    return stacked_maps([_by_period(found, "exceedance", title)._replace(scale=chance_colouring())])


def _with_ends(found: GridInTime, columns: Sequence[str], middle: str) -> list[MapPanel]:
    titles = middle, *(f"{100 * found.level:g}% interval, {it} end" for it in ("lower", "upper"))
    return [_panels(found, name, [title])[0] for name, title in zip(columns, titles, strict=True)]


@style.styled
def change_figure(found: GridInTime) -> Figure:
    before, after = found.periods.labels
    maps = _with_ends(found, ("ratio", "low", "high"), "Posterior median")
    colouring = ratio_colouring(found.columns["ratio"].ravel(), 1, "Ratio")
    chances = _panels(found, "chance_of_rise", [""])
    return stacked_maps(
        [
            MapBand(f"The mean rate in {after}, over that in {before}", maps, 3, colouring),
            MapBand("Chance that it rose", chances, 2, chance_colouring()),
        ]
    )


@style.styled
def forecast_figure(forecast: Posterior, whole: GridInTime | None, level: float) -> Figure:
    """The fan chart, above any map of the `whole` time."""
    bands = []
    if whole:
        maps = _with_ends(whole, ("rate", "rate_low", "rate_high"), "Posterior mean")
        bands.append(MapBand(f"Forecast of the mean rate, {whole.periods.labels[0]}", maps, 3))
    return _over_maps(partial(draw_fan, forecast=forecast, level=level), FAN_HEIGHT, bands)
