"""Presences and background as places, whose covariates are read from rasters."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, check_whole
from poisson_bart.domain import Stack, Window, check_rows, names_east, names_north, plane_axes
from poisson_bart.options.data import DataOptions
from .common import Table, about, column_names, counted, gathered, named, note, option
from .common.projections import crs_name, ground_of, infer, to_window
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


def _only_plane(table: Table) -> list[str]:
    found = [[it for it in table.names if is_it(it)] for is_it in (names_east, names_north)]
    return [own[0] for own in found] if [*map(len, found)] == [1, 1] else []


def places_in(table: Table) -> Floats | None:
    """Those in its columns east and north, if it has them in full."""
    with gathered(), suppress(InputError):
        if names := _only_plane(table):
            places = read_coordinates(table.pick(names), (None, None)).points
            return places if np.isfinite(places).all() else None
    return None


class _Places(NamedTuple):
    table: Table  # all of it
    read: Coordinates  # in the user's order
    plane: tuple[int, int]  # which is east, and which north
    crs: str | None

    def on(self, window: Window, crs: str | None) -> Floats:
        """As the window has them. They are in `crs` unless they state their own."""
        ordered = self.read.points[:, self.plane][:, np.argsort(window.plane or ())]
        return to_window(ordered, self.crs or crs, window)


def _read(source: Source, names: list[str]) -> _Places:
    with about(source.name, in_remarks=True):
        if not source.holds:
            table = array_table(source.data, names or ["x", "y"])
            source = Source(dict(table.items()), source.name, source.reading)
        table = (located := read_located(source, [], [], None)).table
        if not (names and table.has(names)):
            own = sorted(_only_plane(table), key=table.names.index)
            names = [*located.plane] or own or names or list(table.names)
        if len(names) != 2:
            raise InputError(
                f"name its two coordinates with {option('columns')}, of {named(names)}"
            )
        read = read_coordinates(table.pick(names), (None, None))
        is_own = set(names) == set(located.plane)
        ground = events_ground(located._replace(plane=located.plane if is_own else ()), read)
    plane = ground.axes if ground else plane_axes(names, (True, True)) or (0, 1)
    return _Places(table, read, plane, ground.crs if ground else None)


def on_rasters(
    sources: Sequence[Source], options: DataOptions, categorical: list[str]
) -> tuple[list[Table], list[Any], Stack, str | None]:
    """The tables; their places on the rasters; those; and the presences' projection."""
    found = [_read(source, column_names(options.columns)) for source in sources]
    (_, read, plane, crs), reading = found[0], replace(sources[0].reading, sheet=None)
    ground, known = ground_of(plane, crs), read.points[np.isfinite(read.points).all(axis=1)]
    if not len(known):
        raise InputError(f"{sources[0].name}: it has no rows with both coordinates")
    if options.window is not None:
        outline = windows.read_outline(windows.split_window(options.window), read, reading, ground)
        window = windows.close_window(outline, known, known)
    else:
        around = Window.box(np.median(known, axis=0)[:, None] + [-1e-3, 1e-3], read.names)
        if not (own := rasters_extent(options.covariates, replace(around, ground=ground), reading)):
            raise InputError(f"no covariate is a raster, so give a {option('window')}")
        window, crs = own, infer(known[:, plane], crs, own.bounds[list(plane)], own.crs)[0]
        if crs and not ground:
            note(f"The presences are taken to be in {crs_name(crs)}, to suit the rasters.")
    stack = read_stack(options.covariates, categorical, window, reading)
    places = [one.on(stack.window, crs := crs or stack.window.crs) for one in found]
    if not stack.window.contains(places[0]).any():
        raise InputError(
            f"{sources[0].name}: every presence is outside the map ({window.description}); "
            f"check the order and the units of the columns, and their {option('crs')}"
        )
    return [one.table for one in found], places, stack, crs


def holds_places(source: Source, covariates: Sequence[str]) -> bool:
    """Whether the rasters must be read at these points: pairs, or rows that lack a covariate."""
    if not source.holds:
        return np.shape(source.data)[-1:] == (2,)
    with gathered(), about(source.name):
        return source.holds == SHAPES or not source.table().has(covariates)


def places_on(window: Window, source: Source, crs: str | None) -> tuple[Table, Floats]:
    """Points that state no projection are in `crs`."""
    if not source.holds:
        source = Source(np.atleast_2d(source.data), source.name, source.reading)
    found = _read(source, list(window.names))
    return found.table, found.on(window, crs)


def drawn_places(stack: Stack, size: int) -> Floats:
    """The middles of pixels with data, by their area: a stratified sample, and always the same.

    All are taken if they are no more, and equal in area.
    """
    pixels, weights = int(np.prod(stack.shape)), []
    for first in range(0, pixels, _PIXELS_AT_ONCE):
        places = stack.centres(np.arange(first, min(first + _PIXELS_AT_ONCE, pixels)))
        area = np.cos(np.radians(places[:, axes[1]])) if (axes := stack.window.degree_axes) else 1.0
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
        f"have data. It should cover where the species was sought; a {option('window')} limits it."
    )
    return stack.centres(chosen)
