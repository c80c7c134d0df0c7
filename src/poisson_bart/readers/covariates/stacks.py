"""Rasters over their own extent, in their own projection, and with their gaps."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_COVARIATE_PIXELS, Stack, Window, check_limit, lattice
from ..common import Reading, about, gathered
from ..common.projections import ground_of, infer, transform
from ..formats import RASTER, Source
from ..placing.layers import Layer, bounds_of
from ..placing.rasters import raster_layers
from ..values import chosen_names
from .over_window import as_covariate, grid_of
from .sources import named_sources, placed_layers

_PROBES = 33


def rasters_extent(data: Any, window: Window, reading: Reading) -> Window | None:
    """The box that all rasters among the data cover, in the projection of the one with the most
    pixels, on the axes of this window. None if there are none."""
    layers, plane = list[Layer](), window.plane or (0, 1)
    for name, item in named_sources(data, window):
        source = Source(item, name or "covariates", reading)
        with gathered(), about(source.name):
            layers += raster_layers(source, window, name) if source.holds == RASTER else []
    if not (layers := [one for one in layers if len(one.axes) == 2]):
        return None
    layers.sort(key=lambda one: -np.prod([*map(len, one.edges)], dtype=float))
    probes, boxes = window.bounds.mean(axis=1)[None, plane], list[Any]()
    stated = [
        one.crs or infer(probes, window.crs, bounds_of(one, plane), None)[1] for one in layers
    ]
    for layer, crs in zip(layers, stated, strict=True):
        places = lattice([np.linspace(a, b, _PROBES) for a, b in bounds_of(layer, plane)])
        places = transform(places, crs, stated[0]) if crs and stated[0] else places
        if len(places := places[np.isfinite(places).all(axis=1)]):
            boxes.append([places.min(axis=0), places.max(axis=0)])
    low, high = np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]
    if (low >= high).any():
        raise InputError("the rasters have no place in common; check their projections")
    box = Window.box(np.c_[low, high][np.argsort(plane)], window.names)
    return replace(box, ground=ground_of((plane[0], plane[1]), stated[0]))


def read_stack(data: Any, categorical: list[str], window: Window, reading: Reading) -> Stack:
    """Covariates over a window of two axes."""
    (layers, window), covariates = placed_layers(data, categorical, window, reading), []
    classed = chosen_names(categorical, [layer.name for _, layer in layers], "categorical")
    for source, layer in layers:
        with about(source, in_remarks=True):
            covariates.append(as_covariate(layer, *grid_of(window, layer, layer.name in classed)))
        size = sum(covariate.values.size for covariate in covariates)
        check_limit(size, MAX_COVARIATE_PIXELS, "pixels of covariates", "use coarser rasters")
    return Stack.over(window, covariates)


def holds_rasters(path: str) -> bool:
    """Whether it names a raster, or a folder."""
    with suppress(InputError, OSError):
        return Path(path).is_dir() or Source(path, "", Reading()).holds == RASTER
    return False
