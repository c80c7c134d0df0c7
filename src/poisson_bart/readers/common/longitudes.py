"""Keeping together what lies on both sides of longitude 180, by counting on past it."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, shapely

# What circles most of the globe is left as it is written, unless a cut elsewhere saves this much.
_LEAST_SAVING = 90


def western_end(low: Floats, high: Floats) -> float | None:
    """Where these spans of longitude should start, if not at the least of them."""
    if not len(low) or high.max() - low.min() <= 180:
        return None
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    gaps = low[1:] - high[:-1]
    if not len(gaps) or gaps.max() < low[0] + 360 - high[-1] + _LEAST_SAVING:
        return None
    start = float(low[gaps.argmax() + 1])
    return start - 360 if start > 180 else start


def turned(longitudes: Floats, low: float, high: float) -> Floats:
    """Each longitude, moved by whole turns to be nearest to this range."""
    stray = ((longitudes < low) | (longitudes > high)) & (np.abs(longitudes) <= 360)
    return longitudes + np.where(stray, 360 * np.rint(((low + high) / 2 - longitudes) / 360), 0)


def eastward(ends: Floats) -> Floats:
    """A range of longitude, where one such as 170 to -170 runs on past 180."""
    low, high = ends
    if not low - high > 180:
        return ends
    return np.array([low, high + 360] if low <= 180 else [low - 360, high])


def range_near(ends: Floats, within: Floats) -> Floats:
    """A range of longitude, moved by whole turns to share the most with another."""
    choices = eastward(ends) + np.array([[0], [-360], [360]])
    return choices[np.diff(np.clip(choices, *within)).argmax()]


def in_one_piece(shapes: Any) -> Any:
    """Shapes whose parts were cut apart at longitude 180, as GeoJSON asks, each in one piece."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    west, _, east, _ = shapely.bounds(parts).T
    if (start := western_end(west, east)) is None:
        return shapes
    turns = np.ceil((start - west) / 360 - 1e-12)
    moved = np.array([_moved(*pair) for pair in zip(parts, 360 * turns, strict=True)])
    return np.array([shapely.union_all(moved[owner == k]) for k in range(len(shapes))])


def short_way(polygon: Any) -> Any:
    """The polygon whose sides each take the shorter way round the globe."""
    shell, *holes = (_unwrapped(ring) for ring in shapely.get_rings(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    holes = [hole + (360 * np.rint((middle - hole[0, 0]) / 360), 0) for hole in holes]  # noqa: RUF005
    return _moved(shapely.Polygon(shell, holes), 360 * (shell[:, 0].min() < -180))


def _unwrapped(ring: Any) -> Floats:
    corners = np.array(ring.coords)[:, :2]
    steps = np.diff(corners[:, 0], prepend=corners[0, 0])
    corners[:, 0] -= 360 * np.cumsum(np.rint(steps / 360))
    if abs(corners[-1, 0] - corners[0, 0]) > 180:  # It goes round a pole.
        pole = np.copysign(90, corners[:, 1].mean())
        corners = np.vstack([corners, (corners[-1, 0], pole), (corners[0, 0], pole)])
    return corners


def _moved(shape: Any, degrees: float) -> Any:
    return shapely.transform(shape, lambda corners: np.add(corners, (degrees, 0)))
