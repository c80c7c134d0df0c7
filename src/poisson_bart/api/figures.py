"""Saving the figures that users ask for. matplotlib is imported only then."""

from pathlib import Path
from typing import Any

from poisson_bart.base import InputError, PathLike


def check_figure_path(path: PathLike | None) -> None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a plot's name must end in a format: .png, .pdf or .svg")


def saved(figure: Any, path: PathLike | None, caveat: str = "") -> Any:
    """The figure, with a caveat as its footnote, and written to the path if there is one."""
    from poisson_bart.plots.fonts import choose_fonts
    from poisson_bart.plots.style import add_footnote, save_figure

    add_footnote(figure, caveat)
    if path is None:
        choose_fonts(figure)
    else:
        save_figure(figure, path)
    return figure
