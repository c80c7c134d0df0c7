"""The time of day, week or year, as covariates that wrap round."""

import itertools
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import MAX_CYCLE_STEPS, SECONDS_IN, Covariate, Events, Window, check_limit
from poisson_bart.domain.times import TimeAxis
from ..common import note, option, quoted
from ..values import from_local, local_clocks

CYCLES = ("day", "week", "year")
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
    covariates = []
    for cycle, (axis, time) in itertools.product(wanted, timed.items()):
        name = f"time of {cycle}" if cycle in (*window.names, *taken) else cycle
        length = SECONDS_IN[cycle] / SECONDS_IN[time.unit]
        rounding = 0.0 if events.widths is None else events.widths[:, axis].min(initial=np.inf)
        # Hours that whole days cannot tell apart would only widen the intervals.
        has_days = rounding * SECONDS_IN[time.unit] > 0.95 * SECONDS_IN["day"]
        step = "day" if cycle == "year" or (cycle == "week" and has_days) else "hour"
        covariates.append(_cycle(name, cycle, step, axis, time, window.bounds[axis]))
        if rounding > 0.95 * length:
            note(f"The times are rounded to a {cycle} or more, so show no such cycle.")
        elif np.ptp(window.bounds[axis]) < 1.5 * length:
            note(f"The window is too short to tell the {cycle}'s cycle from a trend.")
        if time.zone == "UTC" and cycle == "day":
            note(f"The time of day is in UTC; for local time, set {option('timezone')}.")
    return covariates


def _cycle(name: str, cycle: str, step: str, axis: int, time: TimeAxis, ends: Floats) -> Covariate:
    low, high = ends
    count = (high - low) * SECONDS_IN[time.unit] / SECONDS_IN[step]
    check_limit(count, MAX_CYCLE_STEPS, f"{step}s", f"leave out the cycle of the {cycle}")
    first = local_clocks(np.array([low]), time)[0]
    if step == "day":
        midnights = first.astype("M8[D]") + np.arange(int(count) + 3)
        stamps = from_local(midnights.astype("M8[us]"), time.zone)
    else:  # Hours of real time, as the clocks skip and repeat some.
        start = time.to_datetimes(low) - (first - first.astype("M8[h]"))
        stamps = start + np.arange(int(count) + 3) * np.timedelta64(1, "h")
    inner, sliver = np.unique(time.to_numbers(stamps)), 1e-3 / SECONDS_IN[time.unit]
    edges = np.concatenate([[low], inner[(inner > low + sliver) & (inner < high - sliver)], [high]])
    clocks = local_clocks((edges[:-1] + edges[1:]) / 2, time)
    if cycle == "year":
        years = clocks.astype("M8[Y]")
        opening, days = years.astype("M8[D]"), clocks.astype("M8[D]")
        length = ((years + 1).astype("M8[D]") - opening).astype(int)
        phases = ((days - opening).astype(int) + 0.5) / length
    else:
        steps = SECONDS_IN[cycle] // SECONDS_IN[step]
        passed = (clocks - _MONDAY) // np.timedelta64(int(SECONDS_IN[step]), "s")
        phases = (passed % steps + 0.5) / steps
    return Covariate(name, (axis,), (edges,), phases, cyclic=True)
