"""The names of axes, and what they reveal."""

import re


def default_names(dimension: int) -> tuple[str, ...]:
    """The names of axes that have none: x1, x2 and so on."""
    return tuple(f"x{axis + 1}" for axis in range(dimension))


def names_longitude(name: str) -> bool:
    """Whether a column of this name holds longitudes."""
    return re.search("longitude|(?<![a-z])(lon|long|lng)(?![a-z])", name.lower()) is not None


def names_latitude(name: str) -> bool:
    """Whether a column of this name holds latitudes."""
    return re.search("latitude|(?<![a-z])lat(?![a-z])", name.lower()) is not None
