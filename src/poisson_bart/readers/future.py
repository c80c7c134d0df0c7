"""The window of a forecast: its time, its exposure and its rows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import (
    MAX_FORECAST_LENGTHS,
    Events,
    Exposure,
    Window,
    Zones,
    district_rows,
    row_weights,
    with_one_step,
)
from .common import Reading, doubt, listed, note
from .exposure.sources import with_exposure
from .exposure.tables import times_by_type
from .exposure.true_areas import with_area_unit
from .placing.periods import Periods, edges_ahead, needed_time_axis, recorded_edges


def future_window(past: Window, until: float, exposure: Any, events: Events) -> Window:
    """From the past's end. `events` lend their types to an exposure by type."""
    axis = needed_time_axis(past)
    (start, end), name = past.bounds[axis], past.names[axis]
    ends_at, wanted = past.to_text(axis, [end, until])
    if until - end <= 1e-9 * (end - start):
        raise InputError(f"a forecast must end after the window does, at {ends_at}; not {wanted}")
    if (lengths := (until - end) / (end - start)) > MAX_FORECAST_LENGTHS:
        raise InputError(
            f"a forecast to {name} {wanted} is {lengths:.3g} times as long as the past, and the "
            f"limit is {MAX_FORECAST_LENGTHS}"
        )
    if lengths > 0.5 + 1e-3:
        doubt(
            f"The forecast reaches further than half the past ({lengths:.0%} of its length). "
            "So short a past cannot show what may change in that time, so its intervals may be "
            "too narrow."
        )
    window = past.bare_over(axis, (end, until))
    zones = past.zones and _zones_ahead(past.zones, window)
    if exposure is not None:
        return _with_given(
            replace(window, zones=zones and _districts_alone(zones)), past, exposure, events
        )
    if past.has_exposure:
        note("No exposure is given for the forecast, so the last one holds.")
    return _with_last(replace(window, zones=zones), past, axis)


def _last(table: Floats, is_seen: Any) -> Floats:
    """Along the last axis, the last value that was seen; 0 if none was."""
    is_seen = np.broadcast_to(is_seen, table.shape)
    last = table.shape[-1] - 1 - is_seen[..., ::-1].argmax(axis=-1, keepdims=True)
    return np.take_along_axis(table, last, -1)


def _zones_ahead(zones: Zones, window: Window) -> Zones:
    """Each district keeps the exposure that it had when it was last observed."""
    if zones.time is None or zones.edges is None:
        return zones
    edges = edges_ahead(zones.edges, window.high[zones.time], window.times[zones.time])
    districts, is_seen = zones.districts, zones.factors > 0
    if districts and districts.people is not None:
        is_seen = is_seen | (districts.people == 0).all(axis=0)
        people = _last(districts.people, is_seen).repeat(len(edges) - 1, axis=2)
        districts = districts._replace(people=people)
    factors = _last(zones.factors, is_seen).repeat(len(edges) - 1, axis=2)
    return replace(zones, edges=edges, factors=factors, districts=districts)


def _districts_alone(zones: Zones) -> Zones | None:
    if not zones.districts:
        return None
    count, districts = len(zones.districts.shapes), zones.districts._replace(people=None)
    plain = districts.shapes, zones.axes, np.ones(count), np.arange(count)
    factors = np.ones((1, *zones.factors.shape[1:]))
    return Zones(*plain, factors, zones.time, zones.edges, "", districts, zones.network)


def _with_last(window: Window, past: Window, axis: int) -> Window:
    """Each type keeps the exposure of the last time at which it had any."""

    def held(exposure: Exposure) -> Exposure:
        if axis not in exposure.axes:
            return exposure
        exposure = exposure.times(
            replace(exposure, values=np.ones(exposure.values.shape)), past.bounds
        )
        table = np.moveaxis(np.nan_to_num(exposure.values), place := exposure.axes.index(axis), -1)
        # A blank count is a gap in one cell's record, and a camera that has stopped is none.
        anywhere = table.any(axis=tuple(range(table.ndim - 1)))
        values = np.moveaxis(_last(table, table > 0 if exposure.implied else anywhere), -1, place)
        return with_one_step(exposure, axis, window.bounds[axis], values)

    if not past.exposure:
        return window
    window = replace(window, exposure=held(past.exposure), area_unit=past.area_unit)
    if not past.type_factors:
        return window
    own = [held(past.exposure_times(factor)) for factor in past.type_factors]
    values = np.array([one.values for one in own])
    bare, mean = replace(window, exposure=None), replace(own[0], values=values.mean(axis=0))
    return times_by_type(bare, mean, values)


def _with_given(window: Window, past: Window, exposure: Any, events: Events) -> Window:
    """It must be of the fitted one's kind, or the rate would change its meaning."""
    axis = needed_time_axis(past)
    if isinstance(exposure, str | int | float | np.number):
        with suppress(ValueError):
            exposure = np.full((1,) * window.dimension, float(exposure))
    is_total = isinstance(exposure, dict) or str(exposure).startswith("total=")
    if past.total_axes and not is_total:
        exposure = {"total": exposure}
    nothing = events.take(np.empty(0, int))
    window = with_area_unit(with_exposure(window, exposure, Reading(), nothing), past.area_unit)
    if lacking := _stated_axes(past) - _stated_axes(window) - {axis}:
        names = listed(past.names[one] for one in sorted(lacking))
        raise InputError(f"the fitted exposure varies with {names}, so the forecast's must too")
    if set(window.total_axes) != set(past.total_axes):
        raise InputError(
            f"the forecast's exposure gives {window.rate_unit}, and the fit has {past.rate_unit}; "
            "give one of the same kind as was fitted"
        )
    if past.of_type(0) is not past and window.of_type(0) is window:
        doubt("The fitted types had exposures of their own, but share the forecast's.")
    if not past.has_exposure:
        note("The fit had no exposure, so the forecast's is a factor: 1 is as in the past.")
    return window


def _stated_axes(window: Window) -> set[int]:
    table, axes = window.exposure, {*(window.plane or ())} if window.shapes_unit else set()
    if table and not table.implied:
        axes |= {
            axis for axis, size in zip(table.axes, table.values.shape, strict=True) if size > 1
        }
    return axes


def rows_ahead(table: Events, past: Window, window: Window) -> Events:
    """The districts or steps of a table of counts, in the periods that would follow."""
    axis, kinds = needed_time_axis(past), np.unique(table.kinds)
    if table.districts is not None:
        cells = district_rows(window)
    else:
        edges = recorded_edges(table, past, axis)
        edges = past.bounds[axis] if edges is None else edges
        steps = Periods(
            axis,
            sliding_window_view(edges_ahead(edges, window.high[axis], past.times[axis]), 2),
            (),
        )
        places = replace(table.throughout(axis, past), types=None).merged()
        boxes = steps.boxes(places.boxes)
        cells = Events(boxes.mean(axis=2), widths=np.diff(boxes)[..., 0])
    rows = cells.take(np.tile(np.arange(len(cells.points)), len(kinds)))
    types = None if table.types is None else np.repeat(kinds, len(cells.points))
    rows = replace(rows, counts=0 * rows.weights, types=types, type_names=table.type_names)
    return rows.take(row_weights(rows, window) > 0)
