"""Axes that hold date-times, as numbers of a unit since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from poisson_bart.base import SECONDS_IN, Floats, InputError


def is_zone(name: str) -> bool:
    """Whether this is the IANA name of a time zone."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        return False
    return True


@dataclass(frozen=True)
class TimeAxis:
    """Rates are per `unit`. With a `zone`, instants are in UTC and are shown in that zone."""

    unit: str = "day"
    zone: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str) or self.unit not in SECONDS_IN:
            raise InputError(f"time_unit must be one of {', '.join(SECONDS_IN)}, not {self.unit!r}")

    def to_numbers(self, instants: ArrayLike) -> Floats:
        """Date-times as coordinates; NaT becomes NaN."""
        stamps = np.asarray(instants, dtype="datetime64[us]")
        numbers = stamps.astype(np.int64) / (SECONDS_IN[self.unit] * 1e6)
        return np.where(np.isnat(stamps), np.nan, numbers)

    def to_datetimes(self, numbers: ArrayLike) -> NDArray[np.datetime64]:
        """Coordinates as date-times, in UTC if the axis has a zone."""
        microseconds = np.asarray(numbers, dtype=np.float64) * (SECONDS_IN[self.unit] * 1e6)
        # A float cannot hold the microseconds of a distant date; do not show its noise.
        step = np.where(np.abs(microseconds) < 2.0**51, 1, 1000)
        steps = np.rint(np.nan_to_num(microseconds) / step).astype(np.int64)
        stamps = (steps * step).astype("M8[us]")
        return np.where(np.isnan(microseconds), np.datetime64("NaT", "us"), stamps)

    def to_text(self, numbers: ArrayLike) -> list[str]:
        """Coordinates in ISO 8601, with only the digits that they need."""
        stamps = np.atleast_1d(self.to_datetimes(numbers))
        for precision in ("s", "ms", "us"):
            rounded = stamps.astype(f"datetime64[{precision}]")
            if np.array_equal(rounded, stamps):
                break
        return np.datetime_as_string(rounded, timezone="UTC" if self.zone else "naive").tolist()


Times = Sequence[TimeAxis | None]  # for each axis
