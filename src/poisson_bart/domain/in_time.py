"""A window over a part of its time, and with its exposure held steady."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats
from .exposure import Exposure
from .window import Window


def during(window: Window, axis: int, ends: Floats) -> Window:
    """With its own exposure. If it has districts, the ends must be those of their periods."""
    zones = window.zones
    if zones and zones.edges is not None:
        first, last = np.abs(zones.edges - ends[:, None]).argmin(axis=1)
        edges = zones.edges[first : last + 1]
        if (districts := zones.districts) and districts.people is not None:
            zones = replace(
                zones, districts=districts._replace(people=districts.people[..., first:last])
            )
        zones = replace(zones, edges=edges, factors=zones.factors[..., first:last])
    bare = window.bare_over(axis, ends)
    return replace(window, low=bare.low, high=bare.high, zones=zones)


def steady(window: Window, axis: int) -> Window:
    """Of one type: the window in which each place always has its mean exposure."""
    exposure, zones = window.exposure, window.zones
    if axis not in window.weighted_axes:
        return window
    if exposure and axis in exposure.axes:
        place, ends = exposure.axes.index(axis), window.bounds[axis]
        lengths = np.diff(exposure.edges[place].clip(*ends))
        means = np.average(np.nan_to_num(exposure.values), place, lengths, keepdims=True)
        exposure = with_one_step(exposure, axis, ends, means)
    if zones and zones.edges is not None:
        means = np.average(zones.factors, 2, np.diff(zones.edges), keepdims=True)
        zones = replace(zones, factors=np.broadcast_to(means, zones.factors.shape))
    return replace(window, exposure=exposure, zones=zones)


def with_one_step(exposure: Exposure, axis: int, ends: Floats, values: Floats) -> Exposure:
    own = zip(exposure.axes, exposure.edges, strict=True)
    return replace(exposure, edges=tuple(ends if k == axis else it for k, it in own), values=values)
