"""The look that all figures share, and how they are saved."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure

from poisson_bart.base import PathLike, atomic_path
from .fonts import choose_fonts

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
SKY = "#56B4E9"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
BLACK = "#000000"
WINE = "#882255"  # Paul Tol's; darker than any of the above
GREY = "#666666"
CHAIN_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY)

PAGE_WIDTH = 7.5  # inches
DOTS_AN_INCH = 170
_LETTERS_AN_INCH = 15

_STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif"],
    # Users' names may hold dollar signs and backslashes, which must stay text.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # placing titles automatically measures every tick label again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "pdf.fonttype": 42,
}
# Without dates in them, equal figures are equal files.
_UNDATED: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}

# A decorator: the style holds while a function runs, and the user's settings stay as they were.
styled = matplotlib.rc_context(_STYLE)


def new_figure(height: float, width: float = PAGE_WIDTH, layout: str = "constrained") -> Figure:
    """An empty figure, in inches, that pyplot does not know of."""
    figure = Figure(figsize=(width, height), layout=layout)  # type: ignore[arg-type]
    # Without a canvas of its own, each measurement of a text would set up a new renderer.
    FigureCanvasAgg(figure)
    return figure


def panel_grid(figure: Any, count: int, columns: int, **sharing: Any) -> list[Axes]:
    """`count` panels of a figure or subfigure, in reading order."""
    panels = list(figure.subplots(rows_for(count, columns), columns, squeeze=False, **sharing).flat)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def bands(figure: Any, heights: Sequence[float]) -> list[SubFigure]:
    """Subfigures from the top down, with heights in these proportions."""
    return list(figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False).flat)


def rows_for(count: int, columns: int) -> int:
    """The rows that `count` panels fill."""
    return -(-count // columns)


def lettered(titles: Iterable[str]) -> list[str]:
    """Titles that start with (a), (b) and so on, unless there is only one or too many."""
    plain = list(titles)
    if not 1 < len(plain) <= 26:
        return plain
    return [f"({chr(ord('a') + place)}) {title}".strip() for place, title in enumerate(plain)]


def folded(title: str, inches: float) -> str:
    """A title broken after its commas into lines of about this width."""
    lines = [""]
    for phrase in re.split(r"(?<=,) ", title):
        joined = f"{lines[-1]} {phrase}".strip()
        if len(joined) <= _LETTERS_AN_INCH * inches or not lines[-1]:
            lines[-1] = joined
        else:
            lines.append(phrase)
    return "\n".join(lines)


def add_legend(figure: Any, panels: Iterable[Axes]) -> None:
    """One legend above all panels, with each label once."""
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        columns = len(entries) if len(entries) <= 4 else rows_for(len(entries), 2)
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


@styled
def add_footnote(figure: Figure, text: str) -> None:
    """Small print under the figure, so that a caveat travels with the picture."""
    if text:
        lines = textwrap.fill(text, int(figure.get_figwidth() * 17))
        figure.supxlabel(lines, x=0.01, ha="left", fontsize=7, color=GREY)


@styled
def save_figure(figure: Figure, *paths: PathLike) -> None:
    """Write the figure atomically to each path, in the format that its suffix names."""
    with _laid_out(figure):
        for path in paths:
            with atomic_path(path) as temporary:
                metadata = _UNDATED.get(temporary.suffix.lower())
                figure.savefig(temporary, dpi=DOTS_AN_INCH, metadata=metadata)


@styled
def as_png(figure: Figure) -> bytes:
    """The figure as a page embeds it."""
    with _laid_out(figure):
        figure.savefig(content := io.BytesIO(), format="png", dpi=DOTS_AN_INCH)
    return content.getvalue()


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Laying out costs more than drawing, and once serves all formats."""
    choose_fonts(figure)
    engine = figure.get_layout_engine()
    try:
        if engine is not None:
            engine.execute(figure)
            figure.set_layout_engine(None)
        yield
    finally:
        figure.set_layout_engine(engine)
