"""Values over a plane of the window, with one colour scale across panels."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FormatStrFormatter, LogLocator

from poisson_bart.base import Floats
from poisson_bart.domain import Region, Window
from poisson_bart.domain.edges import edges_of
from . import style
from .coordinates import positions, rate_label, show_axis
from .lines import RATE_COLOURS, draw_coloured, draw_lines, line_width
from .planes import Plane

_MOST_VECTOR_DOTS = 2000
_MOST_DOTS, _MOST_BORDERS = 50_000, 500
_THIN_WIDTH = 4  # points
_PEAKED = 25  # the greatest value over the mean
_WIDEST_LOG_RANGE = 1e5
_LINE_SHARES, _PEAKED_LINES = (0.02, 0.999), 8
_WIDEST_MAP, _WIDEST_LINES = 3.6, 6.0  # inches


class Areas(NamedTuple):
    """A value in each of some (B, d, 2) boxes, or in the `shapes` that they frame."""

    boxes: Floats
    shapes: Any
    values: Floats


@dataclass(frozen=True)
class MapPanel:
    """Values at a plane's points or in areas, events, or both."""

    title: str
    plane: Plane
    values: Floats | None = None
    events: Floats | None = None
    marks: Sequence[tuple[str, Window]] = ()  # named parts to point out
    is_part: bool = False
    areas: Areas | None = None
    is_bare: bool = False  # with no axes


class Colouring(NamedTuple):
    """The colours and the colour bar of values that are no intensities."""

    scale: Normalize
    colours: str | Colormap
    label: str
    ticks: Sequence[float]
    contours: Sequence[tuple[float, str]] = ()  # each one's value and style of line


def colour_scale(maps: Sequence[MapPanel], logarithmic: bool = False) -> Normalize:
    """From the least to the greatest value that any panel shows inside the window.

    Sharp peaks would leave the rest of a map blank, so they get a logarithmic scale.
    """
    shown = [one.values[one.plane.inside] for one in maps if one.values is not None]
    shown = shown or [one.areas.values for one in maps if one.areas]
    values = np.concatenate([np.empty(0), *shown])
    values = values[np.isfinite(values)]
    if not len(values) or values.max() <= 0:
        return Normalize(0, 1)
    if maps[0].plane.strokes is not None and not maps[0].areas and values.min() > 0:
        low, high = np.quantile(values, _LINE_SHARES)  # A few short lines would take the scale.
        room = max(2 * low / high, 1) ** 0.5  # Noise must not fill it either.
        return (LogNorm if high > _PEAKED_LINES * low else Normalize)(low / room, high * room)
    if logarithmic or values.max() > _PEAKED * values.mean():
        return LogNorm(max(values.min(), values.max() / _WIDEST_LOG_RANGE), values.max())
    return Normalize(values.min(), values.max())


def draw_map(
    panel: Axes, content: MapPanel, scale: Normalize, colours: str | Colormap | None = None
) -> Any:
    """Draw one panel, cut to the window's polygon; the image is for a colour bar."""
    plane = content.plane
    window, (across, up) = plane.window, plane.axes
    if plane.strokes is not None:
        image = _draw_network(panel, content, plane.strokes, scale, colours)
    else:
        image = content.areas and _draw_areas(panel, plane, content.areas, scale, colours)
    if content.values is not None and plane.strokes is None:
        # A logarithmic scale would leave a hole at a zero.
        values = np.maximum(content.values, scale.vmin or 0) if scale.vmin else content.values
        if not plane.has_outline:
            values = np.where(plane.inside, values, np.nan)
        left, right = positions(window, across, window.bounds[across])
        bottom, top = positions(window, up, window.bounds[up])
        image = panel.imshow(
            values.reshape(plane.cells, plane.cells), origin="lower", aspect="auto", cmap=colours,
            norm=scale, extent=(left, right, bottom, top), interpolation="nearest",
        )  # fmt: skip
        thin, places = plane.thin_cells
        if len(thin):
            x, y = places.T if across < up else places.T[::-1]
            # Wider than they are, and over the outline, which would hide them.
            panel.scatter(
                x, y, c=values[thin], cmap=colours, norm=scale,
                s=_THIN_WIDTH**2, marker="s", linewidths=0, zorder=1.5, clip_on=False,
            )  # fmt: skip
    if window.region is not None and plane.has_outline:
        order = [window.region.axes.index(axis) for axis in plane.axes]
        paths = (Path(ring[:, order], closed=True) for ring in window.outline())
        rings = Path.make_compound_path(*paths)
        outline = PathPatch(rings, facecolor="none", edgecolor=style.BLACK, lw=0.7)
        outline.set(clip_on=content.is_part, in_layout=False)
        panel.add_artist(outline)
        if image is not None:
            image.set_clip_path(outline)
    for name, part in content.marks:
        _mark(panel, plane, name, part)
    if content.events is not None:
        _draw_events(panel, plane, content.events, on_colour=image is not None)
    show_axis(panel, window, across, "x")
    show_axis(panel, window, up, "y")
    if content.is_part and not window.times[across]:
        panel.locator_params(axis="x", nbins=3)
    panel.set_box_aspect(plane.shape_ratio)
    panel.spines[["top", "right"]].set_visible(content.is_part or not plane.has_outline)
    panel.set_title(content.title)
    if content.is_bare:
        panel.set_axis_off()
    return image


