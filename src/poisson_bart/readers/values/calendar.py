"""Date-times in their zones, and the days, weeks, months or years that they stand for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats, pd
from poisson_bart.domain import TimeAxis
from ..common import counted, suggests

Stamps = NDArray[np.datetime64]
NO_TIME = np.datetime64("NaT", "us")
DAY = np.timedelta64(1, "D")
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
DAYS_IN = {"day": 1, "week": 7}
_HOUR = np.timedelta64(1, "h")
_BY_CHANCE = 1e-3  # A regularity that is less likely than this is taken to be rounding.


class Instants(NamedTuple):
    """Date-times, in UTC if they have a `zone`. Each note goes on from "Read the column"."""

    stamps: Stamps
    zone: str | None = None
    ends: Any = NO_TIME  # of the period that each names, or NaT for a moment
    notes: tuple[str, ...] = ()
    clock: bool = False  # times of day with no date


def in_zone(times: Instants, zone: str | None, local: Any = True) -> Instants:
    """Take the `local` ones among these times as clock times in a zone."""
    if zone is None or times.clock:
        return times
    clocks = np.where(local, times.stamps, NO_TIME)
    stamps, later, skipped = _both_ways(clocks, zone)
    notes, is_local = times.notes, not np.isnat(clocks).all()
    if not np.isnat(times.ends).all():  # A day may start at a midnight that is skipped or repeated.
        clocks = np.where(np.isnat(times.ends), clocks, NO_TIME)
        ends = from_local(np.where(local, times.ends, NO_TIME), zone)
        times = times._replace(ends=np.where(local, ends, times.ends))
    if len(twice := np.flatnonzero((later > stamps) & ~np.isnat(clocks))):
        # Putting all in one pass would double its rate and empty the other.
        second = twice[np.argsort(clocks[twice], kind="stable")[1::2]]
        stamps[second] = later[second]
        notes += (
            f"with {counted(len(twice), 'time')} in an hour that the clocks repeat in {zone} (such "
            f"as {_text(clocks[twice[0]])}), shared evenly between its two passes",
        )
    if len(never := np.flatnonzero(skipped & ~np.isnat(clocks))):
        notes += (
            f"with {counted(len(never), 'time')} in an hour that the clocks skip in {zone} (such "
            f"as {_text(clocks[never[0]])}), as if they had not been put forward: check the zone",
        )
    notes += (f"as times in {zone}, where they have no offset",) * is_local
    return times._replace(stamps=np.where(local, stamps, times.stamps), zone=zone, notes=notes)


def from_local(clocks: Stamps, zone: str | None) -> Stamps:
    """Clock times in a zone as UTC; one that comes twice is the first."""
    return _both_ways(clocks, zone)[0] if zone else clocks


def to_local(stamps: Stamps, zone: str | None) -> Stamps:
    """Instants in UTC as a zone's clock times."""
    if zone is None:
        return stamps
    return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy("M8[us]")


def _both_ways(clocks: Stamps, zone: str) -> tuple[Stamps, Stamps, Any]:
    """The earlier and the later instant that each clock time can mean, and if it means none."""

    def instants(some: Stamps, summer: bool | None) -> Stamps:
        doubtful = "NaT" if summer is None else np.full(len(some), summer)
        zoned = pd.DatetimeIndex(some.astype("M8[us]")).tz_localize(zone, doubtful, "NaT")
        return zoned.tz_convert(None).to_numpy("M8[us]", copy=True)

    summer = instants(clocks, None)
    winter, odd = summer.copy(), np.isnat(summer) & ~np.isnat(clocks)
    summer[odd], winter[odd] = instants(clocks[odd], True), instants(clocks[odd], False)
    skipped = odd & np.isnat(summer)
    summer[skipped] = winter[skipped] = instants(clocks[skipped] - DAY, True) + DAY
    return np.minimum(summer, winter), np.maximum(summer, winter), skipped


def _text(stamp: np.datetime64) -> str:
    return str(stamp.astype("M8[m]"))


class Steps(NamedTuple):
    """The step that each value stands for, and that in words, such as "its whole day"."""

    low: Floats
    width: Floats
    text: str


