"""A check of arguments that every stage shares."""

from numbers import Integral
from typing import Any

from poisson_bart.base.errors import InputError


def check_whole(name: str, value: Any, least: int) -> int:
    """The value as an int, if it is a whole number from `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
