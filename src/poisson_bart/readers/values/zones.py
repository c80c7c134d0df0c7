"""Date-times, and how clock times in a zone become instants."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import pd
from ..common import counted

Stamps = NDArray[np.datetime64]
NO_TIME = np.datetime64("NaT", "us")
DAY = np.timedelta64(1, "D")


class Instants(NamedTuple):
    """Date-times, in UTC if they have a `zone`. Each note goes on from "Read the column"."""

    stamps: Stamps
    zone: str | None = None
    ends: Stamps | None = None  # of the period that each names, or NaT for a moment
    notes: tuple[str, ...] = ()
    clock: bool = False  # times of day with no date


def in_zone(times: Instants, zone: str | None, local: Any = True) -> Instants:
    """Take the `local` ones among these times as clock times in a zone."""
    if zone is None or times.clock:
        return times
    clocks = np.where(local, times.stamps, NO_TIME)
    stamps, later, skipped = _both_ways(clocks, zone)
    notes, is_local = times.notes, not np.isnat(clocks).all()
    if times.ends is not None:  # A day may start at a midnight that is skipped or repeated.
        clocks = np.where(np.isnat(times.ends), clocks, NO_TIME)
        ends = from_local(np.where(local, times.ends, NO_TIME), zone)
        times = times._replace(ends=np.where(local, ends, times.ends))
    if len(twice := np.flatnonzero((later > stamps) & ~np.isnat(clocks))):
        # Putting all in one pass would double its rate and empty the other.
        second = twice[np.argsort(clocks[twice], kind="stable")[1::2]]
        stamps[second] = later[second]
        notes += (
            f"with {counted(len(twice), 'time')} in an hour that the clocks repeat in {zone} "
            f"(such as {_text(clocks[twice[0]])}), shared evenly between its two passes",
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
