"""The options that settle what a file leaves ambiguous."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from poisson_bart.base.errors import InputError
from poisson_bart.domain.times import TimeAxis

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")


@dataclass(frozen=True)
class Reading:
    """How to read a table; None leaves it to the evidence in the table."""

    date_order: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    time_unit: str | None = None
    crs: str | None = None  # of the events, as `read_crs` gives it
    layers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            TimeAxis(self.time_unit)
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"date_order must be dmy, mdy or ymd, not {self.date_order!r}")
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.timezone is not None and not is_zone(self.timezone):
            raise InputError(
                f"timezone must be a name such as UTC or Europe/London, not {self.timezone!r}"
            )


def is_zone(name: str) -> bool:
    """Whether this is the IANA name of a time zone."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        return False
    return True
