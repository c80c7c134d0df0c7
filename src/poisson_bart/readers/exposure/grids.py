"""Exposures from rasters and arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import Exposure, Window
from ..common import named, note
from ..formats import Source
from ..placing.layers import Grid, Layer, coverage, onto, part_of, pixel_shares, with_ground
from ..placing.rasters import raster_layers
from ..values import blank_marks, marks_in

GIVE_ZERO = "give the true values, or 0 where nothing could be observed"
# A warp's pixels may miss this share of a window at the edge of a raster.
_WARP_SLIVER = 1e-3


def from_array(data: Any, totals: bool, window: Window) -> Exposure:
    try:
        values = np.ma.filled(np.ma.array(data, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("it must be a file, a data frame or an array of numbers") from None
    if values.ndim != window.dimension or not values.size:
        raise InputError(
            f"an array needs an axis for each of {', '.join(window.names)}, of length 1 where "
            f"the exposure does not vary, but its shape is {values.shape}"
        )
    axes = tuple(axis for axis, size in enumerate(values.shape) if size > 1) or (0,)
    edges = tuple(window.edges(axis, values.shape[axis]) for axis in axes)
    values = values.reshape([values.shape[axis] for axis in axes])
    _refuse_marks(window, Grid(axes, edges, values))
    size = np.prod([lines[1] - lines[0] for lines in edges]) if totals else 1
    return Exposure(axes, edges, values / size, axes if totals else ())


def from_raster(source: Source, totals: bool, window: Window) -> Window:
    layers = raster_layers(source, window)
    chosen = [layer for layer in layers if layer.name in ("exposure", "total")] or layers
    if len(chosen) != 1:
        names = named(layer.name for layer in layers)
        raise InputError(f"it must have one band, or one named exposure or total; it has {names}")
    window, totals = with_ground(window, chosen), totals or chosen[0].name == "total"
    blank_marks((grid := covering(window, chosen[0], totals)).values)
    if part := part_of(window, grid, np.isnan(grid.values)):
        note(f"It has no data on {part}, which is left out as unobserved.")
    if not totals:
        form = "total=FILE" if source.path else '{"total": array}'
        note(f"Read as a density or a factor. For the amount in each pixel, give {form}.")
    _refuse_marks(window, grid)
    values = np.nan_to_num(grid.values.astype(np.float64) / grid.sizes)
    return replace(window, exposure=Exposure(grid.axes, grid.edges, values, grid.axes * totals))


def covering(window: Window, layer: Layer, with_sizes: bool) -> Grid:
    """A layer may fall short of the window by a sliver of a cell, which then has no exposure."""
    grid = onto(window, layer, with_sizes)
    is_short = layer.forgiven and grid.beyond.any()
    loose = onto(window, replace(layer, forgiven={})) if is_short else grid
    tolerated = _WARP_SLIVER if grid.cuts else 0
    if loose.beyond.any() and pixel_shares(window, loose)[loose.beyond].sum() > tolerated:
        raise InputError(coverage(window, layer))
    return grid


def _refuse_marks(window: Window, grid: Grid) -> None:
    """Outside the region, marks for no data and negative values could as well be blank."""
    for mark in [*marks_in(grid.values), None]:
        faulty = grid.values < 0 if mark is None else grid.values == mark
        if part := part_of(window, grid, faulty):
            raise InputError(
                f"the exposure must be finite and not negative, but is below zero on {part}"
                if mark is None
                else f"it holds {mark:.12g}, a raster's mark for no data, on {part}; {GIVE_ZERO}"
            )
        grid.values[faulty] = np.nan
