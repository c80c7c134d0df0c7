"""Windows as users describe them: ranges, a region, or a region and ranges."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import SECONDS_IN, Ground, Network, Region, TimeAxis, Times, Window
from poisson_bart.domain.names import default_names, names_east, plane_axes
from ..common import Reading, Remarks, Table, about, counted, gathered, note, option, quoted
from ..common.projections import eastward, ground_of
from ..formats import Source, is_value
from ..values import Coordinates, cell_text, is_date, read_coordinates
from .networks import read_network
from .regions import is_region, read_region

_FORMS = "give a (low, high) for each column, a region, or a region and more ranges"


def split_window(window: Any) -> list[Any]:
    """The parts of a description: each a (low, high), None for the events' range, or a region."""
    if window is None:
        return []
    if isinstance(window, str) and not os.path.isfile(window):  # noqa: PTH113 (never raises)
        return [_text_part(text.strip()) for text in window.split(",")]
    if isinstance(window, Mapping) and "type" not in window:
        raise InputError(f"the window is a mapping, but not GeoJSON; {_FORMS}")
    if is_region(window := _joined(window)):
        return [window]
    if not np.iterable(window) or not len(items := list(window)):
        raise InputError(f"the window cannot be {quoted(window)}; {_FORMS}")
    if len(items) == 2 and all(map(_is_limit, items)):
        return [tuple(items)]
    parts = []
    for item in map(_joined, items):
        if item is None or is_region(item):
            parts += split_window(item) or [None]
        elif np.iterable(item) and len(pair := tuple(item)) == 2:
            parts.append(pair)
        else:
            raise InputError(f"the window cannot have the part {quoted(item)}; {_FORMS}")
    if sum(map(is_region, parts)) > 1:
        raise InputError("a window can have one region; put several parts in one MultiPolygon")
    return parts


def _joined(items: Any) -> Any:
    """A list of shapely lines as one shape."""
    is_listed = isinstance(items, list | tuple | np.ndarray) and np.iterable(items) and len(items)
    if is_listed and all("Line" in type(it).__name__ for it in items):
        return shapely.GeometryCollection(list(items))
    return items


def _is_limit(item: Any) -> bool:
    if isinstance(item, str) and (ends := re.fullmatch(r"\s*(0|[1-9]\d*):(\d+)\s*", item)):
        return int(ends[1]) >= int(ends[2])  # "10:12" is a range, and "18:00" a time of day.
    return isinstance(item, float) or is_value(cell_text(item))


def _text_part(text: str) -> Any:
    if text in ("", ":", "auto"):
        return None
    # Times have colons of their own, so take the one that leaves a value on each side.
    cuts = [(text[: colon.start()], text[colon.end() :]) for colon in re.finditer(":", text)]
    if pairs := [pair for pair in cuts if all(map(is_value, pair))]:
        return max(pairs, key=lambda pair: is_date(pair[0].strip()) == is_date(pair[1].strip()))
    if os.path.exists(text) or re.search(r"\.[A-Za-z]{3,}$", text):  # noqa: PTH110
        return text
    raise InputError(
        f"the window's part {quoted(text)} is neither a file nor a range; write ranges like "
        "0:1000,0:500 or 2020-01-01:2021-01-01"
    )


def has_dates(parts: Sequence[Any]) -> bool:
    """Whether any range is one of dates."""
    limits = (limit for part in parts if isinstance(part, tuple) for limit in part)
    return any(is_date(cell_text(limit).strip()) for limit in limits)


def part_dimensions(parts: Sequence[Any]) -> int | None:
    """How many columns the parts describe; None if they leave it open."""
    if not parts or (len(parts) == 1 and is_region(parts[0])):
        return None
    return len(parts) + sum(map(is_region, parts))


class Outline(NamedTuple):
    """What the user said of a window: (d, 2) `bounds` are NaN where the events must decide."""

    names: tuple[str, ...]
    bounds: Floats
    times: tuple[TimeAxis | None, ...]
    region: Region | Network | None = None
    ground: Ground | None = None


class Shapes(NamedTuple):
    """The part of a window that is no range."""

    source: Source
    are_lines: bool = False


def shapes_in(parts: Sequence[Any], reading: Reading) -> Shapes | None:
    return next((Shapes(Source(it, "region", reading)) for it in filter(is_region, parts)), None)


def read_outline(
    parts: Any,
    events: Coordinates,
    reading: Reading,
    ground: Any = None,
    shapes: Shapes | None = None,
) -> Outline:
    """Read the ranges and the region, and put each on its axes. Its `shapes` may be known."""
    names, times = events.names, list(events.times)
    ranges, plane = _by_axis(parts, names, events.times, ground)
    region = None
    if plane and (shapes := shapes or shapes_in(parts, reading)):
        region, ground = _region_under(shapes, plane, events, ground)
    bounds = np.full((len(names), 2), np.nan)
    for axis, pair in enumerate(ranges):
        if pair is not None:
            # With no events to show which axes are times, the limits do.
            is_known = times[axis] or not np.isnan(events.points[:, axis]).all()
            if axis in events.clock_axes:
                pair = [_as_clock(limit) for limit in pair]
            limits = read_limits(pair, names[axis], reading, [times[axis]] if is_known else None)
            bounds[axis], times[axis] = limits.points[:, 0], limits.times[0]
        elif axis in events.clock_axes and (time := times[axis]):
            bounds[axis] = 0, SECONDS_IN["day"] / SECONDS_IN[time.unit]
    if ground and ground.in_degrees:
        bounds[ground.axes[0]] = eastward(bounds[ground.axes[0]])
    return Outline(tuple(names), bounds, tuple(times), region, ground)