def _draw_network(
    panel: Axes, content: MapPanel, strokes: Floats, scale: Normalize, colours: Any
) -> Any:
    if content.values is not None:
        return draw_coloured(panel, strokes, content.values, scale, colours)
    if (areas := content.areas) and areas.shapes is not None:
        edges, owner = edges_of(areas.shapes)
        return draw_coloured(panel, edges, areas.values[owner], scale, colours)
    draw_lines(panel, strokes, 0.6 * line_width(panel, strokes), color="#999999", zorder=1.2)
    return areas and _draw_areas(panel, content.plane, areas, scale, colours or RATE_COLOURS)


def _draw_areas(panel: Axes, plane: Plane, areas: Areas, scale: Normalize, colours: Any) -> Any:
    if areas.shapes is None:
        x, y = (
            positions(plane.window, k, areas.boxes[:, k].ravel()).reshape(-1, 2) for k in plane.axes
        )
        paths = [Path(it) for it in np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=2)]
    else:
        order = np.argsort(np.argsort(plane.axes))
        rings = (
            [Path(ring[:, order], closed=True) for ring in Region(it).rings()]
            for it in areas.shapes
        )
        paths = [Path.make_compound_path(*own) for own in rings]
    drawn = PathCollection(
        paths, array=np.maximum(areas.values, scale.vmin or -np.inf), norm=scale, cmap=colours
    )
    are_few = areas.shapes is not None and len(paths) <= _MOST_BORDERS
    drawn.set(
        edgecolor="white" if are_few else "face",
        linewidth=0.2,
        rasterized=len(paths) > _MOST_VECTOR_DOTS,
    )
    return panel.add_collection(drawn, autolim=False)


def _draw_contours(panel: Axes, content: MapPanel, image: Any, contours: Any) -> None:
    plane, values = content.plane, image.get_array()
    x, y = (positions(plane.window, k, plane.window.centres(k, plane.cells)) for k in plane.axes)
    for value, dashes in contours:
        if values.min() < value < values.max():
            lines = panel.contour(
                x, y, values, [value], colors=style.BLACK, linewidths=0.8, linestyles=dashes
            )
            lines.set_clip_path(image.get_clip_path())


