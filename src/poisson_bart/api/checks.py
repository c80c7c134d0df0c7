"""Checks of the options that several public calls share."""

from numbers import Integral, Real
from typing import Any

from poisson_bart.base.errors import InputError


def check_whole(name: str, value: Any, least: int) -> int:
    """The value as an int, if it is a whole number from `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def check_level(level: Any) -> float:
    """The probability of an interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must be above 0 and below 1, such as 0.95, not {level!r}")
    return float(level)
