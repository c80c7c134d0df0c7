"""Where a covariate has no data: small gaps are filled, and large ones refused or left out."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Bools, InputError
from poisson_bart.domain import Covariate, Events, Exposure, Window
from ..geo.layers import Grid
from ..geo.no_data import percent, pixel_shares, place_of
from ..wording import counted, option

# Gaps are filled up to the first share of the window; up to the second, if so few pixels deep.
_ANY_GAPS, _THIN_GAPS, _DEEPEST = 0.01, 0.15, 2.0


def filled(
    window: Window, grid: Grid, events: Events | None, drop: bool
) -> tuple[NDArray[Any], Bools | None, list[str]]:
    """The values with each gap filled from the nearest pixel; the pixels to leave out; notes."""
    blank = np.isnan(grid.values)
    if not blank.any():
        return grid.values, None, []
    shares = pixel_shares(window, grid)
    if not shares[~blank].any():
        raise InputError(f"it has no data in the window ({window.description})")
    nearest, depth = _nearest(np.packbits(blank).tobytes(), blank.shape)
    values = grid.values.copy()
    values[blank] = grid.values.flat[nearest]
    share, inside = shares[blank].sum(), blank & (shares > 0)
    if not share:
        return values, None, []
    lack = f"has no data on {percent(share)} of the window"
    if events is not None:
        gaps = Covariate("gaps", grid.axes, grid.edges, blank).at(events.points) == 1
        count = events.weights[gaps & window.contains(events.points)].sum()
        lack += f", with {counted(count, 'event')}"
    is_thin = depth[inside[blank]].max() <= _DEEPEST * max(grid.cuts, 1)
    if share <= (_THIN_GAPS if is_thin else _ANY_GAPS):
        return values, None, [f"It {lack}; those pixels take the value of the nearest."]
    if drop:
        return values, blank, [f"It {lack}; that part is left out of the window."]
    otherwise = "" if events is None else f", or set {option('drop')} to leave that part out"
    raise InputError(
        f"it {lack} ({place_of(window, grid, inside)}); "
        f"{'fill the gaps' if events is None else 'give a window that it covers'}{otherwise}"
    )


@lru_cache(maxsize=1)  # Rasters come in sets with one mask.
def _nearest(packed: bytes, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """For each blank pixel, the flat position of the nearest with data, and how far that is."""
    from scipy.ndimage import distance_transform_edt

    blank = np.unpackbits(np.frombuffer(packed, np.uint8), count=int(np.prod(shape))).reshape(shape)
    index = distance_transform_edt(blank, return_distances=False, return_indices=True)[:, blank > 0]
    depth = np.linalg.norm(index - np.nonzero(blank), axis=0).astype(np.float32)
    return np.ravel_multi_index(tuple(index), shape), depth


def without(window: Window, grid: Grid, pixels: Bools) -> Window:
    """The window with no exposure in these pixels."""
    observed = Exposure(grid.axes, grid.edges, (~pixels).astype(float), implied=True)
    return replace(window, exposure=window.exposure_times(observed))
