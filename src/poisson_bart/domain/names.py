"""The names of axes, and what they reveal."""

import itertools
import re
from collections.abc import Sequence

_LONGITUDE = (
    r"longitud|(?<![a-z])(gps|dec)?(lon|long|lng)(dd|deg)?(?![a-z])|l(ä|ae)ngengrad|lengtegraad"
    r"|boylam|bujur|долгота|[经経經]度|경도"
)
_LATITUDE = (
    r"latitud|(?<![a-z])(gps|dec)?lat(dd|deg)?(?![a-z])|breitengrad|breedtegraad"
    r"|enlem|lintang|широта|[纬緯]度|위도"
)
_EAST = r"easting|rechtswert|^east$|(^|[ _.]|utm)x($|[ _.]|coo)"
_NORTH = r"northing|hochwert|^north$|(^|[ _.]|utm)y($|[ _.]|coo)"


def default_names(dimension: int) -> tuple[str, ...]:
    """The names of axes that have none: x1, x2 and so on."""
    return tuple(f"x{axis + 1}" for axis in range(dimension))


def names_longitude(name: str) -> bool:
    """Whether a column of this name holds longitudes."""
    return _has(_LONGITUDE, name)


def names_latitude(name: str) -> bool:
    """Whether a column of this name holds latitudes."""
    return _has(_LATITUDE, name)


def names_east(name: str) -> bool:
    """Whether a column of this name holds a map's first coordinate, in any projection."""
    return names_longitude(name) or _has(_EAST, name)


def names_north(name: str) -> bool:
    """Whether a column of this name holds a map's second coordinate, in any projection."""
    return names_latitude(name) or _has(_NORTH, name)


def plane_names(names: Sequence[str]) -> list[str]:
    """Those that name a map's first coordinate, and then those that name its second."""
    return [*filter(names_east, names), *filter(names_north, names)]


def _has(pattern: str, name: str) -> bool:
    words = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name.strip())
    return re.search(pattern, words.lower()) is not None


def plane_axes(names: Sequence[str], numeric: Sequence[bool]) -> tuple[int, int] | None:
    """The east and the north axis: by their names, or else the first two that are `numeric`."""
    axes = [axis for axis, is_number in enumerate(numeric) if is_number]
    for is_east, is_north in ((names_longitude, names_latitude), (names_east, names_north)):
        for east, north in itertools.permutations(axes, 2):
            if is_east(names[east]) and is_north(names[north]):
                return east, north
    return (axes[0], axes[1]) if len(axes) > 1 else None