def _mark(panel: Axes, plane: Plane, name: str, part: Window) -> None:
    middle = [positions(part, axis, part.bounds[axis]).mean() for axis in plane.axes]
    panel.plot(*middle, "s", markersize=9, markerfacecolor="none", color=style.VERMILION, zorder=3)
    label: dict[str, Any] = {"color": style.VERMILION, "weight": "bold", "in_layout": False}
    label["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
    panel.annotate(name, (middle[0], middle[1]), (6, 6), textcoords="offset points", **label)


def _draw_events(panel: Axes, plane: Plane, events: Floats, on_colour: bool) -> None:
    shown = events
    if len(events) > _MOST_DOTS:
        shown = events[np.random.default_rng(0).choice(len(events), _MOST_DOTS, replace=False)]
    size = float(np.clip(60 / np.sqrt(max(len(shown), 1)), 0.5, 3))
    size /= 1 if plane.strokes is None else 2  # The lines must show between them.
    panel.plot(
        *(positions(plane.window, axis, shown[:, axis]) for axis in plane.axes), "o",
        markersize=size if on_colour else 1.3 * size, color="white" if on_colour else style.BLACK,
        markeredgecolor=style.BLACK, markeredgewidth=0.12 * size if on_colour else 0,
        rasterized=len(shown) > _MOST_VECTOR_DOTS,
    )  # fmt: skip


def draw_maps(
    figure: Any, maps: Sequence[MapPanel], columns: int, scale: Normalize | Colouring | None = None
) -> None:
    """Fill a figure or subfigure with maps and their one colour bar; by default, of intensities."""
    scale = scale or colour_scale(maps)
    panels = style.panel_grid(figure, len(maps), columns)
    if isinstance(scale, Colouring):
        contours = scale.contours if maps[0].plane.strokes is None else ()
        for panel, one in zip(panels, maps, strict=True):
            drawn = draw_map(panel, one, scale.scale, scale.colours)
            _draw_contours(panel, one, drawn, contours)
        bar = figure.colorbar(drawn, ax=panels, label=scale.label, pad=0.03)
        bar.set_ticks(scale.ticks, labels=[f"{tick:.3g}" for tick in scale.ticks])
        bar.minorticks_off()
        for value, dashes in contours:
            bar.ax.axhline(value, color=style.BLACK, lw=1.2, linestyle=dashes)
        return
    images = [draw_map(panel, one, scale) for panel, one in zip(panels, maps, strict=True)]
    image = next((image for image in images if image is not None), None)
    if image is not None:
        label = rate_label(maps[0].plane.window, round(14 * figure.bbox.height / figure.dpi) - 8)
        logarithmic = isinstance(scale, LogNorm)
        aspect = 18 * style.rows_for(len(maps), columns) ** 0.6
        below = logarithmic or any(it.areas and it.areas.values.min() < scale.vmin for it in maps)
        above = any(it.areas and it.areas.values.max() > scale.vmax for it in maps)
        if maps[0].plane.strokes is not None:
            below, above, aspect = True, True, 30
        extend = ("neither", "min", "max", "both")[below + 2 * above]
        bar = figure.colorbar(image, ax=panels, label=label, aspect=aspect, pad=0.03, extend=extend)
        if logarithmic:
            # The usual labels of a logarithmic axis need the mathematical text that is turned off.
            bar.formatter = FormatStrFormatter("%g")
            bar.minorticks_off()
            if np.ptp(np.log10(image.get_clim())) < 2.5:  # Powers of ten alone would be too few.
                bar.locator = LogLocator(subs=(1, 2, 5))


def maps_size(maps: Sequence[MapPanel], columns: int) -> tuple[float, float]:
    """The height and width in inches that a grid of maps needs."""
    rows, ratio = style.rows_for(len(maps), columns), maps[0].plane.shape_ratio
    beside, below = (0.15, 0.3) if maps[0].is_bare else (0.6, 0.75)
    widest = _WIDEST_MAP if maps[0].plane.strokes is None else _WIDEST_LINES
    side = min(
        (style.PAGE_WIDTH - 1) / columns - beside, widest, (9.6 / rows - below + 0.05) / ratio
    )
    return rows * (side * ratio + below) + 0.4, max(columns * (side + beside) + 1, 4.5)


@style.styled
def map_figure(
    maps: Sequence[MapPanel], columns: int = 2, scale: Normalize | None = None
) -> Figure:
    """Lettered maps of intensities on one colour scale: their own, unless one is given."""
    columns = min(columns, len(maps))
    height, width = maps_size(maps, columns)
    side = (width - 1) / columns - 0.4
    titles = [style.folded(title, side) for title in style.lettered(one.title for one in maps)]
    height += 0.15 * max(title.count("\n") for title in titles)
    figure = style.new_figure(height, width, layout="compressed")
    named = [replace(one, title=title) for title, one in zip(titles, maps, strict=True)]
    draw_maps(figure, named, columns, scale)
    if not maps[0].areas and (position := maps[0].plane.position_text()):
        figure.suptitle(textwrap.fill(f"Slice at {position}", 90, max_lines=2), fontsize=9)
    return figure


class MapBand(NamedTuple):
    """Maps with one colour bar and one title, across a figure."""

    title: str
    maps: Sequence[MapPanel]
    columns: int
    scale: Normalize | Colouring | None = None

    @property
    def height(self) -> float:
        return maps_size(self.maps, self.columns)[0] + 0.1 * bool(self.title)

    def draw(self, figure: Any) -> None:
        draw_maps(figure, self.maps, self.columns, self.scale)
        if self.title:
            figure.suptitle(textwrap.fill(self.title, 85), fontsize=9)


@style.styled
def stacked_maps(bands: Sequence[MapBand]) -> Figure:
    """The bands one under another."""
    heights = [band.height for band in bands]
    width = max(6, *(maps_size(band.maps, band.columns)[1] for band in bands))
    figure = style.new_figure(sum(heights), width, "constrained" if bands[1:] else "compressed")
    parts: Sequence[Any] = style.bands(figure, heights) if bands[1:] else [figure]
    for band, part in zip(bands, parts, strict=True):
        band.draw(part)
    return figure
