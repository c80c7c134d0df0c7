"""The parts of a window whose counts are blank, where the expected count is 0."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Region, Window, box_weights, only_polygons, shape_of
from poisson_bart.domain.weights import Weighted
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import range_label, time_axis

UNSEEN = "a time or place that was not observed, which adds no expected events"


def gaps_in(posterior: Posterior, shape: Any, bounds: Floats) -> list[str]:
    """A sentence for each kind of part of an area that adds no events."""
    window, found = posterior.window, [f"This reaches {UNSEEN}."]
    found *= reaches_unobserved(posterior, shape, bounds)
    axis = time_axis(window, by_elimination=bool(posterior.past))
    if axis is not None and (posterior.past or window.times[axis]):
        ends, sliver = window.bounds[axis], 1e-6 * np.ptp(window.bounds[axis])
        is_early = posterior.past and bounds[axis, 0] < ends[0] - sliver
        if is_early or bounds[axis, 1] > ends[1] + sliver:
            whose = "the forecast's time" if posterior.past else "the window's time"
            found.append(
                f"This reaches beyond {whose} ({range_label(window, axis, ends)}), and only the "
                "part within is counted." + " For later times, use forecast." * (not posterior.past)
            )
    return found


def reaches_unobserved(posterior: Posterior, shape: Any, bounds: Floats) -> bool:
    """Whether more than a sliver of the shape, within the bounds, was not observed."""
    window = posterior.window
    if posterior.events.counts is None:
        return False
    marked = [it for kind in posterior.shown for it in _marked(window.of_type(kind))]
    whole = Weighted(window.low, window.high, window.names, window.times, window.region)
    if marked and shape is not None and window.network:
        if not (part := window.network.within(shape)):
            return False
        whole = replace(whole, region=part)
    elif marked and shape is not None:
        axes = min(window.plane or ()), max(window.plane or ())
        shape = only_polygons(np.array([shape.intersection(shape_of(window, axes))]))[0]
        if not shape.area:
            return False
        whole = replace(whole, region=Region(shape, axes))
    for exposure, zones in marked:
        if zones and shape is not None:
            zones = replace(zones, network=whole.network) if whole.network else zones.within(shape)
        unseen = box_weights(replace(whole, exposure=exposure, zones=zones), bounds[None])[0]
        if unseen > 1e-3 * box_weights(whole, bounds[None])[0]:
            return True
    return False


@lru_cache(maxsize=8)
def _marked(window: Window) -> list[tuple[Any, Any]]:
    """Exposures and zones that are 1 where a count was not observed, and else 0."""
    found: list[tuple[Any, Any]] = []
    exposure, zones = window.exposure, window.zones
    # A zero in a map of people is no gap in the record.
    is_record = exposure and (exposure.implied or all(window.times[k] for k in exposure.axes))
    if exposure and is_record and (gaps := exposure.values == 0).any():
        found.append((replace(exposure, values=1.0 * gaps), None))
    if zones and zones.districts:
        people = zones.districts.people
        gaps = (zones.factors == 0) & (True if people is None else (people != 0).all(axis=0))
        if gaps.any():
            density = np.ones(len(zones.shapes))
            found.append((None, replace(zones, factors=1.0 * gaps, density=density)))
    return found
