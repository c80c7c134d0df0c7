"""The time of day, week or year, as covariates that wrap round."""

import itertools
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import (
    MAX_CYCLE_STEPS,
    SECONDS_IN,
    Covariate,
    Covariates,
    Events,
    Window,
    check_limit,
)
from poisson_bart.domain.times import TimeAxis
from ..common import note, option, quoted
from ..values import from_local, local_clocks

# Each one's length, in the unit in which its phases are shown.
CYCLES = {
    "day": (24, "hours from midnight"),
    "week": (7, "days from Monday"),
    "year": (365.25, "days from 1 January"),
}
_TEN_MINUTES, _HOUR, _DAY = _STEPS = 600, 3_600, 86_400  # seconds
_MONDAY = np.datetime64("1970-01-05", "us")


def read_cycles(cycles: list[str], window: Window, events: Events, taken: Any) -> list[Covariate]:
    """Phases from local midnight, Monday and 1 January."""
    wanted = list(dict.fromkeys(name.lower() for name in cycles))
    if unknown := [name for name in wanted if name not in CYCLES]:
        raise InputError(f"{option('cycles')} can be day, week and year, not {quoted(unknown[0])}")
    timed = {axis: time for axis, time in enumerate(window.times) if time}
    if wanted and len(timed) != 1:
        raise InputError(
            f"{option('cycles')} needs one coordinate of dates or times, but "
            f"{', '.join(window.names)} {'have' if timed else 'hold'} {len(timed) or 'none'}"
            + f"; for a range of time, give start/end in {option('columns')}"
            * (len(timed) > 1)
        )
    for axis in timed:
        if "day" not in wanted and window.low[axis] == 0 and _is_one("day", window, axis):
            note(f"To join the pooled day's end to its start, set {option('cycles')} to day.")
    covariates = []
    for cycle, (axis, time) in itertools.product(wanted, timed.items()):
        name = f"time of {cycle}" if cycle in (*window.names, *taken) else cycle
        length = SECONDS_IN[cycle] / SECONDS_IN[time.unit]
        rounding = 0.0 if events.widths is None else events.widths[:, axis].min(initial=np.inf)
        # Hours that whole days cannot tell apart would only widen the intervals.
        has_days = rounding * SECONDS_IN[time.unit] > 0.95 * SECONDS_IN["day"]
        step = _DAY if cycle == "year" or (cycle == "week" and has_days) else _HOUR
        is_pooled = _is_one(cycle, window, axis)
        step = _TEN_MINUTES if is_pooled and cycle == "day" else step
        covariates.append(_cycle(name, cycle, step, axis, time, window.bounds[axis]))
        if rounding > 0.95 * length:
            note(f"The times are rounded to a {cycle} or more, so show no such cycle.")
        elif is_pooled:
            note(
                f"The window is one {cycle}, so it is taken for a pooled one, whose end joins its "
                f"start. If it is a single {cycle} with a trend, leave out that cycle."
            )
        elif cycles_in(window, axis, cycle) < 1.5:
            note(f"The window is too short to tell the {cycle}'s cycle from a trend.")
        if time.zone == "UTC" and cycle == "day":
            note(f"The time of day is in UTC; for local time, set {option('timezone')}.")
    return covariates


def cycles_in(window: Window, axis: int, cycle: str) -> float:
    """How many the window holds; none unless it has dates."""
    time = window.times[axis]
    return np.ptp(window.bounds[axis]) * SECONDS_IN[time.unit] / SECONDS_IN[cycle] if time else 0.0


def _is_one(cycle: str, window: Window, axis: int) -> bool:
    """Whether the window is as long as the cycle, be it a leap year or not."""
    return abs(cycles_in(window, axis, cycle) - 1) < 0.0021


def pooled_cycle(window: Window, covariates: Covariates) -> Covariate | None:
    """The one that the window spans just once, if any. Its ends are then joined."""
    cycles = (one for one in covariates if one.cyclic)
    return next((it for it in cycles if _is_one(cycle_of(it.name), window, it.axes[0])), None)


def cycle_of(name: str) -> str:
    """Which of the CYCLES a covariate of this name is."""
    return name.removeprefix("time of ")


def cycle_over(covariate: Covariate, window: Window) -> Covariate:
    """The same cycle, in the same steps, over another window."""
    (axis,), cycle = covariate.axes, cycle_of(covariate.name)
    time = window.times[axis]
    assert time is not None
    longest = np.diff(covariate.edges[0]).max() * SECONDS_IN[time.unit]
    step = _DAY if cycle == "year" else next(it for it in _STEPS if 2 * it > longest)
    return _cycle(covariate.name, cycle, step, axis, time, window.bounds[axis])


def _cycle(name: str, cycle: str, step: int, axis: int, time: TimeAxis, ends: Floats) -> Covariate:
    low, high = ends
    count = (high - low) * SECONDS_IN[time.unit] / step
    check_limit(
        count,
        MAX_CYCLE_STEPS,
        "days" if step == _DAY else "hours",
        f"leave out the cycle of the {cycle}",
    )
    first = local_clocks(np.array([low]), time)[0]
    if step == _DAY:
        midnights = first.astype("M8[D]") + np.arange(int(count) + 3)
        stamps = from_local(midnights.astype("M8[us]"), time.zone)
    else:  # Hours of real time, as the clocks skip and repeat some.
        start = time.to_datetimes(low) - (first - _MONDAY) % np.timedelta64(step, "s")
        stamps = start + np.arange(int(count) + 3) * np.timedelta64(step, "s")
    inner, sliver = np.unique(time.to_numbers(stamps)), 1e-3 / SECONDS_IN[time.unit]
    edges = np.concatenate([[low], inner[(inner > low + sliver) & (inner < high - sliver)], [high]])
    clocks = local_clocks((edges[:-1] + edges[1:]) / 2, time)
    if cycle == "year":
        years = clocks.astype("M8[Y]")
        opening, days = years.astype("M8[D]"), clocks.astype("M8[D]")
        length = ((years + 1).astype("M8[D]") - opening).astype(int)
        phases = ((days - opening).astype(int) + 0.5) / length
    else:
        steps = SECONDS_IN[cycle] // step
        passed = (clocks - _MONDAY) // np.timedelta64(step, "s")
        phases = (passed % steps + 0.5) / steps
    return Covariate(name, (axis,), (edges,), phases, cyclic=True)
