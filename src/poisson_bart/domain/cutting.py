"""The part of a window that lies in a polygon."""

from dataclasses import replace
from typing import Any

from poisson_bart.base import InputError, LimitError, shapely
from .clipping import polygons_in
from .region import Region
from .window import Window


def shape_of(window: Window, axes: tuple[int, int]) -> Any:
    """The window's region, if any, within its bounds on these axes: a shapely shape."""
    box = shapely.box(*window.bounds[list(axes)].T.ravel())
    if window.region and box.covers(window.region.shape.envelope):
        return window.region.shape
    return _common(box, window.region.shape) if window.region else box


def cut_to(window: Window, shape: Any, axes: tuple[int, int]) -> Window | None:
    """The window with the same bounds, cut to a shape; None if nothing was observed there."""
    try:
        if window.network:
            part = window.network.within(shape)
            return window.on(part) if part else None
        common = _common(shape, shape_of(window, axes))
        region = Region(common, axes)
        return replace(window, region=region, zones=window.zones and window.zones.within(common))
    except LimitError:
        raise
    except InputError:  # no area is left, or no exposure
        return None


def _common(first: Any, second: Any) -> Any:
    return shapely.MultiPolygon(list(polygons_in(first.intersection(second))))
