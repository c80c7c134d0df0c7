"""The covariates of a fit, with data all over its window."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import (
    MAX_CLASSES,
    MAX_COVARIATE_AXES,
    MAX_COVARIATE_PIXELS,
    Covariate,
    Covariates,
    Events,
    Window,
    check_limit,
)
from poisson_bart.options.data import DataOptions
from ..common import Reading, about, column_names, doubt, listed, note, option
from ..placing.layers import Grid, Layer, onto, pixel_shares, with_ground
from ..values import blank_marks, check_classes, chosen_names, doubt_spellings, label
from .cycles import read_cycles
from .gaps import filled
from .sources import read_layers

SAME_PIXELS = 0.01  # of a pixel's side


def read_covariates(
    options: DataOptions, window: Window, events: Events, reading: Reading
) -> tuple[tuple[Covariate, ...], Window]:
    """With their window, which may have gained a projection or lost a part."""
    categorical, cycles = (column_names(it or None) for it in (options.categorical, options.cycles))
    layers = read_layers(options.covariates, categorical, window, reading)
    names = [layer.name for _, layer in layers]
    classed = chosen_names(categorical, names, "categorical")
    if layers or cycles:
        advice = f"choose fewer with {option('columns')}"
        check_limit(window.dimension, MAX_COVARIATE_AXES, "coordinates with covariates", advice)
    window = with_ground(window, [layer for _, layer in layers])
    covariates: list[Covariate] = []
    for source, layer in layers:
        with about(source, in_remarks=True):
            grid, classes = covariate_grid(window, layer, layer.name in classed)
            grid = _aligned(grid, covariates, events)
            values, window = filled(window, grid, events, options.drop)
            covariates.append(Covariate(layer.name, grid.axes, grid.edges, values, classes))
            size = sum(covariate.values.size for covariate in covariates)
            check_limit(size, MAX_COVARIATE_PIXELS, "pixels of covariates", "use coarser rasters")
            if values.min() == values.max():
                note("It is the same all over the window.")
            if not layer.legend and _loses_digits(values, classes):
                doubt("Its values have too many digits to be told apart; subtract a constant.")
    note_covariates([(it.name, it.classes) for it in covariates])
    return (*covariates, *read_cycles(cycles, window, events, names)), window


def note_covariates(covariates: Sequence[tuple[str, Any]]) -> None:
    """Each is a name, and its classes if it has any."""
    kinds = [
        f"{name} ({len(classes)} classes)" if classes else name for name, classes in covariates
    ]
    if kinds:
        note(f"The covariates are {listed(kinds, most=100)}.")
    for name, classes in covariates:
        doubt_spellings(classes or (), name)


def _aligned(grid: Grid, earlier: Covariates, events: Events) -> Grid:
    """On an earlier raster's pixels, if only rounding parts them: the slivers would slow a fit."""
    for one in (it for it in earlier if it.axes == grid.axes and len(it.axes) > 1):
        edges, most = [], 0.0
        for axis, own, other in zip(grid.axes, grid.edges, one.edges, strict=True):
            nearest = other[np.searchsorted((other[1:] + other[:-1]) / 2, own)]
            gaps, places = np.abs(own - nearest), np.sort(events.points[:, axis])
            most = max(most, gaps.max() / np.median(np.diff(own)))
            # An edge that would pass an event stays, so that each reads its own pixel.
            below, above = np.searchsorted(places, [own - 2 * gaps, own + 2 * gaps])
            moves = (below == above) & (other[0] < nearest) & (nearest < other[-1])
            edges.append(np.where(moves, nearest, own))
        if 0 < most < SAME_PIXELS and all((np.diff(own) > 0).all() for own in edges):
            if most > 1e-6:
                note(f"Its pixels were moved onto those of {one.name}, by under 1% of their side.")
            return grid._replace(edges=tuple(edges))
    return grid


def _loses_digits(values: Any, codes: Sequence[str] | None) -> bool:
    """Even float64 rounds whole numbers past 2**53, and trees do not cut in the 13th digit."""
    numbers = values if codes is None else np.array([0, *codes], np.float64)
    low, high = float(numbers.min()), float(numbers.max())
    is_rounded = (size := max(-low, high)) >= 2**53
    return is_rounded if codes or low == high else 0 < high - low <= 1e-12 * size


def covariate_grid(
    window: Window, layer: Layer, is_classed: bool
) -> tuple[Grid, tuple[str, ...] | None]:
    """A layer's values in the window; for classes, positions among those that occur in it."""
    if len(layer.axes) > 1 and set(layer.axes) != set(window.plane or ()):
        raise InputError(
            f"it varies with {listed(window.names[axis] for axis in layer.axes)}, but a covariate "
            "can vary over the map or along one axis; give one for each"
        )
    values, legend = (grid := onto(window, layer)).values, layer.legend or {}
    if not layer.is_worded:
        blank_marks(values, is_classed or bool(legend))
    if layer.legend is None and not is_classed:
        return grid, None
    codes = np.unique(values[(pixel_shares(window, grid) > 0) & ~np.isnan(values)])
    # A legend that names few of the values, or a table of colours, may be for a measurement.
    if not (
        is_classed
        or layer.is_worded
        or len(codes) <= min(2 * np.isin(codes, [*legend]).sum(), MAX_CLASSES)
    ):
        if len(codes) <= 30 or np.isin(codes, [*legend]).any():
            doubt(
                f"It has {'names for some' if legend else 'colours for its'} values, but is fitted "
                f"as a number. If they are classes, name it in {option('categorical')}."
            )
        return grid, None
    check_classes(len(codes), layer.name)
    if not len(codes):
        return grid, None
    names = [label(code) for code in codes]
    for place, code in enumerate(codes.tolist()):
        if code in legend:
            names[place] = (
                legend[code] if layer.is_worded else f"{label(legend[code])} ({names[place]})"
            )
    positions = np.minimum(np.searchsorted(codes, values), len(codes) - 1)
    values = np.where(codes[positions] == values, positions.astype(np.float32), np.nan)
    return grid._replace(values=values), tuple(names)
