"""Where on the Earth two of a window's axes lie."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, geo_library

WGS84 = "EPSG:4326"
# Each unit's name, and its square metres.
AREA_UNITS = {"km2": ("square kilometre", 1e6), "ha": ("hectare", 1e4), "m2": ("square metre", 1.0)}
LENGTH_UNITS = {"km": ("kilometre", 1e3), "m": ("metre", 1.0), "mi": ("mile", 1609.344)}
# WGS 84: the equator's radius in metres, and the eccentricity squared.
_EQUATOR, _ECCENTRICITY = 6_378_137.0, 6.69437999e-3


@dataclass(frozen=True)
class Ground:
    """The east and the north axis, and their projection as a code such as EPSG:4326, or as WKT."""

    axes: tuple[int, int]
    crs: str = WGS84
    in_degrees: bool = True

    def in_space(self, places: Floats) -> Floats:
        """(east, north) places in metres from the Earth's centre, free of a projection's scale."""
        if not self.in_degrees:
            places = np.column_stack(geo_library("pyproj").Proj(self.crs)(*places.T, True))
        east, north = np.radians(np.where(np.isfinite(places), places, np.nan)).T
        normal = _EQUATOR / np.sqrt(1 - _ECCENTRICITY * np.sin(north) ** 2)
        across, up = normal * np.cos(north), normal * (1 - _ECCENTRICITY) * np.sin(north)
        return np.column_stack([across * np.cos(east), across * np.sin(east), up])


def degree_lengths(latitudes: Floats) -> Floats:
    """The (n, 2) metres in a degree east and in a degree north."""
    north = np.radians(latitudes.clip(-89.9, 89.9))
    squeeze = 1 - _ECCENTRICITY * np.sin(north) ** 2
    normal = np.radians(_EQUATOR) / np.sqrt(squeeze)
    return np.column_stack([normal * np.cos(north), normal * (1 - _ECCENTRICITY) / squeeze])
