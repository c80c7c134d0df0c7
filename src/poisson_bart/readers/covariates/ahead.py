"""A fit's covariates over the window of a forecast."""

from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import Covariate, Covariates, Window
from ..common import Reading, about, doubt, note, option, quoted
from ..placing.layers import Layer
from ..placing.periods import needed_time_axis, range_label
from .cycles import cycle_of, cycle_over, cycles_in
from .others import fitted_over, in_place_of, matched_layers


def future_covariates(
    fitted: Covariates, past: Window, window: Window, data: Any, reading: Reading
) -> tuple[Covariate, ...]:
    """Cycles go on, and maps stay. One that varies in time is given, or its source reached on."""
    axis, known = needed_time_axis(past), fitted_over(past, fitted)
    if data is not None and not known:
        raise InputError("this fit has no covariates to replace")
    if cycles_in(past, axis, "year") > 1.9 and not any(one.cyclic for one in fitted):
        note(f"The forecast has no seasons. If the events have, fit with {option('cycles')} year.")
    matched = [] if data is None else matched_layers(data, known, window, reading)
    given, found = {seen.name: (source, layer) for source, layer, seen in matched}, []
    for one in fitted:
        if one.cyclic:
            found.append(_cycle_ahead(one, past, window))
        elif one.name in given or axis in one.axes:
            source = given.get(one.name) or (quoted(one.name), _layer_of(one, window))
            _check_reach(source, window, axis)
            found.append(in_place_of(one, known[one.name], source, window))
        else:
            found.append(one)
    return tuple(found)


def _cycle_ahead(cycle: Covariate, past: Window, window: Window) -> Covariate:
    (axis,), name = cycle.axes, cycle_of(cycle.name)
    if cycles_in(past, axis, name) < 1.5:
        doubt(f"The past is too short to tell the {name}'s cycle from a trend, or to forecast it.")
    return cycle_over(cycle, window)


def _layer_of(covariate: Covariate, window: Window) -> Layer:
    own = covariate.later or covariate
    values = own.values.astype(np.float64)
    legend: dict[float, str] | None = dict(enumerate(own.classes)) if own.classes else None
    values[(values < 0) & bool(legend)] = np.nan
    placed = own.name, own.axes, own.edges, values.__getitem__, window.crs
    return Layer(*placed, legend, is_worded=bool(legend))


def _check_reach(given: tuple[str, Layer], window: Window, axis: int) -> None:
    """Gaps at the end are not filled, as they are in a fit: a forecast would rest on them."""
    source, layer = given
    if axis not in layer.axes:
        return
    edges = layer.edges[layer.axes.index(axis)]
    if edges[-1] < window.high[axis] - 1e-3 * min(np.diff(edges)[-1], np.ptp(window.bounds[axis])):
        with about(source):
            raise InputError(
                f"the covariate ends too soon, and has no values for "
                f"{range_label(window, axis, np.array([edges[-1], window.high[axis]]))}; give them "
                "with the forecast's covariates, or forecast less far. A list of dates that is "
                "given there is taken to be complete"
            )