def _region_under(
    shapes: Shapes, plane: tuple[int, int], events: Coordinates, ground: Ground | None
) -> tuple[Region | Network, Ground | None]:
    """Where the columns' names do not say which is east, the order that puts events inside does."""
    stated = ground.crs if ground and ground.axes == plane else None
    names, points = events.names, events.points
    some = points[:: len(points) // 1000 + 1]

    def read(axes: tuple[int, int]) -> tuple[Region | Network, Ground | None, Remarks]:
        with gathered() as said:
            reader = read_network if shapes.are_lines else read_region
            region, crs = reader(shapes.source, axes, names, points, stated)
        return region, ground_of(axes, crs) or ground, said

    def held(region: Region | Network) -> float:
        return region.contains(
            region.snapped(some)[0] if isinstance(region, Network) else some
        ).mean()

    found = read(plane)
    if len(some) and not (stated or names_east(names[plane[0]]) or held(found[0])):
        with suppress(InputError):
            if held((other := read((plane[1], plane[0])))[0]) > 0.5:
                note(f"Took {quoted(names[plane[1]])} for east, to suit the region.")
                found = other
    found[2].pass_on()
    return found[:2]


def _as_clock(limit: Any) -> Any:
    """Hours as a time of day."""
    with suppress(TypeError, ValueError):
        if 0 <= float(limit) <= 24:
            return "{}:{:02d}".format(*divmod(round(60 * float(limit)), 60))
    return limit


def close_window(outline: Outline, low: Floats, high: Floats) -> Window:
    """The window, whose open ranges take in the events' (n, d) ends."""
    names, bounds, region = outline.names, given_bounds(outline), outline.region
    assumed = np.flatnonzero(np.isnan(bounds[:, 0])).tolist()
    for axis in assumed:
        if not len(low):
            raise InputError(f"there are no events to take a range from; give a {option('window')}")
        bounds[axis] = low[:, axis].min(), high[:, axis].max()
        if not np.ptp(bounds[axis]):
            raise InputError(
                f"the column {quoted(names[axis])} is constant, so it has no range; leave it out "
                f"of {option('columns')}, or give a {option('window')}"
            )
    window = replace(Window.box(bounds, names, outline.times), ground=outline.ground)
    if region and (isinstance(region, Network) or not region.shape.equals(region.shape.envelope)):
        window = replace(window, region=region)
    if spans := "; ".join(window.range_text(axis, bounds[axis]) for axis in assumed):
        start = "No window was given: using the bounding box"
        note(
            f"{'The window takes the range' if len(assumed) < len(names) else start} of the events "
            f"({spans}). If more was observed, give that as the window: this one overstates the "
            "rate at its edges."
        )
    return window


def given_bounds(outline: Outline) -> Floats:
    """The outline's bounds, with those of its region."""
    bounds = outline.bounds.copy()
    if outline.region:
        bounds[list(outline.region.axes)] = outline.region.bounds
    return bounds


def window_alone(description: Any, names: Sequence[str]) -> Window:
    """The window of a description that needs no events."""
    parts = split_window(description)
    names = names or default_names(part_dimensions(parts) or 2)
    nothing = np.empty((0, len(names)))
    events = Coordinates(names, nothing, (None,) * len(names), nothing)
    return close_window(read_outline(parts, events, Reading()), nothing, nothing)


def read_limits(pair: Any, name: str, reading: Reading, times: Times | None) -> Coordinates:
    """A (low, high) on one axis, as (2, 1) points."""
    table = Table([name], [list(map(cell_text, pair))], ["low", "high"], "limit")
    with about(f"the range {pair[0]} to {pair[1]}"), gathered():
        limits = read_coordinates(replace(table, reading=replace(reading, decimal=".")), times)
        if np.isnan(limits.points).any():
            raise InputError(f"the limits of {quoted(name)} must be finite")
    return limits


def _by_axis(
    parts: Sequence[Any], names: Sequence[str], times: Times, ground: Ground | None
) -> tuple[list[Any], tuple[int, int] | None]:
    """Each axis's range, and the east and north axes of the region."""
    described = part_dimensions(parts)
    if described not in (None, len(names)):
        raise InputError(
            f"the window has {counted(described or 0, 'dimension')}, but the events have "
            f"{len(names)} ({', '.join(names)}); choose them with {option('columns')}"
        )
    ranges = [part for part in parts if not is_region(part)]
    position = next((k for k, part in enumerate(parts) if is_region(part)), None)
    if position is None:
        return ranges or [None] * len(names), None
    # Ranges of time may stand anywhere beside a region, as only they can suit the time axes.
    spatial = [axis for axis, time in enumerate(times) if time is None]
    axes = spatial if len(spatial) == 2 else [axis for axis in spatial if axis >= position]
    if len(axes) < 2:
        raise InputError("a region needs two columns of numbers")
    choice = axes[:2] if ranges else spatial
    plane = plane_axes(names, [axis in choice for axis in range(len(names))])
    if ground and set(ground.axes) <= set(choice):
        plane = ground.axes
    assert plane is not None
    others = iter(ranges)
    return [None if axis in plane else next(others, None) for axis in range(len(names))], plane
