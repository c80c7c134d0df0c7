"""What `predict` does with time: periods, the change between two, and forecasts."""

from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.districts import districts_of, shares_in, warn_of_parts
from poisson_bart.api.periods import (
    change_table,
    grid_frame,
    is_map_in_time,
    period_table,
    periods_of,
    two_periods,
    within_window,
    write_bands,
)
from poisson_bart.api.pixels import Wanted
from poisson_bart.base import InputError
from poisson_bart.measures.periods import change_on_grid, rates_on_grid
from poisson_bart.measures.risk import of_type
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Periods, Reading, about, read_span, time_axis
from .outputs import is_geotiff, with_unit
from .tables import check_format, write_table


def read_during(posterior: Posterior, during: str | None) -> Periods | None:
    """None if it is not given, or the fit has no one axis of time."""
    if during is None or time_axis(posterior.window, by_elimination=True) is None:
        return None
    with about("--during"):
        return read_span(during, posterior.window)


def reaches(posterior: Posterior, span: Periods | None) -> tuple[bool, bool]:
    """Whether it has a part in the window's time or before, and one that must be forecast."""
    if span is None or posterior.past:
        return True, False
    end, sliver = posterior.window.high[span.axis], 1e-6 * np.ptp(span.spans)
    return bool(span.spans[0, 0] < end - sliver), bool(span.spans[0, 1] > end + sliver)


def write_periods(
    fits: list[Posterior],
    span: Periods | None,
    districts: str | None,
    target: Path | None,
    wanted: Wanted,
    resolution: int | None,
    reading: Reading,
) -> list[str]:
    """Of a fit, its forecast, or both in turn. Returns what the user should hear."""
    if wanted.against is not None:
        raise InputError("a relative risk is for one range of time, in districts or at points")
    fits = fits if wanted.type is None else [of_type(one, wanted.type) for one in fits]
    window, level, is_change = fits[0].window, wanted.level, wanted.change is not None
    parts = [(one, _periods(one, span, wanted)) for one in fits]
    if is_geotiff(target) and not is_map_in_time(window, by_elimination=True):
        raise InputError("a GeoTIFF needs a fit with two axes of place")
    if is_geotiff(target) and fits[1:]:
        raise InputError("a GeoTIFF is of the past or of a forecast, and --during spans both")
    if districts is None and (resolution or is_geotiff(target)):
        grids = [
            change_on_grid(*part, resolution, level)
            if is_change
            else rates_on_grid(*part, resolution, level, wanted.threshold)
            for part in parts
        ]
        if target and is_geotiff(target):
            write_bands(grids[0], target)
        else:
            check_format(target, None)
            write_table([with_unit(grid_frame(one), window) for one in grids], target)
        return [f"Rates are in {window.rate_unit}."] * (not is_change)
    if wanted.threshold is not None:
        raise InputError("--threshold is a rate at points or on a map")
    areas = districts_of(districts, window, fits[0].fitted.points, reading) if districts else None
    check_format(target, window if areas else None)
    tables = [(change_table if is_change else period_table)(*part, areas, level) for part in parts]
    shapes: Any = None
    if areas:
        warn_of_parts(shares_in(window, areas))
        each = (np.repeat(np.array(areas.shapes), len(one) // len(areas.shapes)) for one in tables)
        shapes = np.concatenate(list(each))
    write_table(
        [one if is_change else with_unit(one, window) for one in tables], target, window, shapes
    )
    return [f"note: {note}" for note in (areas.notes if areas else ())]


def _periods(posterior: Posterior, span: Periods | None, wanted: Wanted) -> Periods:
    window = posterior.window
    if wanted.change is not None:
        return two_periods(wanted.change, window)
    if span is None:
        return periods_of(posterior, wanted.period)
    own = within_window(span, window)
    if wanted.period is not None:
        return periods_of(posterior, wanted.period, own.edges)
    return own if own.whole else Periods.between(window, own.axis, own.edges)
