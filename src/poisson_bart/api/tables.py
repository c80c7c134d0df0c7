"""Points and estimates as data frames, with times as times."""

from collections.abc import Mapping
from typing import Any

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window


def events_frame(window: Window, events: Events, extra: Mapping[str, Any] | None = None) -> Any:
    """As `points_frame`, with a column `type` if the events have types."""
    types = {} if events.types is None else {"type": [events.type_names[k] for k in events.types]}
    return points_frame(window, events.points, {**types, **(extra or {})})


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
