"""The errors and warnings that users are meant to read."""

from numbers import Integral
from typing import Any


class PoissonBartError(Exception):
    """A failure with a message for the user; commands print it without a traceback."""


class InputError(PoissonBartError, ValueError):
    """Data, a file or an option that cannot be used."""


class LimitError(InputError):
    """A request past a stated limit; the message says what to change."""


class OutputError(PoissonBartError, OSError):
    """A file that could not be written."""


class PoissonBartWarning(UserWarning):
    """Something that the user should know about a result."""


def check_whole(name: str, value: Any, least: int) -> int:
    """The value as an int, if it is a whole number from `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
