"""Points and estimates as data frames, with times as times."""

from collections.abc import Iterable, Mapping
from typing import Any

from poisson_bart.base import Floats, pd
from poisson_bart.domain import Events, Window


def events_frame(window: Window, events: Events, extra: Mapping[str, Any] | None = None) -> Any:
    """As `points_frame`, with a column `type` if the events have types."""
    types = {} if events.types is None else {"type": [events.type_names[k] for k in events.types]}
    return points_frame(window, events.points, {**types, **(extra or {})})


def points_frame(window: Window, points: Floats, extra: Mapping[str, Any] | None = None) -> Any:
    """A column for each axis, and then the `extra` ones."""
    columns: dict[str, Any] = {}
    for name, time, values in zip(window.names, window.times, points.T, strict=True):
        columns[name] = pd.DatetimeIndex(time.to_datetimes(values)) if time else values
        if time and time.zone:
            columns[name] = columns[name].tz_localize("UTC").tz_convert(time.zone)
    return with_columns(pd.DataFrame(columns), extra or {})


def with_columns(frame: Any, ours: Mapping[str, Any], role: str = "coordinate") -> Any:
    """Add our columns. One of the user's that has the same name is marked with its role."""
    return frame.set_axis(unique_names(frame.columns, ours, role), axis=1).assign(**ours)


def unique_names(theirs: Iterable[str], ours: Iterable[str], role: str) -> list[str]:
    """The user's names, with a mark on each that would be taken for one of ours."""
    names, ours = list(theirs), set(ours)
    for place, name in enumerate(names):
        while name in ours or (name != names[place] and name in names):
            name += f" ({role})"
        names[place] = name
    return names
