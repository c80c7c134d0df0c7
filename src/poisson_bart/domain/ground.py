"""Where on the Earth two of a window's axes lie."""

from dataclasses import dataclass

WGS84 = "EPSG:4326"
# Each unit's name, and its square metres.
AREA_UNITS = {"km2": ("square kilometre", 1e6), "ha": ("hectare", 1e4), "m2": ("square metre", 1.0)}


@dataclass(frozen=True)
class Ground:
    """The east and the north axis, and their projection as a code such as EPSG:4326, or as WKT."""

    axes: tuple[int, int]
    crs: str = WGS84
    in_degrees: bool = True
