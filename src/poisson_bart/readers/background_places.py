"""Presences and background as places, whose covariates are read from rasters."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, check_whole
from poisson_bart.domain import Stack, Window, check_rows, names_east, names_north
from poisson_bart.options.data import DataOptions
from .common import Table, about, column_names, counted, gathered, has_names, named, note, option
from .common.projections import crs_name, ground_of, holds, in_degrees, infer, to_window
from .covariates.stacks import rasters_extent, read_stack
from .events.points import events_ground, read_located
from .formats import SHAPES, Source, array_table
from .placing import windows
from .values import Coordinates, read_coordinates

USUAL_BACKGROUND = 10_000
_PIXELS_AT_ONCE = 2**20


def is_drawn(background: Any) -> int:
    """The number of points to draw; 0 if the background is a table."""
    if isinstance(background, str) and not Path(background[:200]).exists():
        background = int(background) if background.isdecimal() else background == "random" or None
    if background is True:
        return USUAL_BACKGROUND
    if not isinstance(background, Integral):
        return 0
    check_rows(size := check_whole("background", background, least=1))
    return size


def _plane_names(table: Table) -> list[str]:
    found = [[it for it in table.names if is_it(it)] for is_it in (names_east, names_north)]
    return [own[0] for own in found] if [*map(len, found)] == [1, 1] else []


def places_in(table: Table) -> Floats | None:
    """Those in its columns east and north, if it has them in full."""
    with gathered(), suppress(InputError):
        if names := _plane_names(table):
            places = read_coordinates(table.pick(names), (None, None)).points
            return places if np.isfinite(places).all() else None
    return None


def _read(source: Source, names: list[str]) -> tuple[Table, Coordinates, str | None]:
    """All of a table, its places with east first, and their projection if it is known."""
    with about(source.name, in_remarks=True):
        if not source.holds:
            table = array_table(source.data, names or ["x", "y"])
            source = Source(dict(table.items()), source.name, source.reading)
        located = read_located(source, [], [], None)
        table = located.table
        names = (
            names
            if names and table.has(names)
            else [*located.plane] or _plane_names(table) or names
        )
        if len(names := names or list(table.names)) != 2:
            raise InputError(
                f"name its two coordinates with {option('columns')}, of {named(names)}"
            )
        read = read_coordinates(table.pick(names), (None, None))
        located = located._replace(plane=located.plane if has_names(names, located.plane) else ())
        ground = events_ground(located, read)
    order = list(ground.axes if ground else (1, 0) if names_east(names[1]) else (0, 1))
    read = read._replace(points=read.points[:, order], names=tuple(names[k] for k in order))
    return table, read, ground.crs if ground else None


def on_rasters(
    sources: Sequence[Source], options: DataOptions, categorical: list[str]
) -> tuple[list[Table], list[Any], Stack, str | None]:
    """The tables; their places on the rasters; those; and the presences' projection."""
    reading, found = replace(sources[0].reading, sheet=None), []
    for source in sources:
        found.append(_read(source, column_names(options.columns)))
    read, crs = found[0][1:]
    ground = ground_of((0, 1), crs)
    if options.window is not None:
        outline = windows.read_outline(windows.split_window(options.window), read, reading, ground)
        window = windows.close_window(outline, read.points, read.points)
        crs = window.crs
    else:
        middle = np.nan_to_num(
            np.nanmedian(np.r_[read.points, [[0, 0]]][: max(len(read.points), 1)], axis=0)
        )
        around = replace(Window.box(middle[:, None] + [-1e-3, 1e-3], read.names), ground=ground)
        if not (own := rasters_extent(options.covariates, around, reading)):
            raise InputError(f"no covariate is a raster, so give a {option('window')}")
        window, crs = own, infer(read.points, crs, own.bounds, own.crs)[0]
        if crs and not ground:
            note(f"The presences are taken to be in {crs_name(crs)}, to suit the rasters.")
    places = [to_window(it.points, stated or crs, window) for _, it, stated in found]
    if len(places[0]) and not holds(window.bounds, places[0]):
        raise InputError(
            f"{sources[0].name}: every presence is outside the rasters ({window.description}); "
            f"check the order and the units of the columns, and their {option('crs')}"
        )
    stack = read_stack(options.covariates, categorical, window, reading)
    return [table for table, *_ in found], places, stack, crs


def holds_places(source: Source, covariates: Sequence[str]) -> bool:
    """Whether these points must be read from the rasters, as they lack some of the covariates."""
    if not source.holds:
        return np.shape(source.data)[-1:] == (2,) != (len(covariates),)
    with gathered(), about(source.name):
        return source.holds == SHAPES or not source.table().has(covariates)


def places_on(window: Window, source: Source, crs: str | None) -> tuple[Table, Floats]:
    """Points that state no projection are in `crs`."""
    if not source.holds:
        source = Source(np.atleast_2d(source.data), source.name, source.reading)
    table, read, stated = _read(source, list(window.names))
    return table, to_window(read.points, stated or crs, window)


def drawn_places(stack: Stack, size: int) -> Floats:
    """The middles of pixels with data, by their area: a stratified sample, and always the same.

    All are taken if they are no more, and equal in area.
    """
    pixels, weights = int(np.prod(stack.shape)), []
    for first in range(0, pixels, _PIXELS_AT_ONCE):
        places = stack.centres(np.arange(first, min(first + _PIXELS_AT_ONCE, pixels)))
        area = np.cos(np.radians(places[:, 1])) if in_degrees(stack.window.crs) else 1.0
        weights.append(np.isfinite(stack.at(places)).all(axis=1) * area)
    known = np.flatnonzero(areas := np.concatenate(weights))
    if not len(known):
        raise InputError("no pixel has data in all the covariates")
    chosen = known
    if len(known) > size or np.ptp(areas[known]):
        # One from each of so many equal stretches, at random so that no stripes can form.
        shares = (np.arange(size) + np.random.default_rng(0).random(size)) / size
        chosen = known[np.searchsorted(np.cumsum(areas[known])[:-1], shares * areas.sum())]
    note(
        f"The background is {counted(len(chosen), 'point')} from the {len(known):,} pixels that "
        f"have data. If the species was sought in only a part, give that as the {option('window')}."
    )
    return stack.centres(chosen)
