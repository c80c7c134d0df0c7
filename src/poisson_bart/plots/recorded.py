"""Events as they were recorded: at places, or as counts in steps and districts."""

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.checks.residuals import summed_over
from poisson_bart.domain import Events, Window, row_weights
from poisson_bart.posterior.posterior import Posterior
from .maps import Areas, MapPanel
from .planes import Plane

_MOST_STEPS = {1: 4_000, 2: 100_000}


def recorded_rates(posterior: Posterior, axes: tuple[int, ...]) -> tuple[Events, Floats] | None:
    """The steps or districts along these axes, unless most are empty, and each one's raw rate."""
    if (rows := posterior.table) is None:
        return None
    window, (parts, part) = posterior.window, summed_over(rows, axes, posterior.window)
    if parts.districts is None and len(parts.points) > min(_MOST_STEPS[len(axes)], rows.total):
        return None
    # The fit's rate is the sum of the types' rates.
    cell, types = part * (rows.kinds.max() + 1) + rows.kinds, rows.kinds.max() + 1
    counts, exposure = (
        np.bincount(cell, one, len(parts.points) * types).reshape(-1, types)
        for one in (rows.weights, row_weights(rows, window) * window.replicates)
    )
    return parts, (counts / np.where(exposure > 0, exposure, np.inf)).sum(axis=1)


def recorded_panel(posterior: Posterior, plane: Plane) -> MapPanel:
    total = posterior.events.total
    if found := recorded_rates(posterior, tuple(sorted(plane.axes))):
        areas = areas_of(posterior.window, found[0].boxes, found[0].districts, found[1])
        return MapPanel(f"Recorded rates ({total:,} events)", plane, areas=areas)
    return MapPanel(f"Events ({total:,})", plane, events=posterior.events.points)


def areas_of(window: Window, boxes: Floats, districts: Ints | None, values: Floats) -> Areas:
    if districts is None:
        return Areas(np.clip(boxes, window.low[:, None], window.high[:, None]), None, values)
    assert window.zones is not None
    assert window.zones.districts is not None
    return Areas(boxes, window.zones.districts.shapes[districts], values)
