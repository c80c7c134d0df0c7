"""The true area on the ground under a window's coordinates."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Exposure, Window, lattice
from poisson_bart.domain.ground import AREA_UNITS, WGS84, Ground
from ..common import STATE_IT, crs_name, definition, doubt, note, option, transform, unit_of

# WGS 84: the equator's radius in metres, and the eccentricity.
_RADIUS, _ECCENTRICITY = 6_378_137.0, 0.0818191908426215
# The area is constant in cells, within which it should vary by no more than this share.
_STEP = 1e-3
_MOST_BANDS, _MOST_CELLS_A_SIDE = 1000, 200
_TOLERATED_DISTORTION = 0.05
_OFFER = f"Set {option('area_unit')} to km2 for true rates per square kilometre."


def with_area_unit(window: Window, unit: Any) -> Window:
    """The window whose rates are per true `unit` of area, if one is given."""
    if unit is not None and not (isinstance(unit, str) and unit in AREA_UNITS):
        raise InputError(f"area_unit must be one of {', '.join(AREA_UNITS)}, not {unit!r}")
    if window.area_unit or window.network or not (window.ground or unit):
        return window
    if (ground := window.ground) is None:
        raise InputError(f"{option('area_unit')} needs longitude and latitude; or {STATE_IT}")
    if set(ground.axes) <= set(window.total_axes):
        if unit:
            note("The exposure is a total, so the rate is per unit of it, and not of area.")
    elif unit is not None:
        area = _area_grid(window, ground, AREA_UNITS[unit][1])
        return replace(window, exposure=window.exposure_times(area), area_unit=unit)
    elif ground.in_degrees:
        note(
            "The coordinates are longitude and latitude, so the rate is per square degree, an "
            f"area that shrinks toward the poles. {_OFFER}"
        )
    else:
        shares = _true_shares(ground, *(window.centres(axis, 20) for axis in ground.axes))
        if (np.abs(np.log(shares)) >= _TOLERATED_DISTORTION).any():
            ends = dict.fromkeys(f"{share:.2g}" for share in (np.nanmin(shares), np.nanmax(shares)))
            doubt(
                f"The projection {crs_name(ground.crs)} distorts area here: its unit of area "
                f"covers {' to '.join(ends)} of a real one, and the rate is per such unit. {_OFFER}"
            )
    return window


def _area_grid(window: Window, ground: Ground, square_metres: float) -> Exposure:
    """The area under a unit square of the coordinates, in units of so many square metres."""
    if ground.in_degrees:
        north = ground.axes[1]
        if np.abs(window.bounds[north]).max() > 90 + 1e-9:
            raise InputError(f"the window's {window.names[north]} goes beyond a pole")
        bands = _cells_needed(_band_areas(window.edges(north, 20)), 0, _MOST_BANDS)
        edges = window.edges(north, bands)
        return Exposure((north,), (edges,), _band_areas(edges) / square_metres, implied=True)
    rough = _true_shares(ground, *(window.centres(axis, 20) for axis in ground.axes))
    cells = {it: _cells_needed(rough, k, _MOST_CELLS_A_SIDE) for k, it in enumerate(ground.axes)}
    shares = _true_shares(ground, *(window.centres(*pair) for pair in cells.items()))
    # A map of the world has corners that are nowhere.
    areas = np.nan_to_num(shares) * _metres(ground) ** 2 / square_metres
    axes = tuple(sorted(ground.axes))
    lines = tuple(window.edges(axis, cells[axis]) for axis in axes)
    return Exposure(axes, lines, areas if axes == ground.axes else areas.T, implied=True)


def _cells_needed(rough: Floats, axis: int, most: int) -> int:
    steepest = np.nan_to_num(np.abs(np.diff(np.log(rough), axis=axis)), nan=np.inf).max()
    return int(np.clip(np.ceil(steepest * rough.shape[axis] / _STEP), 1, most))


def _band_areas(latitudes: Floats) -> Floats:
    """Square metres per square degree between these parallels: exact on the ellipsoid."""
    sine = np.sin(np.radians(latitudes))
    scaled = _ECCENTRICITY * sine
    zone = sine / (1 - scaled**2) + np.arctanh(scaled) / _ECCENTRICITY
    per_degree = np.radians(_RADIUS**2 * (1 - _ECCENTRICITY**2) / 2)
    return per_degree * np.diff(zone) / np.diff(latitudes)


def _metres(ground: Ground) -> float:
    """The unit's length; for an angle such as the grad, along the equator."""
    return unit_of(ground.crs) * (_RADIUS if definition(ground.crs).is_geographic else 1)


def _true_shares(ground: Ground, east: Floats, north: Floats) -> Floats:
    """True area over nominal area on a lattice, from the Earth-centred ends of short steps."""
    step = 10 / _metres(ground)
    centres = lattice([east, north])
    ends = centres + step / 2 * np.array([[[1, 0]], [[-1, 0]], [[0, 1]], [[0, -1]]])
    with np.errstate(invalid="ignore"):
        longitude, latitude = np.radians(transform(ends.reshape(-1, 2), ground.crs, WGS84)).T
        normal = _RADIUS / np.sqrt(1 - (_ECCENTRICITY * np.sin(latitude)) ** 2)
        ring, height = normal * np.cos(latitude), normal * (1 - _ECCENTRICITY**2) * np.sin(latitude)
        places = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])
        right, left, top, bottom = places.reshape(4, -1, 3)
        shares = np.linalg.norm(np.cross(right - left, top - bottom), axis=1) / 10**2
    return np.where(shares > 0, shares, np.nan).reshape(len(east), len(north))