def periods(
    values: Floats, time: TimeAxis, name: str, unit: str | None = None, ending: bool | None = None
) -> Steps | None:
    """The calendar period of each finite value; None if the values have times of day.

    The `unit` is a key of `DAYS_IN` or `MONTHS_IN`, or None to find it. A week starts on its date,
    or is `ending` on it, which the column's `name` shows if None.
    """
    first = local_clocks(values[:100], time)
    if not len(first) or (unit is None and len(np.unique(first - first.astype("M8[D]"))) > 3):
        return None
    distinct, which = np.unique(values, return_inverse=True)
    clocks = local_clocks(distinct, time)
    days, shift = clocks.astype("M8[D]"), np.timedelta64(0, "us")
    if unit is None:
        # Where the clocks skip midnight, a day starts at one.
        starts = to_local(from_local(days.astype("M8[us]"), time.zone), time.zone)
        clocks = np.where(clocks == starts, days, clocks)
        hours = np.unique(clocks - days)
        # Midnight in another zone comes at one time of day, or at two with summer time.
        steady = len(hours) == 1 or (len(hours) == 2 and np.ptp(hours) in (_HOUR, 23 * _HOUR))
        if hours.any() and not (steady and len(distinct) > 4 * len(hours)):
            return None
        if hours[0] != 12 * _HOUR:
            days = (clocks + 12 * _HOUR).astype("M8[D]")
            shift = clocks - days

    unit = unit or _calendar_unit(np.unique(days))
    if unit in MONTHS_IN:
        months = days.astype("M8[M]")
        months -= months.astype(int) % MONTHS_IN[unit]
        start, end, text = months, months + MONTHS_IN[unit], f"its whole {unit}"
    else:
        apart = int(np.gcd.reduce(np.diff(days).astype(int), initial=0))
        count = DAYS_IN.get(unit, apart)
        start, text = days, "its whole day"
        if count > 1 and apart % count:
            start, text = np.busday_offset(days, 0, "backward", "Mon"), "its week from Monday"
        elif count > 1:
            ending = suggests(name, "end") if ending is None else ending
            start = days - (count - 1) * ending
            text = f"the {count} days that {'end' if ending else 'start'} with it"
        end = start + count
    low, high = (_on_axis(side.astype("M8[us]") + shift, time) for side in (start, end))
    return Steps(low[which], (high - low)[which], text)


def local_clocks(values: Floats, time: TimeAxis) -> Stamps:
    """Coordinates as the clock times of their axis's zone, to the millisecond."""
    stamps = (time.to_datetimes(values) + np.timedelta64(500, "us")).astype("M8[ms]")
    return to_local(stamps.astype("M8[us]"), time.zone)


def _on_axis(clocks: Stamps, time: TimeAxis) -> Floats:
    return time.to_numbers(from_local(clocks, time.zone))


def on_months(edges: Floats, known: Floats, time: TimeAxis) -> Floats:
    """The inner edges moved to the nearest start of a month, if all the `known` ones are such."""
    clocks = local_clocks(known.ravel(), time)
    if (clocks != clocks.astype("M8[M]")).any():
        return edges
    nearest = (local_clocks(edges[1:-1], time) + np.timedelta64(15, "D")).astype("M8[M]")
    inner = _on_axis(nearest.astype("M8[us]"), time)
    return np.unique(np.clip(np.r_[edges[0], inner, edges[-1]], edges[0], edges[-1]))


def _calendar_unit(days: Any) -> str:
    """The longest period that these distinct dates keep to; "days" for several days."""
    months, others = days.astype("M8[M]"), len(days) - 1
    into, numbers = days - months, months.astype(int)
    at_an_end = not into.any() or ((days + DAY).astype("M8[M]") > months).all()
    if (at_an_end and others) or (np.ptp(into) == 0 and 30.0**-others < _BY_CHANCE):
        apart = np.gcd.reduce(np.diff(numbers))
        if apart % 12 == 0:
            return "year"
        return "quarter" if apart % 3 == 0 and others > 2 else "month"
    gaps = np.diff(days).astype(int)
    apart = int(np.gcd.reduce(gaps, initial=0))
    if apart > 1 and apart == gaps.min() and (others > 2 and float(apart) ** -others < 5e-3):
        return "days"
    return "day"
