"""Points and estimates as data frames, with times as times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.limits import MAX_OUTPUT_POINTS, check_limit
from poisson_bart.domain.window import Window
from poisson_bart.measures.trees import rules_per_tree
from poisson_bart.posterior.posterior import Posterior

_USUAL_POINTS = 10_000
_MOST_VARIED_AXES = 8


def points_frame(window: Window, points: Floats, extra: Mapping[str, Any] | None = None) -> Any:
    """A column for each axis, and then the `extra` ones."""
    import pandas as pd

    extra = extra or {}
    columns: dict[str, Any] = {}
    for name, time, values in zip(window.names, window.times, points.T, strict=True):
        label = f"{name} (coordinate)" if name in extra else name
        columns[label] = pd.DatetimeIndex(time.to_datetimes(values)) if time else values
        if time and time.zone:
            columns[label] = columns[label].tz_localize("UTC").tz_convert(time.zone)
    return pd.DataFrame({**columns, **extra})


def check_resolution(resolution: int, dimension: int) -> None:
    size = min(resolution, 10**9) ** min(dimension, _MOST_VARIED_AXES)
    check_limit(size, MAX_OUTPUT_POINTS, "grid points", "lower the resolution")


def grid_points(posterior: Posterior, resolution: int | None) -> Floats:
    """The centres of equal cells that lie in the window, `resolution` of them along each axis.

    Past eight axes a grid would be too large, so the least used stay at their middle.
    """
    window = posterior.window
    varied = np.argsort(-rules_per_tree(posterior), kind="stable")[:_MOST_VARIED_AXES]
    if resolution is None:
        most = int(_USUAL_POINTS ** (1 / len(varied)) + 1e-9)
        resolution = min(posterior.settings.number("grid"), most)
    check_resolution(resolution, window.dimension)
    counts = np.ones(window.dimension, dtype=int)
    counts[varied] = resolution
    points = np.empty((1, 0))
    for axis, count in enumerate(counts):
        centres = window.centres(axis, count)
        points = np.column_stack([np.repeat(points, count, axis=0), np.tile(centres, len(points))])
    return points[window.contains(points)]
