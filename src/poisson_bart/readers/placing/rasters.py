"""Which of a window's axes a raster's dimensions are, and its cells' edges in their units."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import SECONDS_IN, TimeAxis, Window
from ..common import Reading, Table, crs_name, in_degrees, unit_of
from ..common.messages import doubt, named, note, option, quoted
from ..formats import Dimension, Raster, Source
from ..values import DAY, periods, read_coordinates
from .cells import cell_edges, match_axes, named_crs
from .layers import ROUNDING, Layer


def raster_layers(source: Source, window: Window, only: str | None = None) -> list[Layer]:
    """A layer for each band or variable."""
    return [_layer(it, window, source.reading) for it in source.rasters(any(window.times), only)]


def _layer(raster: Raster, window: Window, reading: Reading) -> Layer:
    dimensions = dict(zip(_axes(raster.dimensions, window), raster.dimensions, strict=True))
    degrees = named_crs({axis: it.meaning for axis, it in dimensions.items()}, window)
    on_map = {axis: dimensions[axis] for axis in window.plane or () if axis in dimensions}
    crs, metres = raster.crs or degrees, max([0, *(it.metres for it in on_map.values())])
    if not crs and window.degree_axes and (raster.unmapped or metres):
        why = raster.unmapped or "its axes are lengths, and the events are in degrees"
        raise InputError(f"it states no projection, and {why}; save it with one")
    if not crs and window.crs and not window.degree_axes and len(on_map) == 2:
        text = f"It states no projection, so is taken to be in the events' {crs_name(window.crs)}"
        doubt(f"{text}; but {raster.unmapped}.") if raster.unmapped else note(f"{text}.")
    unit = crs or window.crs
    factor = metres / unit_of(unit) if metres and unit and not in_degrees(unit) else 1
    if abs(factor - 1) < 1e-4:  # Files mix up the two feet.
        factor = 1
    elif not window.crs and _cells_in(window, on_map, factor) < 2 <= _cells_in(window, on_map, 1):
        factor, crs = 1, None  # The events are in its axes' unit, and not in its projection's.
    edges, stored, forgiven = [], {}, {}
    for axis, dimension in dimensions.items():
        scale = factor if axis in on_map else 1
        lines, stored[axis], forgiven[axis] = _cells(dimension, scale, window, axis, reading)
        edges.append(lines)
    placed = raster.name, tuple(dimensions), tuple(edges), raster.fetch, crs, raster.legend
    return Layer(*placed, skew=raster.skew, forgiven=forgiven, stored=stored)


def _cells_in(window: Window, dimensions: Mapping[int, Dimension], factor: float) -> int:
    centres = {axis: np.asarray(it.centres) * factor for axis, it in dimensions.items()}
    return min(np.sum(at == np.clip(at, *window.bounds[axis])) for axis, at in centres.items())


def _axes(dimensions: Sequence[Dimension], window: Window) -> list[Any]:
    names = [it.name for it in dimensions]
    if all(re.fullmatch(r"dim_\d+", it) for it in names) and len(names) == window.dimension:
        return list(range(window.dimension))
    dated = [it.name for it in dimensions if it.name and it.centres.dtype.kind in "MO"]
    by_name = {name: axis for axis, name in match_axes(names, dated, window).items()}
    east, north = window.plane or (None, None)
    by_meaning = {"x": east, "longitude": east, "y": north, "latitude": north}
    axes = [by_name.get(it.name, by_meaning.get(it.meaning)) for it in dimensions]
    if None in axes or len(set(axes)) < len(axes):
        raise InputError(
            f"its dimensions ({named(names)}) must be named as the events' columns "
            f"({', '.join(window.names)}); rename them, or select along the others"
            if all(names)
            else "a raster needs events with two columns of numbers, east and north"
        )
    return axes


def _cells(dimension: Dimension, factor: float, window: Window, axis: int, reading: Reading) -> Any:
    """Rising edges, where each cell is stored, and the share of a cell that is in doubt."""
    name, time, limits = dimension.name, window.times[axis], dimension.limits
    if dimension.centres is None:
        low, high = np.sort(limits)[order := np.argsort(limits[:, 0])].T
        return _within(low, high, order)
    in_utc = time and _is_in_utc(dimension, time)

    def on_axis(values: Any) -> Floats:
        if time and in_utc:
            return time.to_numbers(values)
        table = Table([name], [values], range(len(values)), reading=reading)
        return factor * read_coordinates(table, [time]).points[:, 0]

    centres = on_axis(dimension.centres)
    if not (np.diff(centres[order := np.argsort(centres)]) > 0).all():
        raise InputError(f"its coordinate {quoted(name)} has repeated or missing values")
    centres, day = centres[order], SECONDS_IN["day"] / SECONDS_IN[time.unit] if time else 0
    if limits is not None:
        low, high = np.sort(on_axis(np.ravel(limits)).reshape(-1, 2))[order].T
        slack, gap = ROUNDING * (high - low), np.median(low[1:] - high[:-1])
        own = (slack > 0) & (np.abs(centres - np.clip(centres, low, high)) <= slack)
        if own.all() and (low[1:] > high[:-1] - slack[1:]).all():
            # Those of a mean may run only from its first sample to its last.
            return _within(low, high + gap * (0 < gap <= min(day, high[0] - low[0])), order)
        doubt(f"The bounds of {quoted(name)} overlap or miss its values, so are not used.")
    step, each = np.median(np.diff(centres)), time and periods(centres, time, name)
    if each and 1.5 * each.width.max() < step < 27 * day:  # such as composites of 16 days
        note(f"Each date of {quoted(name)} starts a step of up to {step / day:.0f} days.")
        return _within(each.low, each.low + step, order)
    lines, cells, forgiven = cell_edges(centres, window, axis, name, uneven=True)
    stored = np.full(len(lines) - 1, -1)
    stored[cells] = order
    return lines, stored, forgiven


def _within(low: Any, high: Any, stored: Any) -> tuple[Floats, Ints, float]:
    """As `_cells`, for cells with these rising limits. A gap is stored at -1."""
    gaps = np.flatnonzero(low[1:] - high[:-1] > 2 * ROUNDING * (high - low)[1:]) + 1
    edges = np.append(np.insert(low, gaps, high[gaps - 1]), high[-1])
    return edges, np.insert(stored, gaps, -1), ROUNDING


def _is_in_utc(dimension: Dimension, time: TimeAxis) -> bool:
    """CF's times are. But whole dates that state no zone are the events' own days."""
    if not dimension.utc or time.zone == "UTC":
        return False
    stamps, name = np.sort(np.asarray(dimension.centres, "M8[us]")), quoted(dimension.name)
    days, is_stated = np.diff(stamps).min() / DAY, dimension.utc == "stated"
    has_starts = dimension.limits is not None or (stamps == stamps.astype("M8[D]")).all()
    if dimension.utc == "unknown":  # xarray drops the attributes in `resample`, among others.
        if time.zone and days < 1:
            doubt(f"{name} is read in {time.zone}. If in UTC, give it the attribute timezone=UTC.")
    elif not time.zone:
        if days < 1:
            say = doubt if is_stated else note
            say(f"{name} is in UTC. If the events' times are not, set {option('timezone')}.")
    elif days < 1 or (is_stated and has_starts):
        note(f"Read {name} as times in UTC.")
        return True
    elif days < 7:
        doubt(f"The dates of {name} are taken as days in {time.zone}, and not in UTC.")
    return False
