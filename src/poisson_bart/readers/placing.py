"""Which of the events' axes are east and north, in what projection, and where longitudes start."""

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import WGS84, Ground
from poisson_bart.domain.names import names_latitude, names_longitude, plane_axes
from .geo.longitudes import turned, western_end
from .geo.points import Located
from .geo.projections import could_be_degrees, crs_name, differ, ground_of
from .options import Reading
from .values.coordinates import Coordinates
from .wording import option


def events_ground(located: Located, read: Coordinates, reading: Reading) -> Ground | None:
    """What the events' file, the user, or else the columns' names say of the projection."""
    names = read.names
    axes = plane_axes(names, [time is None for time in read.times])
    if located.plane:
        axes = names.index(located.plane[0]), names.index(located.plane[1])
    if axes is None:
        if reading.crs:
            raise InputError(f"{option('crs')} needs two columns of numbers, east and north")
        return None
    places = read.points[:, axes]
    places = places[np.isfinite(places.sum(axis=1))]
    if located.crs and reading.crs and differ(places[:100], located.crs, reading.crs):
        raise InputError(
            f"it states {crs_name(located.crs)}, but {option('crs')} is {crs_name(reading.crs)}; "
            "that option says what the events are in, so leave it out"
        )
    named = names_longitude(names[axes[0]]) and names_latitude(names[axes[1]])
    east = places[:, 0]
    if len(east) and 170 < -east.min() <= 180 and 170 < east.max() <= 180:
        named |= np.mean(np.abs(east) > 120) > 0.9  # Only longitudes crowd at both these ends.
    fits = not len(places) or could_be_degrees(places)
    ground = ground_of(axes, located.crs or reading.crs or (WGS84 if named and fits else None))
    if ground and ground.in_degrees and not fits:
        raise InputError(
            f"{names[axes[0]]} and {names[axes[1]]} are said to be longitude and latitude, but lie "
            "beyond their ranges; check their order and the projection"
        )
    return ground


def across_180(points: Floats, bounds: Floats, ground: Ground | None) -> tuple[Floats, list[str]]:
    """The points with their longitudes in the range that (d, 2) `bounds` give, or in one piece."""
    if ground is None or not ground.in_degrees:
        return points, []
    axis = ground.axes[0]
    longitudes, (low, high) = points[:, axis], bounds[axis]
    if np.isnan(low):
        known = longitudes[np.abs(longitudes) <= 360]
        if (start := western_end(known, known)) is None:
            return points, []
        low, high = start - 1e-9, start + 360 - 1e-9
    moved = turned(longitudes, low, high)
    changed = np.flatnonzero((moved != longitudes) & (moved >= low) & (moved <= high))
    if not len(changed):
        return points, []
    points = points.copy()
    points[changed, axis] = moved[changed]
    first = changed[0]
    return points, [
        f"Longitudes are counted on round the globe, so that the window is in one piece: "
        f"{longitudes[first]:.6g} is {moved[first]:.6g}, and so for {len(changed):,} rows."
    ]
